"""Statistics of the square window round each pixel.

A plane is a 2-D float32 or float64 array with NaN at nodata. A window is cut at the plane's edge
and counts valid pixels only. `out` is another array of the plane's shape and type, and is NaN
where the plane is. A window's side is odd, as `profile.Output` ensures.

`first_row` is the number of the plane's first row in the whole image, from any fixed origin.
It sets the order of additions: with it, a crop gives the whole image's result bit for bit.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Plane, Planes
from ...errors import ProfileError
from ...jit import kernel
from . import sweep
from .label_counts import NO_LABEL, label_fractions
from .small_windows import LARGEST_SMALL_WINDOW, small_mean, small_range


def local_mean(plane: Plane, window: int, out: Plane, first_row: int = 0) -> None:
    """Fill `out` with the mean of each window."""
    if plane.dtype != np.float32:  # A plain sum of equal float64 values would round.
        sweep.sweep(plane, window, sweep.MEAN, first_row, out)
    elif window <= LARGEST_SMALL_WINDOW:
        small_mean(plane, window, out)
    else:
        has_nodata = np.isnan(plane.min(initial=0))
        sweep.sweep(plane, window, sweep.COUNTED_SUM if has_nodata else sweep.SUM, first_row, out)


def local_range(plane: Plane, window: int, out: Plane, first_row: int = 0) -> None:
    """Fill `out` with the largest minus the smallest value of each window."""
    if window <= LARGEST_SMALL_WINDOW:
        small_range(plane, window, out)
    else:
        sweep.sweep(plane, window, sweep.RANGE, first_row, out)


def local_variance(plane: Plane, window: int, out: Plane, first_row: int = 0) -> None:
    """Fill `out` with the population variance of each window."""
    sweep.sweep(plane, window, sweep.VARIANCE, first_row, out)


def local_deviation(plane: Plane, window: int, out: Plane, first_row: int = 0) -> None:
    """Fill `out` with the population standard deviation of each window."""
    sweep.sweep(plane, window, sweep.DEVIATION, first_row, out)


def local_histogram(plane: Plane, window: int, low: float, high: float, out: Planes) -> None:
    """Fill `out` with each window's fraction in each of `len(out)` equal bins over low..high.

    A bin holds its lower edge, and the last one `high` too. Values outside count in the end
    bins. If `low` equals `high`, all count in the first.
    """
    bins, low, high = len(out), float(low), float(high)
    if not 0 <= high - low < np.inf:
        raise ProfileError(
            f"A histogram cannot span {low:g} to {high:g}.",
            "Give a finite range, and declare extreme fill values as nodata.",
        )
    edges = np.linspace(low, high, bins + 1 if high > low else 2)
    labels = np.empty(plane.shape, np.int16)
    _find_bins(plane, edges, labels)
    label_fractions(labels, window, out)


@kernel
def _find_bins(plane: Plane, edges: Array, labels: Plane) -> None:
    """Guess each bin by scaling, then let the edges decide."""
    last = len(edges) - 2
    scale = (last + 1) / (edges[-1] - edges[0])
    for row in range(plane.shape[0]):
        for column in range(plane.shape[1]):
            value = plane[row, column]
            guess = (value - edges[0]) * scale
            label = int(min(guess, last)) if guess > 0 else 0
            while label > 0 and value < edges[label]:
                label -= 1
            while label < last and value >= edges[label + 1]:
                label += 1
            labels[row, column] = NO_LABEL if np.isnan(value) else label
