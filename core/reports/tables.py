"""The tables of the report on one map."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from ..arrays import Array
from ..assessment.accuracy import Confusion
from ..assessment.intervals import AreaAdjusted, Estimate
from ..assessment.validation import Validation
from ..features.recipe import BandInfo
from ..samples.drawn import Samples
from ..samples.legend import Legend
from .page import POINTS, Cell, Number, Table
from .preview import swatches

PERCENT = ".1%"


def summary_table(validation: Validation) -> Table:
    columns = {
        "This map": validation.confusion,
        "Without training pixels": validation.apart,
        "Bands alone": validation.baseline,
    }
    shown = {name: item for name, item in columns.items() if item and item.total}
    header = ["Figure", *shown, *(["Gain over the bands alone"] if validation.baseline else [])]
    rows: list[list[Cell]] = []
    for label, figure, style, gain_style in (
        ("Overall accuracy (OA)", "overall", PERCENT, POINTS),
        ("Average accuracy (AA)", "average", PERCENT, POINTS),
        ("Kappa", "kappa", ".3f", "+.3f"),
        ("Pixels scored", "total", ",.0f", ""),
    ):
        rows.append([label, *(Number(getattr(item, figure), style) for item in shown.values())])
        if validation.baseline and gain_style:
            gain = getattr(validation.confusion, figure) - getattr(validation.baseline, figure)
            rows[-1].append(Number(gain, gain_style))
    if validation.clusters and validation.confusion.total:
        interval = validation.interval
        rows[0][1] = Number(validation.confusion.overall, PERCENT, interval.margin, quiet=True)
        rows[1:1] = [
            [f"OA, {end} end of the 95% interval", Number(value, PERCENT)]
            for end, value in zip(("lower", "upper"), interval)
        ]
        rows.append(["Independent samples", Number(validation.clusters.total)])
    filled = [[*row, *[""] * (len(header) - len(row))] for row in rows]
    return Table("Accuracy from plain counts", header, filled, f"{validation.method}.")


def matrix_table(confusion: Confusion, legend: Legend) -> Table:
    def cell(row: int, column: int) -> Number:
        count = confusion.counts[row, column]
        share = count / max(confusion.counts[row].sum(), 1)
        return Number(count, shade=share / 2 if row == column else -(share**0.5))

    codes = range(len(confusion.names))
    rows: list[list[Cell]] = [
        [name, *(cell(row, column) for column in codes), Number(confusion.counts[row].sum())]
        for row, name in enumerate(swatches(confusion.names, legend))
    ]
    totals: list[Cell] = [
        "Total",
        *map(Number, confusion.counts.sum(axis=0)),
        Number(confusion.total),
    ]
    return Table(
        "Confusion matrix",
        ["Reference class", *confusion.names, "Total"],
        [*rows, totals],
        "In pixels. Rows are the reference classes, and columns the mapped (predicted) classes. "
        "Errors are red, the deeper the more of their row they take.",
        "Mapped class",
    )


def classes_table(confusion: Confusion, legend: Legend) -> Table:
    figures = zip(confusion.producers, confusion.users, confusion.f1)
    return Table(
        "Accuracy by class",
        ["Class", "Producer's accuracy", "User's accuracy", "F1"],
        [
            [name, *(Number(value, PERCENT) for value in values)]
            for name, values in zip(swatches(confusion.names, legend), figures)
        ],
        "Producer's: the share of a class's reference pixels that the map found. "
        "User's: the share of the pixels mapped as a class that are that class.",
    )


def samples_table(samples: Samples) -> Table:
    names = swatches(samples.legend.names, samples.legend)
    rows: list[list[Cell]] = [
        [name, Number(item.value, ".0f"), Number(available), Number(used)]
        for name, item, available, used in zip(
            names, samples.legend.classes, samples.available, samples.counts
        )
    ]
    return Table(
        "Training samples used", ["Class", "Value in the map", "Usable pixels", "Used"], rows
    )


def dropped_table(notes: dict[str, Counter[str]]) -> Table:
    rows: list[list[Cell]] = [
        [f"{role}: {note}", Number(count)]
        for role, counts in notes.items()
        for note, count in counts.items()
    ]
    return Table("Samples dropped or mended", ["Reason", "Count"], rows or [["None", Number(0)]])


def importance_tables(bands: Sequence[BandInfo], importance: Array, note: str) -> Iterator[Table]:
    for grouping in ("attribute", "scale", "feature"):
        shares: dict[str, float] = {}
        for band, share in zip(bands, map(float, importance)):
            shares[getattr(band, grouping)] = shares.get(getattr(band, grouping), 0) + share
        if len(shares) == 1:  # No profiles to group by.
            shares = {
                f"{at}: {band.name}": float(importance[at - 1]) for at, band in enumerate(bands, 1)
            }
            grouping = "band"
        ranked = sorted(shares.items(), key=lambda item: -item[1])[:30]
        rows: list[list[Cell]] = [
            [name, Number(share, ".1%", shade=share / (ranked[0][1] or 1))]
            for name, share in ranked
        ]
        yield Table(f"Feature importance by {grouping}", [grouping.title(), "Share"], rows, note)
        if grouping == "band":
            return
        note = ""


def area_tables(
    adjusted: AreaAdjusted, names: list[str], legend: Legend, mapped_areas: Array, unit: str
) -> list[Table]:
    def cell(estimate: Estimate, index: int, style: str) -> Number:
        return Number(estimate.value[index], style, estimate.margin[index])

    style = _area_format(mapped_areas, unit)
    overall = Number(float(adjusted.overall.value), PERCENT, float(adjusted.overall.margin))
    rows: list[list[Cell]] = [
        [
            name,
            Number(mapped_areas[index], style),
            cell(adjusted.areas, index, style),
            cell(adjusted.producers, index, PERCENT),
            cell(adjusted.users, index, PERCENT),
        ]
        for index, name in enumerate(swatches(names, legend))
    ]
    header = [
        "Class",
        f"Mapped area ({unit})",
        f"Adjusted area ({unit})",
        "Producer's accuracy",
        "User's accuracy",
    ]
    note = (
        "Weighted by each class's mapped area (Olofsson et al. 2014), which holds for samples "
        "drawn at random within each mapped class. ± gives the 95% interval, in points for an "
        "accuracy. A polygon or patch counts as one sample."
    )
    exact = adjusted.overall.margin > 0 and 0 in (
        *adjusted.users.margin,
        *adjusted.producers.margin,
    )
    caution = (
        "± 0 says that n samples showed no error. Up to 3 / n of the class may still be wrong."
    )
    return [
        Table(
            "Area-adjusted accuracy", ["Figure", "Estimate"], [["Overall accuracy", overall]], note
        ),
        Table("Area-adjusted figures by class", header, rows, caution if exact else ""),
    ]


def mapped_areas_table(legend: Legend, areas: Array, unit: str) -> Table:
    style, shares = _area_format(areas, unit), areas / (areas.sum() or 1)
    rows: list[list[Cell]] = [
        [name, Number(area, style), Number(share, ".1%", shade=share)]
        for name, area, share in zip(swatches(legend.names, legend), areas, shares)
    ]
    note = "As mapped, errors included. Assess Accuracy corrects them, and gives their intervals."
    header = ["Class", f"Mapped area ({unit})", "Share"]
    return Table("Class areas", header, [*rows, ["Total", Number(areas.sum(), style), ""]], note)


def _area_format(areas: Array, unit: str) -> str:
    """A drone's whole map may be less than a hectare."""
    return ",.0f" if unit == "pixels" else ",.2f" if areas.sum() >= 10 else ",.4f"
