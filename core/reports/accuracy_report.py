"""The report on one map: Train and Classify's, and Assess Accuracy's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..arrays import Codes
from ..assessment.doubtful import DoubtfulSample
from ..assessment.validation import Validation
from ..samples.legend import Legend
from . import advice, findings
from .area_tables import adjusted_tables
from .page import Report, Table, heading, numbered, paragraph
from .preview import Thumbnail, map_figure, map_legend
from .tables import classes_table, matrix_table, summary_table


@dataclass(frozen=True)
class AccuracyReport(Report):
    """The report on one map's accuracy.

    The tables of `areas` follow the map, and `more` those of the validation.
    """

    legend: Legend
    preview: Codes
    validation: Validation
    areas: Sequence[Table]
    more: Sequence[Table]
    image: Thumbnail | None = None
    doubts: Sequence[DoubtfulSample] = ()

    def sections(self) -> Iterator[str]:
        yield paragraph(findings.finding(self.validation), "finding")
        if self.validation.lead:
            yield paragraph(findings.verdict(self.validation.lead), "finding")
        yield paragraph(findings.caveat(self.validation))
        yield heading("What to do next")
        yield numbered(advice.next_steps(self.validation, self.doubts))
        yield heading("Map")
        pictures = [self.image.html()] if self.image else []
        yield "".join([*pictures, map_figure(self.preview, self.legend, "Map")])
        yield map_legend(self.legend)

    def tables(self) -> Iterator[Table]:
        yield from self.areas
        yield from adjusted_tables(self.validation, self.legend)
        yield summary_table(self.validation)
        yield matrix_table(self.validation.confusion, self.legend)
        yield classes_table(self.validation.confusion, self.legend)
        yield from self.more
