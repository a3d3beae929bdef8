"""95% intervals that count a polygon or patch as one sample, however many pixels it has."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array
from .clusters import Clusters

Z_95 = 1.959964


class Interval(NamedTuple):
    low: float
    high: float

    @property
    def margin(self) -> float:
        return (self.high - self.low) / 2


def wilson(share: Array | float, size: Array | float) -> Array:
    """Return the lower limit of Wilson's interval. The upper is 1 - wilson(1 - share, size)."""
    reach = Z_95 * np.sqrt(share * (1 - share) * size + Z_95**2 / 4)
    return np.maximum((share * size + Z_95**2 / 2 - reach) / (size + Z_95**2), 0)


def lower_limits(shares: Array, sizes: Array) -> Array:
    """Return lower 95% limits of shares: Wilson's, but Poisson's for up to three cases.

    Brown, Cai and DasGupta (2001) advise this. Wilson's limit is too high there: one case in 30
    would rule out a share of 0.5%, which gives such a case one time in seven.
    """
    limits, cases = wilson(shares, sizes), shares * sizes
    few = (cases > 0) & (cases < 3.001)
    limits[few] = np.minimum(limits[few], special.gammaincinv(cases[few], 0.05) / sizes[few])
    return limits


def overall_interval(clusters: Clusters) -> Interval:
    """Return Wilson's interval of the overall accuracy, at the effective sample size."""
    sizes, repeats = clusters.sizes, clusters.repeats
    total = float(sizes @ repeats)
    if clusters.total < 2:
        return Interval(math.nan, math.nan)
    right = clusters.sums(clusters.pixels * (clusters.reference == clusters.mapped))
    share, whole = float(right @ repeats) / total, clusters.effective_total
    effective = total
    if not clusters.are_points:
        margin = clustered_margin((right - share * sizes) / np.sqrt(total * (total - sizes)))
        effective = min(share * (1 - share) * (Z_95 / margin) ** 2, total) if margin > 0 else 0
        effective = max(effective, whole)  # At worst, each polygon is wholly right or wrong.
    # However well a few polygons agree, they can all have missed ground where the map is wrong.
    unseen = share * whole / (whole + Z_95**2)
    low, high = wilson(share, effective), 1 - wilson(1 - share, effective)
    return Interval(min(float(low), unseen), float(high))


def clustered_margin(residuals: Array) -> float:
    """Return the 95% margin of a sum of independent parts, by Student's t.

    The degrees of freedom are Satterthwaite's, and few where a few parts make up the variance.
    """
    squares = residuals[np.abs(residuals) > 1e-12 * np.abs(residuals).max(initial=0)] ** 2
    if len(squares) < 2:
        return 0.0
    freedom = min(
        2 / max(squares.var() / squares.mean() ** 2, 1e-9) * len(squares), len(squares) - 1
    )
    return float(special.stdtrit(freedom, 0.975)) * math.sqrt(squares.sum())
