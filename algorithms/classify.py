"""Classify with Saved Model."""

from __future__ import annotations

from .support import common_parameters as common
from .support import learning_parameters as learning
from .support.base import Algorithm, Work, tr, without_figures
from .support.parameters import Parameter, flag, optional
from .support.values import Values


class ClassifyWithModel(Algorithm):
    ID = "classify"
    GROUP = "classification"
    ICON = "classify"

    def displayName(self) -> str:
        return tr("Classify with Saved Model")

    def tags(self) -> list[str]:
        return tr("land cover,classification,predict,apply,model,map").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Maps an image with a model that Train and Classify saved.\n"
            "Use it for neighbouring scenes or other dates with the same bands, resolution and "
            "units. Give the plain image: the model knows how to compute its profiles, and warns "
            "if the bands or the pixel size differ from those that it was trained on."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *common.images(
                tr(
                    "An image with the bands that the model was trained on, or its raster of "
                    "profiles."
                )
            ),
            learning.saved_model(),
            *optional(
                flag(
                    "MATCH",
                    tr("Match the bands to the training image's"),
                    False,
                    tr(
                        "Gives each band the distribution that it had in the training image. Use "
                        "it when the log says that the image differs, as another season or an "
                        "offset does, and only if it has about the same mix of classes."
                    ),
                ),
                learning.favour(tr("Any that are given here replace all of the model's.")),
            ),
            *common.resources(),
            *learning.maps(),
        ]

    def prepare_work(self, values: Values) -> Work:
        from ..core.workflows.classify import ClassifyJob, classify
        from .support import layers

        job = ClassifyJob(
            layers.image(values),
            values.get("File", "MODEL"),
            learning.read_maps(values),
            layers.extras(values),
            layers.mask(values),
            layers.resources(values),
            values.flag("MATCH"),
            learning.read_favour(values),
        )
        return without_figures(classify, job)
