"""Tells pixels that are like none of a training image's, over all bands at once.

Another mix of the same classes moves a band's median too, but leaves each pixel near some pixel of
the training image. Another season, sensor or order of bands does not.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Columns
from ..errors import ProfileError

EXAMPLES = 400
TRIED = 2000
MOST_BANDS = 256
WITHIN_REACH = 95
RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class Examples:
    """Example pixels of a training image, as (bands, n).

    WITHIN_REACH percent of that image's pixels lie within `reach` of one of them.
    """

    pixels: Array
    reach: float

    def __post_init__(self) -> None:
        shape = self.pixels.shape
        if len(shape) != 2 or not 0 < shape[0] <= MOST_BANDS or shape[1] != EXAMPLES:
            raise ProfileError("its example pixels are too many or too few")

    @staticmethod
    def of(pixels: Columns) -> Examples | None:
        """Take examples from shuffled pixels. Return None for too few, or too many bands."""
        if pixels.shape[1] < 2 * EXAMPLES or len(pixels) > MOST_BANDS:
            return None
        kept = pixels[:, :EXAMPLES].astype(np.float64)
        distances = _distances(kept, pixels[:, EXAMPLES:][:, :TRIED])
        return Examples(kept, float(np.percentile(distances, WITHIN_REACH)))

    def unfamiliar(self, pixels: Columns) -> float:
        """Estimate the share of shuffled pixels that are like none of the examples."""
        return float(np.mean(_distances(self.pixels, pixels[:, -TRIED:]) > self.reach + 1e-3))


def _distances(examples: Columns, pixels: Columns) -> Array:
    """Measure each pixel's Mahalanobis distance to the nearest example."""
    size = np.abs(examples).max(axis=1, keepdims=True) + np.finfo(float).tiny
    known = examples / size  # So that no square overflows.
    mean, spread = known.mean(axis=1, keepdims=True), known.std(axis=1, keepdims=True)
    spread[spread < 1e-12] = np.inf
    known = (known - mean) / spread
    with np.errstate(over="ignore", invalid="ignore"):
        other = np.nan_to_num(np.clip((pixels / size - mean) / spread, -1e6, 1e6))
    values, vectors = np.linalg.eigh(known @ known.T / known.shape[1])
    whitening = (vectors / np.sqrt(values + RIDGE)).T
    known, other = whitening @ known, whitening @ other
    squares = (np.square(known).sum(axis=0) - 2 * other.T @ known).min(axis=1)
    return np.asarray(np.sqrt(np.maximum(squares + np.square(other).sum(axis=0), 0)))
