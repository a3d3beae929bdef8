"""The tables of plain counts in the report on one map."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from ..arrays import Array
from ..assessment.accuracy import Confusion
from ..assessment.validation import Validation
from ..features.recipe import BandInfo
from ..samples.drawn import Samples
from ..samples.legend import Legend
from .page import PERCENT, POINTS, Number, Table, TableCell
from .preview import swatches


def summary_table(validation: Validation) -> Table:
    columns = {
        "This map": validation.confusion,
        "Without training pixels": validation.apart,
        "Bands alone": validation.baseline,
    }
    shown = {name: item for name, item in columns.items() if item and item.total}
    header = ["Figure", *shown, *(["Gain over the bands alone"] if validation.baseline else [])]
    rows: list[list[TableCell]] = []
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
        rows[0][1] = Number(
            validation.confusion.overall, PERCENT, interval.margin, quiet=True, interval=interval
        )
        rows[1:1] = [
            [f"OA, {end} end of the 95% interval", Number(value, PERCENT)]
            for end, value in zip(("lower", "upper"), interval)
        ]
        rows.append(["Independent samples", Number(validation.clusters.total)])
    filled = [[*row, *[""] * (len(header) - len(row))] for row in rows]
    note = f"{validation.method}."
    if validation.adjusted and validation.of_points:
        note += (
            " From here on every point counts alike, so a class with many points for its area "
            "weighs too much. Publish the area-adjusted figures, and the confusion matrix."
        )
    return Table("Accuracy from plain counts", header, filled, note)


def parts_tables(validation: Validation, without_network: Confusion | None) -> Iterator[Table]:
    """Yield the table of what each part adds, if the map was also scored without each."""
    if not (without_network and validation.baseline and validation.confusion.total):
        return
    scores = validation.baseline, without_network, validation.confusion
    names = "The bands alone", "With the profiles and regions", "With the network too"
    rows: list[list[TableCell]] = [
        [name, Number(score.overall, PERCENT), Number(score.average, PERCENT), ""]
        for name, score in zip(names, scores)
    ]
    for row, before, score in zip(rows[1:], scores, scores[1:]):
        row[-1] = Number(score.overall - before.overall, POINTS)
    note = "Plain counts on the samples that score the map. Few samples make the gains uncertain."
    yield Table("What each part adds", ["Features", "OA", "AA", "Gain in OA"], rows, note)


def matrix_table(confusion: Confusion, legend: Legend) -> Table:
    def cell(row: int, column: int) -> Number:
        count = confusion.counts[row, column]
        share = count / max(confusion.counts[row].sum(), 1)
        return Number(count, shade=share / 2 if row == column else -(share**0.5))

    codes = range(len(confusion.names))
    rows: list[list[TableCell]] = [
        [name, *(cell(row, column) for column in codes), Number(confusion.counts[row].sum())]
        for row, name in enumerate(swatches(confusion.names, legend))
    ]
    totals: list[TableCell] = [
        "Total",
        *map(Number, confusion.counts.sum(axis=0)),
        Number(confusion.total),
    ]
    return Table(
        "Confusion matrix",
        ["Reference class", *confusion.names, "Total"],
        [*rows, totals],
        "In samples. Rows are the reference classes, and columns the mapped (predicted) classes. "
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
    rows: list[list[TableCell]] = [
        [name, Number(item.value, ".0f"), Number(available), Number(used)]
        for name, item, available, used in zip(
            names, samples.legend.classes, samples.available, samples.counts
        )
    ]
    return Table(
        "Training samples used", ["Class", "Value in the map", "Usable pixels", "Used"], rows
    )


def dropped_table(notes: dict[str, Counter[str]]) -> Table:
    rows: list[list[TableCell]] = [
        [f"{role}: {note}", Number(count)]
        for role, counts in notes.items()
        for note, count in counts.items()
    ]
    return Table("Samples dropped or mended", ["Reason", "Count"], rows or [["None", Number(0)]])


def importance_tables(bands: Sequence[BandInfo], importance: Array, note: str) -> Iterator[Table]:
    """Yield the features' importance by attribute, scale and feature. The first has the `note`."""
    for grouping in ("attribute", "scale", "feature"):
        shares: dict[str, float] = defaultdict(float)
        for band, share in zip(bands, map(float, importance)):
            shares[getattr(band, grouping)] += share
        if len(shares) == 1:  # No profiles to group by.
            names = (f"{number}: {band.name}" for number, band in enumerate(bands, 1))
            yield _importance_table("band", dict(zip(names, map(float, importance))), note)
            return
        yield _importance_table(grouping, shares, note)
        note = ""


def _importance_table(grouping: str, shares: dict[str, float], note: str) -> Table:
    ranked = sorted(shares.items(), key=lambda item: -item[1])[:30]
    rows: list[list[TableCell]] = [
        [name, Number(share, PERCENT, shade=share / (ranked[0][1] or 1))] for name, share in ranked
    ]
    return Table(f"Feature importance by {grouping}", [grouping.title(), "Share"], rows, note)
