"""Scores a map against independent samples."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Codes, Mask
from ..errors import ProfileError
from ..image import Window
from ..progress import Progress
from ..samples.drawn import CONFLICTS, ON_NODATA
from ..samples.labels import CONFLICT, Labels, labelled_blocks
from .accuracy import Confusion
from .clusters import ClusterFinder, Clusters
from .intervals import Interval, overall_interval
from .matching import match_classes, warn_of_other_numbering

__all__ = ["Validation", "match_classes", "validate_map"]

Predictor = Callable[[Window, Mask], Codes]
"""The classes of the flagged pixels of a window."""

CROWDED = 0.7
"""Random points do not stand beside one of their class this often."""


@dataclass(frozen=True)
class Validation:
    """`baseline` scores the bands alone on the same pixels, and `apart` those not trained on.

    `clusters` has the samples of `confusion` by polygon or patch. A `census` has none: it is
    no sample, but a reference for the whole map. `crossed` samples are the training's own.
    """

    method: str
    confusion: Confusion
    baseline: Confusion | None = None
    apart: Confusion | None = None
    notes: Counter[str] = field(default_factory=Counter)
    clusters: Clusters | None = None
    census: bool = False
    crossed: bool = False

    @property
    def interval(self) -> Interval:
        """Of the overall accuracy."""
        return overall_interval(self.clusters) if self.clusters else Interval(np.nan, np.nan)

    @property
    def of_points(self) -> bool:
        return self.clusters is not None and self.clusters.are_points

    def basis(self) -> str:
        total = self.confusion.total
        if self.of_points or self.clusters is None:
            return f"{total:,} {'sample points' if self.of_points else 'pixels'}"
        return f"{total:,} pixels in {self.clusters.total:,} polygons or patches"

    def describe(self) -> str:
        scores, (low, high) = self.confusion, self.interval
        if not scores.total:
            return f"{self.method}: there are too few samples to score the map."
        interval = "" if np.isnan(low) else f" (95% interval {low:.1%} to {high:.1%})"
        return (
            f"{self.method}: OA {scores.overall:.2%}{interval}, AA {scores.average:.2%}, "
            f"kappa {scores.kappa:.4f}, on {self.basis()}."
        )


def validate_map(
    class_map: Labels,
    reference: Labels,
    progress: Progress,
    training: Labels | None = None,
    baseline: Predictor | None = None,
) -> Validation:
    """Every reference pixel counts, a window at a time."""
    names, places = match_classes(class_map.legend, reference.legend, reference.name, progress)
    nothing = np.zeros(0, int)
    full = apart = alone = Confusion.of(names, nothing, nothing)
    notes, finder, from_features = Counter(reference.notes), ClusterFinder(), False
    for window, block in labelled_blocks(reference, progress):
        notes[CONFLICTS] += int(np.count_nonzero(block.codes == CONFLICT))
        mapped = class_map.read(window)
        usable = (block.codes >= 0) & (mapped.codes >= 0 if mapped else False)
        notes[ON_NODATA] += int(np.count_nonzero(block.codes >= 0) - np.count_nonzero(usable))
        if mapped is None or not usable.any():
            continue
        truth, found = places[block.codes[usable]], mapped.codes[usable]
        full += Confusion.of(names, truth, found)
        finder.add(window, block, usable, truth, found)
        from_features = block.shapes is not None
        trained = training.read(window) if training else None
        fresh = trained.codes[usable] < 0 if trained else slice(None)
        apart += Confusion.of(names, truth[fresh], found[fresh])
        if baseline:
            alone += Confusion.of(names, truth, baseline(window, usable))
    for note, count in (+notes).items():
        progress.warn(f"{reference.name}: {count:,} {note}.")
    if not full.total:
        raise ProfileError(
            f"No sample of {reference.name} lies on a mapped pixel. Check the layer and its CRS."
        )
    if not class_map.legend.textual and not reference.legend.textual:
        warn_of_other_numbering(full, reference.name, progress)
    clusters = finder.clusters()
    if from_features and clusters.are_points and finder.touching > CROWDED * full.total:
        progress.warn(
            f"The points of {reference.name} lie side by side, but count as independent, so the "
            "intervals are too narrow. Give the polygons that they came from instead."
        )
    if shared := full.total - apart.total:
        _warn_of_overlap(full, apart, progress)
    return Validation(
        f"Validation samples ({reference.name})",
        full,
        alone if baseline else None,
        apart if shared else None,
        +notes,
        clusters,
    )


def _warn_of_overlap(full: Confusion, apart: Confusion, progress: Progress) -> None:
    cure = (
        f"Without them the overall accuracy is {apart.overall:.2%}."
        if apart.total
        else "Score it on other samples, such as those of Draw Validation Points."
    )
    progress.warn(
        f"Validation overlaps training: {full.total - apart.total:,} of {full.total:,} validation "
        f"pixels are training pixels too, which flatters the map. {cure}"
    )
