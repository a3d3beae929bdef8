"""Nodata: as people type it, as a product declares it, and which stored values match it."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from ...arrays import Mask, Plane
from ...errors import ProfileError
from ...image import valid_pixels
from ..bindings import gdal


def parse_nodata(text: str, name: str = "NODATA") -> tuple[float, ...]:
    """Parse nodata values, apart by semicolons, spaces or commas. NaN and infinity always count."""
    plain = text.replace("\N{MINUS SIGN}", "-").strip().strip("{}[]()")
    if plain.lower() == "none":
        return ()
    items = [item.strip(",") for item in re.split(r"[;\s]+|,(?=[-+])", plain)]
    values = []
    for item in filter(None, items):
        if item.count(",") == 1 and "." not in item:
            if ";" not in plain and "e" not in item.lower():
                raise ProfileError(
                    f"{name} {item!r} can be one number or two.",
                    f"Write {item.replace(',', '.')}, {item.replace(',', '')} or "
                    f"{item.replace(',', '; ')}.",
                )
            item = item.replace(",", ".")
        try:
            values += [float(part) for part in item.split(",")]
        except ValueError:
            raise ProfileError(
                f"{name} cannot be {text[:100]!r}.", "Give numbers, such as 0, or 0; -9999."
            ) from None
    return tuple(dict.fromkeys(filter(math.isfinite, values)))


def needs_gdal_mask(values: Plane, valid: Mask, nodata: float | None) -> bool:
    """Tell whether GDAL's nodata mask may hide more pixels than those of the exact value.

    GDAL rounds the value for integers, and takes floats that are close or whose sum overflows. Its
    mask costs a second read.
    """
    if not nodata or not math.isfinite(nodata):
        return False
    if values.dtype.kind != "f":
        return nodata != int(nodata)
    with np.errstate(over="ignore", invalid="ignore"):
        marker = values.dtype.type(nodata)
        return bool((valid & ~(abs(values - marker) > 1e-5 * abs(values + marker))).any())


def equal_to_typed(values: Plane, value: float, scaling: tuple[float, float] | None) -> Mask:
    """Flag the stored values that equal a nodata value as a user typed it."""
    if values.dtype.kind == "f":
        largest = float(np.finfo(values.dtype).max)
        if abs(value) > 0.99 * largest:  # The type's ends are only ever shown rounded.
            return np.asarray(values * np.sign(value) > 0.99 * largest)
    elif scaling:
        limits = np.iinfo(values.dtype)
        if not (limits.min <= value <= limits.max and value == int(value)):
            value = round((value - scaling[1]) / scaling[0], 2)  # Typed as QGIS shows it.
    return np.asarray(valid_pixels(values) & ~valid_pixels(values, value))


def fill_value(dataset: Any, band: Any) -> float | None:
    """The nodata value that a product names in its metadata only.

    Sentinel-2's holds for its 16-bit counts alone, as a stretched copy inherits the item.
    """
    counts = band.DataType == gdal.GDT_UInt16
    return _number(
        band.GetMetadataItem("_FillValue")
        or dataset.GetMetadataItem("_FillValue")
        or (dataset.GetMetadataItem("SPECIAL_VALUE_NODATA") if counts else None)
    )


def bad_bands(dataset: Any) -> list[int]:
    """The numbers of the bands in ENVI's bad band list, which EnMAP-Box also writes elsewhere."""
    count = dataset.RasterCount
    header = {key.lower(): text for key, text in (dataset.GetMetadata("ENVI") or {}).items()}
    flags = re.findall(r"[^\s{},]+", header.get("bbl", ""))
    if len(flags) != count:
        flags = [dataset.GetRasterBand(at + 1).GetMetadataItem("bbl") for at in range(count)]
    bad = [number for number, flag in enumerate(flags, 1) if _number(flag) == 0]
    return bad if len(bad) < count else []


def _number(text: str | None) -> float | None:
    try:
        return float(text or "")
    except ValueError:
        return None
