"""Ridge regression on one-hot classes, linear or with a kernel. It has no random part.

A class's score is ``coefficients @ (x - mean) + intercept``, and its probability the softmax of the
scores. With a kernel, x is first replaced by its similarity to each of some samples, the centres.
The features then come in equal groups, such as the scales of regions, and

    similarity = mean over groups g of (1 + d_0 + d_g) ** -8

where d_g is the scaled city-block distance within group g. That is close to a Laplacian kernel, and
needs no exponential. Each term sees the first group and one other, so no term can tell from all
large regions at once in which polygon a sample lies.

The stored arrays are ``mean``, ``coefficients`` (classes, inputs) and ``intercepts``; with a kernel
also ``origin`` and ``scale`` (groups, features a group), and the scaled ``centres``.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Columns, FeatureTable, Shares
from ..features.reductions.projections import Projection, product
from ..jit import kernel
from .stored import ArrayLayout, checked_copies, require, require_shape

SHARPNESS = 5
"""The factor on the scores, which run from about 0 to 1, before the softmax."""

LINEAR_PENALTY = 2.0
"""The linear form's penalty, added to the covariance of the standardised features."""

KERNEL_PENALTY = 1.0
"""The kernel form's penalty, in pixels: a centre that stands for many is fitted closely."""

BANDWIDTH = 24
"""The kernel's unit of distance, in standard deviations averaged over a group's features."""

MOST_CENTRES = 2000
FARTHEST = 1e3
"""The limit on scaled features, where no similarity is left and sums cannot overflow."""

PIXELS_AT_ONCE = 256
SAMPLES_AT_ONCE = 4096

LINEAR: ArrayLayout = {
    "mean": ("float64", 1),
    "coefficients": ("float64", 2),
    "intercepts": ("float64", 1),
}
KERNEL: ArrayLayout = {"origin": ("float64", 2), "scale": ("float64", 2), "centres": ("float32", 3)}


@dataclass(frozen=True, eq=False)
class Ridge:
    """A trained ridge regression, which has a kernel if its arrays include centres."""

    stored: dict[str, Array]

    @property
    def importance(self) -> Array:
        """Each feature's importance, which is the same for all."""
        count = self.stored.get("origin", self.stored["mean"]).size
        return np.full(count, 1 / count)

    def probabilities(self, features: Columns) -> Shares:
        stored = self.stored
        projection = Projection(stored["mean"], stored["coefficients"])
        if "centres" in stored:
            scaled = _scaled(features, stored["origin"], stored["scale"])
            chunks = np.split(scaled, range(PIXELS_AT_ONCE, features.shape[1], PIXELS_AT_ONCE), 2)
            similar = (_similarities(chunk.copy(), stored["centres"]) for chunk in chunks)
            scores = np.hstack(list(map(projection.apply, similar)))
        else:
            scores = projection.apply(features)
        scores = np.nan_to_num(scores + stored["intercepts"].astype(np.float32)[:, None])
        with np.errstate(over="ignore"):
            odds = np.exp(scores - scores.max(axis=0))
        return odds / sum(odds)  # Row by row, in the same order for any number of pixels.

    def arrays(self) -> dict[str, Array]:
        return dict(self.stored)


def fit_linear(table: FeatureTable, counts: Array) -> Ridge:
    """Fit a linear ridge regression.

    `counts` are (samples, classes): how many pixels of each class a row stands for.
    """
    shares = counts.sum(axis=1) / counts.sum()
    mean, scale = _standardisation(table, shares)
    covariance, with_classes = np.zeros((len(mean),) * 2), np.zeros((len(mean), counts.shape[1]))
    for rows in _chunks(table):
        standard = np.ascontiguousarray((table[rows] - mean) * scale)
        transposed = standard.T.copy()
        covariance += product(transposed * shares[rows], standard)
        with_classes += product(transposed, np.ascontiguousarray(counts[rows], float))
    covariance += LINEAR_PENALTY * np.eye(len(mean))
    coefficients = np.linalg.solve(covariance, with_classes / counts.sum()).T * scale
    return Ridge(_linear_part(mean, coefficients, counts.sum(axis=0) / counts.sum()))


def fit_kernel(table: FeatureTable, counts: Array, groups: int, size: float = 1) -> Ridge:
    """Fit a kernel ridge regression to features in equal `groups`.

    It has at most `size` times MOST_CENTRES centres.
    """
    chosen = _centres(counts, round(size * MOST_CENTRES))
    table, counts = table[chosen], counts[chosen]
    pixels, priors = counts.sum(axis=1), counts.sum(axis=0) / counts.sum()
    origin, scale = np.reshape(_standardisation(table, pixels / pixels.sum()), (2, groups, -1))
    scale /= BANDWIDTH * scale.shape[1]
    scaled = _scaled(table.T, origin, scale)
    centres = np.ascontiguousarray(np.moveaxis(scaled, 2, 0))
    gram = _similarities(scaled, centres) + np.diag(KERNEL_PENALTY / pixels + 1e-4)
    coefficients = np.linalg.solve(gram, counts / pixels[:, None] - priors).T
    linear = _linear_part(np.zeros(len(centres)), coefficients, priors)
    return Ridge({**linear, "origin": origin, "scale": scale, "centres": centres})


def restore_ridge(arrays: Mapping[str, Array], feature_count: int, class_count: int) -> Ridge:
    """Check a ridge regression's stored arrays, and rebuild it."""
    has_kernel = "centres" in arrays
    stored = checked_copies(arrays, {**LINEAR, **KERNEL} if has_kernel else LINEAR)
    inputs = len(stored["centres"]) if has_kernel else feature_count
    require(inputs, "centres", "is empty")
    require_shape(stored, "mean", inputs)
    require_shape(stored, "coefficients", class_count, inputs)
    require_shape(stored, "intercepts", class_count)
    if has_kernel:
        require(stored["origin"].size == feature_count, "origin", "is not of the features")
        require_shape(stored, "scale", *stored["origin"].shape)
        require_shape(stored, "centres", inputs, *stored["origin"].shape)
    return Ridge(stored)


def _linear_part(mean: Array, coefficients: Array, priors: Array) -> dict[str, Array]:
    sharpened = np.ascontiguousarray(SHARPNESS * coefficients)
    return {"mean": mean, "coefficients": sharpened, "intercepts": SHARPNESS * priors}


def _standardisation(table: FeatureTable, shares: Array) -> tuple[Array, Array]:
    """Each feature's weighted mean, and 1 over its deviation. A constant one is scaled by 0."""
    mean = np.sum([shares[rows] @ table[rows] for rows in _chunks(table)], axis=0)
    squares = [shares[rows] @ np.square(table[rows] - mean) for rows in _chunks(table)]
    deviation = np.sqrt(np.sum(squares, axis=0))
    varies = (table.min(axis=0) < table.max(axis=0)) & (deviation > 0)
    return mean, varies / np.where(varies, deviation, 1)


def _chunks(table: FeatureTable) -> Iterator[slice]:
    """Runs of rows, so that no float64 copy of a large table is ever made."""
    return (slice(at, at + SAMPLES_AT_ONCE) for at in range(0, len(table), SAMPLES_AT_ONCE))


def _centres(counts: Array, most: int) -> Array:
    """Choose the kernel's centres: all rows or, of too many, each class's heaviest by turns."""
    classes, turns = counts.argmax(axis=1), np.empty(len(counts), int)
    for code in range(counts.shape[1]):
        rows = np.random.default_rng(code).permutation(np.flatnonzero(classes == code))
        turns[rows[np.argsort(-counts[rows, code], kind="stable")]] = np.arange(len(rows))
    return np.sort(np.argsort(turns, kind="stable")[:most])


def _scaled(features: Columns, origin: Array, scale: Array) -> Array:
    """Scale and clip features for the kernel, as float32 (groups, features a group, pixels)."""
    scaled = (features.reshape(*origin.shape, -1) - origin[:, :, None]) * scale[:, :, None]
    return np.ascontiguousarray(np.clip(scaled, -FARTHEST, FARTHEST), np.float32)


@kernel
def _similarities(pixels: Array, centres: Array) -> Array:
    """Compute the kernel between centres and pixels, as (centres, pixels).

    The innermost loops run along the pixels, as vector instructions.
    """
    groups, size, count = pixels.shape
    result = np.zeros((len(centres), count), np.float32)
    distances, one = np.empty((groups, count), np.float32), np.float32(1)
    for centre in range(len(centres)):
        distances[:] = 0
        for group in range(groups):
            for feature in range(size):
                value = centres[centre, group, feature]
                for pixel in range(count):
                    distances[group, pixel] += abs(pixels[group, feature, pixel] - value)
            for pixel in range(count):
                term = one / (one + distances[0, pixel] + distances[group, pixel])
                term *= term
                term *= term
                result[centre, pixel] += term * term / np.float32(groups)
    return result
