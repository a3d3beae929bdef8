"""A map's accuracy in words, and what it rests on."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..assessment.area_adjustment import MapDifference
from ..assessment.stratified import Estimate
from ..assessment.validation import Validation

WIDEST_INTERVAL = 0.5
"""The widest interval of an accuracy that is shown as a number. A wider one says nothing."""

FLATTERY = (
    "Polygons drawn inside clear objects flatter a map, since its errors lie mostly at edges and "
    "in unclear places."
)


def says_nothing(accuracy: Estimate) -> bool:
    """Whether an accuracy's interval is unknown, or too wide for it to be shown as a number."""
    return not accuracy.high - accuracy.low <= WIDEST_INTERVAL


def finding(validation: Validation) -> str:
    """State the map's overall accuracy in one sentence.

    Points are weighted by area, since a stratified sample has too many of the rare classes.
    """
    if not validation.confusion.total:
        return "There are too few samples to score the map."
    if validation.adjusted and validation.of_points:
        return _adjusted(validation.adjusted.overall, _basis(validation))
    overall = f"{validation.confusion.overall:.1%}{_interval(validation)}"
    return f"Overall accuracy {overall}, from {_basis(validation)}."


def plain_figures(validation: Validation) -> str:
    """State the figures from plain counts in one sentence, for the log."""
    scores = validation.confusion
    if not scores.total:
        return f"{validation.method}: there are too few samples to score the map."
    return (
        f"{validation.method}: OA {scores.overall:.2%}{_interval(validation)}, AA "
        f"{scores.average:.2%}, kappa {scores.kappa:.4f}, on {_basis(validation)}."
    )


def caveat(validation: Validation) -> str:
    if not validation.confusion.total:
        return ""
    if validation.census:
        return "The reference covers the whole map, so the figures have no sampling error."
    if validation.designed:
        return (
            "The points carry their sampling design, so the figures hold also if they were drawn "
            "on another map. They assume that the labels are right, that no point was skipped for "
            "being hard, and that the map was not corrected by looking at the points."
        )
    if validation.of_points and validation.adjusted:
        return (
            "These points do not carry their sampling design. The figures assume that they were "
            "drawn at random, over the whole map or within the classes of this very map. They are "
            "wrong for points that were chosen, or drawn within the classes of another map, such "
            "as this one before it was improved or tidied."
        )
    if validation.of_points:
        return "That holds if the points were drawn at random: chosen ones flatter a map."
    return FLATTERY


def verdict(lead: MapDifference) -> str:
    value, margin = 100 * lead.difference.value, 100 * lead.difference.margin
    size = f"{abs(value):.1f} ± {margin:.1f} percentage points"
    side = f"This map is {size} {'ahead of' if value >= 0 else 'behind'} {lead.name}"
    if lead.is_clear:
        return f"{side}, which is beyond chance."
    return f"{side}, which is within chance: these samples cannot tell which map is better."


def summary(validation: Validation) -> Iterator[str]:
    """Yield the log's sentences on the accuracy, and on any lead over another map."""
    yield plain_figures(validation)
    if validation.adjusted:
        yield _adjusted(validation.adjusted.overall, _basis(validation))
    yield caveat(validation)
    if validation.lead:
        yield verdict(validation.lead)


def _adjusted(overall: Estimate, basis: str) -> str:
    interval = f"95% interval {overall.low:.1%} to {overall.high:.1%}"
    if says_nothing(overall):
        return f"Too few samples to give the map's accuracy: {basis} ({interval})."
    return f"Area-adjusted overall accuracy {overall.value:.1%} ({interval}), from {basis}."


def _interval(validation: Validation) -> str:
    low, high = validation.interval
    return "" if math.isnan(low) else f" (95% interval {low:.1%} to {high:.1%})"


def _basis(validation: Validation) -> str:
    """Say how many points, or pixels and polygons, the figures come from."""
    total, clusters = validation.confusion.total, validation.clusters
    if validation.of_points or clusters is None:
        noun = "sample point" if validation.of_points else "pixel"
        return f"{total:,} {noun}{'' if total == 1 else 's'}"
    basis = f"{total:,} pixels in {clusters.total:,} polygons or patches"
    if total and (worth := clusters.effective_total) < clusters.total / 2:
        basis += f", so unequal that they are worth only {worth:,.0f} of one size"
    return basis
