"""A round's accuracy on validation points, as Assess Accuracy would find it on the round's map."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..assessment.stored_design import SAME_GROUND, Design, accuracy_from_points
from ..assessment.stratified import Estimate
from ..image import Points
from ..progress import SILENT, Progress
from ..reports.findings import says_nothing
from ..samples.labels import codes_at
from ..samples.legend import Legend, class_keys
from .session import Round, Session


class ValidationPoint(NamedTuple):
    """A validation point in the image's CRS.

    `design` is the text of that field, and `label` None until it is set.
    """

    x: float
    y: float
    design: str
    label: str | None


class PointAccuracy(NamedTuple):
    """A map's accuracy from `scored` points. `estimate` is None while they are too few.

    `unusable` are the positions of the points that lie off the map or in a training sample.
    `design` is how they were drawn.
    """

    estimate: Estimate | None
    scored: int
    unusable: frozenset[int]
    design: Design | None

    def share_covered(self, area: float, unit: str) -> float:
        """Return at most how much of a map of this area the points were drawn on."""
        design = self.design
        if design is None or design.strata[0].in_hectares != (unit == "ha"):
            return 1
        return design.area / area if area > design.area * (1 + SAME_GROUND) else 1


def pixels_of(session: Session, points: Sequence[ValidationPoint]) -> Points:
    pixels = [session.pixel_at(point.x, point.y) for point in points]
    return Points(*np.array(pixels, np.int64).reshape(-1, 2).T)


def accuracy(
    session: Session,
    last: Round,
    points: Sequence[ValidationPoint],
    favour: Sequence[float],
    progress: Progress,
) -> PointAccuracy:
    """Estimate a round's accuracy from the labelled validation points.

    A point that a training sample covers counts as not yet labelled.
    """
    pixels, legend = pixels_of(session, points), last.model.legend
    is_mapped = session.are_mapped(pixels, progress.still)
    is_trained = codes_at(last.labels, pixels, progress.still) >= 0
    is_labelled = np.array([point.label is not None for point in points], bool)
    if left_out := np.count_nonzero(is_labelled & is_mapped & is_trained):
        progress.warn(f"Checked points that are left out, as samples cover them: {left_out:,}.")
    (scored,) = np.nonzero(is_labelled & is_mapped & ~is_trained)
    # Of an unlabelled point, only whether it is on the map counts.
    mapped: list[object] = [0 if is_on_map else None for is_on_map in is_mapped]
    labels: list[object] = [None] * len(points)
    found = session.classes_at(last, pixels.chosen(scored), progress, favour)
    truths = _codes([str(points[int(at)].label) for at in scored], legend, progress)
    for at, code, truth in zip(scored, found, truths):
        mapped[at], labels[at] = code, truth
    designs = [point.design for point in points]
    estimate = accuracy_from_points(designs, labels, mapped)
    return PointAccuracy(
        None if estimate is None or says_nothing(estimate) else estimate,
        len(scored),
        frozenset(map(int, np.flatnonzero(~is_mapped | is_trained))),
        Design.of(designs, is_labelled),
    )


def _codes(labels: list[str], legend: Legend, progress: Progress) -> list[int]:
    """Return each label's position in the map's legend, or -1 for a class that the map lacks."""
    if not labels:
        return []
    keys = class_keys(labels)
    reference = Legend.of(keys, {}, "The points", SILENT)
    matches = legend.match(reference)
    codes = [matches[code] for code in reference.codes(keys)]
    lacking = Counter(label for label, code in zip(labels, codes) if code is None)
    for label, count in lacking.items():
        progress.warn(
            f"The map has no class {label}, so it is wrong at the points labelled so: {count:,}."
        )
    return [-1 if code is None else code for code in codes]
