"""Finds where a file has pixels at all: a VRT's sources, or the blocks of a sparse GeoTIFF."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...coverage import Coverage
from ...image import Window
from ..bindings import gdal
from ..gdal_xml import Node, children, source_paths, vrt_text

FILE_SOURCES = ("SimpleSource", "ComplexSource", "AveragedSource", "NoDataFromMaskSource")
SIDES = ("yOff", "xOff", "ySize", "xSize")


class VrtSources(NamedTuple):
    """The places of a VRT's sources, if known, and the files that GDAL does not list.

    Those are the files of inline VRTs, which stand as XML in place of a source's name.
    """

    coverage: Coverage | None = None
    inner_files: tuple[str, ...] = ()


def vrt_sources(dataset: Any) -> VrtSources:
    """Read a VRT's list of sources. Any other raster has none."""
    if dataset.GetDriver().ShortName != "VRT":
        return VrtSources()
    text = vrt_text(dataset)
    root, folder = gdal.ParseXMLString(text), os.path.dirname(dataset.GetDescription())
    files = source_paths(root, folder) if "&lt;VRTDataset" in text else ()
    windows = _source_windows(root)
    coverage = None if windows is None else Coverage(windows).within(_extent(dataset))
    return VrtSources(coverage, tuple(dict.fromkeys(files)))


def _source_windows(root: Node) -> set[Window] | None:
    """List the windows of a VRT's sources. None if it may have values elsewhere too."""
    bands = children(root, "VRTRasterBand")
    if not bands or any(children(node, "subClass") for node in (root, *bands)):
        return None
    windows = set()
    for source in (child for band in bands for child in band[2:] if child[1].endswith("Source")):
        rectangles = children(source, "DstRect")
        if source[1] not in FILE_SOURCES or not rectangles:
            return None
        sides = {side[1]: float(side[2][1]) for side in rectangles[0][2:]}
        top, left, rows, columns = (sides[name] for name in SIDES)
        starts, ends = map(math.floor, (top, left)), map(math.ceil, (top + rows, left + columns))
        windows.add(Window(*starts, *ends))
    return windows


def block_coverage(dataset: Any) -> Coverage | None:
    """Find a GeoTIFF's stored blocks, or None for another format. The rest is nodata or 0."""
    if dataset.GetDriver().ShortName != "GTiff":
        return None
    by_pixel = dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE") == "PIXEL"
    bands = map(dataset.GetRasterBand, range(1, 2 if by_pixel else dataset.RasterCount + 1))
    return Coverage({window for band in bands for window in _stored(band, _extent(dataset))})


def _stored(band: Any, window: Window) -> Iterator[Window]:
    """Halve a window until each part has all of its blocks or none."""
    both = gdal.GDAL_DATA_COVERAGE_STATUS_DATA | gdal.GDAL_DATA_COVERAGE_STATUS_EMPTY
    status = band.GetDataCoverageStatus(window.left, window.top, *window.shape[::-1])[0]
    if status == both:
        block = band.GetBlockSize()[::-1]
        halves = (-(-length // (2 * side)) * side for length, side in zip(window.shape, block))
        for part in window.split(*halves):
            yield from _stored(band, part)
    elif status != gdal.GDAL_DATA_COVERAGE_STATUS_EMPTY:
        yield window


def _extent(dataset: Any) -> Window:
    return Window(0, 0, dataset.RasterYSize, dataset.RasterXSize)
