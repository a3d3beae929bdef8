"""Suggest Samples."""

from __future__ import annotations

from .support import common_parameters as common
from .support import learning_parameters as learning
from .support.base import Algorithm, Work, tr, without_figures
from .support.parameters import Parameter, advanced, flag, number, vector_output
from .support.values import Values
from .support.vector_outputs import vector_path


class SuggestSamples(Algorithm):
    ID = "suggest"
    GROUP = "classification"
    ICON = "suggest"

    def displayName(self) -> str:
        return tr("Suggest Samples")

    def tags(self) -> list[str]:
        return tr("active learning,uncertainty,training,samples,where next,improve").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the places where a new training polygon would teach a model most.\n"
            "The points lie where the model is unsure, differ from each other, and keep clear of "
            "edges and of the samples that you have. Draw a small polygon of the true class at "
            "each, and train again. Do not validate on them: they are the map's hardest places. "
            "A run takes about as long as making the map."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *common.images(tr("An image with the bands that the model was trained on.")),
            learning.saved_model(),
            common.samples_to_avoid(
                tr("Those that you have already. No point lies on or beside them.")
            ),
            number(
                "COUNT",
                tr("Number of points"),
                10,
                (1, 1000),
                tr("Several short rounds, with training in between, gain more than a long one."),
            ),
            *advanced(
                flag(
                    "MATCH",
                    tr("Match the bands to the training image's"),
                    False,
                    tr("As in Classify with Saved Model, for an image of another date or place."),
                ),
                common.seed(),
            ),
            *common.resources(),
            vector_output(
                "OUTPUT",
                tr("Suggested samples"),
                "point",
                tr(
                    "With the fields 'rank' (1 is the least sure), 'mapped' (the model's class) "
                    "and 'confidence' (that class's probability)."
                ),
            ),
        ]

    def prepare_work(self, values: Values) -> Work:
        from ..core.workflows.suggest import SuggestJob, suggest_samples
        from .support import layers

        job = SuggestJob(
            source=layers.image(values),
            model=values.get("File", "MODEL"),
            output=vector_path(values, "OUTPUT"),
            count=values.integer("COUNT"),
            seed=values.integer("SEED"),
            extras=layers.extras(values),
            training=layers.shapes(values, "TRAINING"),
            mask=layers.mask(values),
            match=values.flag("MATCH"),
            resources=layers.resources(values),
        )
        return without_figures(suggest_samples, job)
