"""Reduced copies inside a large raster, from which QGIS draws it at once."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Plane
from ...image import Window
from ...progress import Progress
from ..bindings import gdal, gdal_type, settings

LARGE_SIDE = 2048
"""A smaller raster is drawn quickly as it is."""

SMALLEST_SIDE = 256
FEATURE_STEP = 4
"""The first overview of features. One at half size would add a quarter to the time and the file."""

PLAIN_SETTINGS = {"USE_RRD": "NO", "TIFF_USE_OVR": "NO"}
"""A user's own settings could send a GeoTIFF's overviews to other files."""


def factors(shape: tuple[int, int], first: int) -> list[int]:
    """None for a small raster."""
    steps = (first << power for power in range(24 if max(shape) >= LARGE_SIDE else 0))
    return [step for step in steps if max(shape) // step >= SMALLEST_SIDE]


def build_overviews(dataset: Any, classes: bool, progress: Progress) -> None:
    """By reading the raster back: each class pixel is the commonest of those that it stands for."""
    shape = dataset.RasterYSize, dataset.RasterXSize
    if levels := factors(shape, 2 if classes else FEATURE_STEP):
        with settings(PLAIN_SETTINGS), progress_checked(progress.still) as callback:
            dataset.BuildOverviews("MODE" if classes else "NEAREST", levels, callback)
        dataset.FlushCache()


class Thinned:
    """Every few pixels of a raster, set aside while it is written, so that it is never read back.

    They wait uncompressed in a scratch file, as a compressed tile cannot be filled bit by bit.
    """

    def __init__(self, path: Path, dataset: Any) -> None:
        self._path, self._shape = path, (dataset.RasterYSize, dataset.RasterXSize)
        rows, columns = (-(-side // FEATURE_STEP) for side in self._shape)
        options = ["TILED=YES", "INTERLEAVE=BAND", "PHOTOMETRIC=MINISBLACK", "SPARSE_OK=TRUE"]
        kind = dataset.GetRasterBand(1).DataType
        self._scratch = gdal.GetDriverByName("GTiff").Create(
            str(path), columns, rows, dataset.RasterCount, kind, options
        )

    def keep(self, number: int, window: Window, values: Plane) -> None:
        step = FEATURE_STEP
        kept = np.ascontiguousarray(values[-window.top % step :: step, -window.left % step :: step])
        if kept.size:
            place = -(-window.left // step), -(-window.top // step), *kept.shape[::-1]
            self._scratch.WriteRaster(
                *place, kept.data, buf_type=gdal_type(kept.dtype), band_list=[number]
            )
            self._scratch.GetRasterBand(number).FlushCache()

    def copy_to(self, dataset: Any, progress: Progress) -> None:
        with settings(PLAIN_SETTINGS):
            dataset.BuildOverviews("NONE", factors(self._shape, FEATURE_STEP))
        for number in range(1, dataset.RasterCount + 1):
            kept, band = self._scratch.GetRasterBand(number), dataset.GetRasterBand(number)
            for level in map(band.GetOverview, range(band.GetOverviewCount())):
                _copy_band(kept, level, progress)
            kept.FlushCache()

    def discard(self) -> None:
        self._scratch = None
        self._path.unlink(missing_ok=True)


@contextmanager
def progress_checked(progress: Progress) -> Iterator[Any]:
    """A callback for a long call of GDAL's, which moves the bar and lets the user cancel."""

    def callback(fraction: float, *_: object) -> int:
        progress.show(progress.start + (progress.end - progress.start) * fraction)
        return int(not progress.is_cancelled())

    progress.check()
    try:
        yield callback
    finally:
        progress.check()  # In place of GDAL's own error.


def _copy_band(source: Any, target: Any, progress: Progress) -> None:
    """By nearest neighbour, a row of tiles at a time."""
    height, scale = target.GetBlockSize()[1], source.YSize / target.YSize
    for top in range(0, target.YSize, height):
        progress.check()
        rows = min(height, target.YSize - top)
        first, end = round(top * scale), round((top + rows) * scale)
        data = source.ReadRaster(0, first, source.XSize, end - first, target.XSize, rows)
        target.WriteRaster(0, top, target.XSize, rows, data)
    target.FlushCache()
