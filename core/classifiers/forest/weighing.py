"""A committee's weights, from how its members do on samples that they have not seen.

A few polygons say little, and weights fitted to them do worse than the usual ones. So a member
that errs more than others loses a little weight, and it loses much only where that corrects more
polygons than chance would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Codes, Indices, Mask

STEP = 0.1
ROUNDS = 3
BY_CHANCE, CERTAIN = 1.25, 3
"""A step is taken in part, and wholly, from these gains in standard errors over the polygons."""
MOST_POLYGONS = 50
"""More would turn the first, gentle step into choosing a single member."""
NEGLIGIBLE = 0.02


class Evidence(NamedTuple):
    """(members, classes, samples) held-out probabilities, and each sample's class and polygon."""

    shares: Array
    codes: Codes
    polygons: Indices

    def chosen(self, which: Mask) -> Evidence:
        shares = self.shares.compress(which, axis=2)  # Unlike an index, this keeps the C order.
        return Evidence(shares, self.codes[which], self.polygons[which])

    def errors(self, weights: Array) -> Array:
        """Each polygon's share of wrong samples. A near tie counts in part, so nothing jumps."""
        mean = np.tensordot(weights.astype(np.float32), self.shares, 1)
        for _ in range(3):
            mean = np.square(mean / mean.max(axis=0))
        right = mean[self.codes, np.arange(len(self.codes))] / mean.sum(axis=0)
        wrong = np.bincount(self.polygons, 1 - right)
        return wrong / np.maximum(np.bincount(self.polygons), 1)


def choose_weights(evidence: Evidence, usual: Array) -> Array:
    """Exponential weights; then one member or all but one are turned down while that helps."""
    count, one = len(np.unique(evidence.polygons)), np.eye(len(usual), dtype=bool)
    if not count:
        return usual
    wrong = np.array([evidence.errors(alone).sum() / count for alone in one])
    weights = usual * np.exp(-wrong * np.sqrt(min(count, MOST_POLYGONS)))
    weights /= weights.sum()
    steps = [np.where(lowered, STEP, 1) for lowered in (*one, *~one)]
    for _ in range(ROUNDS):
        errors = evidence.errors(weights)
        gains = np.array([errors - evidence.errors(weights * step) for step in steps])
        # The constant keeps a few mended pixels from counting as certain.
        certainty = gains.sum(axis=1) / np.sqrt(np.square(gains).sum(axis=1) + 0.25)
        part = min((certainty.max() - BY_CHANCE) / (CERTAIN - BY_CHANCE), 1)
        if part <= 0:
            break
        weights = weights * steps[certainty.argmax()] ** part
        weights /= weights.sum()
    return np.where(weights < NEGLIGIBLE, 0, weights)
