"""Scores a map against independent samples."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, Mask
from ..errors import Message, ProfileError
from ..image import Points, Window
from ..progress import Progress
from ..samples.drawn import CONFLICTS, ON_NODATA
from ..samples.labels import (
    CONFLICT,
    WITHOUT_CLASS,
    LabelledPoints,
    Labels,
    codes_at,
    codes_in,
    labelled_blocks,
    points_of,
    windows_holding,
)
from ..samples.legend import UNLABELLED
from .accuracy import Confusion
from .area_adjustment import AreaAdjusted, MapDifference, outcomes
from .clusters import ClusterFinder, Clusters
from .intervals import Interval, overall_interval
from .matching import match_classes, match_other_map, warn_of_other_numbering
from .stored_design import Design

Predictor = Callable[[Window, Mask], Codes]
"""A function that gives the classes of the flagged pixels of a window."""

CROWDED = 0.7
"""The share of points beside one of their class above which they cannot be random points."""


class UnlabelledSamples(Message):
    """A warning that some validation samples have no class yet."""


class OtherMap(NamedTuple):
    """A second map on the first one's grid, and its codes at the samples if those are points."""

    labels: Labels
    at_points: Codes | None


class DesignedPoints(NamedTuple):
    """Points that carry their design, with each one's classes: negative where it has none."""

    design: Design
    reference: Codes
    mapped: Codes
    outcomes: Codes | None


@dataclass(frozen=True)
class Validation:
    """A map's scores on its validation samples.

    `baseline` scores the bands alone on the same pixels, and `apart` those not trained on.
    `clusters` has the samples of `confusion` by polygon or patch, and `paired` the same with their
    outcomes on two maps in place of their classes. A `census` has no clusters: it is no sample, but
    a reference for the whole map. `crossed` samples are those of cross-validation.

    `steps.area_figures` adds `adjusted` and `lead`, with each class's `mapped_areas` in `unit`.
    """

    method: str
    confusion: Confusion
    baseline: Confusion | None = None
    apart: Confusion | None = None
    notes: Counter[str] = field(default_factory=Counter)
    clusters: Clusters | None = None
    census: bool = False
    crossed: bool = False
    paired: Clusters | None = None
    designed: DesignedPoints | None = None
    adjusted: AreaAdjusted | None = None
    lead: MapDifference | None = None
    mapped_areas: Array | None = None
    unit: str = ""

    @property
    def interval(self) -> Interval:
        """The 95% interval of the overall accuracy."""
        return overall_interval(self.clusters) if self.clusters else Interval(np.nan, np.nan)

    @property
    def of_points(self) -> bool:
        return self.clusters is not None and self.clusters.are_points


def validate_map(
    class_map: Labels,
    reference: Labels,
    progress: Progress,
    training: Labels | None = None,
    baseline: Predictor | None = None,
    other: OtherMap | None = None,
) -> Validation:
    """Score a map against reference samples.

    Every point counts, also where several share a pixel. Of other samples, every pixel does.
    """
    scorer = _Scorer(class_map, reference, training, baseline, other, progress)
    points = points_of(reference)
    validation = scorer.score_points(points) if points else scorer.score_pixels()
    full, apart = validation.confusion, validation.apart
    if not class_map.legend.textual and not reference.legend.textual:
        warn_of_other_numbering(full, reference.name, progress)
    if apart:
        _warn_of_overlap(full, apart, progress)
    return validation


class _Scorer:
    """Tallies the samples in confusion matrices: the map's, without training, the baseline's."""

    def __init__(
        self,
        class_map: Labels,
        reference: Labels,
        training: Labels | None,
        baseline: Predictor | None,
        other: OtherMap | None,
        progress: Progress,
    ) -> None:
        self._map, self._reference, self._training = class_map, reference, training
        self._baseline, self._other, self._progress = baseline, other, progress
        self._names, places = match_classes(
            class_map.legend, reference.legend, reference.name, progress
        )
        # A last entry lets UNLABELLED, which is -1, look itself up.
        self._places = np.append(places, UNLABELLED)
        if other:
            matches = match_other_map(class_map, other.labels, reference.legend, places, progress)
            self._other_places = np.append(matches, UNLABELLED)
        nothing = np.zeros(0, int)
        self._full = self._apart = self._alone = Confusion.of(self._names, nothing, nothing)
        self._notes = Counter(reference.notes)

    def score_pixels(self) -> Validation:
        finder, pairing = ClusterFinder(), ClusterFinder()
        for window, block in labelled_blocks(self._reference, self._progress):
            self._notes[CONFLICTS] += int(np.count_nonzero(block.codes == CONFLICT))
            mapped = codes_in(self._map, window)
            usable = (block.codes >= 0) & (mapped >= 0)
            self._notes[ON_NODATA] += int(np.count_nonzero((block.codes >= 0) & ~usable))
            if not usable.any():
                continue
            truth, found = self._places[block.codes[usable]], mapped[usable]
            self._tally(window, usable, slice(None), truth, found)
            finder.add(window, block, usable, truth, found)
            if self._other:
                codes = self._other_places[codes_in(self._other.labels, window)[usable]]
                pairing.add(window, block, usable, outcomes(truth, found, codes), found)
        validation = self._validation()
        paired = pairing.clusters() if self._other else None
        return replace(validation, clusters=finder.clusters(), paired=paired)

    def score_points(self, points: LabelledPoints) -> Validation:
        reading, scoring = self._progress.split(1, 1)
        truth, mapped = self._places[points.codes], codes_at(self._map, points.pixels, reading)
        design = self._design(points, mapped >= 0)
        if design:
            truth[design.of_point < 0] = UNLABELLED
        usable, inside = (truth >= 0) & (mapped >= 0), self._map.extent.holds(*points.pixels)
        self._notes[ON_NODATA] += int(np.count_nonzero((truth >= 0) & inside & ~usable))
        pixels, scored = points.pixels.chosen(usable), (truth[usable], mapped[usable])
        for window, held in windows_holding(pixels, self._map.extent, scoring):
            flagged = np.zeros(window.shape, bool)
            places = (pixels.rows[held] - window.top) * window.shape[1] + pixels.columns[held]
            flagged.flat[places - window.left] = True
            order = np.unique(places, return_inverse=True)[1]
            self._tally(window, flagged, order, scored[0][held], scored[1][held])
        validation = replace(self._validation(), clusters=Clusters.of_points(self._full.counts))
        results = None
        if self._other and self._other.at_points is not None:
            results = outcomes(truth, mapped, self._other_places[self._other.at_points])
            results[~usable] = UNLABELLED
            rows, repeats = np.unique([results[usable], scored[1]], axis=1, return_counts=True)
            paired = Clusters.of_alike_points(rows[0], rows[1], repeats)
            validation = replace(validation, paired=paired)
        if design:
            return replace(validation, designed=DesignedPoints(design, truth, mapped, results))
        if _crowding(pixels, scored[0]) > CROWDED:
            self._progress.warn(
                Message(
                    f"The points of {self._reference.name} lie side by side, but count as "
                    "independent, so the intervals are too narrow.",
                    "Give the polygons that they came from instead.",
                )
            )
        return validation

    def _design(self, points: LabelledPoints, on_map: Mask) -> Design | None:
        design = Design.of(points.designs, points.codes >= 0)
        if design:
            self._notes += design.notes
            if not design.fits(points.places, on_map):
                self._progress.warn(
                    Message(
                        f"The points of {self._reference.name} do not lie where their designs were "
                        "drawn.",
                        "If the column 'design' was sorted or pasted apart from the others, the "
                        "area-adjusted figures are wrong: join it again from the first file, by "
                        "'number'.",
                    )
                )
        elif any(points.designs):
            raise ProfileError(
                f"The field 'design' of {self._reference.name} is damaged or cut short.",
                "Copy it again from the first file. Or delete it, if this is the map that the "
                "points were drawn on.",
            )
        return design

    def _tally(
        self, window: Window, flagged: Mask, order: Codes | slice, truth: Codes, found: Codes
    ) -> None:
        """Add a window's samples to the matrices. `order` picks their pixels from the flagged."""
        self._full += Confusion.of(self._names, truth, found)
        trained = self._training.read(window) if self._training else None
        fresh = trained.codes[flagged][order] < 0 if trained else slice(None)
        self._apart += Confusion.of(self._names, truth[fresh], found[fresh])
        if self._baseline:
            self._alone += Confusion.of(self._names, truth, self._baseline(window, flagged)[order])

    def _validation(self) -> Validation:
        name = self._reference.name
        for note, count in (+self._notes).items():
            kind = UnlabelledSamples if note == WITHOUT_CLASS else Message
            self._progress.warn(kind(f"{name}: {count:,} {note}."))
        if not self._full.total:
            raise ProfileError(
                f"No sample of {name} lies on a mapped pixel.", "Check the layer and its CRS."
            )
        return Validation(
            f"Validation samples ({name})",
            self._full,
            self._alone if self._baseline else None,
            self._apart if self._apart.total < self._full.total else None,
            +self._notes,
        )


def _crowding(pixels: Points, codes: Codes) -> float:
    """Return the share of the points with one of their class on their pixel or on the next."""
    places = pixels.places()
    order = np.lexsort((places, codes))
    return np.count_nonzero(np.isin(np.diff(places[order]), (0, 1))) / len(places)


def _warn_of_overlap(full: Confusion, apart: Confusion, progress: Progress) -> None:
    cure = (
        f"Without them the overall accuracy is {apart.overall:.2%}."
        if apart.total
        else "Score it on other samples, such as those of Draw Validation Points."
    )
    progress.warn(
        Message(
            f"Validation overlaps training: {full.total - apart.total:,} of {full.total:,} "
            "validation pixels are training pixels too, which flatters the map.",
            cure,
        )
    )
