"""Small pictures of class maps, for embedding in a page."""

from __future__ import annotations

import base64
import struct
import zlib

import numpy as np

from ..arrays import Array
from ..image import Window
from ..samples.legend import Legend
from .page import Swatch, figure


def preview_step(extent: Window, side: int) -> int:
    """Every how many pixels one is shown, for a picture of at most `side` pixels."""
    return -(-max(extent.shape) // side)


def map_figure(codes: Array, legend: Legend, side: int, caption: str) -> str:
    """`codes` are positions in the legend, and negative at nodata."""
    colours = np.array([(*item.rgb, 255) for item in legend.classes] + [(0, 0, 0, 0)], np.uint8)
    picture = _png(colours[np.where(codes < 0, -1, codes)])
    address = "data:image/png;base64," + base64.b64encode(picture).decode()
    return figure(address, max(side * codes.shape[1] // max(codes.shape), 1), caption)


def swatches(names: list[str], legend: Legend) -> list[Swatch]:
    """Names beyond the legend's have no colour."""
    colours = [item.colour for item in legend.classes] + [""] * len(names)
    return list(map(Swatch, names, colours))


def _png(rgba: Array) -> bytes:
    """Written here because not every QGIS comes with an imaging library."""
    rows, columns, _ = rgba.shape
    lines = np.insert(rgba.reshape(rows, -1), 0, 0, axis=1)  # Each starts with "no filter".
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", columns, rows, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(lines.tobytes()),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
