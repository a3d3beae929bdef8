"""The report of Compare Maps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Codes
from ..samples.legend import Legend, MapClass
from .area_tables import area_format
from .page import Number, Report, Swatch, Table, TableCell, heading, legend_list, paragraph
from .preview import map_figure, map_legend

FALSE_CHANGE = (
    "The errors of the two maps add up to false change: wherever one of them is wrong, the ground "
    "seems to have changed. Two maps that are each 90% right can differ on 20% of the ground where "
    "nothing happened. Do not publish these areas as they are."
)
NEXT_STEPS = (
    "Run Draw Validation Points on the map of changes, label each point with both dates in view, "
    "and publish the areas of Assess Accuracy. For a better map of changes, give Train and "
    "Classify both dates together, with samples of each kind of change and of unchanged ground."
)


@dataclass(frozen=True)
class ChangeReport(Report):
    """The report on the changes between two maps.

    `areas[earlier, later]` is in `unit`, for the `classes` that the two maps have between them.
    `previews` are small copies of the earlier map, the later one and the changes, each with its
    caption and legend.
    """

    classes: Sequence[MapClass]
    areas: Array
    unit: str
    previews: Sequence[tuple[str, Codes, Legend]]

    @property
    def changed_share(self) -> float:
        return float(1 - np.trace(self.areas) / self.areas.sum())

    def finding(self) -> str:
        total = self.areas.sum()
        style = area_format(total, self.unit)
        return (
            f"The maps differ on {self.changed_share * total:{style}} of {total:{style}} "
            f"{self.unit}, which is {self.changed_share:.1%}."
        )

    def sections(self) -> Iterator[str]:
        yield paragraph(self.finding(), "finding")
        yield paragraph(FALSE_CHANGE, "warning")
        yield paragraph(NEXT_STEPS)
        *dates, (caption, changes, legend) = self.previews
        yield heading("The two maps")
        yield "".join(map_figure(codes, classes, name) for name, codes, classes in dates)
        yield legend_list(Swatch(item.name, item.colour) for item in self.classes)
        yield heading("Changes")
        yield map_figure(changes, legend, caption)
        yield map_legend(legend)

    def tables(self) -> Iterator[Table]:
        present = np.flatnonzero(self.areas.any(axis=0) | self.areas.any(axis=1)).tolist()
        areas = self.areas[np.ix_(present, present)]
        style = area_format(self.areas.sum(), self.unit)
        names = [Swatch(self.classes[code].name, self.classes[code].colour) for code in present]
        earlier, later, kept = areas.sum(axis=1), areas.sum(axis=0), np.diag(areas)
        changes = areas - np.diag(kept)
        shades = changes / (changes.max() or 1)
        rows: list[list[TableCell]] = [
            [
                name,
                *(Number(area, style, shade=shade) for area, shade in zip(row, shaded)),
                Number(row.sum(), style),
            ]
            for name, row, shaded in zip(names, areas, shades)
        ]
        rows.append(["Total", *(Number(area, style) for area in (*later, later.sum()))])
        yield Table(
            f"From and to ({self.unit})",
            ["Earlier class", *(name.name for name in names), "Total"],
            rows,
            "As mapped, errors included, on the ground that both maps cover.",
            "Later class",
        )
        figures = np.array([earlier, later, earlier - kept, later - kept]).T
        rows = [
            [name, *(Number(area, style) for area in row), Number(row[1] - row[0], f"+{style}")]
            for name, row in zip(names, figures)
        ]
        header = ["Class", "Earlier", "Later", "Lost", "Gained", "Net change"]
        yield Table(f"Gains and losses ({self.unit})", header, rows)
