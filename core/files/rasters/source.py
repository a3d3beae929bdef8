"""A raster file as an Image: any GDAL source, with its nodata, masks, scaling and palette."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, Mask, Plane
from ...coverage import Coverage
from ...errors import ProfileError
from ...image import Band, Pixels, Window, valid_pixels
from ...progress import SILENT, Progress
from ...samples.legend import Styles
from ..bindings import (
    as_text,
    checked,
    gdal,
    numpy_type,
    read_together,
    read_window,
    scaling_of,
    settings,
)
from ..containers import archive_of, inside_archive, leaving_no_trace, several_rasters
from ..grid import Grid
from ..products.cloud_codings import Rule, is_mask_name
from ..products.identity import is_product
from ..secrets import short_name, without_secrets
from ..web import ASSET_PREFIX, open_raster, web_settings
from .nodata import bad_bands, equal_to_typed, fill_value, needs_gdal_mask
from .sparse import block_coverage, vrt_sources

WEB_DRIVERS = ("WMS", "WMTS", "WCS", "OGCAPI")
FEW_BANDS = 16
MANY_FILES = 100
WITHOUT_GEOREFERENCING = {"GDAL_GEOREF_SOURCES": "PAM"}
"""GDAL's setting to skip the georeferencing of a VRT's tiles.

The VRT itself places them, and reading a tile's CRS is most of the cost of opening it.
"""

PIECE = (128, 512)
COLOURS = ("red", "green", "blue")


class Quality(NamedTuple):
    """An image's cloud or quality band: its file, if another, and its number, or 0 if not known.

    `coding` is a key of `cloud_codings.CODINGS`, "automatic", or "none" to take such bands as data.
    `clear` is the user's own rule, which goes before a coding.
    """

    source: RasterSource | None = None
    band: int = 0
    coding: str = "automatic"
    clear: Rule | None = None

    @property
    def is_specified(self) -> bool:
        """Whether the user has said how the band is read."""
        return self.clear is not None or self.coding not in ("automatic", "none")


@dataclass(frozen=True)
class RasterSource:
    """A GDAL path, with what a QGIS layer may add to it. Bands count from 1 here.

    `extra_nodata` has more ranges of nodata for a band, and `ignored_nodata` the bands whose own
    nodata value the user has turned off. `styles` are the classes in which the layer is drawn.
    A pixel is also missing where all bands hold one of the values in `nodata` or, with
    `nodata_in_any_band`, in each band that holds one.
    """

    path: str = field(repr=False)
    crs: str = ""
    open_options: tuple[str, ...] = field(default=(), repr=False)
    extra_nodata: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    ignored_nodata: tuple[int, ...] = ()
    styles: Styles = field(default_factory=dict)
    nodata: tuple[float, ...] = ()
    quality: Quality = field(default_factory=Quality)
    nodata_in_any_band: bool = False

    @cached_property
    def shown(self) -> str:
        """The path for messages and reports, without its passwords and tokens."""
        return without_secrets(self.path)


class _BandReading(NamedTuple):
    """How one band of the image comes from a band of the file."""

    number: int
    stored: str
    nodata: float | None
    is_declared: bool
    has_mask: bool
    scaling: tuple[float, float] | None
    palette: Array | None = None


class RasterImage:
    """A raster file's data bands, as an Image. An alpha band is a mask unless in `data_bands`.

    With `raw`, as for labels, a palette is not looked up. All outside `coverage` is nodata: where a
    VRT has no source, even if it declares no nodata, and a sparse GeoTIFF's missing blocks.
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
        self._idle: list[Any] = []
        with _pointing_products_out(source.path):
            source = replace(source, path=inside_archive(source.path))
            self.source, self.name = source, short_name(source.path)
            with self.dataset() as dataset:
                _check_usable(dataset, self.name)
        self.bands: list[Band] = []
        self._readings: list[_BandReading] = []
        self.alpha_bands: list[int] = []
        with self.dataset() as dataset:
            self.grid = Grid.of(dataset, source.crs)
            sources = vrt_sources(dataset)
            # To list a catalogue's file, GDAL would ask its host for side files.
            listed = None if source.path.startswith(ASSET_PREFIX) else dataset.GetFileList()
            names = [*(listed or [source.path]), *sources.inner_files]
            self._read_settings = WITHOUT_GEOREFERENCING if len(names) > MANY_FILES else {}
            self.files: list[str] = [*names, *(file for name in names for file in archive_of(name))]
            self.bad_bands = bad_bands(dataset)
            count = dataset.RasterCount
            layout = dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE")
            self._is_interleaved = layout == "PIXEL"
            block_width, block_height = dataset.GetRasterBand(1).GetBlockSize()
            self.block_shape: tuple[int, int] = block_height, block_width
            self.is_striped = block_width == dataset.RasterXSize > block_height
            # QGIS lists a mask of the whole dataset as one more band.
            masked = dataset.GetRasterBand(1).GetMaskFlags() == gdal.GMF_PER_DATASET
            self._mask_number = count + 1 if masked else None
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
                    fill = None if raw else fill_value(dataset, band)
                    self._add_band(band, number, fill, raw, progress)
        self.numbers = [reading.number for reading in self._readings]
        if [band.name for band in self.bands] == ["B1"]:
            self.bands[0] = self.bands[0]._replace(file_name=self.name)
        flags = [at for at, band in zip(self.numbers, self.bands) if is_mask_name(band.name)]
        skipped = {*self.bad_bands, *flags, 0 if source.quality.source else source.quality.band}
        self._measured = [reading for reading in self._readings if reading.number not in skipped]
        self.coverage = sources.coverage or self._stored_coverage()
        self._has_gaps = not self.coverage.fills(self.extent)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}

    @property
    def extent(self) -> Window:
        return self.grid.extent

    @property
    def declares_nodata(self) -> bool:
        first = self._readings[0]
        return first.nodata is not None or first.number in self.source.extra_nodata

    @property
    def scalings(self) -> list[tuple[float, float] | None]:
        """Each band's declared scale and offset, if it has any."""
        return [reading.scaling for reading in self._readings]

    @property
    def reading_facts(self) -> tuple[object, ...]:
        """All that decides how the file's stored pixels become this image's."""
        names = [band.name for band in self.bands]
        source = replace(self.source, path=self.source.shown)
        return source, self.grid, names, self._readings, self.alpha_bands

    def indices(self, numbers: Sequence[int]) -> tuple[int, ...]:
        """The image's bands, from 0, for these bands of the file, or all for none."""
        known = self.numbers
        if set(numbers) == {self._mask_number}:
            raise ProfileError(
                f"Band {numbers[0]} of {self.name} is its mask.", "Choose other BANDS."
            )
        numbers = [number for number in numbers if number != self._mask_number]
        for number in numbers:
            if number not in known:
                raise ProfileError(
                    f"{self.name} has no band {number}.", f"Choose BANDS from 1 to {max(known)}."
                )
        wanted = dict.fromkeys(numbers or known)
        return tuple(
            index for number in wanted for index, found in enumerate(known) if found == number
        )

    def unscaled(self) -> RasterImage:
        """The same bands as they are stored, without scale, offset or palette."""
        plain = copy.copy(self)
        plain._idle = self._idle
        plain._readings = [
            reading._replace(scaling=None, palette=None) for reading in self._readings
        ]
        plain.bands = [
            band._replace(dtype=reading.stored) for band, reading in zip(self.bands, self._readings)
        ]
        return plain

    def with_bands(self, indices: Sequence[int]) -> RasterImage:
        """Return an image of only these bands, counted from 0, in this order."""
        chosen = copy.copy(self)
        chosen._idle = self._idle
        chosen.bands = [self.bands[at] for at in indices]
        chosen._readings = [self._readings[at] for at in indices]
        chosen.numbers = [self.numbers[at] for at in indices]
        return chosen

    def close(self) -> None:
        self._idle.clear()

    @contextmanager
    def dataset(self) -> Iterator[Any]:
        """Lend a GDAL dataset of the file that no other thread is using."""
        path, cure = self.source.path, "Check that it is a raster, and whole."
        with (
            leaving_no_trace(),
            web_settings(path),
            checked(f"Cannot read {self.source.shown}", cure),
        ):
            try:
                dataset = self._idle.pop()
            except IndexError:
                dataset = open_raster(path, self.source.open_options)
            yield dataset
            self._idle.append(dataset)

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        with self.dataset() as dataset, settings(self._read_settings):
            readings = [self._readings[band] for band in bands]
            result = [
                self._pixels(dataset.GetRasterBand(reading.number), reading, values, window)
                for reading, values in zip(readings, self._stored(dataset, readings, window))
            ]
            if bands:
                for mask in self._shared_masks(dataset, window):
                    for _, valid in result:
                        valid &= mask
            return result

    def _stored_coverage(self) -> Coverage:
        """Find a local file's stored blocks. Without nodata, a missing one is real zeros."""
        found = None
        if os.path.isfile(self.source.path) and all(item.is_declared for item in self._readings):
            with self.dataset() as dataset:
                found = block_coverage(dataset)
        return Coverage([self.extent]) if found is None else found

    def _shared_masks(self, dataset: Any, window: Window) -> Iterator[Mask]:
        """The masks that all bands share: of the coverage, alpha bands and typed nodata."""
        if self._has_gaps:
            yield self.coverage.mask(window)
        for number in self.alpha_bands:
            yield read_window(dataset.GetRasterBand(number), window, np.float32) > 0
        if self.source.nodata_in_any_band:
            return
        for value in self.source.nodata:
            is_data = np.empty(window.shape, bool)
            for piece in window.split(*PIECE):  # Small, as all bands may have to be read.
                is_data[piece.inside(window).slices] = ~self._all_hold(dataset, value, piece)
            yield is_data

    def _stored(
        self, dataset: Any, readings: list[_BandReading], window: Window
    ) -> Iterator[Plane]:
        """Read the stored values, many interleaved bands at once so as to decompress them once."""
        for stored, alike in groupby(readings, lambda reading: reading.stored):
            numbers = [reading.number for reading in alike]
            if self._is_interleaved and len(numbers) > FEW_BANDS:
                yield from read_together(dataset, numbers, window, stored)
            else:
                yield from (
                    read_window(dataset.GetRasterBand(at), window, stored) for at in numbers
                )

    def _all_hold(self, dataset: Any, value: float, window: Window) -> Mask:
        """Find where all bands hold a value. A band's own nodata decides nothing.

        Most windows are settled by their first band.
        """
        held, anywhere = np.ones(window.shape, bool), np.zeros(window.shape, bool)
        first, others = self._measured[:1], self._measured[1:]
        planes = chain(self._stored(dataset, first, window), self._stored(dataset, others, window))
        for reading, values in zip(self._measured, planes):
            equal = equal_to_typed(values, value, reading.scaling)
            anywhere |= equal
            held &= equal | ~valid_pixels(values, reading.nodata)
            if not held.any():
                break
        return held & anywhere

    def _pixels(self, band: Any, reading: _BandReading, values: Plane, window: Window) -> Pixels:
        valid = valid_pixels(values, reading.nodata)
        if reading.has_mask or (
            reading.is_declared and needs_gdal_mask(values, valid, reading.nodata)
        ):
            valid &= read_window(band.GetMaskBand(), window, np.uint8) > 0
        if self.source.nodata_in_any_band:
            for value in self.source.nodata:
                valid &= ~equal_to_typed(values, value, reading.scaling)
        if reading.scaling:
            scale, offset = reading.scaling
            values = (values.astype(np.float64) * scale + offset).astype(_scaled_dtype(reading))
        for low, high in self.source.extra_nodata.get(reading.number, ()):
            valid &= (values < low) | (values > high)
        if reading.palette is not None:
            values = reading.palette.take(values, mode="clip")
            valid &= values >= 0
        return Pixels(values, valid)

    def _add_band(
        self, band: Any, number: int, fill: float | None, raw: bool, progress: Progress
    ) -> None:
        stored = numpy_type(band.DataType)
        if stored is None:
            raise ProfileError(
                f"{self.name} holds complex numbers, which have no order.",
                "Compute their amplitude or phase first.",
            )
        if band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
            stored = "int8"
        scaling = scaling_of(band)
        nodata, ignored = band.GetNoDataValue(), number in self.source.ignored_nodata
        if nodata is None:
            nodata = fill
        flags = band.GetMaskFlags()
        reading = _BandReading(
            number,
            stored,
            None if ignored else nodata,
            flags == gdal.GMF_NODATA and not ignored,
            not flags & (gdal.GMF_ALL_VALID | gdal.GMF_ALPHA) and flags != gdal.GMF_NODATA,
            None if scaling == (1, 0) else scaling,
        )
        name = " ".join(as_text(band.GetDescription()).split()) or f"B{number}"
        origin = f"Band {number} of {self.name}"
        if name != f"B{number}":
            origin += f" ({name})"
        table = None if raw or np.dtype(stored).kind == "f" else band.GetColorTable()
        if table is None or not table.GetCount():
            self.bands.append(
                Band(name, _scaled_dtype(reading) if reading.scaling else stored, origin)
            )
            self._readings.append(reading)
            return
        progress.info(f"Band {number} of {self.name} has a palette: its colours are used.")
        palettes = _palettes(table)
        for colour, palette in zip(COLOURS, palettes):
            self.bands.append(
                Band(f"{name} {colour}" if len(palettes) > 1 else name, "int16", origin)
            )
            self._readings.append(reading._replace(scaling=None, palette=palette))


def _palettes(table: Any) -> list[Array]:
    """Turn a colour table into lookups of red, green and blue, or of grey. -1 is transparent."""
    entries = np.array([table.GetColorEntry(index) for index in range(table.GetCount())], np.int16)
    colours = np.where(entries[:, 3:] > 0, entries[:, :3], np.int16(-1)).T
    return list(colours[:1] if (colours == colours[0]).all() else colours)


def _scaled_dtype(reading: _BandReading) -> str:
    """Choose a scaled band's type: float32 if it keeps all stored values apart, or else float64."""
    scale, offset = reading.scaling or (1, 0)
    small = np.dtype(reading.stored).itemsize <= 2 and abs(offset / scale) < 1 << 21
    return "float32" if small else "float64"


@contextmanager
def _pointing_products_out(path: str) -> Iterator[None]:
    """Point to Prepare Satellite Image if a satellite product fails to open as one raster."""
    try:
        yield
    except ProfileError as error:
        if not is_product(path):
            raise
        raise ProfileError(
            f"{short_name(os.path.normpath(path))} is not one image.",
            "If it is a satellite product or a folder of scenes, run Prepare Satellite Image on "
            "it, and give the result here.",
        ) from error


def _check_usable(dataset: Any, name: str) -> None:
    if dataset.GetDriver().ShortName in WEB_DRIVERS:
        raise web_layer(name)
    if dataset.RasterCount == 0:
        parts = [path for path, _ in dataset.GetSubDatasets()]
        raise several_rasters(name, parts)


def web_layer(name: str) -> ProfileError:
    """Word the refusal of a layer that is drawn by a service."""
    return ProfileError(
        f"{name} is a web or database layer, not a raster file with pixels of its own.",
        "Save the area as a GeoTIFF (Export > Save As) and use that.",
    )
