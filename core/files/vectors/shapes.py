"""Polygons, lines and points as labels on a grid."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, Codes
from ...coverage import CELL, Coverage
from ...errors import Message, ProfileError
from ...image import Window
from ...progress import Progress
from ...samples.labels import (
    CONFLICT,
    UNLABELLED,
    WINDOW_SIDE,
    WITHOUT_CLASS,
    LabelBlock,
    LabelledPoints,
)
from ...samples.legend import Legend, Styles, class_keys
from ..bindings import checked, gdal, ogr
from ..grid import UNREFERENCED, Grid, apply, starting_at
from .geometries import burnt, middle_beyond_date_line, move_near, simple_parts

SUSPICIOUS_UNIQUE, REFUSED_UNIQUE = 12, 50
SPECK_PIXELS = 4
NOTABLE_ROUNDING = 1.05
"""The rounding of coordinates, in pixels, that gets a warning.

Finer rounding leaves a pixel's centre inside that pixel.
"""

DESIGN_FIELD = "design"
DESIGN_TEXT = re.compile(r"\s*d[0-9]{1,3}_(?P<record>[\w-]{20,})")
WHOLE_RECORD = 76


class Shape(NamedTuple):
    """A geometry as WKB, empty if there is none, and its class as a number, a text or None.

    A validation point also has the text of its design.
    """

    wkb: bytes
    value: object
    design: str | None = None


def design_among(fields: Iterable[tuple[str, object]]) -> str | None:
    """A validation point's design, from the names and values of its fields.

    It is known by its look, so its field may be renamed. One that was cut short needs the name too.
    """
    for name, value in fields:
        found = isinstance(value, str) and DESIGN_TEXT.match(value)
        if found and (len(found["record"]) == WHOLE_RECORD or DESIGN_FIELD in name.lower()):
            return found[0].strip()
    return None


@dataclass(frozen=True)
class ShapeSource:
    """Features in the image's CRS, with the styles of their classes.

    `rounding` is the diagonal of the square to which a table's coordinates were rounded.
    """

    name: str
    shapes: Sequence[Shape]
    styles: Styles = field(default_factory=dict)
    files: Sequence[str] = ()
    warnings: Sequence[str] = ()
    rounding: float = 0
    cure_if_outside: str = "Check that the layer is the right one and that both CRSs are right."


class ShapeLabels:
    """Vector samples as labels on a grid.

    A polygon labels the pixels whose centre it holds or, if none, the pixel that it lies in. Each
    part of a multi-part feature is a sample of its own, and is numbered as one.
    """

    def __init__(self, source: ShapeSource, grid: Grid, progress: Progress) -> None:
        if grid.transform is None and (
            grid.control_points or grid.rpc or grid.has_geolocation_arrays
        ):
            raise ProfileError(
                "The image is placed by control points, RPCs or geolocation arrays only, so vector "
                "samples cannot be laid on its pixels.",
                "Warp it first (GDAL's Warp), or use a label raster.",
            )
        for warning in source.warnings:
            progress.warn(warning)
        self.name, self.extent = source.name, grid.extent
        self._failure = f"Cannot rasterise {self.name}", "Run Fix Geometries on it."
        self.notes: Counter[str] = Counter()
        keys = class_keys([shape.value for shape in source.shapes])
        _check_not_an_id(keys, self.name, progress)
        self.legend = Legend.of(keys, source.styles, self.name, progress)
        codes = self.legend.codes(keys)
        self._shapes = list(zip(source.shapes, codes))
        self._parts: list[Any] = []
        owners = []
        for number, (shape, code) in enumerate(zip(source.shapes, codes)):
            progress.check()
            parts = self._usable_parts(shape.wkb, code)
            self._parts += parts
            owners += [number] * len(parts)
        self._place(grid)
        boxes = [self._box(part) for part in self._parts]
        placed = zip(owners, self._parts, boxes)
        seen = {owner for owner, part, box in placed if self._is_visible(part, box, progress)}
        self._parts = [
            part if owner in seen else part.PointOnSurface()
            for owner, part in zip(owners, self._parts)
        ]
        self.notes["polygons smaller than a pixel, taken as one pixel"] = len(set(owners) - seen)
        self._boxes = np.array(boxes, np.int64).reshape(-1, 4)
        self._codes = np.array([*(codes[owner] for owner in owners), UNLABELLED], np.int16)
        inside = {owners[part] for part in self._touching(self.extent)}
        self.notes["features outside the image"] = len(set(owners)) - len(inside)
        if not len(inside):
            raise ProfileError(
                f"No feature of {self.name} lies on the image: all are outside it, or have no "
                "geometry.",
                source.cure_if_outside,
            )
        diagonal = math.dist(grid.places_of(0, 0), grid.places_of(1, 1))
        if (pixels := source.rounding / diagonal) > NOTABLE_ROUNDING:
            progress.warn(
                Message(
                    f"The coordinates in {self.name} are rounded to about {pixels:,.1f} pixels, so "
                    "points may lie on the wrong ones.",
                    "Save the table with more decimals.",
                )
            )
        # Thin lines have no area, but are as whole as polygons are.
        sizes = np.prod(self._boxes[:, 2:] - self._boxes[:, :2], axis=1)
        self.by_shape = bool(np.median(sizes) > SPECK_PIXELS)

    @cached_property
    def coverage(self) -> Coverage:
        """The boxes round the shapes. Of a large one, only the parts that it reaches."""
        is_small = (self._boxes[:, 2:] - self._boxes[:, :2]).prod(axis=1) <= WINDOW_SIDE**2
        large = (
            reached
            for part in np.flatnonzero(~is_small)
            if (box := Window(*self._boxes[part].tolist()).shared(self.extent))
            for reached in self._reached(self._parts[part], box)
        )
        return Coverage(self._boxes[is_small]).within(self.extent) | Coverage(large)

    def read(self, window: Window) -> LabelBlock | None:
        parts = self._touching(window)
        if not len(parts):
            return None
        parts = parts[np.argsort(self._codes[parts], kind="stable")]
        # Burnt in both orders of class, a pixel of two classes shows both.
        first, last = (self._burn(window, order) for order in (parts[::-1], parts))
        codes = self._codes[last]
        codes[codes != self._codes[first]] = CONFLICT
        return LabelBlock(codes, last)

    def read_latest(self, window: Window) -> Codes | None:
        """Read a window's classes, taking the last feature's where features overlap."""
        parts = self._touching(window)
        return self._codes[self._burn(window, parts)] if len(parts) else None

    def part(self, number: int) -> bytes:
        """A simple geometry as WKB, in the grid's CRS."""
        return bytes(self._parts[number].ExportToWkb())

    def points(self) -> LabelledPoints | None:
        """List the samples as points.

        Returns None if a feature with a class is no point, nor a plot around a validation point.
        """
        places, codes, designs = [], [], []
        for shape, code in self._shapes:
            for part in simple_parts(shape.wkb, Counter()):
                if part.GetDimension() == 0 or shape.design:
                    move_near(part, self._meridian)
                    places.append(apply(self._inverse, *part.Centroid().GetPoint_2D()))
                    codes.append(code)
                    designs.append(shape.design)
                elif code != UNLABELLED:
                    return None
        return LabelledPoints(np.array(places), np.array(codes), designs)

    def _usable_parts(self, wkb: bytes, code: int) -> list[Any]:
        if code == UNLABELLED:
            self.notes[WITHOUT_CLASS] += 1
            return []
        if not (parts := simple_parts(wkb, self.notes)):
            self.notes["features with an empty or unusable geometry"] += 1
        return parts

    def _place(self, grid: Grid) -> None:
        """Set the transform between the shapes and the pixels, and move the shapes to the grid.

        Without georeferencing, QGIS counts y up from the top row, and GDAL counts it down.
        """
        downward = all(part.GetEnvelope()[3] > 0 for part in self._parts)
        self._transform = grid.transform or ((0, 1, 0, 0, 0, 1) if downward else UNREFERENCED)
        self._inverse = gdal.InvGeoTransform(self._transform)
        self._meridian = middle_beyond_date_line(grid)
        for part in self._parts:
            move_near(part, self._meridian)

    def _box(self, part: Any) -> Window:
        west, east, south, north = part.GetEnvelope()
        corners = np.array([west, west, east, east]), np.array([south, north, south, north])
        columns, rows = np.floor(np.clip(apply(self._inverse, *corners), -2, 2**31))
        return Window.around(rows, columns)

    def _reached(self, part: Any, box: Window) -> Iterator[Window]:
        """The squares of a box that a shape touches, found by burning it into coarse pixels."""
        rows, columns = (-(-side // CELL) for side in box.shape)
        transform = starting_at(self._transform, box.left, box.top, CELL)
        with checked(*self._failure):
            touched = burnt((rows, columns), transform, [(0, part)], "ALL_TOUCHED=TRUE")
        for top, left in (np.argwhere(touched == 0) * CELL + box[:2]).tolist():
            yield Window(top, left, top, left).grown(0, CELL, box)

    def _touching(self, window: Window) -> Array:
        before, after = self._boxes[:, :2] < window[2:], self._boxes[:, 2:] > window[:2]
        return np.flatnonzero((before & after).all(axis=1))

    def _is_visible(self, part: Any, box: Window, progress: Progress) -> bool:
        """Whether a part labels any pixel. A polygon that holds no pixel's centre does not."""
        progress.check()
        if part.GetDimension() < 2 or box.size > 1 << 16:
            return True
        point = part.PointOnSurface()
        column, row = np.floor(apply(self._inverse, point.GetX(), point.GetY())) + 0.5
        centre = ogr.Geometry(ogr.wkbPoint)
        centre.AddPoint_2D(*apply(self._transform, column, row))
        return bool(part.Contains(centre) or (self._rasterise(box, [(0, part)]) == 0).any())

    def _burn(self, window: Window, parts: Array) -> Array:
        return self._rasterise(window, [(index, self._parts[index]) for index in map(int, parts)])

    def _rasterise(self, window: Window, parts: list[tuple[int, Any]]) -> Array:
        """The number of the last part on each pixel, or -1."""
        transform = starting_at(self._transform, window.left, window.top)
        with checked(*self._failure):
            return burnt(window.shape, transform, parts)


def _check_not_an_id(keys: Sequence[object], name: str, progress: Progress) -> None:
    distinct = len(set(keys))
    if distinct == len(keys) >= SUSPICIOUS_UNIQUE:
        problem = f"Each of the {distinct:,} features of {name} is a class of its own"
        cure = "CLASS_FIELD looks like a unique id: choose the field that holds the classes."
        if distinct > REFUSED_UNIQUE:
            raise ProfileError(f"{problem}, and the limit for that is {REFUSED_UNIQUE}.", cure)
        progress.warn(Message(f"{problem}.", cure))
