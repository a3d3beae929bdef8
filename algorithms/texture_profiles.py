"""Compute Texture Profiles."""

from __future__ import annotations

from ..core.features.request import DERIVED_LEVELS, Request
from ..core.limits import MAX_BANDS
from .support import profile_parameters as shared
from .support.base import tr
from .support.parameters import Parameter, number
from .support.profile_algorithm import ProfileAlgorithm
from .support.values import Values


class TextureProfiles(ProfileAlgorithm):
    ID = "textureprofiles"
    GROUP = "texture"
    ICON = "texture"

    def displayName(self) -> str:
        return tr("Compute Texture Profiles")

    def tags(self) -> list[str]:
        return tr("glcm,haralick,gabor,sdap,texture,vineyard,attribute profile").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Computes attribute profiles of texture measures instead of grey levels.\n"
            "Use it on strongly patterned images, where the bright and dark parts of a pattern "
            "would leak into neighbouring regions. Each input band gives up to 20 textures, so "
            "choose one. For a scene too large for memory, choose the min-tree and max-tree."
        )

    def main_parameters(self) -> list[Parameter]:
        return [
            *shared.texture_method(),
            shared.area(),
            number(
                "COMPONENTS",
                tr("Principal components of the profiles (0: no PCA)"),
                0,
                (0, MAX_BANDS),
                tr("About 20 keep nearly all of the accuracy in a much smaller file."),
            ),
        ]

    def advanced_parameters(self) -> list[Parameter]:
        return [shared.tree(1), shared.grey_levels(), *shared.filtering(DERIVED_LEVELS)]

    def request(self, values: Values) -> Request:
        return Request(
            profile=shared.read_profile(values),
            texture=shared.read_texture(values),
            levels=values.integer("LEVELS"),
            components=values.integer("COMPONENTS"),
        )

    def output_label(self) -> str:
        return tr("Texture profiles")
