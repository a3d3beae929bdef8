"""What a product says about its bands beyond GDAL's nodata: fill values and bad bands."""

from __future__ import annotations

import re
from typing import Any

from .library import gdal


def fill_value(dataset: Any, band: Any) -> float | None:
    """Sentinel-2's holds for its 16-bit counts only: a stretched copy inherits the item."""
    counts = band.DataType == gdal.GDT_UInt16
    return _number(
        band.GetMetadataItem("_FillValue")
        or dataset.GetMetadataItem("_FillValue")
        or (dataset.GetMetadataItem("SPECIAL_VALUE_NODATA") if counts else None)
    )


def bad_bands(dataset: Any) -> list[int]:
    """From 1. ENVI's bad band list, which EnMAP-Box writes into each band of other formats."""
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
