"""A colour picture of some bands, as a VRT in GDAL's memory.

It holds no pixels. GDAL computes those that QGIS draws, at any zoom and from the files' overviews.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import ProfileError
from ...image import Window
from ..bindings import scaling_of
from ..grid import TOLERANCE_PIXELS, Grid
from . import vrt
from .memory_map import memory_path, memory_vrt
from .metadata import RESULT
from .source import RasterImage
from .warping import warped_vrt


class Term(NamedTuple):
    """A band of a file, from 1, times a weight."""

    file: RasterImage
    number: int
    weight: float = 1.0


class ColourChannel(NamedTuple):
    """A picture's channel: a sum of terms. `curve` has rising sums, with brightnesses 1 to 255."""

    terms: Sequence[Term]
    curve: Sequence[tuple[float, float]]


class Composite:
    """Red, green and blue bytes on a grid, 0 at nodata. The file at `path` goes with this."""

    def __init__(self, channels: Sequence[ColourChannel], grid: Grid) -> None:
        self._grid = grid
        sums = _named(memory_vrt(self, grid, [self._sum(channel.terms) for channel in channels]))
        bands = []
        for number, (channel, colour) in enumerate(zip(channels, vrt.RGB), 1):
            curve = ",".join(f"{value:.9g}:{brightness:.1f}" for value, brightness in channel.curve)
            stretch = _elements(NODATA="nan", LUT=curve)
            source = vrt.source_element(sums, number, grid.extent, grid.extent, *stretch)
            bands.append(vrt.band_element(colour, "uint8", 0, [source]))
        self.path = memory_vrt(self, grid, [*bands, vrt.metadata_element({RESULT: "picture"})])

    def _sum(self, terms: Sequence[Term]) -> str:
        """Return the XML of a band that adds up the terms."""
        sources = list(map(self._source, terms))
        if len(sources) == 1:
            return vrt.band_element(vrt.BandMetadata(), "float32", np.nan, sources)
        adding = _elements(NoDataValue="nan", PixelFunctionType="sum", SourceTransferType="Float32")
        return vrt.element(
            "VRTRasterBand", *adding, *sources, dataType="Float32", subClass="VRTDerivedRasterBand"
        )

    def _source(self, term: Term) -> str:
        file, whole = term.file, self._grid.extent
        with file.dataset() as dataset:
            scale, offset = scaling_of(dataset.GetRasterBand(term.number))
        weighted = _elements(
            UseMaskBand="true", ScaleRatio=term.weight * scale, ScaleOffset=term.weight * offset
        )
        if place := _rectangle(file.grid, self._grid):
            name = _named(file.source.path) + vrt.options_element(file.source.open_options)
            return vrt.source_element(name, term.number, file.extent, place, *weighted)
        return vrt.source_element(_named(self._warped(file)), term.number, whole, whole, *weighted)

    def _warped(self, file: RasterImage) -> str:
        """The path of the file warped onto the picture's grid."""
        path, grid = memory_path(self, ".vrt"), self._grid
        if grid.transform and (grid.transform[2] or grid.transform[4]):
            raise ProfileError(
                f"There is no picture, as the image is rotated and {file.name} lies otherwise.",
                "To have one, warp the image to north up (GDAL's Warp).",
            )
        with file.dataset() as dataset:
            warped_vrt(path, dataset, file.grid, grid)
        return path


def _rectangle(source: Grid, target: Grid) -> Window | None:
    """The source's place in the target's pixels and their fractions, if it lies upright there."""
    if source.matches(target):
        return target.extent
    (left, right, foot_left), (top, right_top, bottom) = source.corners_on(target)
    is_upright = max(abs(foot_left - left), abs(right_top - top)) < TOLERANCE_PIXELS
    if source.has_crs_of(target) and is_upright and left < right and top < bottom:
        return Window(top, left, bottom, right)
    return None


def _named(path: str) -> str:
    """Return the XML that names a source. It is not shared, as QGIS draws on several threads."""
    return vrt.text_element("SourceFilename", path, relativeToVRT=0, shared=0)


def _elements(**texts: object) -> list[str]:
    return [vrt.text_element(tag, text) for tag, text in texts.items()]
