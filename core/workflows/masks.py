"""Where a map is wanted."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..errors import ProfileError
from ..image import Window
from ..rasters.aligned import on_grid
from ..rasters.grid import Grid
from ..rasters.source import RasterSource
from ..samples.labels import windows
from .run import LabelSource, Run


def open_mask(run: Run, source: LabelSource, grid: Grid) -> Callable[[Window], Array]:
    """Inside polygons, or where a raster's first band is neither nodata nor 0."""
    if not isinstance(source, RasterSource):
        labels = run.labels(source, grid)

        def inside(window: Window) -> Array:
            block = labels.read(window)
            return np.zeros(window.shape, bool) if block is None else block.codes >= 0

    else:
        image = on_grid(run.raster(source, raw=True), grid, run.progress)

        def inside(window: Window) -> Array:
            values, valid = image.read(window, [0])[0]
            return np.asarray(valid & (values != 0))

    if not any(inside(window).any() for window in windows(grid.extent, run.progress.still)):
        raise ProfileError("MASK covers no pixel of the image. Check the layer and its CRS.")
    return inside
