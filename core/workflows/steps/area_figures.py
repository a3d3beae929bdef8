"""Adds the area-adjusted figures to a map's validation, and says what they cannot tell."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...assessment.area_adjustment import (
    OTHER_UNMAPPED,
    AreaAdjusted,
    adjusted_by_design,
    area_adjusted,
    lead_over,
)
from ...assessment.stored_design import SAME_GROUND
from ...assessment.stratified import Strata
from ...assessment.validation import DesignedPoints, Validation
from ...errors import Message, ProfileError
from ...progress import Progress
from ...reports import findings
from ...reports.area_tables import area_format
from .map_survey import MapSurvey

NOTABLE_SHARE = 0.2
"""The share of a class that may be left out of the draw without a warning."""

MUCH_SMALLER = 0.9


def with_area_figures(
    validation: Validation, survey: MapSurvey, progress: Progress, other: str = ""
) -> Validation:
    """Add the area-adjusted figures to a validation, and log them. `other` names a second map."""
    areas = np.pad(survey.areas, (0, len(validation.confusion.names) - len(survey.areas)))
    points = validation.designed
    if points and points.design.is_of_map(points.mapped, areas):
        points = None  # That each stratum is one mapped class makes the intervals narrower.
    if points:
        strata = points.design.sample(points.reference, points.mapped)
        area = _sampled_area(points, survey, progress)
        adjusted = adjusted_by_design(strata, points.design.names, areas, area)
    else:
        adjusted = area_adjusted(validation.confusion, areas, validation.clusters)
    lead = lead_over(other, _paired(validation, points, areas, other, progress)) if other else None
    if validation.census:
        adjusted, lead = adjusted.exact(), lead and lead.exact()
        validation = replace(validation, clusters=None)
    validation = replace(
        validation, adjusted=adjusted, lead=lead, mapped_areas=areas, unit=survey.unit
    )
    which_map = "the map that the points were drawn on" if points else "the map"
    cure = "Label more points" if validation.designed else "Add samples there"
    _warn_of_few(adjusted, which_map, cure, progress)
    if validation.designed:
        drawn = validation.designed.design.strata
        warn_of_left_out({item.name: item.left_out for item in drawn}, progress)
    for text in findings.summary(validation):
        progress.info(text)
    return validation


def warn_of_left_out(shares: dict[str, float], progress: Progress) -> None:
    """Warn of classes of which much is too near training samples for points to be drawn there."""
    notable = [f"{share:.0%} of {name}" for name, share in shares.items() if share > NOTABLE_SHARE]
    if notable:
        progress.warn(
            Message(
                f"Keeping clear of the training samples leaves out {', '.join(notable)}. The "
                "points say nothing of that ground, and the figures take it to be like the rest of "
                "its class.",
                "To leave out less, run Draw Validation Points with a lower CLEARANCE.",
            )
        )


def _sampled_area(points: DesignedPoints, survey: MapSurvey, progress: Progress) -> float:
    """Return the area of the map that the points stand for, and warn if the two grounds differ."""
    design, mapped = points.design, float(survey.areas.sum())
    if design.strata[0].in_hectares != (survey.unit == "ha"):
        return mapped
    off_map = design.counts(points.mapped < 0) / design.counts()
    shared = design.area - float(off_map @ [item.area for item in design.strata])
    chance = 2 / np.sqrt(design.counts().sum()) if off_map.any() else 0  # Four standard errors.
    style = area_format(design.area, survey.unit)
    sizes = (
        f"The points were drawn on {design.area:{style}} {survey.unit}, and this map has "
        f"{mapped:{style}}."
    )
    if mapped > min(design.area, shared + chance * design.area) * (1 + SAME_GROUND):
        progress.warn(
            Message(
                f"{sizes} The figures are for the {shared:{style}} {survey.unit} that both share.",
                "For the whole map, draw new points.",
            )
        )
        return shared
    if mapped < design.area * MUCH_SMALLER and not off_map.any():
        progress.warn(
            Message(
                f"{sizes} If points outside it were deleted, the others are weighted wrongly.",
                "Keep them in the layer: they need no label, and tell how much of each stratum it "
                "covers.",
            )
        )
    return mapped


def _paired(
    validation: Validation,
    points: DesignedPoints | None,
    areas: Array,
    other: str,
    progress: Progress,
) -> Strata:
    """Return the stratified samples with their outcomes on both maps."""
    paired = validation.paired
    samples = paired.pixels * paired.repeats[paired.cluster] if paired else np.zeros(0)
    unmapped = int(samples @ (paired.reference >= OTHER_UNMAPPED)) if paired else 0
    if not paired or unmapped == samples.sum():
        raise ProfileError("No sample lies on both maps.", f"Check {other} and its CRS.")
    if unmapped:
        progress.warn(
            f"{other} has no class at {unmapped:,} of the samples. The two maps are compared on "
            "the ground that both cover."
        )
    if points and points.outcomes is not None:
        return points.design.sample(points.outcomes, points.mapped)
    return Strata(paired, paired.mapped, areas)


def _warn_of_few(adjusted: AreaAdjusted, which_map: str, cure: str, progress: Progress) -> None:
    if adjusted.unsampled:
        progress.warn(
            Message(
                f"No sample lies where {which_map} has {', '.join(adjusted.unsampled)}, so the "
                "area-adjusted figures leave that area out, and their intervals allow for anything "
                "there.",
                f"{cure}, or, if it marks missing data, give its value as NODATA.",
            )
        )
    if adjusted.lone:
        progress.warn(
            Message(
                f"A single point or polygon lies where {which_map} has {', '.join(adjusted.lone)}, "
                "so the standard errors assume the worst of that area.",
                f"{cure}.",
            )
        )
