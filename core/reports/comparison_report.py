"""The report on several methods side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..assessment.experiment import Scores
from ..samples.legend import Legend
from .page import (
    Cell,
    Number,
    Report,
    Table,
    heading,
    legend_list,
    paragraph,
    write_csv,
    write_page,
)
from .preview import map_figure, swatches

THUMBNAIL_SIDE = 200
FIGURES = {"OA": "overall", "AA": "average", "Kappa": "kappa"}


@dataclass(frozen=True)
class ComparisonReport(Report):
    legend: Legend
    names: list[str]
    results: dict[str, Scores]
    thumbnail_shape: tuple[int, int]
    warnings: Sequence[str]
    settings: dict[str, str]

    def write_html(self, path: Path) -> None:
        summary: list[list[Cell]] = [
            [
                method,
                Number(scores.dimension),
                *(
                    Number(mean, ".2f", spread)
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
            "OA (%)",
            "AA (%)",
            "Kappa x 100",
            "Features (s)",
            "Classifier (s a run)",
        ]
        by_class = [
            [name, *(Number(100 * value, ".1f", shade=value / 2) for value in values)]
            for name, *values in zip(
                swatches(self.names, self.legend), *map(_producers, self.results.values())
            )
        ]
        thumbnails = (
            map_figure(
                scores.thumbnail.reshape(self.thumbnail_shape), self.legend, THUMBNAIL_SIDE, method
            )
            for method, scores in self.results.items()
        )
        parts = [
            *(paragraph(text, "warning") for text in self.warnings),
            Table("Results", header, summary, "Mean ± standard deviation over the runs.").html(),
            Table(
                "Accuracy by class",
                ["Class", *self.results],
                by_class,
                "Mean producer's accuracy (%).",
            ).html(),
            heading("Maps of the first run"),
            *thumbnails,
            legend_list(swatches(self.legend.names, self.legend)),
            Table("Settings", ["Setting", "Value"], list(self.settings.items())).html(),
        ]
        write_page(path, "Comparison of methods", parts)

    def write_csv(self, path: Path) -> None:
        """One method a line. Accuracies are fractions."""
        header = [
            *("method", "dimension"),
            *(f"{name}_{part}" for name in FIGURES for part in ("mean", "deviation")),
            *("feature_seconds", "classifier_seconds"),
            *(f"accuracy {name}" for name in self.names),
        ]
        rows: list[list[str | float]] = [
            [
                *(method, scores.dimension),
                *(value / 100 for figure in FIGURES.values() for value in scores.percent(figure)),
                *(scores.feature_seconds, scores.classifier_seconds, *_producers(scores)),
            ]
            for method, scores in self.results.items()
        ]
        write_csv(path, [header, *rows])


def _producers(scores: Scores) -> list[float]:
    return np.mean([run.producers for run in scores.runs], axis=0).tolist()
