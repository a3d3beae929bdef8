"""Maps as rasters in GDAL's memory, for QGIS to draw."""

from __future__ import annotations

import uuid
import weakref
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Codes, Planes
from ...image import Window
from ...samples.legend import Legend
from ..bindings import checked, gdal
from ..grid import UNREFERENCED, Grid, starting_at
from . import vrt
from .geotiff import describe
from .metadata import RESULT

BANDS = ("class", "confidence")
MARK = {RESULT: "live"}
MEMORY_CURE = "Close other programs to free some memory."


class MemoryMap:
    """A window of a map, whose cells are `step` pixels of the grid wide.

    Its bands are the class's position in `legend` from 1, and the confidence in percent. Both are 0
    at nodata. The file at `path` lasts as long as this object.
    """

    def __init__(
        self, planes: Planes, grid: Grid, window: Window, legend: Legend, step: int = 1
    ) -> None:
        self.grid, self.window, self.legend, self.step = grid, window, legend, step
        self.path = memory_path(self, ".tif")
        values = np.empty(planes.shape, np.uint8)
        for band, numbers in zip(values, (planes[0] + 1, np.ceil(100 * planes[1]))):
            band[:] = np.fmax(numbers, 0)  # Which makes NaN 0.
        self.codes: Codes = values[0].astype(np.int16) - 1
        transform = starting_at(grid.transform or UNREFERENCED, window.left, window.top, step)
        size = planes.shape[:0:-1]
        with checked("Cannot hold the live map", MEMORY_CURE):
            dataset = gdal.GetDriverByName("GTiff").Create(self.path, *size, 2, gdal.GDT_Byte)
            describe(dataset, Grid(Window(0, 0, *self.codes.shape), transform, grid.crs), BANDS, 0)
            dataset.SetMetadata(MARK)
            dataset.WriteRaster(0, 0, *size, values.tobytes())
            del dataset


class InsetMap:
    """A coarse map of a whole grid, with a fine one of the same classes set into it.

    The virtual raster at `path` has the bands of a MemoryMap, and lasts as long as this object.
    """

    def __init__(self, coarse: MemoryMap, fine: MemoryMap) -> None:
        self.legend, self._maps = fine.legend, (coarse, fine)
        bands = []
        for number, name in enumerate(BANDS, 1):
            sources = [_source(part, number) for part in self._maps]
            bands.append(vrt.band_element(vrt.BandMetadata(name), "uint8", 0, sources))
        self.path = memory_vrt(self, fine.grid, [*bands, vrt.metadata_element(MARK)])


def memory_path(owner: object, suffix: str) -> str:
    """Return a new path in GDAL's memory, whose file is removed with its owner."""
    path = f"/vsimem/attributeprofiles-{uuid.uuid4().hex}{suffix}"
    weakref.finalize(owner, _remove, path).atexit = False
    return path


def memory_vrt(owner: object, grid: Grid, children: Sequence[str]) -> str:
    """Save a VRT of these bands and metadata at a `memory_path`, and return that."""
    path = memory_path(owner, ".vrt")
    grid = replace(grid, transform=grid.transform or UNREFERENCED)
    with checked("Cannot hold the picture", MEMORY_CURE):
        gdal.FileFromMemBuffer(path, vrt.dataset_element(grid, children).encode())
    return path


def _source(part: MemoryMap, band: int) -> str:
    """Return the XML that puts one band of a map in its place in a virtual raster."""
    cells = Window(0, 0, *part.codes.shape)
    place = Window(*(at * part.step for at in cells)).placed(part.window)
    return vrt.source_element(vrt.file_element(part.path, None), band, cells, place)


def _remove(path: str) -> None:
    for name in path, f"{path}.aux.xml":
        if gdal.VSIStatL(name):
            gdal.Unlink(name)
