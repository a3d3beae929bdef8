"""Stratified random validation points: how many of each mapped class, and where."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Array, Codes
from ..coverage import Coverage
from ..image import Points, Window
from ..progress import Progress
from ..samples.labels import windows
from .intervals import Z_95


def for_margin(areas: Array, available: Array, margin: float, expected: float, floor: int) -> Array:
    """Choose each class's number of points, to reach a 95% margin of the overall accuracy.

    It is the sample size of Olofsson et al. (2014), with the user's accuracy `expected` of all
    classes. The total is shared by area, and rare classes are then raised to the floor.
    """
    total = math.ceil(Z_95**2 * expected * (1 - expected) / margin**2)
    wanted = np.ceil(total * areas / areas.sum()).astype(np.int64)
    return np.asarray(np.minimum(np.maximum(wanted, floor), available))


def for_count(areas: Array, available: Array, count: int, floor: int) -> Array:
    """Share `count` points among the classes, as nearly by area as floor and pixels allow.

    A floor that `count` cannot afford is lowered.
    """
    if count >= available.sum():
        return available.copy()
    while np.minimum(available, floor).sum() > count:
        floor = min(floor, count) - 1
    least, low, high = np.minimum(available, floor), 0.0, count / areas[available > 0].min()
    for _ in range(200):
        middle = (low + high) / 2
        fits = np.clip(middle * areas, least, available).sum() <= count
        low, high = (middle, high) if fits else (low, middle)
    exact = np.clip(low * areas, least, available)
    sizes = np.floor(exact).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: count - sizes.sum()]] += 1
    return np.asarray(sizes)


def expected_margin(areas: Array, sizes: Array, expected: float) -> float:
    shares = areas[sizes > 0] / areas[sizes > 0].sum()
    return Z_95 * math.sqrt(expected * (1 - expected) * (shares**2 / sizes[sizes > 0]).sum())


def draw_points(
    read: Callable[[Window], Codes],
    extent: Window,
    available: Array,
    sizes: Array,
    seed: int,
    progress: Progress,
    coverage: Coverage | None = None,
) -> tuple[Points, Codes]:
    """Draw a stratified random sample of a map's pixels, and return them with their classes.

    Each class gives its one of `sizes`, out of the `available` pixels that `read` finds in the
    `coverage`. They are shuffled, so that the first are a random sample too.
    """
    generator = np.random.default_rng(seed)
    ranks = [generator.choice(count, size, False) for count, size in zip(available, sizes)]
    passed, found = np.zeros(len(sizes), np.int64), []
    for window in windows(extent, progress, coverage=coverage):
        codes = read(window)
        counts = np.bincount(codes[codes >= 0], minlength=len(sizes))
        for code in np.flatnonzero(counts):
            in_window = ranks[code] - passed[code]
            if len(in_window := in_window[(in_window >= 0) & (in_window < counts[code])]):
                places = np.argwhere(codes == code)[in_window] + window[:2]
                found.append(np.c_[places, np.full(len(places), code)])
        passed += counts
    rows, columns, classes = generator.permutation(np.concatenate(found)).T
    return Points(rows, columns), classes
