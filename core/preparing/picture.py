"""How the result is shown: which bands make its colours, and how they are stretched."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Planes
from ..image import Window
from .merging import Storage

COLOUR_BANDS = (("red", "green", "blue"), ("swir1", "nir", "red"), ("nir", "red", "green"))
"""Natural colour, or else the usual false colours."""

SAMPLED_VALUES = 4_000_000
SAMPLED_PIXELS = 100_000
PERCENTILES = (1, 98)


class Picture:
    """Gathers evenly spaced pixels as the result is written, the same ones for any windows."""

    def __init__(self, extent: Window, bands: int, storage: Storage) -> None:
        pixels = min(SAMPLED_PIXELS, SAMPLED_VALUES // bands)
        self._spacing = int(np.ceil(np.sqrt(extent.size / pixels)))
        self._storage = storage
        self._samples: list[Array] = []

    def add(self, window: Window, values: Planes) -> None:
        step = self._spacing
        spaced = values[:, -window.top % step :: step, -window.left % step :: step]
        spaced = spaced.reshape(len(values), -1)
        self._samples.append(
            spaced[:, np.isfinite(spaced[0]) & (spaced[0] != self._storage.nodata)]
        )

    def stretched(
        self, names: Sequence[str], step: int, steps: int
    ) -> tuple[list[int], list[tuple[float, float]]]:
        """The numbers of the bands to show, and the values of each that are black and white.

        Of a series with these bands at each of its `steps`, that of one `step` is shown. A series
        of one band shows three steps as colours.
        """
        colours = next((trio for trio in COLOUR_BANDS if set(trio) <= set(names)), None)
        places = [names.index(name) for name in colours or names[: 3 if len(names) >= 3 else 1]]
        bands = [step * len(names) + place for place in places]
        if len(bands) == 1 and steps >= 3:
            bands = [len(names) * (steps * sixths // 6) for sixths in (1, 3, 5)]
        values = np.hstack(self._samples)[bands].astype(np.float64) * self._storage.scale
        if not values.size:
            return [band + 1 for band in bands], [(0.0, 1.0)] * len(bands)
        lows, highs = np.percentile(values, PERCENTILES, axis=1)
        if colours == COLOUR_BANDS[0]:  # One span keeps the hues, and each black takes off haze.
            highs = lows + (highs - lows).max()
        highs = np.where(highs > lows, highs, lows + self._storage.scale)
        return [band + 1 for band in bands], list(zip(lows, highs))
