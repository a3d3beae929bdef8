"""Pixels as columns of floats."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Columns, Mask, Plane


def valid_columns(bands: list[Plane], valid: Mask) -> Columns:
    """Gather the bands' valid pixels as floats, (bands, n)."""
    dtype = np.result_type(np.float32, *{band.dtype for band in bands})
    columns = np.empty((len(bands), int(valid.sum())), dtype)
    for row, band in zip(columns, bands):
        row[:] = band.ravel() if row.size == valid.size else band[valid]
    return columns


def as_float32(values: Array) -> Array:
    """Convert values to float32 for a classifier, clipping those too large for the type."""
    if values.itemsize > 4:
        largest = np.finfo(np.float32).max
        values = np.clip(values, -largest, largest)
    return values.astype(np.float32, copy=False)
