"""95% intervals that count a polygon or patch as one sample, however many pixels it has."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array
from .accuracy import Confusion, ratio
from .clusters import Clusters

Z_95 = 1.959964


class Interval(NamedTuple):
    low: float
    high: float

    @property
    def margin(self) -> float:
        return (self.high - self.low) / 2


class Estimate(NamedTuple):
    """A value, and half the width of its 95% interval."""

    value: Array
    margin: Array


class AreaAdjusted(NamedTuple):
    """`unsampled` are mapped classes that no sample fell in: the estimates leave their area out.

    `lone` are those with a single sample: the intervals assume the largest variance for them.
    """

    overall: Estimate
    producers: Estimate
    users: Estimate
    areas: Estimate
    unsampled: list[str]
    lone: list[str]

    def exact(self) -> AreaAdjusted:
        """For a reference that covers the whole map, and leaves nothing to chance."""
        overall, producers, users, areas = (Estimate(value, 0 * value) for value, _ in self[:4])
        return AreaAdjusted(overall, producers, users, areas, self.unsampled, [])


def overall_interval(clusters: Clusters) -> Interval:
    """Of the share of right pixels: Wilson's, for their effective sample size."""
    sizes, repeats = clusters.sizes, clusters.repeats
    total = float(sizes @ repeats)
    if clusters.total < 2:
        return Interval(math.nan, math.nan)
    right = clusters.sums(clusters.pixels * (clusters.reference == clusters.mapped))
    share, whole = float(right @ repeats) / total, total**2 / float(sizes**2 @ repeats)
    effective = total
    if not clusters.are_points:
        margin = clustered_margin((right - share * sizes) / np.sqrt(total * (total - sizes)))
        effective = min(share * (1 - share) * (Z_95 / margin) ** 2, total) if margin > 0 else 0
        effective = max(effective, whole)  # At worst, each polygon is wholly right or wrong.
    centre = (share * effective + Z_95**2 / 2) / (effective + Z_95**2)
    reach = Z_95 * math.sqrt(share * (1 - share) * effective + Z_95**2 / 4) / (effective + Z_95**2)
    # However well a few polygons agree, they can all have missed ground where the map is wrong.
    unseen = share * whole / (whole + Z_95**2)
    return Interval(max(min(centre - reach, unseen), 0.0), min(centre + reach, 1.0))


def clustered_margin(residuals: Array) -> float:
    """Of a sum of independent parts, by Student's t.

    The degrees of freedom are Satterthwaite's, and few where a few parts make up the variance.
    """
    squares = residuals[np.abs(residuals) > 1e-12 * np.abs(residuals).max(initial=0)] ** 2
    if len(squares) < 2:
        return 0.0
    freedom = min(
        2 / max(squares.var() / squares.mean() ** 2, 1e-9) * len(squares), len(squares) - 1
    )
    return float(special.stdtrit(freedom, 0.975)) * math.sqrt(squares.sum())


def area_adjusted(
    confusion: Confusion, mapped_areas: Array, clusters: Clusters | None = None
) -> AreaAdjusted:
    """The stratified estimators of Olofsson et al. (2014), with the mapped classes as strata.

    Without `clusters` the samples are independent points, and the intervals are the paper's too.
    """
    clusters = clusters or Clusters.of_points(confusion.counts)
    strata = _Strata(confusion, clusters)
    areas, same = np.where(strata.sizes > 0, mapped_areas, 0.0), np.eye(len(strata.sizes))
    cells = strata.shares * areas
    estimated = cells.sum(axis=1)
    producers = ratio(np.diag(cells), estimated)
    margins = np.array(
        [
            [
                strata.margin(np.outer(is_class, (is_class - found) * areas)),
                strata.margin(np.diag(is_class)),
                strata.margin(np.outer(is_class, areas)),
            ]
            for is_class, found in zip(same, np.nan_to_num(producers))
        ]
    ).T
    margin = strata.margin(same * areas) / areas.sum()
    if margin < 1e-12:  # The samples of each class all agree, which is no proof that all pixels do.
        low, high = overall_interval(clusters)
        margin = max(confusion.overall - low, high - confusion.overall)
    return AreaAdjusted(
        Estimate(np.trace(cells) / areas.sum(), margin),
        Estimate(producers, ratio(margins[0], estimated)),
        Estimate(confusion.users, np.where((strata.sizes > 0) & ~strata.lone, margins[1], np.nan)),
        Estimate(estimated, margins[2]),
        [confusion.names[at] for at in np.flatnonzero((mapped_areas > 0) & (strata.sizes == 0))],
        [confusion.names[at] for at in np.flatnonzero(strata.lone)],
    )


class _Strata:
    """The samples of each mapped class. A cluster may lie in several."""

    def __init__(self, confusion: Confusion, clusters: Clusters) -> None:
        self.sizes = confusion.counts.sum(axis=0)
        self.shares = confusion.counts / np.maximum(self.sizes, 1)
        self._clusters, self._are_points = clusters, clusters.are_points
        pairs = clusters.cluster * len(self.sizes) + clusters.mapped
        pair = np.unique(pairs, return_inverse=True)[1]
        whole = self.sizes[clusters.mapped].astype(float)
        others = whole - np.bincount(pair, clusters.pixels)[pair]
        # A cluster draws its stratum's mean towards itself. For points this is the usual n - 1.
        self._weights = np.nan_to_num(ratio(clusters.pixels, np.sqrt(whole * others)))
        self.lone = np.bincount(clusters.mapped[others == 0], minlength=len(self.sizes)) > 0

    def margin(self, scores: Array) -> float:
        """Of the sum over strata of the mean of `scores[reference, mapped]` in each."""
        clusters, means = self._clusters, (scores * self.shares).sum(axis=0)
        deviations = scores[clusters.reference, clusters.mapped] - means[clusters.mapped]
        residuals = clusters.sums(deviations * self._weights)
        if self._are_points:
            known = Z_95 * math.sqrt(residuals**2 @ clusters.repeats)
        else:
            known = clustered_margin(residuals)
        return math.hypot(known, *(Z_95 * np.ptp(scores[:, self.lone], axis=0) / 2))
