"""A table with coordinate columns as samples, as a GPS, a spreadsheet or Earth Engine writes it."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from ...errors import ProfileError
from ..bindings import checked, ogr, osr, spatial_reference, wgs84
from ..formats import from_spreadsheet
from .shapes import Shape, ShapeSource, design_among
from .spreadsheets import Table

PROJECTED = (
    r"(point|utm|map)?x(coord(inate)?)?|east(ing)?",
    r"(point|utm|map)?y(coord(inate)?)?|north(ing)?",
)
GEOGRAPHIC = (r"(decimal)?(lon|long|lng|longitude)", r"(decimal)?(lat|latitude)")
GEOMETRY = (r"wkt(geom)?|(the)?geom(etry)?|geo(json)?",)


def table_shapes(table: Table, class_field: str | None, crs: str) -> ShapeSource:
    """In the given CRS. Longitudes and latitudes are WGS 84, and all else is in that CRS."""
    known = ", ".join(table.columns)
    names = [name.casefold() for name in table.columns]
    if class_field is not None and class_field.strip().casefold() not in names:
        raise ProfileError(
            f"{table.name} has no field {class_field!r}. Choose one of its fields: {known}."
        )
    kind, columns = coordinate_columns(table.columns) or ((), [])
    geometries = [_geometry([row[at] for at in columns]) for row in table.rows if columns]
    if not (boxes := [geometry.GetEnvelope() for geometry in geometries if geometry]):
        raise ProfileError(
            f"{table.name} is a table without geometry, and has no coordinates in columns such as "
            f"x and y, lon and lat, or wkt. Its columns are: {known}. Rename them, give decimal "
            "numbers, or use Create Points Layer from Table."
        )
    small = sum(-180 <= west <= 360 and abs(south) <= 90 for west, _, south, _ in boxes)
    projected = bool(crs) and bool(spatial_reference(crs).IsProjected())
    # A mistyped row must not change how all others are read.
    in_degrees = 2 * small > len(boxes) if kind is GEOGRAPHIC else projected and small == len(boxes)
    change = (
        osr.CoordinateTransformation(wgs84(), spatial_reference(crs))
        if in_degrees and crs
        else None
    )
    at = -1 if class_field is None else names.index(class_field.strip().casefold())
    shapes = [
        Shape(
            _wkb(geometry, change),
            from_spreadsheet(row[at]) if at >= 0 else 1,
            design_among(zip(table.columns, row)),
        )
        for geometry, row in zip(geometries, table.rows)
    ]
    if kind is GEOGRAPHIC and in_degrees and any(shape.design for shape in shapes):
        return ShapeSource(table.name, shapes, warnings=table.warnings)  # As they were drawn.
    used = " and ".join(table.columns[at] for at in columns)
    taken = "as WGS 84 degrees" if in_degrees else "to be in the image's CRS"
    warning = f"{table.name} has no CRS. The coordinates in {used} are taken {taken}."
    return ShapeSource(table.name, shapes, warnings=[*table.warnings, warning])


def coordinate_columns(names: Sequence[str]) -> tuple[Sequence[str], list[int]] | None:
    """The first kind of coordinates for which there are columns, and those columns."""
    plain = [re.sub(r"\(.*\)|[\W_]", "", name.lower()) for name in names]
    for kind in GEOGRAPHIC, PROJECTED, GEOMETRY:
        found = [[at for at, name in enumerate(plain) if re.fullmatch(axis, name)] for axis in kind]
        if all(found):
            return kind, [columns[0] for columns in found]
    return None


def _geometry(cells: Sequence[object]) -> Any:
    """From two coordinates, or from one cell of WKT or GeoJSON. None if they hold none."""
    if len(cells) == 2:
        x, y = map(_number, cells)
        cells = [f"POINT ({x!r} {y!r})" if math.isfinite(x + y) else ""]
    text = str(cells[0] or "")
    parse = ogr.CreateGeometryFromJson if text.startswith("{") else ogr.CreateGeometryFromWkt
    try:
        with checked("", ""):
            geometry = parse(text) if text else None
            return geometry if geometry and not geometry.IsEmpty() else None
    except ProfileError:
        return None


def _wkb(geometry: Any, change: Any) -> bytes:
    """Empty for no geometry, or one that has no place in the CRS."""
    try:
        with checked("", ""):
            failed = geometry is None or (change and geometry.Transform(change))
            return b"" if failed else bytes(geometry.ExportToIsoWkb())
    except ProfileError:
        return b""


def _number(cell: object) -> float:
    """A single point or comma is decimal. Of several, the first kind groups the thousands."""
    text = re.sub(r"[\s']", "", unicodedata.normalize("NFKC", str(cell)))
    marks = re.findall("[.,]", text)
    grouping = marks[0] if len(marks) > 1 else "'"
    try:
        return float(text.replace(grouping, "").replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan
