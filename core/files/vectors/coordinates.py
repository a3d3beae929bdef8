"""Finds a table's coordinate columns, and reads them as geometries in the image's CRS."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from ..bindings import attempt, ogr, osr, spatial_reference, wgs84
from .spreadsheets import Spreadsheet

PROJECTED = (
    r"(point|utm|map)?x(coord(inate)?)?|east(ing)?",
    r"(point|utm|map)?y(coord(inate)?)?|north(ing)?",
)
GEOGRAPHIC = (r"(decimal)?(lon|long|lng|longitude)", r"(decimal)?(lat|latitude)")
GEOMETRY = (r"wkt(geom)?|(the)?geom(etry)?|geo(json)?",)
SMALL_ANGLE = 1e-4


class Coordinates(NamedTuple):
    """One geometry for each row of a table, or None where its cells give no place.

    `columns` names them for messages. `unit` is the diagonal of a square of one degree, or of one
    unit of the CRS. `rounding` is the diagonal of a square of the last decimal that is given.
    Both are measured in the image's CRS.
    """

    columns: str
    geometries: list[Any]
    in_degrees: bool
    unit: float
    rounding: float


def coordinate_columns(names: Sequence[str]) -> list[int]:
    """Return the positions of the first kind of coordinate columns among these names, if any."""
    found = (_columns_of(kind, names) for kind in (GEOGRAPHIC, PROJECTED, GEOMETRY))
    return next(filter(None, found), [])


def read_coordinates(table: Spreadsheet, kind: Sequence[str], crs: str) -> Coordinates | None:
    """Read one kind of coordinates. Degrees are WGS 84, and all else is in the given CRS.

    Returns None if the table has no such columns, or no place in them.
    """
    columns = _columns_of(kind, table.columns)
    if not columns:
        return None
    geometries = [_geometry([row[at] for at in columns]) for row in table.rows]
    corners = [geometry.GetEnvelope()[::2] for geometry in geometries if geometry]
    if not corners:
        return None
    angles = [(x, y) for x, y in corners if _are_degrees(x, y)]
    if kind is GEOGRAPHIC:
        # A mistyped row must not change how all others are read.
        in_degrees = 2 * len(angles) > len(corners)
    else:
        projected = bool(crs) and bool(spatial_reference(crs).IsProjected())
        in_degrees = projected and len(angles) == len(corners)
    unit = math.sqrt(2)
    if in_degrees and crs:
        change = osr.CoordinateTransformation(wgs84(), spatial_reference(crs))
        geometries = [_transformed(geometry, change) for geometry in geometries]
        unit = _diagonal_of_degree(*sorted(angles)[len(angles) // 2], change)
    decimals = max(_decimals(number) for corner in corners for number in corner)
    names = " and ".join(table.columns[at] for at in columns)
    rounding = 0.0 if kind is GEOMETRY else unit * 10.0**-decimals
    return Coordinates(names, geometries, in_degrees, unit, rounding)


def _columns_of(kind: Sequence[str], names: Sequence[str]) -> list[int]:
    plain = [re.sub(r"\(.*\)|[\W_]", "", name.lower()) for name in names]
    found = [[at for at, name in enumerate(plain) if re.fullmatch(axis, name)] for axis in kind]
    return [columns[0] for columns in found] if all(found) else []


def _are_degrees(x: float, y: float) -> bool:
    return -180 <= x <= 360 and abs(y) <= 90


def _decimals(number: float) -> int:
    return max(0, -int(Decimal(repr(number)).normalize().as_tuple().exponent))


def _diagonal_of_degree(lon: float, lat: float, change: Any) -> float:
    """Measure a degree at a place, in the CRS. It is 0 beyond the CRS's range."""
    here = _transformed(_geometry([lon, lat]), change)
    near = _transformed(_geometry([lon + SMALL_ANGLE, lat + SMALL_ANGLE]), change)
    return here.Distance(near) / SMALL_ANGLE if here and near else 0.0


def _geometry(cells: Sequence[object]) -> Any:
    """Parse two coordinates, or one cell of WKT or GeoJSON. Returns None if they hold none."""
    if len(cells) == 2:
        x, y = map(_number, cells)
        cells = [f"POINT ({x!r} {y!r})" if math.isfinite(x + y) else ""]
    text = str(cells[0] or "")
    parse = ogr.CreateGeometryFromJson if text.startswith("{") else ogr.CreateGeometryFromWkt
    with attempt():
        geometry = parse(text) if text else None
        return geometry if geometry and not geometry.IsEmpty() else None
    return None


def _transformed(geometry: Any, change: Any) -> Any:
    """Move a geometry from degrees to a CRS. Returns None if it has no place there."""
    if geometry is None or not _are_degrees(*geometry.GetEnvelope()[::2]):
        return None
    with attempt():
        return None if geometry.Transform(change) else geometry
    return None


def _number(cell: object) -> float:
    """Parse a number in any locale: a single point or comma is decimal, and several group."""
    text = re.sub(r"[\s']", "", unicodedata.normalize("NFKC", str(cell)))
    marks = re.findall("[.,]", text)
    grouping = marks[0] if len(marks) > 1 else "'"
    try:
        return float(text.replace(grouping, "").replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan
