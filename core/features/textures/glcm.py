"""Haralick's measures of the grey-level co-occurrence matrix of every window.

The matrix is symmetric and normalised, as scikit-image's, but never formed: each measure follows
from integer sums that are updated as the window slides, so no rounding is carried along.
A cell stands for an unordered pair of levels. The last cell takes the pairs that touch nodata.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numba import uint64

from ...arrays import Array, Indices, Plane
from ...errors import ProfileError
from ...jit import inline, kernel
from ...limits import MAX_GREY_LEVELS
from ..request import GLCM_MEASURES as MEASURES

ANGLES = (0, 45, 90, 135)
UNIT = 2.0**42
"""One, in fixed point. The largest window's sums stay below 2**63."""

# The two ends of a pair, for each angle. As in scikit-image, 45 degrees is down and to the right.
PAIR_ENDS = (
    (np.s_[:, :-1], np.s_[:, 1:]),
    (np.s_[:-1, :-1], np.s_[1:, 1:]),
    (np.s_[:-1, :], np.s_[1:, :]),
    (np.s_[:-1, 1:], np.s_[1:, :-1]),
)
ENTRIES, LEVELS, SQUARES, GAPS, CLOSENESS, ENERGY, INFORMATION = range(7)


def glcm_features(grey: Plane, levels: int, window: int, measures: Sequence[str]) -> Array:
    """Compute GLCM measures at distance 1, as float32 of shape (measures, angles, rows, columns).

    `grey` is int16 in 0..levels-1, with -1 at nodata, where the result is NaN. A pair counts if
    both its pixels are valid and in the window. Energy is the root of the angular second moment,
    and entropy is in nats. A flat window has correlation 1. So has one without a pair, whose
    other measures are 0.
    """
    if levels % 1:  # `Texture` checks their range, which lets a fraction through.
        raise ProfileError(
            f"There cannot be {levels} grey levels.", f"Choose 2 to {MAX_GREY_LEVELS}."
        )
    out = np.empty((len(measures), len(ANGLES), *grey.shape), np.float32)
    chosen = np.array([MEASURES.index(name) for name in measures], np.int64)
    needs_counts = "energy" in measures or "entropy" in measures
    cell_of, terms = _cells(levels)
    information = _information(2 * window**2)
    starts, steps = _count_steps(terms, information)
    for angle, (first, second) in enumerate(PAIR_ENDS):
        pairs = cell_of[grey[first], grey[second]]
        _slide(pairs, window, terms, starts, steps, needs_counts, information, chosen, angle, out)
    np.copyto(out, np.float32(np.nan), where=grey < 0)
    return out


def _cells(levels: int) -> tuple[Array, Array]:
    """The cell of two levels (-1 included), and what a pair in it adds to ENTRIES..CLOSENESS."""
    low, high = np.triu_indices(levels)
    cell_of = np.full((levels + 1, levels + 1), len(low), np.uint16)
    cell_of[low, high] = cell_of[high, low] = np.arange(len(low))
    gaps = (high - low) ** 2
    terms = np.zeros((len(low) + 1, CLOSENESS + 1), np.int64)
    terms[:-1, ENTRIES] = 2
    terms[:-1, LEVELS] = low + high
    terms[:-1, SQUARES] = low**2 + high**2
    terms[:-1, GAPS] = 2 * gaps
    terms[:-1, CLOSENESS] = np.rint(2 * UNIT / (1 + gaps))
    return cell_of, terms


def _information(largest: int) -> Array:
    """n log n in fixed point, for n in 0..largest."""
    counts = np.arange(largest + 1)
    return np.asarray(np.rint(counts * np.log(np.maximum(counts, 1)) * UNIT), np.int64)


def _count_steps(terms: Array, information: Array) -> tuple[Array, Array]:
    """Tabulate what one more pair adds to ENERGY and INFORMATION: `steps[starts[cell] + count]`.

    A pair adds 1 to two entries of the matrix, or 2 to one on the diagonal, or nothing.
    """
    most = len(information) // 2
    totals = np.stack([np.arange(len(information), dtype=np.int64) ** 2, information], axis=1)
    apart, equal = 2 * np.diff(totals[: most + 1], axis=0), np.diff(totals[::2], axis=0)
    starts = np.where(terms[:, GAPS] > 0, 0, most).astype(np.uint32)
    starts[-1] = 2 * most
    return starts, np.concatenate([apart, equal, np.zeros_like(apart)]).ravel()


@kernel
def _slide(
    pairs: Plane,
    window: int,
    terms: Array,
    counts: Array,
    steps: Array,
    needs_counts: bool,
    information: Array,
    chosen: Indices,
    angle: int,
    out: Array,
) -> None:
    """Slide the window over the pixel pairs of one direction.

    `pairs` holds cells, and is a row or a column short of the image, or both.
    `terms` is from `_cells`, and `counts` and `steps` are from `_count_steps`.
    Fills `out[:, angle]` with the `chosen` measures.
    """
    rows, columns = out.shape[2:]
    radius = window // 2
    below, right = radius - (rows - pairs.shape[0]), radius - (columns - pairs.shape[1])
    in_column = np.zeros((pairs.shape[1], CLOSENESS + 1), np.int64)
    sums = np.zeros((INFORMATION + 1, columns), np.int64)
    for row in range(-radius, rows):
        if 0 <= row + below < len(pairs):
            _add_terms(pairs[row + below], terms, 1, in_column)
        if row > radius:
            _add_terms(pairs[row - radius - 1], terms, -1, in_column)
        if row < 0:
            continue
        _slide_terms(in_column, radius, right, sums)
        if needs_counts:
            band = pairs[max(row - radius, 0) : row + below + 1]
            _slide_counts(band, radius, right, counts, steps, sums)
        for index in range(len(chosen)):
            for column in range(columns):
                out[index, angle, row, column] = _measure(chosen[index], sums, column, information)


@kernel
def _add_terms(cells: Array, terms: Array, sign: int, in_column: Array) -> None:
    for column in range(len(cells)):
        for term in range(CLOSENESS + 1):
            in_column[column, term] += sign * terms[cells[column], term]


@kernel
def _slide_terms(in_column: Array, left: int, right: int, sums: Array) -> None:
    """Running sums of the columns from `left` before each pixel to `right` after it."""
    for term in range(CLOSENESS + 1):
        total = 0
        for column in range(-right, sums.shape[1]):
            if column + right < len(in_column):
                total += in_column[uint64(column + right), term]
            if column > left:
                total -= in_column[uint64(column - left - 1), term]
            if column >= 0:
                sums[term, column] = total


@kernel
def _slide_counts(
    band: Plane, left: int, right: int, counts: Array, steps: Array, sums: Array
) -> None:
    """Huang's sliding histogram. It slides off the end, which leaves `counts` as it was."""
    height, width = band.shape
    energy = information = 0
    for column in range(-right, width + left + 1):
        if column > left:
            for row in range(height):
                cell = band[row, uint64(column - left - 1)]
                count = counts[cell] - 1
                counts[cell] = count
                energy -= steps[uint64(2 * count)]
                information -= steps[uint64(2 * count + 1)]
        if column + right < width:
            for row in range(height):
                cell = band[row, uint64(column + right)]
                count = counts[cell]
                counts[cell] = count + 1
                energy += steps[uint64(2 * count)]
                information += steps[uint64(2 * count + 1)]
        if 0 <= column < sums.shape[1]:
            sums[ENERGY, column], sums[INFORMATION, column] = energy, information


@inline
def _measure(measure: int, sums: Array, column: int, information: Array) -> float:
    """Compute one window's GLCM measure from its sums. `measure` is an index into MEASURES."""
    entries = sums[ENTRIES, column]
    divisor = max(entries, 1)
    if measure == 0:
        value = sums[GAPS, column] / divisor
    elif measure == 1:
        variance = entries * sums[SQUARES, column] - sums[LEVELS, column] ** 2
        covariance = variance - entries // 2 * sums[GAPS, column]
        value = covariance / variance if variance else 1.0
    elif measure == 2:
        value = np.sqrt(sums[ENERGY, column]) / divisor
    elif measure == 3:
        value = sums[CLOSENESS, column] / (UNIT * divisor)
    else:
        value = (information[entries] - sums[INFORMATION, column]) / (UNIT * divisor)
    return float(value)
