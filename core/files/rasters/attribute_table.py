"""Class names and colours in a raster attribute table, as ERDAS, GDAL and ArcGIS write it."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any

from ...samples.legend import Style, Styles
from ..bindings import attempt, gdal, open_vector

MOST_ROWS = 1 << 16
NAME_COLUMNS = (
    "class_?names?",
    "names?|label",
    ".*(name|label).*",
    ".*(class|categ|cover|desc|type).*",
    ".*",
)
"""Patterns for the name of the text column that holds the classes' names, the likeliest first."""

TableColumns = dict[str, Sequence[Any]]


def table_styles(band: Any, path: str) -> Styles:
    """Read class names and colours from ArcGIS's NAME.vat.dbf, or else from the band's table.

    Newer GDALs give that file as the band's table too, but take its first texts for the names.
    """
    columns = _of_dbf(f"{path}.vat.dbf") or _of_band(band)
    count = max(map(len, columns.values()), default=0)
    texts = [
        name for name, cells in columns.items() if any(isinstance(cell, str) for cell in cells)
    ]
    named = (
        columns[name] for pattern in NAME_COLUMNS for name in texts if re.fullmatch(pattern, name)
    )
    rows = zip(
        columns.get("value", range(count)), next(named, [""] * count), _colours(columns, count)
    )
    return {
        int(value): Style(str(name or "").strip(), colour)
        for value, name, colour in rows
        if isinstance(value, (int, float)) and float(value).is_integer()
    }


def _of_band(band: Any) -> TableColumns:
    """Read a band's attribute table. A column that declares its use is named after that."""
    table = band.GetDefaultRAT()
    if table is None or table.GetRowCount() > MOST_ROWS:
        return {}
    uses = {gdal.GFU_MinMax: "value", gdal.GFU_Min: "value", gdal.GFU_Name: "class_name"}
    uses |= {gdal.GFU_Red: "red", gdal.GFU_Green: "green", gdal.GFU_Blue: "blue"}
    columns: TableColumns = {}
    rows = range(table.GetRowCount())
    for at in range(table.GetColumnCount()):
        is_text = table.GetTypeOfCol(at) == gdal.GFT_String
        read = table.GetValueAsString if is_text else table.GetValueAsDouble
        name = uses.get(table.GetUsageOfCol(at), table.GetNameOfCol(at).lower())
        columns.setdefault(name, [read(row, at) for row in rows])
    is_binned, first, step = table.GetLinearBinning()
    if is_binned and columns:
        columns.setdefault("value", [first + row * step for row in rows])
    return columns


def _of_dbf(path: str) -> TableColumns:
    with attempt():
        if os.path.isfile(path):
            dataset = open_vector(path)
            layer = dataset.GetLayer(0)
            rows = [row.items() for row, _ in zip(layer, range(MOST_ROWS))]
            return {name.lower(): [row[name] for row in rows] for name in next(iter(rows), ())}
    return {}


def _colours(columns: TableColumns, count: int) -> list[str]:
    """Read each row's colour as "#rrggbb". Tables hold them from 0 to 1, or from 0 to 255."""
    parts = [columns.get(name, [None]) for name in ("red", "green", "blue")]
    if not all(
        isinstance(cell, (int, float)) and 0 <= cell <= 255 for part in parts for cell in part
    ):
        return [""] * count
    scale = 255 if all(cell <= 1 for part in parts for cell in part) else 1
    return ["#" + bytes(round(cell * scale) for cell in rgb).hex() for rgb in zip(*parts)]
