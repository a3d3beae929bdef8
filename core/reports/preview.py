"""Small pictures of class maps and images, for embedding in a page."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, Indices, Plane, Planes
from ..coverage import Coverage
from ..image import Image, Window
from ..progress import Progress
from ..samples.labels import covered_windows
from ..samples.legend import Legend
from .page import Swatch, figure, legend_list

WIDTH, PREVIEW_SIDE = 500, 760
"""The most width and height that a picture takes on the page, where two stand side by side."""

GAP = 32
"""The pixels that are left of the empty ground between two sites."""


def preview_step(extent: Window, side: int) -> int:
    """Return the step between shown pixels, for a picture of at most `side` pixels a side."""
    return -(-max(extent.shape) // side)


class Thinning(NamedTuple):
    """The rows and the columns of a raster that a small copy of it shows, in ascending order."""

    rows: Indices
    columns: Indices

    @staticmethod
    def every(step: int, extent: Window) -> Thinning:
        return Thinning(np.arange(0, extent.bottom, step), np.arange(0, extent.right, step))

    @staticmethod
    def to_fit(side: int, extent: Window, coverage: Coverage) -> Thinning:
        """Choose rows and columns for at most `side` pixels, closing a sparse raster's gaps."""
        if not coverage or not coverage.is_sparse_in(extent):
            return Thinning.every(preview_step(extent, side), extent)
        rows, columns = (np.zeros(length, bool) for length in extent.shape)
        for island in coverage.islands:
            down, across = island.grown(GAP // 2, GAP // 2, extent).slices
            rows[down] = columns[across] = True
        step = -(-max(rows.sum(), columns.sum()) // side)
        return Thinning(np.flatnonzero(rows)[::step], np.flatnonzero(columns)[::step])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def paste(self, values: Plane, window: Window, small: Plane) -> None:
        """Put a window's values into their place in the small copy."""
        down = slice(*np.searchsorted(self.rows, [window.top, window.bottom]))
        across = slice(*np.searchsorted(self.columns, [window.left, window.right]))
        places = np.ix_(self.rows[down] - window.top, self.columns[across] - window.left)
        small[down, across] = values[places]


class Thumbnail(NamedTuple):
    """A small copy of an image: one named band for grey or three for colour, NaN at nodata."""

    planes: Planes
    names: Sequence[str]

    @staticmethod
    def of(
        image: Image, bands: dict[int, str], thinning: Thinning, progress: Progress
    ) -> Thumbnail:
        planes = np.full((len(bands), *thinning.shape), np.nan)
        for window in covered_windows(image, progress):
            for small, (values, valid) in zip(planes, image.read(window, list(bands))):
                thinning.paste(np.where(valid, values, np.nan), window, small)
        return Thumbnail(planes, list(bands.values()))

    def html(self) -> str:
        """Render the figure, with each band stretched between its 2nd and 98th percentile."""
        valid = np.isfinite(self.planes).all(axis=0)
        rgba = np.zeros((*valid.shape, 4), np.uint8)
        if valid.any():
            values = self.planes[:, valid].T
            low, high = np.percentile(values, [2, 98], axis=0)
            stretched = np.clip((values - low) / np.where(high > low, high - low, 1), 0, 1)
            rgba[valid, :3], rgba[valid, 3] = 255 * stretched, 255
        shown = " as red, green and blue" if len(self.names) == 3 else ""
        return _figure(rgba, f"Image: {', '.join(self.names)}{shown}")


def map_figure(codes: Codes, legend: Legend, caption: str) -> str:
    colours = np.array([(*item.rgb, 255) for item in legend.classes] + [(0, 0, 0, 0)], np.uint8)
    return _figure(colours[np.where((codes < 0) | (codes >= len(colours)), -1, codes)], caption)


def map_legend(legend: Legend) -> str:
    return legend_list(swatches(legend.names, legend))


def swatches(names: list[str], legend: Legend) -> list[Swatch]:
    """Pair class names with their colours. Names beyond the legend's have none."""
    colours = [item.colour for item in legend.classes] + [""] * len(names)
    return list(map(Swatch, names, colours))


def _figure(rgba: Array, caption: str) -> str:
    rows, columns, _ = rgba.shape
    address = "data:image/png;base64," + base64.b64encode(_png(rgba)).decode()
    return figure(address, max(min(WIDTH, PREVIEW_SIDE * columns // rows), 1), caption)


def _png(rgba: Array) -> bytes:
    """Encode a picture as PNG, since not every QGIS comes with an imaging library."""
    rows, columns, _ = rgba.shape
    lines = np.insert(rgba.reshape(rows, -1), 0, 0, axis=1)  # Each starts with "no filter".
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", columns, rows, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(lines.tobytes()),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
