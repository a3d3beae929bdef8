"""What Train and Classify does by itself: its features, its committee and its smoothing.

docs/accuracy.md says why these.
"""

from __future__ import annotations

import numpy as np

from ..classifiers.committee import View
from ..features.profile import Filter, Profile, local_outputs, node_outputs
from ..features.recipe import Recipe
from ..features.regions.smoothing import PLAIN_STRENGTH, Strength
from ..features.request import REGION_AREAS, USUAL_COMPONENTS, Reduction, Request, has_differences

AREAS = (25, 100, 500, 2000, 10000)
WINDOW = 7
LEVELS = 256

PROFILES_WEIGHT, REGIONS_WEIGHT = 0.55, 0.35
BANDS_AND_NETWORK_WEIGHTS = {3: (0.1, 0.55), 4: (0.25, 0.5), 5: (0.55, 0.3)}
"""For up to three bands, four, and more. The more bands, the more a pixel tells by itself."""

FINE_BANDS_WEIGHT = 0.7
STRENGTHS = {"fine": Strength(1, 3), "coarse": Strength(8, 0.1)}
COMMITTEE_STRENGTH = Strength(4, 0.7)


def recommended_requests(bands: tuple[int, ...], regions: bool) -> tuple[Request, ...]:
    """The bands, their differences, their profiles and, for a committee, their `regions`."""
    outputs = node_outputs(("mean", "std", "area")) + local_outputs(("mean", "range"), WINDOW)
    reduction = Reduction(components=min(USUAL_COMPONENTS, len(bands)))
    profile = Profile((Filter("area", AREAS),), outputs)
    return (
        Request(bands),
        *[Request(bands, differences=True)] * has_differences(len(bands)),
        Request(bands, profile, reduction if bands[1:] else None, levels=LEVELS, robust=True),
        *[Request(bands, regions=REGION_AREAS, robust=True)] * regions,
    )


def committee_views(recipe: Recipe, detail: str) -> list[View]:
    """A member for the bands with their differences, and one for each of the other stacks."""
    bands_weight, network_weight = BANDS_AND_NETWORK_WEIGHTS[
        min(max(recipe.stacks[0].band_count, 3), 5)
    ]
    if detail == "fine":  # Only the bands tell a pixel from its neighbours.
        bands_weight += FINE_BANDS_WEIGHT
    first_shared = next(span for stack, span in zip(recipe.stacks, recipe.spans) if stack.is_shared)
    # Its trees judge every pixel, so it has no more than its weight deserves.
    trees = min(0.03 + 0.2 * bands_weight, 0.2)
    views = [View("the bands", np.arange(first_shared.start), bands_weight, trees)]
    for stack, columns in zip(recipe.stacks, map(np.array, recipe.spans)):
        if stack.profile:
            views.append(View("the profiles", columns, PROFILES_WEIGHT, trees=1))
        elif stack.regions:
            views.append(
                View("the regions", columns, REGIONS_WEIGHT, groups=len(stack.regions.areas))
            )
        elif stack.network:
            views.append(View("the network", columns, network_weight))
    return views


def smoothing_strength(detail: str, by_committee: bool) -> Strength:
    return STRENGTHS.get(detail, COMMITTEE_STRENGTH if by_committee else PLAIN_STRENGTH)
