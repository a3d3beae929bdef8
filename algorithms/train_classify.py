"""Train and Classify."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .support import common_parameters as common
from .support import learning_parameters as learning
from .support.base import Algorithm, Work, tr
from .support.parameters import Parameter, advanced, choice, file_output, optional, vector_output
from .support.values import Values
from .support.vector_outputs import vector_path

PROFILES = ("automatic", "bands", "recommended")


class TrainAndClassify(Algorithm):
    ID = "trainclassify"
    GROUP = "classification"
    ICON = "classify"

    def displayName(self) -> str:
        return tr("Train and Classify")

    def tags(self) -> list[str]:
        return tr(
            "land cover,supervised,classification,random forest,svm,map,machine learning"
        ).split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Makes a land-cover map from an image and a few training polygons. Start here.\n"
            "Choose the image, the polygons and their class field. Attribute and region profiles "
            "are added on the fly, on scenes of any size, and give whole objects where a pixel "
            "classifier gives speckle. The image can also be a raster made by one of the profile "
            "algorithms.\n"
            "Without validation samples, the accuracy is estimated by holding whole polygons out, "
            "so draw at least three of each class. Save the model to map other images."
        )

    def parameters(self) -> list[Parameter]:
        profiles = [
            tr("Automatic"),
            tr("The bands as they are"),
            tr("Add the recommended profiles"),
        ]
        return [
            *common.images(tr("A satellite or aerial image, or a raster of profiles.")),
            *common.training(),
            common.validation(
                tr(
                    "Independent samples to score the map on. Without them, training polygons are "
                    "held out in turn."
                )
            ),
            *optional(learning.detail(), learning.favour(tr("A saved model keeps them."))),
            *advanced(
                choice(
                    "PROFILES",
                    tr("Profiles"),
                    profiles,
                    0,
                    tr(
                        "Automatic adds the recommended profiles to a plain image, and takes a "
                        "raster that this plugin computed as it is."
                    ),
                ),
                common.bands(),
                common.training_raster(),
                common.validation_field(),
                common.validation_raster(),
                *learning.classifier(),
            ),
            *common.resources(),
            *learning.maps(),
            file_output(
                "MODEL",
                tr("Model"),
                tr("Attribute Profiles models (*.apmodel)"),
                tr(
                    "For Classify with Saved Model. It holds no code, but some pixels of the "
                    "image and the places of the samples."
                ),
            ),
            vector_output(
                "DOUBTFUL",
                tr("Doubtful samples"),
                "vector",
                tr(
                    "The training features that cross-validation gives another class, with that "
                    "class. Check them first: a wrong label is the usual cause of a bad map."
                ),
                optional=True,
            ),
            *learning.reports(),
        ]

    def outputs(self) -> list[Any]:
        return learning.scores()

    def check(self, values: Values) -> None:
        common.check_samples(values, "TRAINING", required=True)
        common.check_samples(values, "VALIDATION", required=False)

    def prepare_work(self, values: Values) -> Work:
        from ..core.learning.settings import DETAILS
        from ..core.workflows.train_classify import TrainingJob, train_and_classify
        from .support import layers

        maps = learning.read_maps(values)
        report, table = learning.read_reports(values)
        job = TrainingJob(
            source=layers.image(values),
            training=layers.required_samples(values, "TRAINING"),
            maps=maps,
            bands=values.bands(),
            extras=layers.extras(values),
            validation=layers.samples(values, "VALIDATION"),
            mask=layers.mask(values),
            profiles=values.choice("PROFILES", PROFILES),
            settings=replace(
                learning.read_settings(values),
                detail=values.choice("DETAIL", DETAILS),
                favour=learning.read_favour(values),
            ),
            model=values.file_path("MODEL"),
            report=report,
            table=table,
            resources=layers.resources(values),
            doubtful=vector_path(values, "DOUBTFUL"),
        )
        return lambda progress: learning.score_results(train_and_classify(job, progress))
