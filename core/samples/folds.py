"""Folds for cross-validation that never put neighbouring pixels on both sides."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import spatial

from ..arrays import Array, Indices, Mask
from ..graphs import connected
from .drawn import Samples

FOLDS = 5
NEVER_TESTED, NEVER_USED = -1, -2
TOUCHING = 1.5
NEARBY = 6.0
"""The distance in pixels within which pixels and points of one class belong to one patch."""

WALL_SQUARES = 100
"""The rough number of squares into which wall-to-wall labels are cut, to be held out."""


class Folds(NamedTuple):
    """For each sample, the fold that holds it out (from 0) and the patch that it lies in.

    `method` says in words how the folds were made. `untested` names the classes in no fold.
    """

    fold: Indices
    patch: Indices
    method: str
    untested: list[str]

    @property
    def tested(self) -> Mask:
        return self.fold >= 0

    @property
    def number(self) -> int:
        return max(int(self.fold.max()) + 1, 0)

    def training_rows(self) -> list[Indices]:
        """List, for each fold, the samples that its classifier learns from."""
        usable = self.fold != NEVER_USED
        return [np.flatnonzero(usable & (self.fold != held)) for held in range(self.number)]


def spatial_folds(samples: Samples, seed: int) -> Folds:
    """Hold drawn samples out by whole patches, and wall-to-wall labels by squares."""
    is_wall = samples.wall_to_wall
    if not (samples.weighing and is_wall.any()):
        return _folds_of_patches(samples, seed)
    side = math.ceil(math.sqrt(samples.weighing.wall_pixels / WALL_SQUARES))
    _, square = np.unique(samples.points.places(side), return_inverse=True)
    # Drawn samples among them stay whole.
    unit = np.where(is_wall, square, square.max() + 1 + samples.weighing.samples)
    _, unit = np.unique(unit, return_inverse=True)
    fold = np.random.default_rng(seed).permutation(unit.max() + 1)[unit] % FOLDS
    patch = unit * len(samples.legend.classes) + samples.codes
    return Folds(fold, patch, f"Spatial cross-validation by squares of {side:,} pixels a side", [])


def _folds_of_patches(samples: Samples, seed: int) -> Folds:
    """Hold whole patches out or, if that leaves fewer than two classes to test, their halves."""
    patch = patches(samples)
    fold: Array = np.full(len(patch), NEVER_TESTED)
    generator, loads = np.random.default_rng(seed), np.zeros(FOLDS)
    for code in range(len(samples.legend.classes)):
        names, sizes = np.unique(patch[samples.codes == code], return_counts=True)
        if len(names) < 2:
            continue
        shuffled = generator.permutation(len(names))
        class_loads, chosen = np.zeros(FOLDS), np.empty(len(names), int)
        for index in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
            chosen[index] = np.lexsort((loads, class_loads))[0]
            class_loads[chosen[index]] += sizes[index]
        loads += class_loads
        fold[samples.codes == code] = chosen[np.searchsorted(names, patch[samples.codes == code])]
    unit = "whole polygons" if samples.by_shape else "spatial blocks (whole patches of samples)"
    method = f"Spatial cross-validation by {unit}"
    if len(np.unique(samples.codes[fold >= 0])) < 2:
        fold = _halves(samples)
        method = (
            "Spatial cross-validation by blocks: the classes have too few separate polygons, so "
            "each was cut in two with a gap between, which flatters the map"
        )
    fold[fold >= 0] = np.unique(fold[fold >= 0], return_inverse=True)[1]
    tested = set(samples.codes[fold >= 0].tolist())
    untested = [name for code, name in enumerate(samples.legend.names) if code not in tested]
    return Folds(fold, patch, method, untested)


def patches(samples: Samples) -> Indices:
    """Number the samples by patch, which a feature shares, as do close samples of one class."""
    places = np.column_stack(samples.points)
    links = []
    for code, (count, available) in enumerate(zip(samples.counts, samples.available)):
        members = np.flatnonzero(samples.codes == code)
        # A cap thins the samples out, and must not break a patch up.
        spacing = 0 if samples.weighing else np.sqrt(available / max(count, 1))
        reach = TOUCHING if samples.by_shape else max(NEARBY, 3 * spacing)
        pairs = spatial.cKDTree(places[members]).query_pairs(reach, output_type="ndarray")
        links.append(members[pairs])
    shapes = samples.weighing.samples if samples.weighing else samples.shapes
    _, first, shape = np.unique(shapes, return_index=True, return_inverse=True)
    links.append(np.c_[np.arange(len(shape)), first[shape]][shapes >= 0])
    return connected(len(places), *np.concatenate(links).T)[1]


def _halves(samples: Samples) -> Array:
    """Cut each class into two folds across its longer axis, with an unused gap between them."""
    fold = np.full(len(samples.codes), NEVER_TESTED)
    for code in range(len(samples.legend.classes)):
        members = np.flatnonzero(samples.codes == code)
        along = max((axis[members] for axis in samples.points), key=np.ptp)
        offset, gap = along - np.median(along), min(max(np.ptp(along) / 8, 1), NEARBY)
        if (offset <= -gap).any() and (offset >= gap).any():
            fold[members] = np.select([offset <= -gap, offset >= gap], [0, 1], NEVER_USED)
    return fold
