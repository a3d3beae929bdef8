"""A window of a map as a raster in GDAL's memory, for QGIS to draw."""

from __future__ import annotations

import uuid
import weakref

import numpy as np

from ...arrays import Planes
from ...image import Window
from ...samples.legend import Legend
from ..bindings import checked, gdal
from ..grid import UNREFERENCED, Grid, apply
from .metadata import RESULT


class MemoryMap:
    """Its bands are the class's position in `legend` from 1, and the confidence in percent.

    Both are 0 at nodata. The file at `path` lasts as long as this object.
    """

    def __init__(self, planes: Planes, grid: Grid, window: Window, legend: Legend) -> None:
        self.window, self.legend = window, legend
        self.path = memory_path(self, ".tif")
        values = np.empty(planes.shape, np.uint8)
        for band, numbers in zip(values, (planes[0] + 1, np.ceil(100 * planes[1]))):
            band[:] = np.fmax(numbers, 0)  # Which makes NaN 0.
        transform, size = grid.transform or UNREFERENCED, window.shape[::-1]
        x, y = apply(transform, window.left, window.top)
        with checked("Cannot hold the live map", "Close other programs to free some memory."):
            dataset = gdal.GetDriverByName("GTiff").Create(self.path, *size, 2, gdal.GDT_Byte)
            dataset.SetGeoTransform((x, *transform[1:3], y, *transform[4:]))
            dataset.SetProjection(grid.crs)
            dataset.SetMetadataItem(RESULT, "live")
            for number, name in enumerate(("class", "confidence"), 1):
                dataset.GetRasterBand(number).SetDescription(name)
                dataset.GetRasterBand(number).SetNoDataValue(0)
            dataset.WriteRaster(0, 0, *size, values.tobytes())
            del dataset


def memory_path(owner: object, suffix: str) -> str:
    """A new path in GDAL's memory, whose file is removed with its owner."""
    path = f"/vsimem/attributeprofiles-{uuid.uuid4().hex}{suffix}"
    weakref.finalize(owner, _remove, path).atexit = False
    return path


def _remove(path: str) -> None:
    for name in path, f"{path}.aux.xml":
        if gdal.VSIStatL(name):
            gdal.Unlink(name)
