"""Compute Attribute Profiles."""

from __future__ import annotations

from ..core.features.request import Request
from .support import profile_parameters as shared
from .support.base import tr
from .support.parameters import Parameter, flag
from .support.profile_algorithm import ProfileAlgorithm
from .support.values import Values


class AttributeProfiles(ProfileAlgorithm):
    ID = "ap"

    def displayName(self) -> str:
        return tr("Compute Attribute Profiles")

    def tags(self) -> list[str]:
        return tr("ap,sdap,emap,morphology,opening,closing,thinning,max-tree,shapes").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Describes each pixel by its grey level after ever larger regions are flattened (AP, "
            "or SDAP with the tree of shapes).\n"
            "Edges stay where they are, so use it when exact outlines matter, or to see the "
            "objects of one size. For a land-cover map you need not run it first: Train and "
            "Classify adds profiles by itself.\n"
            "For an image of many bands, use Extended profiles via PCA/KPCA."
        )

    def main_parameters(self) -> list[Parameter]:
        return [shared.area(), shared.tree()]

    def advanced_parameters(self) -> list[Parameter]:
        return [
            *shared.filtering(),
            flag(
                "DIFFERENTIAL",
                tr("Differences between successive filterings"),
                False,
                tr(
                    "Each band then shows only the objects between two thresholds, which suits "
                    "detecting objects of a known size."
                ),
            ),
        ]

    def request(self, values: Values) -> Request:
        profile = shared.read_profile(values, differential=values.flag("DIFFERENTIAL"))
        return Request(profile=profile, levels=values.integer("LEVELS"))
