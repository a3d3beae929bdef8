"""The two SVM kernels between stored vectors and a block of pixels, and the scaling before them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..jit import kernel

RBF = "svm rbf"
FARTHEST = 1e6
"""Standardised features stop here, where the RBF kernel is long zero and squares still fit."""
LOWEST_EXPONENT = -60.0
"""As good as minus infinity, without the slow subnormal numbers."""


def fit_scaling(kind: str, samples: Array) -> tuple[Array, Array]:
    """Offset and factor to mean 0 and deviation 1 (RBF), or to 0..1. Constant features become 0."""
    low, high = samples.min(axis=0).astype(np.float64), samples.max(axis=0).astype(np.float64)
    if kind == RBF:
        offset, spread = samples.mean(0, np.float64), samples.std(0, np.float64)
    else:
        offset, spread = low, high - low
    return offset, np.divide(1, spread, out=np.zeros_like(spread), where=high > low)


def scaled_range(kind: str) -> tuple[float, float]:
    """Clipping to 0..1 changes no decision of an intersection SVM, whose weights sum to zero."""
    return (-FARTHEST, FARTHEST) if kind == RBF else (0.0, 1.0)


@kernel
def rescale(block: Array, offset: Array, factor: Array, low: float, high: float) -> None:
    """Scale and clip the first rows of a planar block in place."""
    for feature in range(len(offset)):
        row, shift, scale = block[feature], offset[feature], factor[feature]
        for pixel in range(len(row)):
            row[pixel] = min(max((row[pixel] - shift) * scale, low), high)


def rbf_rows(vectors: Array, gamma: float) -> Array:
    """Rows whose product with (x, |x|², 1) is -gamma |x - vector|²."""
    squares = np.einsum("ij,ij->i", vectors, vectors, dtype=np.float64)
    rows = np.empty((len(vectors), vectors.shape[1] + 2), np.float32)
    rows[:, :-2], rows[:, -2], rows[:, -1] = vectors * (2 * gamma), -gamma, -gamma * squares
    return rows


def rbf(rows: Array, block: Array, out: Array) -> None:
    """The RBF kernel as one matrix product. The block has two spare rows after its features."""
    _append_squares(block)
    np.matmul(rows, block, out=out)
    exponentiate(out, 1.0, out)


def exponentiate(values: Array, factor: float, out: Array) -> None:
    """exp(factor * values) for contiguous float32 rows, where the exact product is at most 0."""
    _clipped_product(values.reshape(-1), np.float32(factor), out.reshape(-1))
    np.exp(out, out=out)


@kernel
def _clipped_product(values: Array, factor: np.float32, out: Array) -> None:
    for index in range(len(out)):
        out[index] = min(max(values[index] * factor, np.float32(LOWEST_EXPONENT)), np.float32(0))


@kernel
def _append_squares(block: Array) -> None:
    squares = np.zeros(block.shape[1])
    for feature in range(len(block) - 2):
        row = block[feature]
        for pixel in range(len(row)):
            squares[pixel] += np.float64(row[pixel]) * row[pixel]
    for pixel in range(len(squares)):
        block[-2, pixel] = squares[pixel]
        block[-1, pixel] = 1


@kernel
def intersection(vectors: Array, block: Array, out: Array) -> None:
    """The histogram intersection kernel: the sum over features of the smaller value.

    The loop over pixels vectorises; taking four features a pass saves loads and stores.
    """
    features = vectors.shape[1]
    for index in range(len(vectors)):
        vector, total = vectors[index], out[index]
        for pixel in range(len(total)):
            total[pixel] = 0
        for first in range(0, features - 3, 4):
            a, b, c, d = vector[first], vector[first + 1], vector[first + 2], vector[first + 3]
            for pixel in range(len(total)):
                front = min(block[first, pixel], a) + min(block[first + 1, pixel], b)
                back = min(block[first + 2, pixel], c) + min(block[first + 3, pixel], d)
                total[pixel] += front + back
        for feature in range(features - features % 4, features):
            value = vector[feature]
            for pixel in range(len(total)):
                total[pixel] += min(block[feature, pixel], value)
