"""Compute Texture Features."""

from __future__ import annotations

from ..core.features.request import Request
from .support import profile_parameters as shared
from .support.base import tr
from .support.parameters import Parameter
from .support.profile_algorithm import ProfileAlgorithm
from .support.values import Values


class TextureFeatures(ProfileAlgorithm):
    ID = "texture"
    GROUP = "texture"
    ICON = "texture"

    def displayName(self) -> str:
        return tr("Compute Texture Features")

    def tags(self) -> list[str]:
        return tr("glcm,haralick,gabor,lbp,texture,co-occurrence").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Measures the texture in a window round every pixel: GLCM, Gabor filters or local "
            "binary patterns.\n"
            "Use it where classes differ by pattern, such as vineyards and orchards. Each input "
            "band gives up to 20 bands, so choose one. To combine textures with a profile, give "
            "them to Train and Classify as an extra raster."
        )

    def main_parameters(self) -> list[Parameter]:
        return shared.texture_method()

    def advanced_parameters(self) -> list[Parameter]:
        return [shared.grey_levels()]

    def request(self, values: Values) -> Request:
        return Request(texture=shared.read_texture(values))

    def output_label(self) -> str:
        return tr("Textures")
