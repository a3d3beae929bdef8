"""An algorithm that writes a raster of features. Each one only fills in a Request."""

from __future__ import annotations

from ...core.features.request import OUTPUT_TYPES, SUPERVISED, Request
from ...core.progress import Progress
from . import common_parameters as common
from .base import Algorithm, Results, Work, tr
from .parameters import Parameter, advanced, choice, optional, raster_output
from .styling import show_band
from .values import Values


class ProfileAlgorithm(Algorithm):
    GROUP = "profiles"
    ICON = "profiles"

    def main_parameters(self) -> list[Parameter]:
        raise NotImplementedError

    def advanced_parameters(self) -> list[Parameter]:
        raise NotImplementedError

    def request(self, values: Values) -> Request:
        raise NotImplementedError

    def output_label(self) -> str:
        return tr("Profiles")

    def method(self, values: Values) -> str:
        return self.ID.upper() if self.ID.endswith(("ap", "fp")) else self.ID

    def parameters(self) -> list[Parameter]:
        return [
            common.image(),
            common.bands(),
            *self.main_parameters(),
            *advanced(*self.advanced_parameters(), *optional(_output_type())),
            *common.missing_data(),
            *common.resources(),
            raster_output(
                "OUTPUT",
                self.output_label(),
                tr(
                    "A raster on the image's grid, each band named for what it holds. Give it to "
                    "Train and Classify as the image. A name that ends in .vrt is written in "
                    "parts, so that the same run can be finished after a stop."
                ),
            ),
        ]

    def check(self, values: Values) -> None:
        if _is_supervised(self.request(values)):
            common.check_samples(values, "TRAINING", required=True)

    def prepare_work(self, values: Values) -> Work:
        from ...core.workflows.profiles import ProfileJob, write_profiles
        from . import layers

        request, shown = self.request(values), [1]
        job = ProfileJob(
            layers.image(values),
            values.bands(),
            request,
            values.layer_path("OUTPUT", lambda layer: show_band(layer, shown[0])),
            layers.samples(values, "TRAINING") if _is_supervised(request) else None,
            layers.resources(values),
            values.choice("OUTPUT_TYPE", OUTPUT_TYPES),
        )

        def work(progress: Progress) -> Results:
            shown[0] = write_profiles(job, progress).stacks[0].typical_band() + 1
            return {}

        return work


def _output_type() -> Parameter:
    return choice(
        "OUTPUT_TYPE",
        tr("Output data type"),
        [tr("Floating point"), tr("The smallest that holds every value exactly")],
        0,
        tr(
            "The smallest is an integer type for the levels, ranges or areas that the min-tree and "
            "max-tree give of an integer image, or of a rescaled one. That file is smaller and "
            "sooner written. Means and other fractions stay floating point."
        ),
    )


def _is_supervised(request: Request) -> bool:
    return request.reduction is not None and request.reduction.method in SUPERVISED
