"""The tables of areas, and of the figures that are weighted by area."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..assessment.area_adjustment import AreaAdjusted, MapDifference
from ..assessment.stratified import Estimate
from ..assessment.validation import DesignedPoints, Validation
from ..samples.legend import Legend
from .findings import says_nothing
from .page import PERCENT, POINTS, Number, Table, TableCell
from .preview import swatches

TOO_FEW = "too few samples"


def adjusted_tables(
    validation: Validation, legend: Legend, with_design: bool = True
) -> Iterator[Table]:
    """Yield the area-adjusted figures and, `with_design`, the strata of the points."""
    adjusted, names = validation.adjusted, validation.confusion.names
    if adjusted is None or validation.mapped_areas is None:
        return
    method = (
        "Each point is weighted by the area of the stratum that it was drawn in (Stehman 2014)."
        if validation.designed
        else "Weighted by each class's mapped area (Olofsson et al. 2014)."
    )
    note = (
        f"{method} Under each figure are its 95% interval and its standard error (SE), which is in "
        "points for an accuracy. The interval joins Wilson's limits in each stratum (Zou and "
        "Donner 2008), and is no narrower than Wilson's for the effective sample size. Unlike 1.96 "
        "SE either way, it also holds for rare classes and few samples."
    )
    if not validation.of_points:
        note += " A polygon or patch counts as one sample."
    overall: list[TableCell] = ["Overall accuracy", _accuracy(adjusted.overall)]
    note = "" if validation.census else note
    yield Table("Area-adjusted accuracy", ["Figure", "Estimate"], [overall], note)
    if validation.lead:
        yield _lead_table(validation.lead)
    yield _by_class(adjusted, names, legend, validation.mapped_areas, validation.unit)
    yield _shares_table(adjusted.shares, names, legend)
    if validation.designed and with_design:
        yield _design_table(validation.designed)


def mapped_areas_table(legend: Legend, areas: Array, unit: str) -> Table:
    style, shares = area_format(areas.sum(), unit), areas / (areas.sum() or 1)
    rows: list[list[TableCell]] = [
        [name, Number(area, style), Number(share, PERCENT, shade=share)]
        for name, area, share in zip(swatches(legend.names, legend), areas, shares)
    ]
    note = "As mapped, errors included. Validation points correct them, and give their intervals."
    header = ["Class", f"Mapped area ({unit})", "Share"]
    return Table("Class areas", header, [*rows, ["Total", Number(areas.sum(), style), ""]], note)


def area_format(total: float, unit: str) -> str:
    """Choose the number format of areas. A drone's whole map may be less than a hectare."""
    if unit == "pixels" or total >= 100_000:
        return ",.0f"
    return ",.2f" if total >= 10 else ",.4f"


def _estimated(estimate: Estimate, style: str, instead: str = "") -> Number:
    value, error, margin, low, high = map(float, estimate)
    if error > high - low:  # Only from the worst case that is assumed of a lone sample's stratum.
        error = np.nan
    return Number(value, style, margin, interval=(low, high), error=error, instead=instead)


def _accuracy(estimate: Estimate) -> Number:
    return _estimated(estimate, PERCENT, TOO_FEW if says_nothing(estimate) else "")


def _by_class(
    adjusted: AreaAdjusted, names: list[str], legend: Legend, mapped_areas: Array, unit: str
) -> Table:
    style = area_format(mapped_areas.sum(), unit)
    rows: list[list[TableCell]] = []
    for code, name in enumerate(swatches(names, legend)):
        area, users = adjusted.areas.of_class(code), adjusted.users.of_class(code)
        is_unknown = area.high > 0 and (area.value == 0 or name.name in adjusted.unsampled)
        rows.append(
            [
                name,
                Number(mapped_areas[code], style),
                _estimated(area, style, TOO_FEW if is_unknown else ""),
                _accuracy(adjusted.producers.of_class(code)),
                _accuracy(users) if mapped_areas[code] else Number(np.nan, instead="not mapped"),
            ]
        )
    header = [
        "Class",
        f"Mapped area ({unit})",
        f"Adjusted area ({unit})",
        "Producer's accuracy",
        "User's accuracy",
    ]
    note = (
        "Adjusted area: the class's true area, as the samples estimate it. Producer's: the share "
        "of that which the map found. User's: the share of the mapped area that is right."
    )
    return Table("Area-adjusted figures by class", header, rows, note)


def _shares_table(shares: Array, names: list[str], legend: Legend) -> Table:
    labels: list[TableCell] = [*swatches(names, legend), "Total"]
    rows: list[list[TableCell]] = [
        [name, *(Number(share, ".2%") for share in (*row, row.sum()))]
        for name, row in zip(labels, [*shares, shares.sum(axis=0)])
    ]
    note = (
        "The estimated share of the ground for each pair of classes. For points that were drawn on "
        "another map, the columns' totals are estimates too."
    )
    header = ["Reference class", *names, "Total"]
    return Table("Confusion matrix by area", header, rows, note, "Mapped class")


def _design_table(points: DesignedPoints) -> Table:
    design = points.design
    unit = "ha" if design.strata[0].in_hectares else "pixels"
    scored = design.counts((points.reference >= 0) & (points.mapped >= 0))
    rows: list[list[TableCell]] = [
        [
            stratum.name,
            Number(stratum.area, area_format(design.area, unit)),
            Number(stratum.left_out, PERCENT),
            *map(Number, counts),
        ]
        for stratum, *counts in zip(design.strata, design.counts(), scored)
    ]
    header = ["Stratum", f"Area ({unit})", "Left out near training samples", "Points", "Scored"]
    note = (
        "Stratified random sampling of pixels. The strata are the classes of the map that the "
        "points were drawn on. Ground that was left out is taken to be like the rest of its "
        "stratum."
    )
    return Table("Sampling design", header, rows, note)


def _lead_table(lead: MapDifference) -> Table:
    rows: list[list[TableCell]] = [
        ["This map", _accuracy(lead.first)],
        ["Other map", _accuracy(lead.other)],
        ["Lead of this map", _estimated(lead.difference, POINTS)],
    ]
    note = (
        f"The other map is {lead.name}. Both are scored on the same samples, so only those on "
        "which they differ decide the lead."
    )
    return Table("Two maps", ["Figure", "Overall accuracy"], rows, note)
