"""Where a raster's pixels lie."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..image import Window
from .bindings import gdal, spatial_reference

GeoTransform = tuple[float, ...]

UNREFERENCED: GeoTransform = (0, 1, 0, 0, 0, -1)
"""Where QGIS draws an image that has no georeferencing."""

TOLERANCE_PIXELS = 1e-3


@dataclass(frozen=True)
class Grid:
    """A raster's size and georeferencing.

    `transform` is GDAL's geotransform. Control points and RPCs are only passed on.
    """

    extent: Window
    transform: GeoTransform | None
    crs: str
    control_points: tuple[tuple[float, ...], ...] = ()
    rpc: dict[str, str] = field(default_factory=dict, hash=False)
    has_geolocation_arrays: bool = False

    @staticmethod
    def of(dataset: Any, crs: str) -> Grid:
        """Read a dataset's grid. `crs`, if given, replaces the file's."""
        transform = dataset.GetGeoTransform(can_return_null=True)
        usable = transform and transform != (0, 1, 0, 0, 0, 1) and gdal.InvGeoTransform(transform)
        points = [(p.GCPX, p.GCPY, p.GCPZ, p.GCPPixel, p.GCPLine) for p in dataset.GetGCPs()]
        declared_crs = dataset.GetProjection()
        if points and not usable:  # The points have a CRS of their own, which no layer overrides.
            crs = dataset.GetGCPProjection() or crs
        return Grid(
            Window(0, 0, dataset.RasterYSize, dataset.RasterXSize),
            tuple(transform) if usable else None,
            crs or declared_crs or dataset.GetGCPProjection() or "",
            () if usable else tuple(points),
            dataset.GetMetadata("RPC") or {},
            not usable and bool(dataset.GetMetadata("GEOLOCATION")),
        )

    def apply_to(self, dataset: Any) -> None:
        if self.transform:
            dataset.SetGeoTransform(self.transform)
        if self.control_points:
            dataset.SetGCPs([gdal.GCP(*point) for point in self.control_points], self.crs)
        elif self.crs:
            dataset.SetProjection(self.crs)
        if self.rpc:
            dataset.SetMetadata(self.rpc, "RPC")

    def places_of(self, columns: Any, rows: Any) -> tuple[Any, Any]:
        """Convert columns and rows, which are whole at pixels' corners, to x and y in the CRS."""
        return apply(self.transform or UNREFERENCED, columns, rows)

    def pixels_at(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Convert x and y in the CRS to columns and rows."""
        return apply(gdal.InvGeoTransform(self.transform or UNREFERENCED), x, y)

    @property
    def corners(self) -> Array:
        """The columns, and below them the rows, of the top left, top right and bottom left."""
        return np.array([[0, self.extent.right, 0], [0, 0, self.extent.bottom]])

    def corners_on(self, other: Grid) -> Array:
        """Convert the `corners` to the columns and rows of another grid in the same CRS."""
        return np.array(other.pixels_at(*self.places_of(*self.corners)))

    @property
    def pixel_area(self) -> float:
        """A pixel's area in the CRS's units."""
        _, a, b, _, d, e = self.transform or UNREFERENCED
        return abs(a * e - b * d)

    def cut(self, window: Window) -> Grid:
        """The grid of a window's pixels. The window may reach beyond this grid."""
        transform = starting_at(self.transform or UNREFERENCED, window.left, window.top)
        return Grid(Window(0, 0, *window.shape), transform, self.crs)

    def has_crs_of(self, other: Grid) -> bool:
        """Whether two grids share a CRS. A grid without one is taken to have the other's."""
        if not self.crs or not other.crs or self.crs == other.crs:
            return True
        return bool(spatial_reference(self.crs).IsSame(spatial_reference(other.crs)))

    def matches(self, other: Grid) -> bool:
        """Whether two grids have the same pixels or, without georeferencing, the same size."""
        if self.extent != other.extent or not self.transform or not other.transform:
            return self.extent == other.extent
        drift = np.abs(self.corners_on(other) - self.corners).max()
        return self.has_crs_of(other) and drift < TOLERANCE_PIXELS


def apply(transform: GeoTransform, x: Any, y: Any) -> tuple[Any, Any]:
    """Send columns and rows through a geotransform, or x and y through its inverse."""
    t = transform
    return t[0] + t[1] * x + t[2] * y, t[3] + t[4] * x + t[5] * y


def starting_at(transform: GeoTransform, column: float, row: float, step: int = 1) -> GeoTransform:
    """Move a geotransform's origin to a column and a row, and widen its pixels `step` times."""
    x, y = apply(transform, column, row)
    _, a, b, _, d, e = (step * number for number in transform)
    return x, a, b, y, d, e
