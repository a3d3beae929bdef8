"""Areas on the ground, in any CRS."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Plane
from ..image import Window
from .bindings import osr, quietly, spatial_reference
from .grid import GeoTransform, Grid, apply

FEWEST_CELLS, MOST_CELLS = 8, 256
CELL_METRES = 20_000
"""The rough distance between the places at which a projection's scale is measured."""

NEGLIGIBLE = 1e-3
"""The error of scale that is ignored, so that 100 pixels of 10 m are a hectare."""


class GroundAreas:
    """Hectares on the ellipsoid, from a smooth table of the area above and left of each place."""

    def __init__(self, extent: Window, hectares: Plane) -> None:
        """Take the `hectares` of a pixel in each of a lattice of cells that covers the extent."""
        self._uniform = float(hectares.flat[0]) if np.ptp(hectares) == 0 else None
        self._extent, self._hectares = extent, hectares

    @cached_property
    def _summed(self) -> Any:
        from scipy import interpolate  # Slow to import, and most maps do without it.

        extent, hectares = self._extent, self._hectares
        cells = hectares * extent.size / hectares.size
        table = np.pad(cells.cumsum(axis=0).cumsum(axis=1), (1, 0))
        knots = (np.linspace(0, end, count) for end, count in zip(extent.shape, table.shape))
        return interpolate.RectBivariateSpline(*knots, table)

    @staticmethod
    def of(grid: Grid) -> GroundAreas | None:
        """Measure a grid's areas on the ground, or return None if its georeferencing cannot."""
        if not grid.transform or not grid.crs:
            return None
        crs = spatial_reference(grid.crs)
        nominal = np.full((3, 3), grid.pixel_area * crs.GetLinearUnits() ** 2 / 1e4)
        if not crs.IsGeographic() and not crs.IsProjected():
            return GroundAreas(grid.extent, nominal)
        hectares = _measured(grid.extent, grid.transform, crs, FEWEST_CELLS)
        if not np.isfinite(hectares).any():
            return None
        cells = np.sqrt(np.nanmax(hectares) * 1e4) * max(grid.extent.shape) / CELL_METRES
        if cells > FEWEST_CELLS:
            hectares = _measured(grid.extent, grid.transform, crs, min(int(cells), MOST_CELLS))
        if np.isnan(hectares).any():  # The corners of a world map may lie off the globe.
            from scipy import ndimage

            nearest = ndimage.distance_transform_edt(np.isnan(hectares), None, False, True)
            hectares = hectares[tuple(nearest)]
        true = crs.IsProjected() and np.abs(hectares / nominal[0, 0] - 1).max() < NEGLIGIBLE
        return GroundAreas(grid.extent, nominal if true else hectares)

    @property
    def of_usual_pixel(self) -> float:
        return float(np.median(self._hectares))

    def of_pixels(self, window: Window) -> Plane:
        if self._uniform is not None:
            return np.broadcast_to(self._uniform, window.shape)
        rows, columns = (np.arange(part.start, part.stop + 1) for part in window.slices)
        return np.diff(np.diff(self._summed(rows, columns), axis=0), axis=1)

    def of_ring(self, rows: Array, columns: Array) -> float:
        """Measure the hectares in a closed ring along the pixels' sides, by Green's theorem."""
        down = np.diff(rows)
        if self._uniform is not None:
            return abs(float(down @ columns[1:])) * self._uniform
        return abs(float(np.diff(self._summed.ev(rows, columns))[down != 0].sum()))


def pixel_metres(grid: Grid) -> float:
    """The side of a square with a pixel's area on the ground, or 0 if that is unknown."""
    areas = GroundAreas.of(grid)
    return float(np.sqrt(areas.of_usual_pixel * 1e4)) if areas else 0.0


def _measured(extent: Window, transform: GeoTransform, crs: Any, cells: int) -> Plane:
    """A pixel's hectares in the middle of each cell, from a small cross laid on the ellipsoid."""
    height, width = (side / cells for side in extent.shape)
    rows, columns = np.mgrid[:cells, :cells] + 0.5
    arm = 1 / 16
    up, down, left, right = (
        _in_space(*apply(transform, (columns + across) * width, (rows + along) * height), crs)
        for along, across in ((-arm, 0), (arm, 0), (0, -arm), (0, arm))
    )
    metres = np.linalg.norm(np.cross(down - up, right - left), axis=-1)
    return np.asarray(metres / (4 * arm**2 * height * width) / 1e4)


def _in_space(x: Plane, y: Plane, crs: Any) -> Array:
    """Convert places to geocentric metres, which know no pole or date line. NaN off the globe."""
    globe = crs.CloneGeogCS()
    globe.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    angles = np.c_[x.ravel(), y.ravel()]
    if not crs.IsGeographic():
        angles = _unprojected(angles, crs, globe)
    angles = np.where(np.isfinite(angles), angles * globe.GetAngularUnits(), np.nan)
    longitude, latitude = angles[:, 0], angles[:, 1]
    latitude[np.abs(latitude) > np.pi / 2] = np.nan
    squashed = (crs.GetSemiMinor() / crs.GetSemiMajor()) ** 2
    radius = crs.GetSemiMajor() / np.sqrt(1 - (1 - squashed) * np.sin(latitude) ** 2)
    across, up = radius * np.cos(latitude), radius * squashed * np.sin(latitude)
    return np.c_[across * np.cos(longitude), across * np.sin(longitude), up].reshape(*x.shape, 3)


def _unprojected(places: Array, crs: Any, globe: Any) -> Array:
    angles = np.full(places.shape, np.nan)
    with quietly(), suppress(RuntimeError, TypeError, AttributeError):
        change = osr.CoordinateTransformation(crs, globe)
        try:
            angles = np.array(change.TransformPoints(places.tolist()))[:, :2]
        except RuntimeError:  # With GDAL's exceptions on, one place off the globe fails them all.
            for at, place in enumerate(places.tolist()):
                with suppress(RuntimeError):
                    angles[at] = change.TransformPoint(*place)[:2]
    return angles
