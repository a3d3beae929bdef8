"""Compute Region Profiles."""

from __future__ import annotations

from ..core.features.request import REGION_AREAS, Request, region_areas
from .support.base import tr
from .support.parameters import Parameter, text
from .support.profile_algorithm import ProfileAlgorithm
from .support.values import Values


class RegionProfiles(ProfileAlgorithm):
    ID = "regions"

    def displayName(self) -> str:
        return tr("Compute Region Profiles")

    def tags(self) -> list[str]:
        return tr("regions,watershed,hierarchy,segmentation,objects,obia,superpixels").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Describes each pixel by the region that holds it, at several sizes.\n"
            "One watershed hierarchy of all bands cuts the image into regions of at least each "
            "area. Their outlines follow the image's edges. Each region has the mean of every band "
            "and of the bands' differences, its texture and its area.\n"
            "For a land-cover map you need not run it first: Train and Classify uses these "
            "regions by itself, and makes more of them than of this raster."
        )

    def main_parameters(self) -> list[Parameter]:
        return [
            text(
                "AREA",
                tr("Least areas of the regions (pixels)"),
                ", ".join(map(str, REGION_AREAS)),
                tr(
                    "A region is about three times as large on average. Write '16, 256', or a "
                    "range '50:500:50' (first:last:step)."
                ),
            )
        ]

    def advanced_parameters(self) -> list[Parameter]:
        return []

    def request(self, values: Values) -> Request:
        return Request(regions=region_areas(values.text("AREA")))
