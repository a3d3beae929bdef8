"""Assess Accuracy."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterRasterLayer

from ..core.progress import Progress
from .support import common_parameters as common
from .support import learning_parameters as learning
from .support.base import Algorithm, Results, Work, tr
from .support.values import Values
from .support.widgets import Parameter, advanced, described


class AssessAccuracy(Algorithm):
    ID = "accuracy"
    GROUP = "classification"
    ICON = "accuracy"

    def displayName(self) -> str:
        return tr("Assess Accuracy")

    def tags(self) -> list[str]:
        return tr("accuracy,validation,confusion matrix,kappa,area estimate,olofsson").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Scores any class map against validation samples, and estimates each class's true "
            "area.\n"
            "Use it after editing or sieving a map, or for a map from another tool. The "
            "area-adjusted figures and their 95% intervals (Olofsson et al. 2014) hold for points "
            "drawn at random within each mapped class."
        )

    def parameters(self) -> list[Parameter]:
        return [
            described(
                QgsProcessingParameterRasterLayer("INPUT", tr("Class map")),
                tr(
                    "One band of class numbers. Text classes match the names that are saved with "
                    "it or shown in its legend."
                ),
            ),
            common.validation(
                tr("Points or polygons of known classes that were not used to make the map.")
            ),
            common.class_field("VALIDATION"),
            *advanced(common.validation_raster()),
            *learning.reports(),
        ]

    def outputs(self) -> list[Any]:
        return learning.scores()

    def check(self, values: Values) -> None:
        common.check_samples(values, "VALIDATION", required=True)

    def prepare_work(self, values: Values) -> Work:
        from ..core.workflows.assess import AssessJob, assess
        from .support import layers

        report, table = learning.read_reports(values)
        job = AssessJob(
            layers.raster(values, "INPUT"),
            layers.required_samples(values, "VALIDATION"),
            report,
            table,
        )

        def work(progress: Progress) -> Results:
            return learning.written(REPORT=report, TABLE=table) | learning.score_results(
                assess(job, progress).confusion
            )

        return work
