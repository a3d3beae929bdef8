"""Maps as rasters in GDAL's memory, for QGIS to draw."""

from __future__ import annotations

import uuid
import weakref
from typing import Any

import numpy as np

from ...arrays import Codes, Planes
from ...image import Window
from ...samples.legend import Legend
from ..bindings import checked, gdal
from ..grid import UNREFERENCED, Grid, starting_at
from .metadata import RESULT
from .vrt import file_element, source_element

BANDS = ("class", "confidence")
FAILURE = "Cannot hold the live map", "Close other programs to free some memory."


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
        transform, size = grid.transform or UNREFERENCED, planes.shape[:0:-1]
        with checked(*FAILURE):
            dataset = gdal.GetDriverByName("GTiff").Create(self.path, *size, 2, gdal.GDT_Byte)
            dataset.SetGeoTransform(starting_at(transform, window.left, window.top, step))
            _describe(dataset, grid)
            dataset.WriteRaster(0, 0, *size, values.tobytes())
            del dataset


class InsetMap:
    """A coarse map of a whole grid, with a fine one of the same classes set into it.

    The virtual raster at `path` has the bands of a MemoryMap, and lasts as long as this object.
    """

    def __init__(self, coarse: MemoryMap, fine: MemoryMap) -> None:
        self.legend, self._maps, grid = fine.legend, (coarse, fine), fine.grid
        self.path = memory_path(self, ".vrt")
        with checked(*FAILURE):
            driver = gdal.GetDriverByName("VRT")
            dataset = driver.Create(self.path, *grid.extent.shape[::-1], 2, gdal.GDT_Byte)
            dataset.SetGeoTransform(grid.transform or UNREFERENCED)
            _describe(dataset, grid)
            for number in range(1, len(BANDS) + 1):
                for part in self._maps:
                    source = _source(part, number)
                    dataset.GetRasterBand(number).SetMetadataItem("s", source, "new_vrt_sources")
            del dataset


def memory_path(owner: object, suffix: str) -> str:
    """Return a new path in GDAL's memory, whose file is removed with its owner."""
    path = f"/vsimem/attributeprofiles-{uuid.uuid4().hex}{suffix}"
    weakref.finalize(owner, _remove, path).atexit = False
    return path


def _describe(dataset: Any, grid: Grid) -> None:
    dataset.SetProjection(grid.crs)
    dataset.SetMetadataItem(RESULT, "live")
    for number, name in enumerate(BANDS, 1):
        dataset.GetRasterBand(number).SetDescription(name)
        dataset.GetRasterBand(number).SetNoDataValue(0)


def _source(part: MemoryMap, band: int) -> str:
    """Return the XML that puts one band of a map in its place in a virtual raster."""
    cells = Window(0, 0, *part.codes.shape)
    place = Window(*(at * part.step for at in cells)).placed(part.window)
    return source_element(file_element(part.path, None), band, cells, place)


def _remove(path: str) -> None:
    for name in path, f"{path}.aux.xml":
        if gdal.VSIStatL(name):
            gdal.Unlink(name)
