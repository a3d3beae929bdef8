"""Assess Accuracy."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..core.progress import Progress
from .support import class_maps
from .support import common_parameters as common
from .support import learning_parameters as learning
from .support.base import Algorithm, Results, Work, tr
from .support.parameters import Parameter, advanced, raster_input
from .support.values import Values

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
            "Give it the points of Draw Validation Points, wholly or partly labelled, and drawn on "
            "this map or another (Stehman 2014). Other samples must have been placed at random, "
            "over the whole map or within its classes (Olofsson et al. 2014). A polygon counts as "
            "one sample."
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
            raster_input(
                "OTHER",
                tr("Other map"),
                tr(
                    "A second map of the same ground, on any grid. The report says whether the "
                    "first one's lead over it is beyond chance."
                ),
                optional=True,
            ),
            *advanced(common.validation_raster()),
            *class_maps.reading(),
            *class_maps.band("OTHER_BAND", tr("Band of the other map")),
            *class_maps.memory(),
            *learning.reports(),
        ]

    def outputs(self) -> list[Any]:
        return [
            *learning.scores(),
            QgsProcessingOutputNumber("LEAD", tr("Lead over the other map, as a fraction")),
            QgsProcessingOutputNumber("LEAD_MARGIN", tr("Half the width of the lead's interval")),
        ]

    def check(self, values: Values) -> None:
        if not values.given("CLASS_FIELD"):
            values.parameters["CLASS_FIELD"] = REFERENCE_FIELD
        common.check_samples(values, "VALIDATION", required=True)

    def prepare_work(self, values: Values) -> Work:
        from ..core.workflows.assess import AssessJob, assess
        from .support import layers

        report, table = learning.read_reports(values)
        job = AssessJob(
            layers.class_map(values, "INPUT"),
            layers.required_samples(values, "VALIDATION"),
            report,
            table,
            layers.resources(values),
            values.integer("BAND"),
            layers.class_map(values, "OTHER") if values.given("OTHER") else None,
            values.integer("OTHER_BAND"),
        )

        def work(progress: Progress) -> Results:
            validation = assess(job, progress)
            results = learning.score_results(validation)
            if lead := validation.lead:
                value, _, margin, _, _ = map(float, lead.difference)
                results |= {"LEAD": value, "LEAD_MARGIN": margin}
            return results

        return work
