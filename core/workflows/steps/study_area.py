"""A MASK that comes before the grid: it chooses the scenes, and how far the grid reaches."""

from __future__ import annotations

from collections.abc import Callable

from ...arrays import Mask
from ...errors import ProfileError
from ...files.grid import Grid
from ...files.rasters.footprints import overlap
from ...files.rasters.source import RasterSource
from ...files.vectors.outlines import bounding_grid, reprojected
from ...image import Window
from .masks import open_area
from .run import LabelSource, Run


class StudyArea:
    """A study area: a raster, or features in the given CRS. `bounds` is a grid that spans it."""

    def __init__(self, run: Run, source: LabelSource, crs: str) -> None:
        self._run, self._crs = run, crs
        self._source = source if isinstance(source, RasterSource) else run.shapes(source)
        if isinstance(self._source, RasterSource):
            bounds: Grid | None = run.raster(self._source, raw=True).grid
        else:
            bounds = bounding_grid(self._source, crs)
        if bounds is None or not bounds.transform:
            raise ProfileError(
                "MASK has no polygons or no georeferencing.", "Choose another layer."
            )
        self.bounds = bounds

    def fitted(self, grid: Grid) -> tuple[Grid, Callable[[Window], Mask]]:
        """Return the grid, cut to the area's features, and a function that flags pixels inside."""
        if isinstance(self._source, RasterSource):
            return grid, open_area(self._run, self._source, grid).inside
        shapes = reprojected(self._source, self._crs, grid.crs)
        box = bounding_grid(shapes, grid.crs)
        grid = grid.cut((box and overlap(box, grid)) or grid.extent)
        return grid, open_area(self._run, lambda _: shapes, grid).inside
