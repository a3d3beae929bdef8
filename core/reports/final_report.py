"""The panel's one report on a finished map: its accuracy, its areas, and how it was made."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ..arrays import Array, Codes
from ..assessment.validation import Validation
from ..samples.legend import Legend
from . import findings
from .advice import needs_more_points
from .area_tables import adjusted_tables, mapped_areas_table
from .page import Report, Table, heading, paragraph
from .preview import map_figure, map_legend
from .tables import matrix_table


@dataclass(frozen=True)
class FinalReport(Report):
    """Reports a map's `areas` in `unit` and, if points were checked, their `validation`."""

    legend: Legend
    preview: Codes
    areas: Array
    unit: str
    validation: Validation | None

    def sections(self) -> Iterator[str]:
        if self.validation:
            yield paragraph(findings.finding(self.validation), "finding")
            yield paragraph(findings.caveat(self.validation))
        else:
            yield paragraph("The accuracy is not known, as no point is checked.", "finding")
        yield paragraph(self._advice())
        yield heading("Map")
        yield map_figure(self.preview, self.legend, "Map")
        yield map_legend(self.legend)

    def tables(self) -> Iterator[Table]:
        if self.validation:
            # The strata's areas are those of an earlier map, and would read as a second result.
            yield from adjusted_tables(self.validation, self.legend, with_design=False)
            yield matrix_table(self.validation.confusion, self.legend)
        else:
            yield mapped_areas_table(self.legend, self.areas, self.unit)

    def _advice(self) -> str:
        adjusted = self.validation and self.validation.adjusted
        if not adjusted:
            return (
                "For an accuracy and areas to publish, go to Check, press Draw points and give "
                "each point its class. Then make the map again."
            )
        if needs_more_points(adjusted):
            return "Check more points before you publish: four times as many halve the margin."
        return "Publish the adjusted figures with their intervals, and the confusion matrix."
