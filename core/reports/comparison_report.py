"""The report on several methods side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..assessment.experiment import Scores
from ..assessment.ranking import Gap
from ..samples.legend import Legend
from .page import POINTS, Number, Report, Table, TableCell, heading, paragraph
from .preview import Thumbnail, map_figure, map_legend, swatches

FIGURES = {"OA": "overall", "AA": "average", "Kappa": "kappa"}


@dataclass(frozen=True)
class ComparisonReport(Report):
    """The report that compares methods.

    `gaps` has every method but the `best`, the nearest first. Maps have the image's shape.
    """

    legend: Legend
    names: list[str]
    results: dict[str, Scores]
    best: str
    gaps: dict[str, Gap]
    image: Thumbnail

    def verdict(self) -> tuple[str, str]:
        """Say which method is best, and whether its lead is beyond chance."""
        finding = (
            f"{self.best} {'is best, with' if self.gaps else 'has'} an overall accuracy of "
            f"{self.results[self.best].percent('overall')[0]:.1f}%."
        )
        if not self.gaps:
            return finding, "Choose more methods to compare it with."
        second, gap = next(iter(self.gaps.items()))
        lead = f"Its lead over {second}, {abs(100 * gap.value):.1f}"
        if math.isnan(gap.margin):
            return finding, f"{lead} points, cannot be told from noise on a single test polygon."
        lead += f" ± {100 * gap.margin:.1f} points, is {'beyond' if gap.is_clear else 'within'}"
        close = [name for name, behind in self.gaps.items() if not behind.is_clear]
        rest = (
            f"These samples cannot tell it from {', '.join(close)}: add polygons, or choose among "
            "them by their maps and times."
            if close
            else "No other method comes close."
        )
        return finding, f"{lead} the noise. {rest}"

    def sections(self) -> Iterator[str]:
        finding, judgement = self.verdict()
        yield paragraph(finding, "finding")
        yield paragraph(judgement)
        yield self._results_table().html()
        yield heading("Maps of the first run")
        yield map_legend(self.legend)
        yield self.image.html() + "".join(map(self._map, (self.best, *self.gaps)))

    def tables(self) -> Iterator[Table]:
        rows = [
            [name, *(Number(100 * value, ".1f", shade=value / 2) for value in values)]
            for name, *values in zip(
                swatches(self.names, self.legend), *map(_producers, self.results.values())
            )
        ]
        note = "Mean producer's accuracy (%)."
        yield Table("Accuracy by class", ["Class", *self.results], rows, note)

    def csv_rows(self) -> list[Sequence[str | float]]:
        """Return the CSV's rows, one for each method. Accuracies are fractions."""
        header = [
            *("method", "dimension"),
            *(f"{name}_{part}" for name in FIGURES for part in ("mean", "deviation")),
            *("feature_seconds", "classifier_seconds"),
            *(f"accuracy {name}" for name in self.names),
            *("OA_against_best", "OA_against_best_margin_95"),
        ]
        rows: list[list[str | float]] = [
            [
                *(method, scores.dimension),
                *(value / 100 for figure in FIGURES.values() for value in scores.percent(figure)),
                *(scores.feature_seconds, scores.classifier_seconds, *_producers(scores)),
                *self.gaps.get(method, Gap(0, math.nan)),
            ]
            for method, scores in self.results.items()
        ]
        return [header, *rows]

    def _results_table(self) -> Table:
        rows: list[list[TableCell]] = [
            [
                method,
                Number(scores.dimension),
                self._gap_cell(method),
                *(
                    Number(mean, ".1f", spread)
                    for mean, spread in map(scores.percent, FIGURES.values())
                ),
                Number(scores.feature_seconds, ".1f"),
                Number(scores.classifier_seconds, ".1f"),
            ]
            for method, scores in self.results.items()
        ]
        header = [
            "Method",
            "Dimension",
            "OA against the best",
            "OA (%)",
            "AA (%)",
            "Kappa x 100",
            "Features (s)",
            "Classifier (s a run)",
        ]
        note = (
            "Against the best, ± gives the 95% interval of the difference on the same test "
            "samples, with a polygon or patch as one sample. Elsewhere it gives the standard "
            "deviation over the runs."
        )
        return Table("Results", header, rows, note)

    def _gap_cell(self, method: str) -> TableCell:
        gap = self.gaps.get(method)
        return Number(gap.value, POINTS, gap.margin) if gap else "best"

    def _map(self, method: str) -> str:
        scores = self.results[method]
        caption = f"{method}: {scores.percent('overall')[0]:.1f}%"
        return map_figure(
            scores.thumbnail.reshape(self.image.planes.shape[1:]), self.legend, caption
        )


def _producers(scores: Scores) -> list[float]:
    return np.mean([run.producers for run in scores.runs], axis=0).tolist()
