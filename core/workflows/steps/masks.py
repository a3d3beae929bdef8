"""Where a map is wanted: inside MASK."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...arrays import Mask
from ...errors import ProfileError
from ...files.grid import Grid
from ...files.rasters.aligned import on_grid
from ...files.rasters.source import RasterSource
from ...image import Image, Window
from ...samples.labels import Labels, windows
from .clouds import named_sky
from .run import LabelSource, Run


class Area(Protocol):
    """Some pixels of a grid. Picklable, and safe to read from several threads."""

    def inside(self, window: Window) -> Mask: ...


@dataclass(frozen=True)
class _Polygons:
    labels: Labels

    def inside(self, window: Window) -> Mask:
        block = self.labels.read(window)
        return np.zeros(window.shape, bool) if block is None else block.codes >= 0


@dataclass(frozen=True)
class _NotZero:
    image: Image

    def inside(self, window: Window) -> Mask:
        values, valid = self.image.read(window, [0])[0]
        return np.asarray(valid & (values != 0))


def open_area(run: Run, source: LabelSource, grid: Grid) -> Area:
    """Inside polygons, where a quality band is clear, or where another raster is not 0."""
    area: Area
    if isinstance(source, RasterSource):
        file = run.raster(source, raw=True)
        area = named_sky(run, file, grid) or _NotZero(on_grid(file, grid, run.progress))
    else:
        area = _Polygons(run.labels(source, grid))
    if not any(area.inside(window).any() for window in windows(grid.extent, run.progress.still)):
        raise ProfileError("MASK covers no pixel of the image. Check the layer and its CRS.")
    return area
