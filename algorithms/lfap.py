"""Compute LFAP."""

from __future__ import annotations

from ..core.features.request import Request
from .support import profile_parameters as shared
from .support.base import tr
from .support.parameters import Parameter
from .support.profile_algorithm import ProfileAlgorithm
from .support.values import Values


class LocalFeatureProfiles(ProfileAlgorithm):
    ID = "lfap"

    def displayName(self) -> str:
        return tr("Compute LFAP")

    def tags(self) -> list[str]:
        return tr("lfap,lfsdap,hap,hsdap,local,histogram,morphology,attribute profile").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Local feature-based attribute profiles: the mean and range in a small window of each "
            "filtered image.\n"
            "Use it on very high resolution images whose classes have texture, such as roofs, "
            "orchards or forest. Maps come out smoother than with plain attribute profiles.\n"
            "The tree of shapes gives LFSDAP, and the histogram gives HAP or HSDAP."
        )

    def main_parameters(self) -> list[Parameter]:
        return [shared.area(), shared.statistics(), shared.window(), shared.tree()]

    def advanced_parameters(self) -> list[Parameter]:
        return [shared.bins(), *shared.filtering()]

    def request(self, values: Values) -> Request:
        profile = shared.read_profile(values, shared.read_statistics(values))
        return Request(profile=profile, levels=values.integer("LEVELS"))
