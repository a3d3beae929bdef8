"""How the bands that show the result are stretched."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Planes
from ..image import Window
from .merging import ScaledStorage

SAMPLED_VALUES = 4_000_000
SAMPLED_PIXELS = 100_000
PERCENTILES = (1, 98)


class DisplayStretch:
    """Chooses the display stretch from evenly spaced pixels, the same ones for any windows."""

    def __init__(self, extent: Window, bands: int, storage: ScaledStorage) -> None:
        pixels = min(SAMPLED_PIXELS, SAMPLED_VALUES // bands)
        self._spacing = int(np.ceil(np.sqrt(extent.size / pixels)))
        self._storage = storage

    def samples(self, window: Window, values: Planes) -> Array:
        """Return the sampled pixels that lie in a window, as (bands, pixels)."""
        step = self._spacing
        spaced = values[:, -window.top % step :: step, -window.left % step :: step]
        return spaced.reshape(len(values), -1).copy()

    def stretched(
        self, samples: Array, bands: Sequence[int], is_natural: bool
    ) -> tuple[list[int], list[tuple[float, float]]]:
        """Return these bands' numbers from 1, and the values at which each is black and white."""
        values = samples[list(bands)].astype(np.float64)
        is_valid = np.isfinite(values) & (values != self._storage.nodata)
        values = values[:, is_valid.all(axis=0)] * self._storage.scale
        if not values.size:
            return [band + 1 for band in bands], [(0.0, 1.0)] * len(bands)
        lows, highs = np.percentile(values, PERCENTILES, axis=1)
        if is_natural:  # One span keeps the hues, and each black takes off haze.
            highs = lows + (highs - lows).max()
        highs = np.where(highs > lows, highs, lows + self._storage.scale)
        return [band + 1 for band in bands], list(zip(lows, highs))
