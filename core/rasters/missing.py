"""Which stored values count as a nodata value."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Mask, Plane
from ..image import valid_pixels


def is_near(values: Plane, valid: Mask, nodata: float | None) -> bool:
    """Whether GDAL's mask, which costs a second read, may have more than the exact value.

    It rounds the value for integers. It takes floats that are close, or whose sum overflows.
    """
    if not nodata or not math.isfinite(nodata):
        return False
    if values.dtype.kind != "f":
        return nodata != int(nodata)
    with np.errstate(over="ignore", invalid="ignore"):
        own = values.dtype.type(nodata)
        return bool((valid & ~(abs(values - own) > 1e-5 * abs(values + own))).any())


def equal_to_typed(values: Plane, value: float, scaling: tuple[float, float] | None) -> Mask:
    """Where stored values are the one that a user typed."""
    if values.dtype.kind == "f":
        largest = float(np.finfo(values.dtype).max)
        if abs(value) > 0.99 * largest:  # The type's ends are only ever shown rounded.
            return np.asarray(values * np.sign(value) > 0.99 * largest)
    elif scaling:
        limits = np.iinfo(values.dtype)
        if not (limits.min <= value <= limits.max and value == int(value)):
            value = round((value - scaling[1]) / scaling[0], 2)  # Typed as QGIS shows it.
    return np.asarray(valid_pixels(values) & ~valid_pixels(values, value))
