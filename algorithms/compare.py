"""Compare Methods."""

from __future__ import annotations

from ..core.assessment.methods import MAX_RUNS, METHODS, SAMPLINGS, MethodSettings, Sampling
from ..core.errors import ProfileError
from ..core.features.profile import CONNECTIVITIES, RULES, Profile
from ..core.features.request import DERIVED_LEVELS, Texture
from ..core.limits import MAX_BANDS
from .support import common_parameters as common
from .support import learning_parameters as learning
from .support import profile_parameters as shared
from .support.base import Algorithm, Work, tr, without_figures
from .support.parameters import LARGEST_INTEGER, Parameter, advanced, choice, number
from .support.values import Values


class CompareMethods(Algorithm):
    ID = "compare"
    GROUP = "classification"
    ICON = "accuracy"

    def displayName(self) -> str:
        return tr("Compare Methods")

    def tags(self) -> list[str]:
        return tr("compare,experiment,benchmark,accuracy,table,methods").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Runs the papers' experiment on your own scene: several kinds of profile side by "
            "side, on the same samples.\n"
            "Use it on a clip of your image to choose a method. It reports each one's size, "
            "accuracy, time and map, and whether the best one's lead is beyond the noise. "
            "Holding whole polygons out gives an honest figure. Drawing pixels, "
            "as the papers do, gives a much higher one."
        )

    def parameters(self) -> list[Parameter]:
        samplings = [
            tr("Fixed split: training and validation samples"),
            tr("A percentage of each class's pixels"),
            tr("A number of pixels of each class"),
            tr("Whole polygons held out"),
        ]
        return [
            *common.images(masked=False),
            *common.training(),
            choice(
                "METHODS",
                tr("Methods"),
                METHODS,
                [0, 2, 6, 8, 17],
                tr(
                    "Profiles are computed on the principal components, and textures on the first "
                    "band. 'Recommended' is what Train and Classify does by itself."
                ),
            ),
            choice(
                "SAMPLING",
                tr("Sampling"),
                samplings,
                3,
                tr(
                    "How samples are split into training and test. If validation samples are "
                    "given, they are the test."
                ),
            ),
            number(
                "RUNS",
                tr("Runs"),
                3,
                (1, MAX_RUNS),
                tr("Each has another split and seed. More runs show whether a difference is real."),
            ),
            *advanced(
                number(
                    "PERCENT",
                    tr("Percentage for training"),
                    50.0,
                    (0.01, 99),
                    tr(
                        "Of each class's polygons or pixels. The papers train on 1 to 15% of the "
                        "pixels."
                    ),
                ),
                number(
                    "COUNT",
                    tr("Pixels of each class for training"),
                    50,
                    (1, LARGEST_INTEGER),
                    tr("For the sampling by number."),
                ),
                common.training_raster(),
                common.validation(tr("The test samples of a fixed split.")),
                common.validation_field(),
                common.validation_raster(),
                common.bands(),
                number(
                    "COMPONENTS",
                    tr("Principal components (0: profile the bands)"),
                    4,
                    (0, MAX_BANDS),
                    tr("How many components are profiled, if there are that many bands."),
                ),
                shared.area(),
                *shared.other_attributes(),
                shared.rule(),
                shared.connectivity(),
                shared.levels(DERIVED_LEVELS),
                shared.window(),
                shared.bins(),
                shared.texture_window(),
                shared.grey_levels(),
                *learning.classifier(),
            ),
            *common.resources(),
            *learning.reports(),
        ]

    def check(self, values: Values) -> None:
        common.check_samples(values, "TRAINING", required=True)
        common.check_samples(values, "VALIDATION", required=_sampling(values).kind == "fixed")
        if not values.given("REPORT") and not values.given("TABLE"):
            raise ProfileError(
                tr("There is nowhere to put the results."), tr("Give REPORT or TABLE.")
            )
        for method in values.choices("METHODS", METHODS):
            _shared_settings(values).requests(method, (0,))

    def prepare_work(self, values: Values) -> Work:
        from ..core.workflows.compare import CompareJob, compare
        from .support import layers

        report, table = learning.read_reports(values)
        job = CompareJob(
            source=layers.image(values),
            training=layers.required_samples(values, "TRAINING"),
            methods=values.choices("METHODS", METHODS),
            shared=_shared_settings(values),
            sampling=_sampling(values),
            bands=values.bands(),
            extras=layers.extras(values),
            validation=layers.samples(values, "VALIDATION"),
            settings=learning.read_settings(values),
            report=report,
            table=table,
            resources=layers.resources(values),
        )
        return without_figures(compare, job)


def _sampling(values: Values) -> Sampling:
    validated = values.given("VALIDATION") or values.given("VALIDATION_RASTER")
    kind = "fixed" if validated else values.choice("SAMPLING", SAMPLINGS)
    return Sampling(kind, values.number("PERCENT"), values.integer("COUNT"), values.integer("RUNS"))


def _shared_settings(values: Values) -> MethodSettings:
    rule, connectivity = values.choice("RULE", RULES), values.choice("CONNECTIVITY", CONNECTIVITIES)
    return MethodSettings(
        Profile(shared.read_filters(values), rule=rule, connectivity=connectivity),
        values.integer("COMPONENTS"),
        values.integer("LEVELS"),
        values.integer("WINDOW"),
        values.integer("BINS"),
        Texture(window=values.integer("TEXTURE_WINDOW"), grey_levels=values.integer("GREY_LEVELS")),
        seed=values.integer("SEED"),
    )
