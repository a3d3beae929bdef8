"""A raster file as an Image: any GDAL source, with its nodata, masks, scaling and palette."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import ProfileError
from ..image import Band, Pixels, Window, valid_pixels
from ..progress import SILENT, Progress
from ..samples.legend import Styles
from .grid import Grid
from .library import TYPE_NAMES, checked, gdal, read_window

WEB_DRIVERS = ("WMS", "WMTS", "WCS", "OGCAPI")
NUMPY_NAMES = {name: dtype for dtype, name in TYPE_NAMES.items()} | {"Float16": "float32"}
COLOURS = ("red", "green", "blue")


@dataclass(frozen=True)
class RasterSource:
    """A GDAL path, with what a QGIS layer may add to it. Bands count from 1 here.

    `extra_nodata` has more ranges of nodata for a band, and `ignored_nodata` the bands whose own
    nodata value the user has turned off. `styles` are the classes in which the layer is drawn.
    """

    path: str
    crs: str = ""
    open_options: tuple[str, ...] = ()
    extra_nodata: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    ignored_nodata: tuple[int, ...] = ()
    styles: Styles = field(default_factory=dict)


class _Reading(NamedTuple):
    """How one band of the image comes from a band of the file."""

    number: int
    stored: str
    nodata: float | None
    has_mask: bool
    scaling: tuple[float, float] | None
    palette: Array | None = None


class RasterImage:
    """The file's data bands. An alpha band is a mask unless `data_bands` names it.

    With `raw`, as for labels, a palette is not looked up.
    """

    def __init__(
        self,
        source: RasterSource,
        progress: Progress = SILENT,
        data_bands: Sequence[int] = (),
        raw: bool = False,
    ) -> None:
        if os.path.exists(source.path):  # A cluster's workers have another working folder.
            source = replace(source, path=os.path.abspath(source.path))
        self.source, self.name = source, os.path.basename(source.path)
        self._idle: list[Any] = []
        self.bands: list[Band] = []
        self._readings: list[_Reading] = []
        self.alpha_bands: list[int] = []
        with self.dataset() as dataset:
            _check_usable(dataset, self.name)
            self.grid = Grid.of(dataset, source.crs)
            self.files: list[str] = dataset.GetFileList() or [source.path]
            count = dataset.RasterCount
            for number in range(1, count + 1):
                band = dataset.GetRasterBand(number)
                is_alpha = band.GetColorInterpretation() == gdal.GCI_AlphaBand
                if is_alpha and number not in data_bands and count > 1:
                    self.alpha_bands.append(number)
                    progress.info(
                        f"Band {number} of {self.name} is an alpha band, and serves as a mask. "
                        "If it holds data, choose it in BANDS."
                    )
                else:
                    self._add_band(band, number, raw, progress)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}

    @property
    def extent(self) -> Window:
        return self.grid.extent

    @property
    def declares_nodata(self) -> bool:
        first = self._readings[0]
        return first.nodata is not None or first.number in self.source.extra_nodata

    def indices(self, numbers: Sequence[int]) -> tuple[int, ...]:
        """The image's bands, from 0, for these bands of the file, or all for none."""
        known = [reading.number for reading in self._readings]
        for number in numbers:
            if number not in known:
                raise ProfileError(
                    f"{self.name} has no band {number}. Choose BANDS from 1 to {max(known)}."
                )
        wanted = dict.fromkeys(numbers or known)
        return tuple(index for number in wanted for index, own in enumerate(known) if own == number)

    def close(self) -> None:
        self._idle.clear()

    @contextmanager
    def dataset(self) -> Iterator[Any]:
        """A handle that no other thread is using."""
        with checked(f"Cannot read {self.source.path}", "Check that the file is there and whole."):
            try:
                dataset = self._idle.pop()
            except IndexError:
                flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
                dataset = gdal.OpenEx(
                    self.source.path, flags, open_options=list(self.source.open_options)
                )
            yield dataset
            self._idle.append(dataset)

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        with self.dataset() as dataset:
            opaque = np.ones(window.shape, bool)
            for number in self.alpha_bands if bands else ():
                opaque &= read_window(dataset.GetRasterBand(number), window, np.float32) > 0
            return [
                self._read_band(dataset, self._readings[band], window, opaque) for band in bands
            ]

    def _read_band(self, dataset: Any, reading: _Reading, window: Window, opaque: Array) -> Pixels:
        band = dataset.GetRasterBand(reading.number)
        values = read_window(band, window, reading.stored)
        valid = valid_pixels(values, reading.nodata) & opaque
        if reading.has_mask:
            valid &= read_window(band.GetMaskBand(), window, np.uint8) > 0
        if reading.scaling:
            scale, offset = reading.scaling
            values = (values.astype(np.float64) * scale + offset).astype(_scaled_dtype(reading))
        for low, high in self.source.extra_nodata.get(reading.number, ()):
            valid &= (values < low) | (values > high)
        if reading.palette is not None:
            values = reading.palette.take(values, mode="clip")
            valid &= values >= 0
        return Pixels(values, valid)

    def _add_band(self, band: Any, number: int, raw: bool, progress: Progress) -> None:
        stored = NUMPY_NAMES.get(gdal.GetDataTypeName(band.DataType))
        if stored is None:
            raise ProfileError(
                f"{self.name} holds complex numbers, which have no order. "
                "Compute their amplitude or phase first."
            )
        if band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
            stored = "int8"
        scaling = (band.GetScale() or 1.0, band.GetOffset() or 0.0)
        flags = band.GetMaskFlags()
        reading = _Reading(
            number,
            stored,
            None if number in self.source.ignored_nodata else band.GetNoDataValue(),
            not flags & (gdal.GMF_ALL_VALID | gdal.GMF_ALPHA) and flags != gdal.GMF_NODATA,
            None if scaling == (1, 0) else scaling,
        )
        name = (
            " ".join(band.GetDescription().encode(errors="replace").decode().split())
            or f"B{number}"
        )
        table = None if raw or np.dtype(stored).kind == "f" else band.GetColorTable()
        if table is None or not table.GetCount():
            self.bands.append(Band(name, _scaled_dtype(reading) if reading.scaling else stored))
            self._readings.append(reading)
            return
        progress.info(f"Band {number} of {self.name} has a palette: its colours are used.")
        palettes = _palettes(table)
        for colour, palette in zip(COLOURS, palettes):
            self.bands.append(Band(f"{name} {colour}" if len(palettes) > 1 else name, "int16"))
            self._readings.append(reading._replace(scaling=None, palette=palette))


def _palettes(table: Any) -> list[Array]:
    """Red, green and blue, or grey alone, for each index. -1 is transparent."""
    entries = np.array([table.GetColorEntry(index) for index in range(table.GetCount())], np.int16)
    colours = np.where(entries[:, 3:] > 0, entries[:, :3], np.int16(-1)).T
    return list(colours[:1] if (colours == colours[0]).all() else colours)


def _scaled_dtype(reading: _Reading) -> str:
    """float32 where that keeps all stored values apart."""
    scale, offset = reading.scaling or (1, 0)
    small = np.dtype(reading.stored).itemsize <= 2 and abs(offset / scale) < 1 << 21
    return "float32" if small else "float64"


def _check_usable(dataset: Any, name: str) -> None:
    if dataset.GetDriver().ShortName in WEB_DRIVERS:
        raise web_layer(name)
    if dataset.RasterCount == 0:
        parts = "; ".join(path for path, _ in dataset.GetSubDatasets()[:5])
        raise ProfileError(
            f"{name} has no bands of its own. Choose one of its subdatasets: {parts}"
        )


def web_layer(name: str) -> ProfileError:
    return ProfileError(
        f"{name} is a web or database layer, not a raster file with pixels of its own. "
        "Save the area as a GeoTIFF (Export > Save As) and use that."
    )
