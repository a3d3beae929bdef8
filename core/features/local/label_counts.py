"""The share of each label in every window, for local histograms of values and of patterns."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Plane, Planes
from ...jit import kernel

NO_LABEL = -1


def label_fractions(labels: Plane, window: int, out: Planes) -> None:
    """Fill `out[k]` with the fraction of each window's labelled pixels that have label k.

    `labels` is int16, in 0..len(out)-1 or NO_LABEL. A pixel without a label gets NaN.
    """
    in_column = np.zeros((len(out) + 1, labels.shape[1] + window), np.int32)
    in_window = np.empty((2, labels.shape[1]), np.float32)
    _slide_counts(labels, window, in_column, in_window, out)


@kernel
def _slide_counts(
    labels: Plane, window: int, in_column: Array, in_window: Array, out: Planes
) -> None:
    """Running counts down the columns, then along each row. The last count is of all labels."""
    rows, columns = labels.shape
    radius = window // 2
    count, total = in_window[0], in_window[1]
    for row in range(-radius, rows):
        if row + radius < rows:
            _count_row(labels[row + radius], radius, 1, in_column)
        if row > radius:
            _count_row(labels[row - radius - 1], radius, -1, in_column)
        if row < 0:
            continue
        _running_sum(in_column[len(out)], window, total)
        for column in range(columns):
            if labels[row, column] == NO_LABEL:
                total[column] = np.nan
        for label in range(len(out)):
            _running_sum(in_column[label], window, count)
            for column in range(columns):
                out[label, row, column] = out.dtype.type(count[column]) / total[column]


@kernel
def _count_row(labels: Array, margin: int, change: int, in_column: Array) -> None:
    for column in range(len(labels)):
        if labels[column] != NO_LABEL:
            in_column[labels[column], margin + column] += change
            in_column[len(in_column) - 1, margin + column] += change


@kernel
def _running_sum(counts: Array, window: int, sums: Array) -> None:
    total = 0
    for column in range(window - 1):
        total += counts[column]
    entering = counts[window - 1 :]
    for column in range(len(sums)):
        total += entering[column]
        sums[column] = total
        total -= counts[column]
