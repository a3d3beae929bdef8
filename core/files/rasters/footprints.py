"""Where one grid lies on another."""

from __future__ import annotations

import math

import numpy as np

from ...image import Window
from ..bindings import osr, spatial_reference
from ..grid import TOLERANCE_PIXELS, UNREFERENCED, Grid
from .warping import source_places

POINTS_A_SIDE = 21
METRES_A_DEGREE = 111_195

SAME_PLACE = 0.8
"""Two rasters are of one place if each covers this share of the other."""


def footprint(grid: Grid, on: Grid) -> Window | None:
    """The smallest window of the pixels of `on`, continued without end, that holds `grid`."""
    rows, columns = np.meshgrid(*(np.linspace(0, end, POINTS_A_SIDE) for end in grid.extent.shape))
    if grid.crs == on.crs and not (on.crs and spatial_reference(on.crs).IsGeographic()):
        places = np.c_[on.pixels_at(*grid.places_of(columns.ravel(), rows.ravel()))]
    else:
        places = source_places(on, grid, np.c_[columns.ravel(), rows.ravel()])
    places = places[np.isfinite(places).all(axis=1)]
    if not len(places):
        return None
    left, top = (math.floor(at + TOLERANCE_PIXELS) for at in places.min(axis=0))
    right, bottom = (math.ceil(at - TOLERANCE_PIXELS) for at in places.max(axis=0))
    return Window(top, left, max(bottom, top + 1), max(right, left + 1))


def overlap(grid: Grid, on: Grid) -> Window | None:
    """The window of `on` that `grid` may cover."""
    found = footprint(grid, on)
    return found.shared(on.extent) if found else None


def middle_degrees(grid: Grid) -> tuple[float, float]:
    """Find the longitude and the latitude of a grid's middle."""
    crs = spatial_reference(grid.crs)
    globe = spatial_reference(crs.CloneGeogCS().ExportToWkt())
    middle = grid.places_of(grid.extent.right / 2, grid.extent.bottom / 2)
    longitude, latitude, _ = osr.CoordinateTransformation(crs, globe).TransformPoint(*middle)
    return longitude, latitude


def nominal_metres(grid: Grid) -> float:
    """Return a pixel's size as its product states it: if in degrees, its height on the ground."""
    crs = spatial_reference(grid.crs) if grid.crs else None
    if crs and crs.IsGeographic():
        _, _, b, _, _, e = grid.transform or UNREFERENCED
        return math.hypot(b, e) * METRES_A_DEGREE
    return math.sqrt(grid.pixel_area) * (crs.GetLinearUnits() if crs else 1)


def is_same_place(first: Grid, second: Grid) -> bool:
    """Whether each grid covers most of the other."""
    whole = footprint(second, first)
    if whole is None or (shared := whole.shared(first.extent)) is None:
        return False
    return shared.size >= SAME_PLACE * max(whole.size, first.extent.size)
