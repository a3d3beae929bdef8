"""Reduced copies of a large raster, from which QGIS draws it at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Plane, Planes
from ...coverage import Coverage
from ...image import Window
from ...progress import Progress
from ..bindings import gdal, gdal_type, numpy_type, progress_callback, read_window, settings
from ..disk import delete
from .geotiff import should_be_sparse

LARGE_SIDE = 2048
"""The side from which a raster gets overviews. A smaller one is drawn quickly as it is."""

SMALLEST_SIDE = 256
FEATURE_STEP = 4
"""The reduction of the first overview of features.

One at half size would add a quarter to the time and the file.
"""

PIECE_SIDE = 256

PLAIN_SETTINGS = {"USE_RRD": "NO", "TIFF_USE_OVR": "NO"}
"""GDAL's settings that keep a GeoTIFF's overviews inside it, whatever the user's own say."""

WindowReader = Callable[[Window], Plane]
"""Gives the pixels of a window of one overview."""


def factors(shape: tuple[int, int], first: int) -> list[int]:
    """The reductions of a raster's overviews, from `first` on. A small raster has none."""
    if max(shape) < LARGE_SIDE:
        return []
    steps = (first << power for power in range(24))
    return [step for step in steps if max(shape) // step >= SMALLEST_SIDE]


def build_overviews(dataset: Any, classes: bool, progress: Progress) -> None:
    """Have GDAL read back all of a raster in any format, and give it overviews."""
    if levels := factors(_extent(dataset.GetRasterBand(1)).shape, 2 if classes else FEATURE_STEP):
        with settings(PLAIN_SETTINGS), progress_callback(progress.still) as callback:
            dataset.BuildOverviews("MODE" if classes else "NEAREST", levels, callback)
        dataset.FlushCache()


def build_class_overviews(dataset: Any, coverage: Coverage, progress: Progress) -> None:
    """Give a GeoTIFF of classes overviews, in which a pixel is the commonest of the four below."""
    band = dataset.GetRasterBand(1)
    if levels := factors(_extent(band).shape, 2):
        is_sparse = should_be_sparse(coverage, _extent(band))
        _add_empty_overviews(dataset, levels, is_sparse)
        if not is_sparse:  # GDAL fills no block of a file that it only updates.
            coverage = Coverage([_extent(band)])
        first = partial(_halved, band, True)
        _fill(_overviews(band), first, coverage.reduced(2), True, progress.still)
        dataset.FlushCache()


def add_thinned_overviews(dataset: Any, values: Planes, steps: Sequence[int]) -> None:
    """Give a GeoTIFF of these values overviews of every few pixels, unless it is very small."""
    if max(values.shape[1:]) <= SMALLEST_SIDE:
        return
    _add_empty_overviews(dataset, list(steps), False)
    for number, plane in enumerate(values, 1):
        for step, level in zip(steps, _overviews(dataset.GetRasterBand(number))):
            thinned = plane[::step, ::step]
            level.WriteRaster(0, 0, *thinned.shape[::-1], thinned.tobytes())
            level.FlushCache()


def write_overview_file(
    dataset: Any, coverage: Coverage, step: int, path: str, progress: Progress
) -> None:
    """Write the .ovr file of a large virtual raster, from a reduction by `step` on.

    Only the `coverage` is read.
    """
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    if not (levels := factors(_extent(bands[0]).shape, step)):
        return
    file = _create_reduced(
        path, dataset, step, "COMPRESS=DEFLATE", "PREDICTOR=2", "BIGTIFF=IF_SAFER"
    )
    if levels[1:]:
        _add_empty_overviews(file, [level // step for level in levels[1:]], True)
    for index, band in enumerate(bands):
        first, share = file.GetRasterBand(index + 1), progress.step(index, len(bands))
        thinned = partial(_thinned, band, step)
        _fill([first, *_overviews(first)], thinned, coverage.reduced(step), False, share)
    file.FlushCache()


class Thinned:
    """The first overview of a raster, kept as that is written, so that it is never read back.

    It waits uncompressed in a scratch file, as a compressed tile cannot be filled bit by bit.
    """

    def __init__(self, path: Path, dataset: Any) -> None:
        self._path, self._extent = path, _extent(dataset.GetRasterBand(1))
        self._scratch = _create_reduced(str(path), dataset, FEATURE_STEP)

    def keep(self, number: int, window: Window, values: Plane) -> None:
        """Keep every few pixels of a window of band `number`."""
        step = FEATURE_STEP
        kept = np.ascontiguousarray(values[-window.top % step :: step, -window.left % step :: step])
        if kept.size:
            place = -(-window.left // step), -(-window.top // step), *kept.shape[::-1]
            self._scratch.WriteRaster(
                *place, kept.data, buf_type=gdal_type(kept.dtype), band_list=[number]
            )
            self._scratch.GetRasterBand(number).FlushCache()

    def copy_to(self, dataset: Any, coverage: Coverage, progress: Progress) -> None:
        """Make the dataset's overviews from the pixels that were kept."""
        levels = factors(self._extent.shape, FEATURE_STEP)
        _add_empty_overviews(dataset, levels, should_be_sparse(coverage, self._extent))
        reduced = coverage.reduced(FEATURE_STEP)
        for number in range(1, dataset.RasterCount + 1):
            kept, band = self._scratch.GetRasterBand(number), dataset.GetRasterBand(number)
            _fill(_overviews(band), partial(_read, kept), reduced, False, progress.still)
            kept.FlushCache()

    def discard(self) -> None:
        self._scratch = None
        delete(self._path)


def _create_reduced(path: str, dataset: Any, step: int, *options: str) -> Any:
    """Create an empty GeoTIFF for every `step`-th pixel of a dataset, with its type and nodata."""
    first = dataset.GetRasterBand(1)
    rows, columns = (-(-side // step) for side in _extent(first).shape)
    layout = ["TILED=YES", "INTERLEAVE=BAND", "PHOTOMETRIC=MINISBLACK", "SPARSE_OK=TRUE"]
    file = gdal.GetDriverByName("GTiff").Create(
        path, columns, rows, dataset.RasterCount, first.DataType, [*layout, *options]
    )
    if (nodata := first.GetNoDataValue()) is not None:
        file.GetRasterBand(1).SetNoDataValue(nodata)
    return file


def _add_empty_overviews(dataset: Any, levels: list[int], is_sparse: bool) -> None:
    sparse = {"SPARSE_OK_OVERVIEW": "YES" if is_sparse else "NO"}
    with settings({**PLAIN_SETTINGS, **sparse, "GDAL_TIFF_OVR_BLOCKSIZE": str(PIECE_SIDE)}):
        dataset.BuildOverviews("NONE", levels)


def _fill(
    levels: Sequence[Any], read: WindowReader, coverage: Coverage, by_mode: bool, progress: Progress
) -> None:
    """Write the first level where the coverage lies on it, and each further one from the last."""
    for level, share in zip(levels, progress.split(*(4.0**-at for at in range(len(levels))))):
        pieces = coverage.pieces(_extent(level), PIECE_SIDE, PIECE_SIDE)
        for index, piece in enumerate(pieces):
            share.advance(index / len(pieces))
            values = np.ascontiguousarray(read(piece))
            level.WriteRaster(piece.left, piece.top, *piece.shape[::-1], values.tobytes())
        read, coverage = partial(_halved, level, by_mode), coverage.reduced(2)
    for level in levels:
        level.FlushCache()


def _thinned(band: Any, step: int, window: Window) -> Plane:
    """Read a window of a band at a coarser scale, for which its sources may have overviews."""
    top, left, bottom, right = _enlarged(window, step, band)
    data = band.ReadRaster(left, top, right - left, bottom - top, *window.shape[::-1])
    return np.frombuffer(data, numpy_type(band.DataType)).reshape(window.shape)


def _halved(band: Any, by_mode: bool, window: Window) -> Plane:
    """A window of a band at half its size: of four pixels the first, or the commonest valid one."""
    values = _read(band, _enlarged(window, 2, band))
    if not by_mode:
        return values[::2, ::2]
    values = np.pad(values, [(0, side % 2) for side in values.shape], "edge")
    a, b, c, d = (values[row::2, column::2] for row in (0, 1) for column in (0, 1))
    nodata = band.GetNoDataValue()
    # From the weakest claim to the strongest: being valid, and having an equal among the four.
    mode = d
    for pixels in c, b, a:
        mode = np.where(pixels != nodata, pixels, mode)
    repeated = c == d, (b == c) | (b == d), (a == b) | (a == c) | (a == d)
    for pixels, has_equal in zip((c, b, a), repeated):
        mode = np.where(has_equal & (pixels != nodata), pixels, mode)
    return mode


def _enlarged(window: Window, factor: int, band: Any) -> Window:
    return Window(*(at * factor for at in window)).grown(0, 0, _extent(band))


def _read(band: Any, window: Window) -> Plane:
    return read_window(band, window, numpy_type(band.DataType))


def _overviews(band: Any) -> list[Any]:
    return list(map(band.GetOverview, range(band.GetOverviewCount())))


def _extent(band: Any) -> Window:
    return Window(0, 0, band.YSize, band.XSize)
