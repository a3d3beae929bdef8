"""Compare Maps."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..core.errors import ProfileError
from .support import class_maps
from .support import learning_parameters as learning
from .support.base import Algorithm, Work, tr
from .support.parameters import Parameter, raster_input, raster_output
from .support.styling import show_saved_style
from .support.values import Values


class CompareMaps(Algorithm):
    ID = "change"
    GROUP = "classification"
    ICON = "change"

    def displayName(self) -> str:
        return tr("Compare Maps")

    def tags(self) -> list[str]:
        return tr("change detection,transition matrix,from to,cross tabulation,loss,gain").split(
            ","
        )

    def shortHelpString(self) -> str:
        return tr(
            "Maps what changed between two class maps, with the hectares from and to each class.\n"
            "Classes match by name, or by number if a map has no names. The errors of the two maps "
            "add up to false change, so run Draw Validation Points and Assess Accuracy on the "
            "result before you publish an area."
        )

    def parameters(self) -> list[Parameter]:
        return [
            class_maps.class_map(tr("Earlier map")),
            raster_input(
                "LATER",
                tr("Later map"),
                tr("On any grid and in any CRS. It is aligned to the earlier map."),
            ),
            *class_maps.reading(),
            *class_maps.band("LATER_BAND", tr("Band of the later map")),
            *class_maps.memory(),
            raster_output(
                "OUTPUT",
                tr("Map of changes"),
                tr("One class for each pair that occurs, such as 'forest to field'."),
            ),
            *learning.reports(),
        ]

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputNumber("CHANGED", tr("Share of the ground that differs"))]

    def check(self, values: Values) -> None:
        if not values.given("LATER"):
            raise ProfileError(
                tr("LATER is missing."), tr("Choose the class map of the later date.")
            )

    def prepare_work(self, values: Values) -> Work:
        from ..core.workflows.change import ChangeJob, compare_maps
        from .support import layers

        report, table = learning.read_reports(values)
        job = ChangeJob(
            earlier=layers.class_map(values, "INPUT"),
            later=layers.class_map(values, "LATER"),
            output=values.layer_path("OUTPUT", show_saved_style),
            report=report,
            table=table,
            earlier_band=values.integer("BAND"),
            later_band=values.integer("LATER_BAND"),
            resources=layers.resources(values),
        )
        return lambda progress: {"CHANGED": compare_maps(job, progress)}
