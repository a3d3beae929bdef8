"""What to do about a map's figures, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..assessment.accuracy import Confusion
from ..assessment.area_adjustment import AreaAdjusted
from ..assessment.doubtful import DoubtfulSample
from ..assessment.validation import Validation
from ..errors import first_few

NOTABLE_ERROR, FEWEST_ERRORS = 0.05, 3
WIDE_MARGIN = 0.06
FEW_POLYGONS, FEW_POINTS = 5, 20
MORE_POINTS = "Label more, or draw more with another SEED and merge the two layers."


def next_steps(validation: Validation, doubts: Sequence[DoubtfulSample]) -> list[str]:
    """List the two most useful corrections, and then the way to a figure that can be published."""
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
    return [*steps[:2], _publishing(validation)]


def needs_more_points(adjusted: AreaAdjusted) -> bool:
    """Whether a stratum has no point, or the overall accuracy is too uncertain to publish."""
    overall = adjusted.overall
    return bool(adjusted.unsampled or overall.high - overall.low > 2 * WIDE_MARGIN)


def _doubtful(doubts: Sequence[DoubtfulSample], confusion: Confusion) -> Iterator[str]:
    if doubts:
        labelled, other = (confusion.names[code] for code in (doubts[0].code, doubts[0].suggested))
        which = f"{len(doubts):,} training samples" if len(doubts) > 1 else "training sample"
        first = "the clearest case" if len(doubts) > 1 else "it"
        yield (
            f"Check the {which} that cross-validation gives another class: {first} is labelled "
            f"{labelled} and looks like {other}. The output Doubtful samples (DOUBTFUL) shows "
            "where. Correct what is mislabelled; where the label is right, draw more like it."
        )


def _confused(confusion: Confusion) -> Iterator[str]:
    errors = confusion.counts * (1 - np.eye(len(confusion.names)))
    errors[errors < FEWEST_ERRORS] = 0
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
        listed = first_few(few, 6)
        yield (
            f"Fewer than {least} separate {kind} test {listed}, which is too few to judge a class "
            f"by. {MORE_POINTS if validation.designed else 'Add more, spread over the image.'}"
        )


def _publishing(validation: Validation) -> str:
    adjusted = validation.adjusted
    if validation.census:
        return "Or publish these figures, and say how good the reference itself is."
    if not validation.of_points or validation.apart or adjusted is None:
        return (
            "For an accuracy and areas to publish, finish the map with Tidy Map, label the points "
            "of Draw Validation Points, and run Assess Accuracy on them."
        )
    if needs_more_points(adjusted):
        return (
            "Label more points, in every mapped class, before you publish: four times as many "
            "halve the margin."
        )
    publish = "Or publish the area-adjusted figures with their intervals, and the confusion matrix."
    if validation.designed:
        return (
            f"{publish} The same points can score a better map, if you do not train or correct it "
            "at them."
        )
    return f"{publish} If you change the map, draw new points."
