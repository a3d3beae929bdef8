"""What a map's figures mean, and what to do about them, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..assessment.accuracy import Confusion
from ..assessment.doubtful import Doubt
from ..assessment.intervals import AreaAdjusted
from ..assessment.validation import Validation

NOTABLE_ERROR = 0.05
WIDE_MARGIN = 0.06
FEW_POLYGONS, FEW_POINTS = 5, 20

FLATTERY = (
    "Polygons drawn inside clear objects flatter a map, since its errors lie mostly at edges and "
    "in unclear places."
)


def finding(validation: Validation, adjusted: AreaAdjusted | None) -> str:
    if not validation.confusion.total:
        return "There are too few samples to score the map."
    if adjusted and validation.of_points:
        value, margin = adjusted.overall
        return (
            f"Overall accuracy {value:.1%} ± {100 * margin:.1f} points (area-adjusted, 95% "
            f"interval), from {validation.basis()}."
        )
    low, high = validation.interval
    interval = "" if math.isnan(low) else f" (95% interval {low:.1%} to {high:.1%})"
    overall = validation.confusion.overall
    return f"Overall accuracy {overall:.1%}{interval}, from {validation.basis()}."


def caveat(validation: Validation) -> str:
    if not validation.confusion.total:
        return ""
    if validation.census:
        return "The reference covers the whole map, so the figures have no sampling error."
    if validation.of_points:
        return "That holds if the points were drawn at random: chosen ones flatter a map."
    return FLATTERY


def next_steps(
    validation: Validation, adjusted: AreaAdjusted | None, doubts: Sequence[Doubt]
) -> list[str]:
    """The two most useful corrections, and then the way to a figure that can be published."""
    steps = [
        *_doubtful(doubts, validation.confusion),
        *_confused(validation.confusion),
        *_scarce(validation),
    ]
    if not steps:
        steps.append(
            "The samples show no weak class. Look the map over against the image, and add training "
            "polygons wherever it is wrong."
        )
    return [*steps[:2], _publishing(validation, adjusted)]


def _doubtful(doubts: Sequence[Doubt], confusion: Confusion) -> Iterator[str]:
    if doubts:
        labelled, other = (confusion.names[code] for code in (doubts[0].code, doubts[0].suggested))
        which = f"{len(doubts):,} training samples" if doubts[1:] else "training sample"
        first = "the clearest case" if doubts[1:] else "it"
        yield (
            f"Check the {which} that cross-validation gives another class: {first} is labelled "
            f"{labelled} and looks like {other}. The output Doubtful samples (DOUBTFUL) shows "
            "where. Correct what is mislabelled; where the label is right, draw more like it."
        )


def _confused(confusion: Confusion) -> Iterator[str]:
    errors = confusion.counts * (1 - np.eye(len(confusion.names)))
    shares = errors / np.maximum(confusion.counts.sum(axis=1, keepdims=True), 1)
    # Both count: how much of a class is lost, and how much of the map that is.
    row, column = np.unravel_index(np.argmax(shares * errors), errors.shape)
    if shares[row, column] >= NOTABLE_ERROR:
        labelled, other = confusion.names[row], confusion.names[column]
        yield (
            f"{shares[row, column]:.0%} of the samples of {labelled} are mapped as {other}. Add "
            "training polygons of both where they look alike, or merge them if the image cannot "
            "tell them apart."
        )


def _scarce(validation: Validation) -> Iterator[str]:
    names, clusters = validation.confusion.names, validation.clusters
    if not validation.confusion.total:
        yield f"Draw at least {FEW_POLYGONS} polygons of each class, spread over the image."
    if clusters is None:
        return
    least, kind = (FEW_POINTS, "points") if validation.of_points else (FEW_POLYGONS, "polygons")
    if few := [name for name, n in zip(names, clusters.by_reference(len(names))) if n < least]:
        listed = ", ".join(few[:6]) + (" and others" if few[6:] else "")
        yield (
            f"Fewer than {least} separate {kind} test {listed}, which is too few to judge a class "
            "by. Add more, spread over the image."
        )


def _publishing(validation: Validation, adjusted: AreaAdjusted | None) -> str:
    if validation.census:
        return "Or publish these figures, and say how good the reference itself is."
    if not validation.of_points or validation.apart or validation.crossed:
        return (
            "For an accuracy and areas to publish, finish the map with Tidy Map, label the points "
            "of Draw Validation Points, and run Assess Accuracy on them."
        )
    if adjusted is None:
        return "For areas with intervals, run Assess Accuracy on this map and these points."
    if adjusted.unsampled or adjusted.overall.margin > WIDE_MARGIN:
        return (
            "Label more points, in every mapped class, before you publish: four times as many "
            "halve the margin."
        )
    return (
        "Or publish the area-adjusted accuracy and areas with their intervals, and the confusion "
        "matrix. If you change the map, draw new points."
    )
