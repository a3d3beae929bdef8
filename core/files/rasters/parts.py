"""One part of a raster that is written in parts: a plain GeoTIFF, whose name says all about it.

KEY_b1-9_y0-1280_x1280-2560_CHECKSUM.tif has bands 1 to 9 of that window. It gets its name when it
is whole. So a folder's listing tells what a stopped run has finished, and the CRC-32 what is
damaged.
"""

from __future__ import annotations

import re
import uuid
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Planes
from ...engine.destination import Piece
from ...errors import ProfileError
from ...image import Window, valid_pixels
from ..bindings import checked, gdal, gdal_type
from ..disk import delete, move
from ..grid import Grid
from .geotiff import close, creation_options, describe
from .overviews import add_thinned_overviews
from .vrt import BandMetadata

NAME = re.compile(
    r"(?P<key>[0-9a-f]+)_b(\d+)-(\d+)_y(\d+)-(\d+)_x(\d+)-(\d+)_(?P<checksum>[0-9a-f]{8})\.tif"
)
OVERVIEW_STEPS = (4, 16)
READ_BYTES = 1 << 22
RESUME_CURE = "The disk may be full: free some space, and run the same command again to go on."


class Part(NamedTuple):
    """A file in the folder of parts, with its bands from 0, and its window."""

    name: str
    bands: range
    window: Window

    @staticmethod
    def named(name: str, key: str) -> Part | None:
        """Read a file's name, if it is that of a part with this key."""
        found = NAME.fullmatch(name)
        if not found or found["key"] != key:
            return None
        first, last, top, bottom, left, right = map(int, found.groups()[1:-1])
        return Part(name, range(first - 1, last), Window(top, left, bottom, right))

    def is_whole_in(self, folder: Path) -> bool:
        """Tell whether the part's file is there, and has the checksum that its name states."""
        try:
            return self.name.endswith(f"_{_checksum(folder / self.name)}.tif")
        except OSError:
            return False


@dataclass(frozen=True)
class PartWriter:
    """Writes a piece as a part, on any thread or worker. A piece without data gets none.

    A part also has the raster's `metadata`, by which it is known for a result of this plugin.
    """

    folder: Path
    key: str
    grid: Grid
    bands: Sequence[BandMetadata]
    nodata: float | None
    classes: bool
    metadata: dict[str, str]

    def __call__(self, piece: Piece) -> Part | None:
        first, window, values = piece
        if not any(valid_pixels(plane, self.nodata).any() for plane in values):
            return None
        bands = range(first, first + len(values))
        unfinished = self.folder / f"{self.key}_{uuid.uuid4().hex}.partial"
        try:
            self._write(unfinished, window, self.bands[first : bands.stop], values)
            place = "y{0}-{2}_x{1}-{3}".format(*window)
            name = f"{self.key}_b{first + 1}-{bands.stop}_{place}_{_checksum(unfinished)}.tif"
            part = Part(name, bands, window)
            if not part.is_whole_in(self.folder):  # An earlier run's may be open in QGIS.
                move(unfinished, self.folder / name)
        except OSError as error:
            raise ProfileError(
                f"Cannot write into {self.folder} ({error.strerror}).", RESUME_CURE
            ) from error
        finally:
            for leftover in unfinished, Path(f"{unfinished}.aux.xml"):
                with suppress(OSError):
                    delete(leftover)
        return part

    def _write(
        self, path: Path, window: Window, bands: Sequence[BandMetadata], values: Planes
    ) -> None:
        with checked(f"Cannot write into {self.folder}", RESUME_CURE):
            size, options = (*window.shape[::-1], len(values)), creation_options(1, self.classes)
            driver = gdal.GetDriverByName("GTiff")
            dataset = driver.Create(str(path), *size, gdal_type(values.dtype), options)
            try:
                self._fill(dataset, window, bands, values)
            finally:
                close(dataset)
                del dataset
            # An old GDAL's errors while closing cannot be caught, but they leave their mark.
            gdal.OpenEx(str(path), gdal.OF_VERBOSE_ERROR).GetRasterBand(len(values))

    def _fill(
        self, dataset: Any, window: Window, bands: Sequence[BandMetadata], values: Planes
    ) -> None:
        describe(dataset, self.grid.cut(window), [band.name for band in bands], self.nodata)
        dataset.SetMetadata(self.metadata)
        for number, info in enumerate(bands, 1):
            band = dataset.GetRasterBand(number)
            band.SetMetadata(info.metadata)
            if info.scaling != (1, 0):
                band.SetScale(info.scaling[0])
                band.SetOffset(info.scaling[1])
        for number, plane in enumerate(values, 1):
            band = dataset.GetRasterBand(number)
            band.WriteRaster(0, 0, *plane.shape[::-1], np.ascontiguousarray(plane).data)
            band.FlushCache()
        add_thinned_overviews(dataset, values, OVERVIEW_STEPS)
        dataset.FlushCache()


def _checksum(path: Path) -> str:
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(READ_BYTES):
            checksum = zlib.crc32(chunk, checksum)
    return f"{checksum:08x}"
