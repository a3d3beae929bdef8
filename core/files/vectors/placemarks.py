"""What GDAL misses in KML: the text of a description and, without LIBKML, a point's fields."""

from __future__ import annotations

import zipfile
from html.parser import HTMLParser
from pathlib import Path

from ..bindings import checked, gdal
from ..gdal_xml import Node, descendants, text_of
from .shapes import design_among
from .spreadsheets import Spreadsheet

DESCRIPTION_FIELDS = ("description", "descriptio")  # A shapefile keeps ten letters.


class _ShownText(HTMLParser):
    """Collects the text that a browser would show."""

    BREAKS = ("br", "p", "div", "li", "td", "tr")
    HIDDEN = ("style", "script", "title")

    def __init__(self) -> None:
        super().__init__()
        self.text, self._hidden = "", False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._hidden = tag in self.HIDDEN
        if tag in self.BREAKS:
            self.text += " "

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.text += data


def label_in(field: str | None, value: object) -> object:
    """Return the class that a field's value gives. A description is HTML, and gives its text.

    The field is known by its name, which it keeps when a KML file is saved in another format.
    """
    if not isinstance(value, str) or (field or "").lower() not in DESCRIPTION_FIELDS:
        return value
    parser = _ShownText()
    parser.feed(value)
    parser.close()
    return " ".join(parser.text.split())


def designed_placemarks(path: str) -> Spreadsheet | None:
    """Read a KML file's validation points as a table.

    Returns None for other files, and if GDAL can read the points' design itself.
    """
    if not path.lower().endswith((".kml", ".kmz")) or gdal.GetDriverByName("LIBKML"):
        return None
    if not Path(path).is_file():
        return None
    rows = read_placemarks(path)
    if not any(design_among(row.items()) for row in rows):
        return None
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return Spreadsheet(
        Path(path).name, columns, [[row.get(name) for name in columns] for row in rows]
    )


def read_placemarks(path: str) -> list[dict[str, str]]:
    """Read each placemark of a KML file: its name, description, fields, lon and lat."""
    with checked(f"Cannot read {path}", "Check that it is a KML file."):
        document = gdal.ParseXMLString(_kml_in(path))
    return list(map(_fields, descendants(document or [], "Placemark")))


def _kml_in(path: str) -> str:
    """Read the text of a KML file, or of the first one in a KMZ."""
    if not zipfile.is_zipfile(path):
        return Path(path).read_text("utf-8-sig", "replace")
    with zipfile.ZipFile(path) as archive:
        inner = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        return archive.read(inner[0]).decode("utf-8-sig", "replace") if inner else "<kml/>"


def _fields(placemark: Node) -> dict[str, str]:
    fields = {name: text_of(placemark, name) for name in ("name", "description")}
    for data in descendants(placemark, "SimpleData"):
        fields[text_of(data, "name").strip()] = text_of(data)
    for data in descendants(placemark, "Data"):
        fields[text_of(data, "name").strip()] = text_of(data, "value")
    fields = {name: text.strip() for name, text in fields.items()}
    place = text_of(placemark, "Point", "coordinates").strip().split(",")
    return {"reference": "", **fields, **dict(zip(("lon", "lat"), place))}
