"""A table with coordinate columns as samples, as a GPS or a spreadsheet writes it."""

from __future__ import annotations

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import ProfileError
from ..bindings import checked, ogr, osr, spatial_reference
from .shapes import Shape, ShapeSource

PROJECTED = (
    r"(point|utm|map)?x(coord(inate)?)?|east(ing)?",
    r"(point|utm|map)?y(coord(inate)?)?|north(ing)?",
)
GEOGRAPHIC = (r"(decimal)?(lon|long|lng|longitude)", r"(decimal)?(lat|latitude)")
GEOMETRY = (r"wkt(geom)?|geom(etry)?",)
MOST_TITLE_LINES = 20
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Table(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    warnings: Sequence[str] = ()


def read_table(path: str) -> Table:
    """Text with commas, semicolons, tabs or bars between its cells."""
    name = Path(path).name
    try:
        text, warnings = _decoded(Path(path).read_bytes(), name)
        text, separator = _from_header(text)
        lines = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        rows = [[cell.strip() for cell in row] for row in lines if "".join(row).strip()]
    except (OSError, csv.Error) as error:
        raise ProfileError(f"Cannot read {path} ({error}). Check that it is a table.") from error
    if len(rows) < 2:
        raise ProfileError(f"{name} has no rows. Choose a table with a header and a row a sample.")
    for number, row in enumerate(rows[1:], 1):
        if any(row[len(rows[0]) :]):
            raise ProfileError(
                f"Row {number} of {name} has more cells than its header. Put quotes round a cell "
                f"that holds {separator!r}, or use decimal points."
            )
    return Table(name, rows[0], [row + [""] * len(rows[0]) for row in rows[1:]], warnings)


def table_shapes(table: Table, class_field: str | None, crs: str) -> ShapeSource:
    """In the given CRS. Longitudes and latitudes are WGS 84, and all else is in that CRS."""
    known = ", ".join(table.columns)
    names = [name.strip().casefold() for name in table.columns]
    if class_field is not None and class_field.strip().casefold() not in names:
        raise ProfileError(
            f"{table.name} has no field {class_field!r}. Choose one of its fields: {known}."
        )
    geometries, columns, in_degrees = _geometries(table, crs)
    if not any(geometries):
        raise ProfileError(
            f"{table.name} is a table without geometry, and has no coordinates in columns such as "
            f"x and y, lon and lat, or wkt. Its columns are: {known}. Rename them, give decimal "
            "numbers, or use Create Points Layer from Table."
        )
    degrees = osr.SpatialReference()
    degrees.SetWellKnownGeogCS("CRS84")
    change = None
    if in_degrees and crs:
        pair = spatial_reference(degrees.ExportToWkt()), spatial_reference(crs)
        change = osr.CoordinateTransformation(*pair)
    at = -1 if class_field is None else names.index(class_field.strip().casefold())
    values = [row[at] if at >= 0 else 1 for row in table.rows]
    shapes = [
        Shape(_wkb(text, change), value.strip() if isinstance(value, str) else value)
        for text, value in zip(geometries, values)
    ]
    taken = "as WGS 84 degrees" if in_degrees else "to be in the image's CRS"
    warning = f"{table.name} has no CRS. The coordinates in {columns} are taken {taken}."
    return ShapeSource(table.name, shapes, warnings=[*table.warnings, warning])


def _from_header(text: str) -> tuple[str, str]:
    """The text from the first line that names coordinates, if one does, and its separator."""
    lines = list(islice(re.finditer(r"[^\r\n]+", text), MOST_TITLE_LINES))
    for line in (*lines, *lines[:1]):
        separator = max(",;\t|", key=line[0].count)
        if _coordinate_columns(line[0].split(separator)):
            break
    return (text[line.start() :], separator) if lines else ("", ",")


def _coordinate_columns(names: Sequence[str]) -> tuple[Sequence[str], list[int]] | None:
    """The first kind of coordinates for which there are columns, and those columns."""
    plain = [re.sub(r"\(.*\)|[\W_]", "", name.lower()) for name in names]
    for kind in GEOGRAPHIC, PROJECTED, GEOMETRY:
        found = [[at for at, name in enumerate(plain) if re.fullmatch(axis, name)] for axis in kind]
        if all(found):
            return kind, [columns[0] for columns in found]
    return None


def _geometries(table: Table, crs: str) -> tuple[list[str], str, bool]:
    """Each row's as WKT, or empty; the columns that they come from; whether they are degrees."""
    kind, columns = _coordinate_columns(table.columns) or ((), [])
    names = " and ".join(table.columns[at] for at in columns)
    if len(columns) < 2:
        return [str(row[at] or "") for row in table.rows for at in columns], names, False
    points = [[_number(row[at]) for at in columns] for row in table.rows]
    small = all(abs(x) <= 180 and abs(y) <= 90 for x, y in points if math.isfinite(x + y))
    projected = bool(crs) and bool(spatial_reference(crs).IsProjected())
    texts = [f"POINT ({x!r} {y!r})" if math.isfinite(x + y) else "" for x, y in points]
    return texts, names, small and (kind is GEOGRAPHIC or projected)


def _wkb(text: str, change: Any) -> bytes:
    """Empty for what is no geometry, or has no place in the CRS."""
    try:
        with checked("", ""):
            geometry = ogr.CreateGeometryFromWkt(text) if text else None
            failed = geometry is None or (change and geometry.Transform(change))
            return b"" if failed or not geometry else bytes(geometry.ExportToIsoWkb())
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


def _decoded(data: bytes, name: str) -> tuple[str, list[str]]:
    encoding = next((codec for mark, codec in MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding), []
    except UnicodeDecodeError:
        warning = (
            f"{name} is not UTF-8, and is read as Windows-1252. If that is the wrong encoding "
            "for its class names, save it as UTF-8."
        )
        return data.decode("cp1252", "replace"), [warning]
