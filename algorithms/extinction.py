"""Compute Extinction Profiles."""

from __future__ import annotations

from ..core.features.profile import CONNECTIVITIES, EXTINCTION_ATTRIBUTES, TREES, Profile
from ..core.features.request import Request
from ..core.features.thresholds import parse_filter
from .support import profile_parameters as shared
from .support.base import tr
from .support.parameters import Parameter, choice, text
from .support.profile_algorithm import ProfileAlgorithm
from .support.values import Values


class ExtinctionProfiles(ProfileAlgorithm):
    ID = "extinction"

    def displayName(self) -> str:
        return tr("Compute Extinction Profiles")

    def tags(self) -> list[str]:
        return tr("ep,extinction,extrema,persistence,morphology,attribute profile").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Keeps ever fewer of the most prominent peaks and pits, each at its full height.\n"
            "Use it when you cannot tell which thresholds suit the image: numbers of extrema do "
            "not depend on the resolution or the units. It needs the whole image in memory."
        )

    def main_parameters(self) -> list[Parameter]:
        return [
            choice(
                "ATTRIBUTES",
                tr("Rank extrema by"),
                [tr("Area"), tr("Height"), tr("Volume"), tr("Diagonal"), tr("Standard deviation")],
                [0, 1, 2],
                tr(
                    "Area and diagonal favour large objects, height favours contrast, and volume "
                    "both."
                ),
            ),
            text(
                "EXTREMA",
                tr("Numbers of extrema kept"),
                "1, 3, 9, 27, 81, 243, 729",
                tr("One filtering for each number. Add larger ones for a large image."),
            ),
        ]

    def advanced_parameters(self) -> list[Parameter]:
        return [shared.tree(), shared.connectivity(), shared.levels(0), shared.repeat_original()]

    def request(self, values: Values) -> Request:
        names = values.choices("ATTRIBUTES", EXTINCTION_ATTRIBUTES)
        filters = (parse_filter(name, values.text("EXTREMA"), extrema=True) for name in names)
        profile = Profile(
            tuple(filter(None, filters)),
            tree=values.choice("TREE", TREES),
            connectivity=values.choice("CONNECTIVITY", CONNECTIVITIES),
            repeat_original=values.flag("REPEAT_ORIGINAL"),
        )
        return Request(profile=profile, levels=values.integer("LEVELS"))
