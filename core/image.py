"""What the engine reads: an image, a window at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Array, Mask


class Window(NamedTuple):
    """A rectangle of pixels: rows top..bottom-1 and columns left..right-1."""

    top: int
    left: int
    bottom: int
    right: int

    @staticmethod
    def around(rows: Array, columns: Array) -> Window:
        """The smallest window that holds these pixels."""
        return Window(
            int(rows.min()), int(columns.min()), int(rows.max()) + 1, int(columns.max()) + 1
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def grown(self, before: int, after: int, bounds: Window) -> Window:
        """Extend the window up and left by `before`, down and right by `after`, within `bounds`."""
        return Window(
            max(self.top - before, bounds.top),
            max(self.left - before, bounds.left),
            min(self.bottom + after, bounds.bottom),
            min(self.right + after, bounds.right),
        )

    def inside(self, outer: Window) -> Window:
        """The same pixels, counted from the corner of `outer`."""
        top, left = outer.top, outer.left
        return Window(self.top - top, self.left - left, self.bottom - top, self.right - left)

    def placed(self, outer: Window) -> Window:
        """Convert a window counted from the corner of `outer` back: the reverse of `inside`."""
        return self.inside(Window(-outer.top, -outer.left, 0, 0))

    def shared(self, other: Window) -> Window | None:
        """Return the intersection of two windows, or None if they do not overlap."""
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Window(top, left, bottom, right) if top < bottom and left < right else None

    def split(self, rows: int, columns: int) -> Iterator[Window]:
        """Split the window into pieces of at most `rows` by `columns`, row by row."""
        for top in range(self.top, self.bottom, rows):
            for left in range(self.left, self.right, columns):
                yield Window(
                    top, left, min(top + rows, self.bottom), min(left + columns, self.right)
                )

    def split_on_grid(self, rows: int, columns: int) -> Iterator[Window]:
        """Split the window, row by row, at the image's multiples of `rows` and `columns`."""
        top, left = self.top // rows * rows, self.left // columns * columns
        for piece in Window(top, left, self.bottom, self.right).split(rows, columns):
            yield piece.grown(0, 0, self)

    def holds(self, rows: Array | int, columns: Array | int) -> Mask:
        """Tell which of these pixels lie inside the window."""
        in_rows = (rows >= self.top) & (rows < self.bottom)
        return np.asarray(in_rows & (columns >= self.left) & (columns < self.right))


class Points(NamedTuple):
    """The places of some pixels."""

    rows: Array
    columns: Array

    def chosen(self, which: Array) -> Points:
        return Points(self.rows[which], self.columns[which])

    def places(self, side: int = 1) -> Array:
        """Number the pixels in reading order, or the squares of `side` pixels that hold them."""
        return (self.rows.astype(np.int64) // side << 32) + self.columns // side


class Band(NamedTuple):
    """A band's name for messages and outputs, and the numpy type in which it is read.

    `origin` says where to find it, as "Band 1 of dsm.tif". A nameless band that is all of its
    file has that file's name as `file_name`.
    """

    name: str
    dtype: str
    origin: str = ""
    file_name: str = ""


class Pixels(NamedTuple):
    """A window of one band. Where `valid` is False, `values` may hold anything."""

    values: Array
    valid: Array


class Image(Protocol):
    """Bands on one grid. Picklable, and safe to read from several threads."""

    @property
    def extent(self) -> Window: ...

    @property
    def bands(self) -> Sequence[Band]: ...

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        """Read a window of the given bands, which are counted from 0."""


@dataclass(frozen=True)
class ArrayImage:
    """An image in memory: (bands, rows, columns), and optionally a mask of the same shape."""

    values: Array
    valid: Array | None = None

    @property
    def extent(self) -> Window:
        return Window(0, 0, self.values.shape[1], self.values.shape[2])

    @property
    def bands(self) -> Sequence[Band]:
        return [Band(f"B{index + 1}", self.values.dtype.name) for index in range(len(self.values))]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        pixels = []
        for band in bands:
            values = self.values[band][window.slices]
            valid = valid_pixels(values)
            if self.valid is not None:
                valid &= self.valid[band][window.slices]
            pixels.append(Pixels(values, valid))
        return pixels


@dataclass(frozen=True)
class StackedImage:
    """The bands of several images on one grid, one image after another."""

    images: tuple[Image, ...]

    @property
    def extent(self) -> Window:
        return self.images[0].extent

    @property
    def bands(self) -> Sequence[Band]:
        return [band for image in self.images for band in image.bands]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        pixels: dict[int, Pixels] = {}
        start = 0
        for image in self.images:
            wanted = [band for band in bands if start <= band < start + len(image.bands)]
            if wanted:
                pixels.update(zip(wanted, image.read(window, [band - start for band in wanted])))
            start += len(image.bands)
        return [pixels[band] for band in bands]


@dataclass(frozen=True)
class ImageView:
    """A wrapper with another image's grid and bands. A subclass changes what `read` gives."""

    image: Image

    @property
    def extent(self) -> Window:
        return self.image.extent

    @property
    def bands(self) -> Sequence[Band]:
        return self.image.bands


def valid_pixels(values: Array, nodata: float | None = None) -> Array:
    """Return the mask of valid pixels: False at NaN, infinity and the declared nodata value."""
    valid = np.isfinite(values) if values.dtype.kind == "f" else np.ones(values.shape, bool)
    if nodata is None:
        return valid
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            valid &= values != values.dtype.type(nodata)
    else:
        limits = np.iinfo(values.dtype)
        if limits.min <= nodata <= limits.max and nodata == int(nodata):
            valid &= values != values.dtype.type(nodata)
    return valid
