"""Shares of the ground from a stratified sample, whatever the strata are (Stehman 2014).

Every figure is part / (part + rest) for two kinds of ground. For a class's user's accuracy, the
part is where it is mapped rightly, and the rest is where it is mapped wrongly. With A the area of
a stratum, n its samples, and p and r the shares of them that are of each kind:

    value    = sum(A p) / sum(A (p + r))
    variance = sum(A² s² / n) / sum(A (p + r))²

where s² is the variance, within the stratum, of is_part - value * (is_part + is_rest). If the
strata are the map's classes, these are the estimators of Olofsson et al. (2014).

For example, 8 of 10 points are right in a stratum of 90 ha, and 5 of 10 in one of 10 ha. The map is
(72 + 5) / 100 = 77% right, with a variance of (90² * 0.178 + 10² * 0.278) / 10 / 100² = 0.121².

The usual interval, 1.96 standard errors either way, would reach past 100% there, and has no width
where a stratum's points all agree. So the interval's ends come from Wilson's limits of each p and
r instead. How far each limit lies from its share is added up as standard errors are: the method
of variance estimates recovery (Zou and Donner 2008). That keeps each stratum's skew, which a sum
over many strata loses, and so falls short on one side. The interval therefore reaches at least as
far as Wilson's for all samples together, at their effective sample size.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, Mask
from .accuracy import ratio
from .clusters import Clusters
from .intervals import Z_95, clustered_margin, lower_limits


class Estimate(NamedTuple):
    """One figure, or an array of one for each class. It is NaN if no sample tells of it.

    `error` is the published standard error, and `margin` half the width of the symmetric 95%
    interval that goes with it. `low` and `high` end the interval that also holds for few samples.
    """

    value: Array
    error: Array
    margin: Array
    low: Array
    high: Array

    def of_class(self, code: int) -> Estimate:
        return Estimate(*(numbers[code] for numbers in self))

    def exact(self) -> Estimate:
        """Return the estimate without sampling error, for a reference that covers the whole map."""
        zero = 0 * self.value  # It stays NaN where the value is.
        return Estimate(self.value, zero, zero, self.value, self.value)


class GroundKind(NamedTuple):
    """A kind of ground: the rows of the Clusters that are of it, and the strata that can be."""

    rows: Mask
    strata: Mask | bool = True


class Strata:
    """The samples of each stratum. `stratum` is that of each row: a polygon may lie in several."""

    def __init__(self, clusters: Clusters, stratum: Indices, areas: Array) -> None:
        self.clusters, self.areas, self._stratum = clusters, areas, stratum
        self._are_points, repeats = clusters.are_points, clusters.repeats[clusters.cluster]
        self._samples = clusters.pixels * repeats
        self._sizes = self._by_stratum(self._samples)
        piece = np.unique(clusters.cluster * len(areas) + stratum, return_inverse=True)[1]
        piece_sizes = np.bincount(piece, clusters.pixels)[piece]
        self.unsampled = (self._sizes == 0) & (areas > 0)
        pieces = self._by_stratum(self._samples / piece_sizes)
        self.lone = (pieces > 0) & (pieces < 1.999)
        self.weights = self._samples * (areas / np.maximum(self._sizes, 1))[stratum]
        """The area that each row stands for."""

        # Kish's effective sample size: what a stratum's polygons are worth if each is all alike.
        self._least_sizes = ratio(self._sizes**2, self._by_stratum(self._samples * piece_sizes))
        # A cluster draws its stratum's mean towards itself. For points this is the usual n - 1.
        size = self._sizes[stratum]
        others = np.where(self.lone[stratum], np.inf, size - piece_sizes)
        self._leverage = areas[stratum] * clusters.pixels / np.sqrt(size * others)

    def share(self, part: GroundKind, rest: GroundKind) -> Estimate:
        """Estimate part / (part + rest), by area."""
        whole = self.weights @ (part.rows | rest.rows)
        if not whole:
            return Estimate(*np.full(5, np.nan))
        value = self.weights @ part.rows / whole
        scores = (1 - value) * part.rows - value * rest.rows
        error, margin = self._spread(scores, (1 - value) * part.strata + value * rest.strata)
        sizes = self._effective_sizes(scores, margin)
        low, high = self._lower_end(part, rest, sizes), 1 - self._lower_end(rest, part, sizes)
        pooled_low, pooled_high = _pooled_interval(value, self._seen_error(scores) / whole)
        ends = min(low, pooled_low), max(high, pooled_high)
        return Estimate(*np.array([value, error / whole, margin / whole, *ends]))

    def difference(self, first: GroundKind, second: GroundKind, within: Mask) -> Estimate:
        """Estimate (first - second) / within, by area.

        The interval is symmetric, by its longer side.
        """
        whole = self.weights @ within
        signs = first.rows.astype(float) - second.rows
        value = self.weights @ signs / whole
        scores = signs - value * within
        error, margin = self._spread(scores, 2)
        sizes = self._effective_sizes(scores, margin)
        pairs = (first, second), (second, first)
        reach = max(math.sqrt(sum(self._reaches(*pair, sizes))) for pair in pairs)
        reach = (reach + self.areas @ self.unsampled) / whole
        ends = max(value - reach, -1), min(value + reach, 1)
        return Estimate(*np.array([value, error / whole, reach, *ends]))

    def _by_stratum(self, of_rows: Array) -> Array:
        return np.bincount(self._stratum, of_rows, len(self.areas))

    def _means(self, of_rows: Array) -> Array:
        return self._by_stratum(of_rows * self._samples) / np.maximum(self._sizes, 1)

    def _residuals(self, scores: Array) -> Array:
        """Return each cluster's part in the error of sum(A * mean score)."""
        return self.clusters.sums((scores - self._means(scores)[self._stratum]) * self._leverage)

    def _seen_error(self, scores: Array) -> float:
        """Return the standard error of sum(A * mean score), as far as the samples show it."""
        return math.sqrt(self._residuals(scores) ** 2 @ self.clusters.repeats)

    def _spread(self, scores: Array, widest: Array | float) -> tuple[float, float]:
        """Return the standard error and the 95% margin of sum(A * mean score).

        A lone sample shows no variance, so it gets the largest that scores `widest` apart can have.
        """
        seen = self._seen_error(scores)
        margin = Z_95 * seen if self._are_points else clustered_margin(self._residuals(scores))
        assumed = float(np.linalg.norm(self.areas * self.lone * widest / 2))
        return math.hypot(seen, assumed), math.hypot(margin, Z_95 * assumed)

    def _effective_sizes(self, scores: Array, margin: float) -> Array:
        """Return, for each stratum, how many separate points would give the same margin."""
        if self._are_points:
            return self._sizes
        variances = self._means(scores**2) - self._means(scores) ** 2
        as_points = Z_95**2 * self.areas**2 @ (variances / np.maximum(self._sizes, 1))
        efficiency = min(as_points / margin**2, 1) if margin > 1e-9 * self.areas.sum() else 0
        return np.fmax(self._sizes * efficiency, self._least_sizes)

    def _reaches(
        self, part: GroundKind, rest: GroundKind, sizes: Array
    ) -> tuple[float, float, float]:
        """Return the squared errors of the part's area and the rest's, and their cross term.

        The first is how far the part may be too high, and the last how far the rest may be too low.
        Between them is twice their product as far as they move together, since a point of one is
        none of the other.
        """
        parts, rests = (self._means(ground.rows).clip(0, 1) for ground in (part, rest))
        areas = self.areas * ~self.unsampled
        fall = areas * part.strata * (parts - lower_limits(parts, sizes))
        rise = areas * rest.strata * (1 - rests - lower_limits(1 - rests, sizes))
        correlations = np.sqrt(
            np.nan_to_num(ratio(parts * rests, (1 - parts) * (1 - rests)), nan=1)
        )
        return fall @ fall, 2 * (correlations * fall) @ rise, rise @ rise

    def _lower_end(self, part: GroundKind, rest: GroundKind, sizes: Array) -> float:
        """Return the lower end of the interval of part / (part + rest).

        It has the odds t at which part - t * rest is just as far above 0 as it may be off.
        """
        part_area, rest_area = self.weights @ part.rows, self.weights @ rest.rows
        fall, both, rise = self._reaches(part, rest, sizes)
        # (part - t rest)² = fall + t both + t² rise, solved for the smaller t.
        constant, linear = part_area**2 - fall, part_area * rest_area + both / 2
        if constant <= 0:
            return 0.0
        root = math.sqrt(max(linear**2 - (rest_area**2 - rise) * constant, 0))
        unseen = self.areas @ (self.unsampled & rest.strata)  # All of it may be of the rest.
        whole = part_area + rest_area
        return float(constant / (constant + linear + root) * whole / (whole + unseen))


def _pooled_interval(share: float, error: float) -> tuple[float, float]:
    """Return the interval of a simple random sample with this share and standard error."""
    if error < 1e-12:
        return share, share
    size = share * (1 - share) / error**2 + 1
    low, rest_low = lower_limits(np.array([share, 1 - share]), np.full(2, size))
    return low, 1 - rest_low
