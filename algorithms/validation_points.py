"""Draw Validation Points."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..core.errors import Message
from ..core.progress import Progress
from .support import class_maps
from .support import common_parameters as common
from .support.base import Algorithm, Results, Work, tr
from .support.loading import is_temporary
from .support.parameters import Parameter, advanced, number, optional, vector_output
from .support.values import Values
from .support.vector_outputs import lasting_vector_path

LEAST_POINTS_OF_MARGIN = 0.25
"""The smallest margin that is read as percentage points.

It would take 100,000 samples, so a smaller number means a fraction.
"""


class DrawValidationPoints(Algorithm):
    ID = "validationpoints"
    GROUP = "classification"
    ICON = "points"

    def displayName(self) -> str:
        return tr("Draw Validation Points")

    def tags(self) -> list[str]:
        return tr("validation,stratified,random,sample,points,reference,olofsson").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Draws random points in each class of a map, for an accuracy that can be published.\n"
            "Hide the map, give each point its true class in the field 'reference', and run "
            "Assess Accuracy. The points are shuffled, so you can stop early if you label them in "
            "order. They carry their design, so they also score a later map of the same ground. "
            "Their number follows Olofsson et al. (2014)."
        )

    def parameters(self) -> list[Parameter]:
        return [
            class_maps.class_map(),
            number(
                "MARGIN",
                tr("Wanted margin of the overall accuracy, in points"),
                5.0,
                (0.001, 50),
                tr(
                    "Half the width of the 95% interval: 5 takes about 250 points, and 2 about "
                    "1,500. A value below 0.25 is read as a fraction, so 0.05 is 5 too."
                ),
            ),
            number(
                "COUNT",
                tr("Number of points (0: from the margin)"),
                0,
                (0, 1_000_000),
                tr("In all, if you know how many you can label. The log gives their margin."),
            ),
            number(
                "MIN_PER_CLASS",
                tr("Fewest points in a class"),
                30,
                (0, 1_000_000),
                tr(
                    "Points are shared by area, but a rare class gets this many. Take 50 to 100 if "
                    "its own accuracy or area matters."
                ),
            ),
            common.samples_to_avoid(
                tr("Not needed for a map from Train and Classify, which records them.")
            ),
            *advanced(
                number(
                    "CLEARANCE",
                    tr("Distance from training samples, in pixels"),
                    3,
                    (0, 500),
                    tr("No point is this close to them. 0 only keeps points off the samples."),
                ),
                number(
                    "EXPECTED",
                    tr("Expected accuracy (%)"),
                    80.0,
                    (50, 99),
                    tr("A cautious guess. A worse map needs more points for the same margin."),
                ),
                common.seed(),
            ),
            *class_maps.reading(),
            *class_maps.memory(),
            *optional(
                vector_output(
                    "OUTPUT",
                    tr("Validation points"),
                    "point",
                    tr(
                        "Numbered, with an empty field 'reference' whose form lists the classes. "
                        "If you name no file, they are saved beside the map as MAP_points.gpkg, so "
                        "that your labels last. A file that already has labels is kept as "
                        "NAME_old. To label them elsewhere, choose .csv, .xlsx or "
                        ".kml."
                    ),
                )
            ),
        ]

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputNumber("POINTS", tr("Number of points"))]

    def prepare_work(self, values: Values) -> Work:
        from ..core.workflows.validation_points import PointsJob, validation_points
        from .support import layers

        margin, source = values.number("MARGIN"), layers.class_map(values, "INPUT")
        job = PointsJob(
            source=source,
            output=lasting_vector_path(values, "OUTPUT", source.path, "points"),
            count=values.integer("COUNT"),
            margin=margin if margin < LEAST_POINTS_OF_MARGIN else margin / 100,
            floor=values.integer("MIN_PER_CLASS"),
            expected=values.number("EXPECTED") / 100,
            training=layers.shapes(values, "TRAINING"),
            clearance=values.integer("CLEARANCE"),
            seed=values.integer("SEED"),
            resources=layers.resources(values),
            band=values.integer("BAND"),
        )

        def work(progress: Progress) -> Results:
            points = validation_points(job, progress)
            if is_temporary(Path(job.output)):
                progress.warn(
                    Message(
                        tr("The points are in a temporary file."),
                        tr("Save them before you label them."),
                    )
                )
            else:
                progress.info(tr("The points are saved as {0}.").format(job.output))
            return {"POINTS": points}

        return work
