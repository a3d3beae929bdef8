"""How the default committee weighs its members, at each DETAIL. docs/methods.md says why."""

from __future__ import annotations

import math

import numpy as np

from ..classifiers.committee_training import View
from ..features.recipe import Recipe
from ..image import Points
from ..samples.drawn import WALL_TO_WALL, Weighing

PROFILES_WEIGHT, REGIONS_WEIGHT = 0.55, 0.35
BANDS_AND_NETWORK_WEIGHTS = {3: (0.1, 0.55), 4: (0.25, 0.5), 5: (0.55, 0.3)}
"""The committee's weights of the bands and of the network, for up to three bands, four, and more.

The more bands, the more a pixel tells by itself.
"""

FINE_BANDS_SHARE = 0.55
"""The bands' share of the committee's weight at fine detail.

Only they tell a pixel from its neighbours. Where they are sure, they outvote the rest.
"""

GREATEST_PERCEPTRON_WEIGHT = 0.75
FEW_LABELS, MANY_LABELS = 25_000, 5_000_000
"""The counts of wall-to-wall pixels between which the perceptron's weight rises logarithmically."""

PIXELS_A_SAMPLE = 100
"""How many wall-to-wall pixels teach a perceptron about as much as one drawn sample of any size."""

PLACE_SIDE = 16
"""The side of the squares in each of which at most one sample counts, since points may crowd."""


def committee_views(recipe: Recipe, detail: str) -> list[View]:
    """List the committee's members: one for the bands and differences, one for each other stack."""
    bands = recipe.stacks[0].band_count
    bands_weight, network_weight = BANDS_AND_NETWORK_WEIGHTS[min(max(bands, 3), 5)]
    views = []
    for stack, columns in zip(recipe.stacks, map(np.array, recipe.spans)):
        if stack.profile:
            views.append(View("the profiles", columns, PROFILES_WEIGHT, trees=1))
        elif stack.regions:
            views.append(
                View("the regions", columns, REGIONS_WEIGHT, groups=len(stack.regions.areas))
            )
        elif stack.network:
            views.append(View("the network", columns, network_weight))
    if detail == "fine":
        bands_weight = (
            sum(view.weight for view in views) * FINE_BANDS_SHARE / (1 - FINE_BANDS_SHARE)
        )
    # Its trees judge every pixel, so it has no more of them than its weight deserves.
    trees = min(0.03 + 0.2 * bands_weight, 0.2)
    return [View("the bands", np.arange(views[0].columns[0]), bands_weight, trees), *views]


def perceptron_weight_for(weighing: Weighing, points: Points) -> float:
    """Return the perceptron's share of the probabilities. From few labels it learns worse."""
    drawn = points.chosen(weighing.samples != WALL_TO_WALL)
    places = len(np.unique(drawn.places(PLACE_SIDE)))
    labels = weighing.wall_pixels + PIXELS_A_SAMPLE * min(weighing.drawn_count, places)
    rise = math.log(labels / FEW_LABELS) / math.log(MANY_LABELS / FEW_LABELS)
    return round(GREATEST_PERCEPTRON_WEIGHT * min(max(rise, 0), 1), 2)
