"""Samples that belong together: the pixels of one polygon are right or wrong together.

A *cluster* is the scored pixels of one feature, or of one class of a label raster, that touch by a
side or a corner. Intervals count clusters, not pixels, as the independent samples. They need no
places, so a cluster is kept as one row for each pair of classes in it. The invariant: summing
`pixels * repeats[cluster]` over the rows of each pair gives back the confusion matrix.

A polygon of 10 pixels of class 0, of which the map gives 3 to class 1, and 5 separate points that
are rightly mapped as class 1:

    cluster  reference  mapped  pixels        repeats
       0         0        0       7           1 for cluster 0
       0         0        1       3
       1         1        1       1           5 for cluster 1

That is 15 pixels in 6 clusters.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, Mask
from ..graphs import connected
from ..image import Points, Window
from ..samples.labels import LabelBlock
from ..tidying.patches import Patches

MOST_ROWS = 300_000
"""The most rows of clusters.

Beyond it, as when a whole map is the reference, each window serves as one cluster.
"""

ROW = 1 << 32
"""The difference between the `Points.places` of a pixel and of the one below it."""


class Clusters(NamedTuple):
    """Samples by cluster, in rows of a cluster, a reference code, a mapped code and a count.

    Clusters count from 0, and `repeats` says how many clusters just like it each stands for.
    """

    cluster: Array
    reference: Codes
    mapped: Codes
    pixels: Array
    repeats: Array

    @staticmethod
    def of(
        cluster: Array, reference: Codes, mapped: Codes, pixels: Array | None = None
    ) -> Clusters:
        """Tally samples by their clusters, which may be numbered in any way."""
        numbers, reference, mapped, pixels = _tallied(cluster, reference, mapped, pixels)
        names, numbers = np.unique(numbers, return_inverse=True)
        return Clusters(numbers, reference, mapped, pixels, np.ones(len(names), np.int64))

    @staticmethod
    def of_points(counts: Array) -> Clusters:
        """Make a cluster of each sample that a confusion matrix counts."""
        reference, mapped = np.nonzero(counts)
        return Clusters.of_alike_points(reference, mapped, counts[counts > 0])

    @staticmethod
    def of_alike_points(reference: Codes, mapped: Codes, repeats: Array) -> Clusters:
        """Make clusters of one pixel each, with one row for all that are alike."""
        numbers = np.arange(len(mapped))
        return Clusters(numbers, reference, mapped, np.ones_like(numbers), repeats)

    @property
    def total(self) -> int:
        return int(self.repeats.sum())

    @property
    def sizes(self) -> Array:
        return self.sums(self.pixels)

    @property
    def effective_total(self) -> float:
        """How many clusters of equal size these are worth: Kish's effective sample size."""
        return float(self.sizes @ self.repeats) ** 2 / float(self.sizes**2 @ self.repeats)

    @property
    def are_points(self) -> bool:
        return bool((self.sizes == 1).all())

    def sums(self, of_rows: Array) -> Array:
        """Add up a number of each row by cluster."""
        return np.bincount(self.cluster, of_rows, len(self.repeats))

    def by_reference(self, classes: int) -> Array:
        """Count the clusters of each reference class."""
        cluster, reference = np.unique([self.cluster, self.reference], axis=1)
        return np.bincount(reference, self.repeats[cluster], classes).astype(np.int64)


class ClusterFinder:
    """Finds clusters a window at a time: touching pixels of a feature, or of a raster's class."""

    def __init__(self) -> None:
        self._next, self._coarse = 0, False
        self._tallies: list[Array] = []
        self._links: list[Array] = [np.zeros((2, 0), np.int64)]
        self._rims: list[Array] = []

    def add(
        self, window: Window, block: LabelBlock, scored: Mask, reference: Codes, mapped: Codes
    ) -> None:
        """Tally a window's `scored` pixels, whose classes are `reference` and `mapped`."""
        codes, shapes = block
        keys = np.where(codes < 0, -1, codes if shapes is None else shapes)
        if self._coarse:
            cluster = np.zeros(len(mapped), np.int64)
        else:
            cluster = self._number_patches(window, keys)[scored]
        self._tallies.append(_tallied(cluster, reference, mapped))
        if not self._coarse and sum(tally.shape[1] for tally in self._tallies) > MOST_ROWS:
            self._coarse = True
            self._tallies = [_tallied(np.zeros_like(old), *rest) for old, *rest in self._tallies]

    def clusters(self) -> Clusters:
        cluster, *rest = np.hstack(self._tallies)
        if self._coarse:
            lengths = [tally.shape[1] for tally in self._tallies]
            return Clusters.of(np.repeat(np.arange(len(lengths)), lengths), *rest)
        rims = np.hstack(self._rims)
        places, keys, numbers = rims[:, np.argsort(rims[0])]
        links = list(self._links)
        for step in 1, ROW - 1, ROW, ROW + 1:
            other = np.minimum(np.searchsorted(places, places + step), len(places) - 1)
            joined = (places[other] == places + step) & (keys[other] == keys)
            links.append(np.array([numbers[joined], numbers[other[joined]]]))
        return Clusters.of(connected(self._next, *np.hstack(links))[1][cluster], *rest)

    def _number_patches(self, window: Window, keys: Array) -> Array:
        """Number each pixel's patch, and note those that touch by a corner or reach the edge."""
        patches, labelled = Patches.of(keys), keys >= 0
        ranks = np.cumsum(patches.codes >= 0) - 1 + self._next
        numbers = patches.painted(ranks, window.shape)
        self._next += int(np.count_nonzero(patches.codes >= 0))
        for upper, lower in (np.s_[:-1, :-1], np.s_[1:, 1:]), (np.s_[:-1, 1:], np.s_[1:, :-1]):
            joined = (keys[upper] == keys[lower]) & (numbers[upper] != numbers[lower])
            joined &= labelled[upper]
            self._links.append(np.array([numbers[upper][joined], numbers[lower][joined]]))
        labelled[1:-1, 1:-1] = False
        rows, columns = np.nonzero(labelled)
        places = Points(rows + window.top, columns + window.left).places()
        self._rims.append(np.array([places, keys[labelled], numbers[labelled]]))
        return numbers


def _tallied(cluster: Array, reference: Codes, mapped: Codes, pixels: Array | None = None) -> Array:
    """Count the pixels of each cluster, reference and mapped class, as a (4, n) array."""
    packed = (cluster.astype(np.int64) << 20) + (reference.astype(np.int64) << 10) + mapped
    cells, cell = np.unique(packed, return_inverse=True)
    totals = np.bincount(cell, pixels, len(cells)).astype(np.int64)
    return np.array([cells >> 20, cells >> 10 & 1023, cells & 1023, totals])
