"""A quality band, once it is known how to read it, as a mask on an image."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...arrays import Mask, Plane
from ...image import Band, Image, ImageView, Pixels, Window
from .cloud_readings import Reading


@dataclass(frozen=True)
class ClearFlags(ImageView):
    """Two bands of flags: whether the image's `codes` bands all read as clear, and as snow-free.

    Where they have no value, the pixel is both if the flags `keep_gaps`.
    """

    codes: tuple[int, ...]
    reading: Reading
    keep_gaps: bool

    @property
    def bands(self) -> Sequence[Band]:
        return [Band("clear", "uint8"), Band("snow-free", "uint8")]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        codes, result = self.image.read(window, self.codes), []
        for band in bands:
            flags = np.ones(window.shape, bool)
            for values, valid in codes:
                found = _decoded(self.reading, values, without_snow=band == 1)
                flags &= found | ~valid if self.keep_gaps else found & valid
            # Booleans that are all true are enlarged at no cost, and most windows have no snow.
            result.append(
                Pixels(flags if band else flags.view(np.uint8), np.ones(window.shape, bool))
            )
        return result


@dataclass(frozen=True)
class CloudMask:
    """The clear pixels, by ClearFlags on any grid. Averaged flags must be clear throughout."""

    flags: Image

    def inside(self, window: Window) -> Mask:
        return self.masks(window, [0])[0]

    def masks(self, window: Window, bands: Sequence[int]) -> list[Mask]:
        """Read where these bands of the flags are raised."""
        return [
            np.asarray(valid & (values.view(bool) if values.itemsize == 1 else values > 0.999))
            for values, valid in self.flags.read(window, bands)
        ]


@dataclass(frozen=True)
class ClearImage(ImageView):
    """An image that is nodata wherever a quality band does not call it clear."""

    cloud_masks: tuple[CloudMask, ...]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        if not bands:
            return []
        clear = np.logical_and.reduce(
            [cloud_mask.inside(window) for cloud_mask in self.cloud_masks]
        )
        return [Pixels(values, valid & clear) for values, valid in self.image.read(window, bands)]


def _decoded(reading: Reading, values: Plane, without_snow: bool) -> Mask:
    """Flag the clear values or, `without_snow`, the snow-free ones. Small types use a table."""
    if values.itemsize > 2:
        return reading.is_snow_free(values) if without_snow else reading.is_clear(values)
    table = _lookup_table(reading._replace(share=0, strays=0), values.dtype.name, without_snow)
    return table.take(values.view(f"u{values.itemsize}"))


@lru_cache(maxsize=64)
def _lookup_table(reading: Reading, dtype: str, without_snow: bool) -> Mask:
    """Decode each value of a small integer type, in the order of its bit patterns."""
    size = np.dtype(dtype).itemsize
    values = np.arange(256**size, dtype=f"u{size}").view(dtype)
    return reading.is_snow_free(values) if without_snow else reading.is_clear(values)
