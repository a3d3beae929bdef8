"""Assess Accuracy."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..core.progress import Progress
from .support import class_maps
from .support import common_parameters as common
from .support import learning_parameters as learning
from .support.base import Algorithm, Results, Work, tr
from .support.values import Values
from .support.widgets import Parameter, advanced

REFERENCE_FIELD = "reference"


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
            "Give it the layer of Draw Validation Points, wholly or partly filled in. The "
            "area-adjusted figures and their 95% intervals (Olofsson et al. 2014) hold for points "
            "drawn at random within each mapped class. A polygon counts as one sample."
        )

    def parameters(self) -> list[Parameter]:
        field = common.class_field("VALIDATION")
        field.setDefaultValue(REFERENCE_FIELD)
        return [
            class_maps.class_map(),
            common.validation(
                tr("Points or polygons of known classes that were not used to make the map.")
            ),
            field,
            *advanced(common.validation_raster()),
            class_maps.memory(),
            *learning.reports(),
        ]

    def outputs(self) -> list[Any]:
        return [
            *learning.scores(),
            QgsProcessingOutputNumber("ADJUSTED_OA", tr("Area-adjusted overall accuracy")),
            QgsProcessingOutputNumber("ADJUSTED_MARGIN", tr("Half the width of its 95% interval")),
        ]

    def check(self, values: Values) -> None:
        if not values.given("CLASS_FIELD"):
            values.parameters["CLASS_FIELD"] = REFERENCE_FIELD
        common.check_samples(values, "VALIDATION", required=True)

    def prepare_work(self, values: Values) -> Work:
        from ..core.workflows.assess import AssessJob, assess
        from ..core.workflows.steps.run import Resources
        from .support import layers

        report, table = learning.read_reports(values)
        job = AssessJob(
            layers.raster(values, "INPUT"),
            layers.required_samples(values, "VALIDATION"),
            report,
            table,
            Resources(values.integer("MEMORY_MB")),
        )

        def work(progress: Progress) -> Results:
            validation, adjusted = assess(job, progress)
            return {
                **learning.written(REPORT=report, TABLE=table),
                **learning.score_results(validation.confusion),
                "ADJUSTED_OA": float(adjusted.overall.value),
                "ADJUSTED_MARGIN": float(adjusted.overall.margin),
            }

        return work
