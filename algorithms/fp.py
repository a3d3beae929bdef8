"""Compute Feature Profiles."""

from __future__ import annotations

from ..core.features.request import Request
from .support import profile_parameters as shared
from .support.base import tr
from .support.parameters import Parameter
from .support.profile_algorithm import ProfileAlgorithm
from .support.values import Values


class FeatureProfiles(ProfileAlgorithm):
    ID = "fp"

    def displayName(self) -> str:
        return tr("Compute Feature Profiles")

    def tags(self) -> list[str]:
        return tr("fp,efp,region,node,shape,morphology,attribute profile").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Describes each pixel by the mean, spread, size or shape of the region that holds it, "
            "at several scales.\n"
            "Use it when classes look alike but differ in size or uniformity, such as roofs and "
            "roads, or meadow and bare soil. It keeps edges sharp."
        )

    def main_parameters(self) -> list[Parameter]:
        return [shared.area(), shared.features(), shared.tree()]

    def advanced_parameters(self) -> list[Parameter]:
        return shared.filtering()

    def request(self, values: Values) -> Request:
        profile = shared.read_profile(values, shared.read_features(values))
        return Request(profile=profile, levels=values.integer("LEVELS"))
