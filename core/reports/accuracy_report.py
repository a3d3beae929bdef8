"""The report on one map: Train and Classify's, and Assess Accuracy's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..arrays import Array
from ..assessment.accuracy import AreaAdjusted, Confusion, Estimate
from ..assessment.validation import Validation
from ..features.recipe import BandInfo
from ..samples.drawn import Samples
from ..samples.legend import Legend
from .page import (
    Cell,
    Number,
    Report,
    Table,
    heading,
    legend_list,
    paragraph,
    plain,
    write_csv,
    write_page,
)
from .preview import map_figure, swatches

PREVIEW_SIDE = 560
PERCENT = ".2%"


@dataclass(frozen=True)
class AccuracyReport(Report):
    """`more` are the tables that follow those of the validation."""

    title: str
    legend: Legend
    preview: Array
    validation: Validation
    warnings: Sequence[str]
    more: Sequence[Table]
    settings: dict[str, str]

    def write_html(self, path: Path) -> None:
        summary, *tables = self._tables()
        settings = Table("Settings", ["Setting", "Value"], list(self.settings.items()))
        parts = [
            *(paragraph(text, "warning") for text in self.warnings),
            summary.html(),
            heading("Map"),
            map_figure(self.preview, self.legend, PREVIEW_SIDE, "Map preview"),
            legend_list(swatches(self.legend.names, self.legend)),
            *(table.html() for table in (*tables, settings)),
        ]
        write_page(path, self.title, parts)

    def write_csv(self, path: Path) -> None:
        """One figure a line. Accuracies are fractions."""
        rows = [
            (table.title, plain(row[0]), column, cell.value, cell.spread)
            for table in self._tables()
            for row in table.rows
            for column, cell in zip(table.header[1:], row[1:])
            if isinstance(cell, Number)
        ]
        write_csv(path, [("table", "row", "column", "value", "margin_95"), *rows])

    def _tables(self) -> Iterator[Table]:
        confusion = self.validation.confusion
        yield _summary(self.validation)
        yield _matrix(confusion, self.legend)
        figures = zip(confusion.producers, confusion.users, confusion.f1)
        yield Table(
            "Accuracy by class",
            ["Class", "Producer's accuracy", "User's accuracy", "F1"],
            [
                [name, *(Number(value, PERCENT) for value in values)]
                for name, values in zip(swatches(confusion.names, self.legend), figures)
            ],
            "Producer's: the share of a class's reference pixels that the map found. "
            "User's: the share of the pixels mapped as a class that are that class.",
        )
        yield from self.more


def _summary(validation: Validation) -> Table:
    columns = {
        "This map": validation.confusion,
        "Without training pixels": validation.apart,
        "Bands alone": validation.baseline,
    }
    shown = {name: item for name, item in columns.items() if item and item.total}
    rows: list[list[Cell]] = []
    for label, figure, style in (
        ("Overall accuracy (OA)", "overall", PERCENT),
        ("Average accuracy (AA)", "average", PERCENT),
        ("Kappa", "kappa", ".4f"),
        ("Pixels scored", "total", ",.0f"),
    ):
        rows.append([label, *(Number(getattr(item, figure), style) for item in shown.values())])
        if validation.baseline:
            gain = getattr(validation.confusion, figure) - getattr(validation.baseline, figure)
            rows[-1].append("" if figure == "total" else Number(gain, "+" + style))
    header = ["Figure", *shown, *(["Gain over the bands alone"] if validation.baseline else [])]
    return Table("Accuracy from plain counts", header, rows, f"{validation.method}.")


def _matrix(confusion: Confusion, legend: Legend) -> Table:
    rows: list[list[Cell]] = [
        [
            name,
            *(Number(count, shade=count / max(line.sum(), 1)) for count in line),
            Number(line.sum()),
        ]
        for name, line in zip(swatches(confusion.names, legend), confusion.counts)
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
        "In pixels. Rows are the reference classes, and columns the mapped (predicted) classes.",
        "Mapped class",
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
        for role, own in notes.items()
        for note, count in own.items()
    ]
    return Table("Samples dropped or mended", ["Reason", "Count"], rows or [["None", Number(0)]])


def importance_tables(bands: Sequence[BandInfo], importance: Array, note: str) -> Iterator[Table]:
    for grouping in ("attribute", "scale", "feature"):
        shares: dict[str, float] = {}
        for band, share in zip(bands, importance.tolist()):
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

    overall = Number(float(adjusted.overall.value), PERCENT, float(adjusted.overall.margin))
    rows: list[list[Cell]] = [
        [
            name,
            Number(mapped_areas[index], ",.2f"),
            cell(adjusted.areas, index, ",.2f"),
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
        "Estimates with 95% intervals, weighted by each class's mapped area (Olofsson et al. "
        "2014). "
        "They assume samples drawn at random within each mapped class. Pixels of polygons are not "
        "independent, so their true intervals are wider."
    )
    return [
        Table(
            "Area-adjusted accuracy", ["Figure", "Estimate"], [["Overall accuracy", overall]], note
        ),
        Table("Area-adjusted figures by class", header, rows),
    ]
