"""Accuracy from a confusion matrix: plain counts, and estimates adjusted for class areas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array

Z_95 = 1.959964


@dataclass(frozen=True)
class Confusion:
    """`counts[reference, mapped]`. A figure with no sample to stand on is NaN."""

    names: list[str]
    counts: Array

    @staticmethod
    def of(names: list[str], reference: Array, mapped: Array) -> Confusion:
        size = len(names)
        cells = np.bincount(reference.astype(np.int64) * size + mapped, minlength=size * size)
        return Confusion(names, cells.reshape(size, size))

    def __add__(self, other: Confusion) -> Confusion:
        return Confusion(self.names, self.counts + other.counts)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def overall(self) -> float:
        return float(_ratio(np.trace(self.counts), self.total))

    @property
    def average(self) -> float:
        """The mean producer's accuracy of the classes that have reference samples."""
        known = self.producers[self.counts.any(axis=1)]
        return float(_ratio(known.sum(), len(known)))

    @property
    def kappa(self) -> float:
        shares = _ratio(self.counts, self.total)
        chance = shares.sum(axis=0) @ shares.sum(axis=1)
        return float(_ratio(self.overall - chance, 1 - chance))

    @property
    def producers(self) -> Array:
        return _ratio(np.diag(self.counts), self.counts.sum(axis=1))

    @property
    def users(self) -> Array:
        return _ratio(np.diag(self.counts), self.counts.sum(axis=0))

    @property
    def f1(self) -> Array:
        return _ratio(2 * np.diag(self.counts), self.counts.sum(axis=0) + self.counts.sum(axis=1))


class Estimate(NamedTuple):
    """A value, and half the width of its 95% interval."""

    value: Array
    margin: Array


class AreaAdjusted(NamedTuple):
    """`unsampled` are mapped classes that no sample fell in: the estimates leave their area out."""

    overall: Estimate
    producers: Estimate
    users: Estimate
    areas: Estimate
    unsampled: list[str]


def area_adjusted(confusion: Confusion, mapped_areas: Array) -> AreaAdjusted:
    """The stratified estimators of Olofsson et al. (2014), with the mapped classes as strata."""
    sizes = confusion.counts.sum(axis=0)
    areas = np.where(sizes > 0, mapped_areas, 0.0)
    shares = confusion.counts / np.maximum(sizes, 1)
    # A stratum with one sample has no variance estimate, and makes the intervals unknown.
    spread = np.where(sizes > 0, _ratio(shares * (1 - shares), sizes - 1), 0)
    cells, variances = shares * areas, spread * areas**2
    estimated, area_variance = cells.sum(axis=1), variances.sum(axis=1)
    producers, own = _ratio(np.diag(cells), estimated), np.diag(variances)
    producers_variance = (1 - producers) ** 2 * own + producers**2 * (area_variance - own)
    return AreaAdjusted(
        _estimate(np.trace(cells) / areas.sum(), own.sum() / areas.sum() ** 2),
        _estimate(producers, _ratio(producers_variance, estimated**2)),
        _estimate(confusion.users, np.where(sizes > 0, np.diag(spread), np.nan)),
        _estimate(estimated, area_variance),
        [
            name
            for name, area, size in zip(confusion.names, mapped_areas, sizes)
            if area and not size
        ],
    )


def _estimate(value: Array, variance: Array) -> Estimate:
    return Estimate(value, Z_95 * np.sqrt(np.maximum(variance, 0)))


def _ratio(top: Array | float, bottom: Array | float) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(np.asarray(bottom) > 0, np.divide(top, bottom), np.nan)
