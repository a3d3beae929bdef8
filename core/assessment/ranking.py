"""Which method is best, and whether its lead is more than chance."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from .intervals import Z_95, clustered_margin


class Gap(NamedTuple):
    """A method's mean overall accuracy less the best one's, and the 95% margin of that."""

    value: float
    margin: float

    @property
    def is_clear(self) -> bool:
        return -self.value > self.margin


def gaps(right: Mapping[str, Sequence[Mask]], units: Sequence[Array]) -> tuple[str, dict[str, Gap]]:
    """Find the best method, and how far each other one is behind, the nearest first.

    For each run, `right` says which test samples a method got right, and `units` has their
    polygons or patches. Two kinds of chance add up: which polygons exist, and how a run falls.
    """
    means = {name: np.mean([run.mean() for run in runs]) for name, runs in right.items()}
    best, *others = sorted(means, key=lambda name: -means[name])
    return best, {name: _gap(right[name], right[best], units) for name in others}


def _gap(method: Sequence[Mask], best: Sequence[Mask], units: Sequence[Array]) -> Gap:
    differences = [first.astype(float) - second for first, second in zip(method, best)]
    by_run = np.array([run.mean() for run in differences])
    unit = np.unique(np.concatenate(units), return_inverse=True)[1]
    weights = np.concatenate([np.full(len(run), 1 / len(run) / len(units)) for run in units])
    shares = np.bincount(unit, weights)
    if len(shares) < 2:
        return Gap(float(by_run.mean()), math.nan)
    residuals = np.bincount(unit, weights * (np.concatenate(differences) - by_run.mean()))
    of_polygons = clustered_margin(residuals / np.sqrt(1 - shares))
    of_runs = Z_95 * by_run.std(ddof=1) / math.sqrt(len(by_run)) if len(by_run) > 1 else 0
    return Gap(float(by_run.mean()), math.hypot(of_polygons, of_runs))
