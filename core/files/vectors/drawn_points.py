"""Tells a file of validation points as they were drawn from one that someone has worked on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress

from ..bindings import attempt, layers_of, open_vector
from .placemarks import read_placemarks
from .shapes import DESIGN_FIELD
from .writer import STYLES_TABLE

DRAWN_FIELDS = ("number", DESIGN_FIELD, "lon", "lat", "x", "y")
"""The fields that drawing the points fills in. A KML point is also named after its number."""


def is_untouched(path: str) -> bool:
    """Whether a file holds just drawn validation points, none with a label or a note."""
    with suppress(OSError, UnicodeError), attempt():
        rows = read_placemarks(path) if path.lower().endswith(".kml") else list(_rows(path))
        return bool(rows) and all(map(_is_as_drawn, rows))
    return False


def _rows(path: str) -> Iterator[Mapping[str, object]]:
    dataset = open_vector(path)
    for layer in layers_of(dataset):
        if layer.GetName() != STYLES_TABLE:
            yield from (feature.items() for feature in layer)


def _is_as_drawn(row: Mapping[str, object]) -> bool:
    filled = {name: value for name, value in row.items() if value not in (None, "")}
    return "number" in filled and all(
        name in DRAWN_FIELDS or (name == "name" and value == filled["number"])
        for name, value in filled.items()
    )
