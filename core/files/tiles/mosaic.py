"""Writes scanned tiles as a VRT, with the side files for their masks and for its overviews."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .... import __version__
from ...coverage import CELL, Coverage
from ...image import Window
from ...progress import Progress
from ..bindings import checked, gdal
from ..disk import DISK_CURE
from ..grid import Grid
from ..qml import write_style
from ..rasters import vrt
from ..rasters.display_bands import display_bands
from ..rasters.overviews import write_overview_file
from ..rasters.picture_style import picture_style
from ..rasters.preview import preview_patches
from ..rasters.source import RasterImage, RasterSource
from .agreement import Bands, shared_items
from .finding import MOSAIC_MARK, TileFile
from .scanning import PackedMask, Scan

MASKS_ENDING = ".masks"
MANY_TILES = 200
SCREEN_SIDE = 2048
STRETCH_PERCENTILES = 2, 98
WIDER = {"uint8": "uint16", "uint16": "int32", "int16": "int32"}


class Layer(NamedTuple):
    """A tile as one of the VRT's sources: only where its `mask` is set, if it has one."""

    scan: Scan
    mask: PackedMask | None


def nodata_candidates(tiles: Sequence[TileFile], typed: Sequence[float], dtype: str) -> list[float]:
    """Values that could mark the gaps of a mosaic of whole numbers, the most familiar first."""
    if np.dtype(dtype).kind == "f":
        return []
    limits = np.iinfo(dtype)
    declared = [value for tile in tiles for value in tile.nodata if value is not None]
    values = dict.fromkeys([*declared, *typed, limits.min, limits.max])
    # GDAL keeps nodata as a float64.
    low, high = max(limits.min, -(2**53)), min(limits.max, 2**53)
    return [int(value) for value in values if low <= value <= high and value == int(value)]


def storage_for(
    scans: Sequence[Scan], dtype: str, candidates: Sequence[float], has_gaps: bool
) -> tuple[str, float | None]:
    """The mosaic's type and its nodata, which no tile uses as data. That may take a wider type."""
    is_declared = any(value is not None for scan in scans for value in scan.placed.tile.nodata)
    if not (has_gaps or is_declared):
        return dtype, None
    for value in candidates:
        if not any(value in scan.taken for scan in scans):
            return dtype, value
    if dtype in WIDER:
        return WIDER[dtype], np.iinfo(WIDER[dtype]).max
    return dtype if np.dtype(dtype).kind == "f" else "float64", math.nan


def stacked_layers(scans: Sequence[Scan]) -> list[Layer]:
    """The tiles from the bottom up. A collar that is only guessed lies beneath all ground."""
    boxes = np.array([scan.placed.window for scan in scans])
    beneath, above = [], []
    for index, scan in enumerate(scans):
        earlier, box = boxes[:index], boxes[index]
        if scan.ground and ((earlier[:, :2] < box[2:]) & (box[:2] < earlier[:, 2:])).all(1).any():
            beneath.append(Layer(scan, scan.valid))
            above.append(Layer(scan, scan.ground))
        else:
            above.append(Layer(scan, scan.valid))
    return beneath + above


def _write_stretch(readable: str, staged: Path, progress: Progress) -> None:
    """Style a mosaic that is mostly empty: QGIS would sample no pixel of it, and draw it black."""
    with closing(RasterImage(RasterSource(readable))) as image:
        shown = list(display_bands([image], range(len(image.bands))))
        seen = [values[valid] for values, valid in preview_patches(image, shown, progress)]
        numbers = [image.numbers[band] for band in shown]
    if all(values.size for values in seen):
        ranges = [tuple(np.percentile(values, STRETCH_PERCENTILES)) for values in seen]
        write_style(staged, picture_style(numbers, ranges), progress)


@dataclass(frozen=True)
class Mosaic:
    """Layers on a `grid`, which is the window `box` of the lattice that they were placed on."""

    grid: Grid
    box: Window
    bands: Bands
    dtype: str
    nodata: float | None
    layers: Sequence[Layer]

    def write(self, staged: Path, place: Path, progress: Progress) -> None:
        """Write the VRT and its side files at `staged`, to be moved to `place` afterwards."""
        masks = staged.with_name(staged.name + MASKS_ENDING)
        with checked(f"Cannot write {place}", DISK_CURE):
            self._write_masks(masks, progress)
            readable = self._document(None, vrt.file_element(str(masks), None))
            coverage = Coverage(self._window(layer) for layer in self.layers)
            step = self._overview_step
            write_overview_file(gdal.Open(readable), coverage, step, f"{staged}.ovr", progress)
        beside = vrt.text_element("SourceFilename", f"./{masks.name}", relativeToVRT=1)
        staged.write_text(self._document(place.parent, beside), "utf-8", "replace")
        if coverage.is_sparse_in(self.grid.extent) and self._is_stretched:
            _write_stretch(readable, staged, progress)

    @property
    def _is_stretched(self) -> bool:
        """Whether QGIS takes the colours from statistics, as for all but palettes and 8-bit RGB."""
        infos = self.bands.infos
        is_plain_colour = self.dtype == "uint8" and len(infos) >= 3
        return not (is_plain_colour or any(info.palette for info in infos))

    @property
    def _overview_step(self) -> int:
        """The first overview's reduction: 8, unless a view of all would then open many tiles."""
        is_crowded = len(self.layers) > MANY_TILES and max(self.box.shape) < 8 * SCREEN_SIDE
        return 4 if is_crowded else 8

    def _window(self, layer: Layer) -> Window:
        return layer.scan.placed.window.inside(self.box)

    def _mask_windows(self) -> list[Window]:
        """Place each layer's mask in the file of masks, one below another."""
        windows, top = [], 0
        for layer in self.layers:
            rows, columns = self._window(layer).shape if layer.mask else (0, 0)
            windows.append(Window(top, 0, top + rows, columns))
            top += -(-rows // CELL) * CELL
        return windows

    def _write_masks(self, path: Path, progress: Progress) -> None:
        windows = self._mask_windows()
        if not (covered := Coverage(windows)):
            return
        options = ["NBITS=1", "TILED=YES", "COMPRESS=DEFLATE", "SPARSE_OK=TRUE"]
        size = covered.box.right, covered.box.bottom
        file = gdal.GetDriverByName("GTiff").Create(str(path), *size, 1, gdal.GDT_Byte, options)
        for layer, window in zip(self.layers, windows):
            if not layer.mask:
                continue
            for block in layer.mask.windows:
                progress.check()
                top, left, *_ = block.placed(window)
                shown = layer.mask.read(block)
                file.WriteRaster(left, top, *block.shape[::-1], shown.tobytes())
        file.FlushCache()

    def _document(self, folder: Path | None, masks: str) -> str:
        """The VRT's XML, with paths relative to `folder`. `masks` names the file of masks."""
        tiles = [layer.scan.placed.tile for layer in self.layers]
        items = {
            domain: shared_items([tile.metadata[domain] for tile in tiles])
            for domain in tiles[0].metadata
        }
        items[""][MOSAIC_MARK] = __version__
        children = [vrt.metadata_element(found, domain) for domain, found in items.items() if found]
        files = [layer.scan.placed.file(folder) for layer in self.layers]
        layers = list(zip(self.layers, files, self._mask_windows()))
        for band, info in enumerate(self.bands.infos):
            sources = [self._source(band, *layer, masks) for layer in layers]
            children.append(vrt.band_element(info, self.dtype, self.nodata, sources))
        return vrt.dataset_element(self.grid, children)

    def _source(self, band: int, layer: Layer, file: str, of_mask: Window, masks: str) -> str:
        """The XML that puts one band of a layer into the mosaic."""
        tile, window = layer.scan.placed.tile, self._window(layer)
        whole, info, number = window.inside(window), tile.bands[band], tile.numbers[band]
        changes = []
        if self.bands.expands_palettes and info.palette:
            changes.append(vrt.text_element("ColorTableComponent", band + 1))
        if self.bands.rescales:
            changes += map(vrt.text_element, ("ScaleRatio", "ScaleOffset"), info.scaling)
        if not layer.mask:
            if not layer.scan.is_whole and tile.nodata[band] is not None:
                changes.append(vrt.text_element("NODATA", tile.nodata[band]))
            return vrt.source_element(file, number, whole, window, *changes)
        # A source takes no mask but its own, so an inner VRT gives the tile's band the stored one.
        values = vrt.source_element(file, number, whole, whole, *changes)
        shown = vrt.source_element(masks, 1, of_mask, whole, vrt.text_element("ScaleRatio", 255))
        inner = vrt.dataset_element(
            Grid(whole, None, ""),
            [
                vrt.band_element(vrt.BandMetadata(), self.dtype, None, [values]),
                vrt.element(
                    "MaskBand", vrt.band_element(vrt.BandMetadata(), "uint8", None, [shown])
                ),
            ],
        )
        use_mask = vrt.text_element("UseMaskBand", "true")
        return vrt.source_element(vrt.file_element(inner, None), 1, whole, window, use_mask)
