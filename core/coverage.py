"""The part of a grid that may hold data, so that no pass spends time on the rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, Indices, Mask
from .image import ImageView, Pixels, Points, StackedImage, Window

CELL = 256
"""The side of an output's blocks. Islands lie at least this far apart, and share no block."""

GOLDEN_RATIO = 1.618034


class Coverage:
    """Windows outside which there is no data. They may overlap, and may hold nodata too."""

    def __init__(self, windows: Iterable[Window] | Array) -> None:
        listed = windows if isinstance(windows, np.ndarray) else list(windows)
        boxes = np.array(listed, np.int64).reshape(-1, 4)
        boxes = boxes[(boxes[:, :2] < boxes[:, 2:]).all(axis=1)]
        self._boxes = _joined_along(_joined_along(boxes, axis=1), axis=0)

    def __iter__(self) -> Iterator[Window]:
        return iter(_windows(self._boxes))

    def __bool__(self) -> bool:
        return bool(len(self._boxes))

    def __or__(self, other: Coverage) -> Coverage:
        return Coverage(np.vstack([self._boxes, other._boxes]))

    def __and__(self, other: Coverage) -> Coverage:
        few, many = sorted((self, other), key=lambda coverage: len(coverage._boxes))
        return Coverage(np.vstack([many._boxes[:0], *map(many._clipped, few)]))

    @property
    def box(self) -> Window:
        """The smallest window that holds all of a coverage that is not empty."""
        first, last = self._boxes[:, :2].min(axis=0), self._boxes[:, 2:].max(axis=0)
        return Window(*first.tolist(), *last.tolist())

    @property
    def size(self) -> int:
        """The number of covered pixels. Those where windows overlap count more than once."""
        return int((self._boxes[:, 2:] - self._boxes[:, :2]).prod(axis=1).sum())

    def within(self, window: Window) -> Coverage:
        """Return the part of the coverage that lies in a window."""
        return Coverage(self._clipped(window))

    def touches(self, window: Window) -> bool:
        return bool(len(self._clipped(window)))

    def fills(self, window: Window) -> bool:
        """Whether every pixel of a window is covered."""
        inside = self.within(window)
        if inside.size < window.size or len(inside._boxes) == 1:
            return inside.size >= window.size
        return all(inside.mask(piece).all() for piece in window.split(16 * CELL, 16 * CELL))

    def is_sparse_in(self, window: Window) -> bool:
        """Whether most of a window that holds the coverage is empty."""
        return 2 * self.size < window.size

    def mask(self, window: Window) -> Mask:
        """Which pixels of a window are covered."""
        covered = np.zeros(window.shape, bool)
        for box in self._clipped(window).tolist():
            covered[Window(*box).inside(window).slices] = True
        return covered

    def grown(self, margin: int, bounds: Window) -> Coverage:
        """This coverage with a margin all round, within `bounds`."""
        return Coverage(self._boxes + margin * np.array([-1, -1, 1, 1])).within(bounds)

    def reduced(self, factor: int) -> Coverage:
        """The same ground on a grid whose pixels are `factor` times as wide."""
        return Coverage(np.hstack([self._boxes[:, :2] // factor, -(-self._boxes[:, 2:] // factor)]))

    def pieces(self, window: Window, rows: int, columns: int) -> list[Window]:
        """Split a window as `Window.split` does, and keep the pieces that touch the coverage."""
        return _windows(self._cut(window, rows, columns)[0])

    def tight_pieces(self, window: Window, rows: int, columns: int) -> list[Window]:
        """Split a window into `pieces`, and shrink each to the box round its covered pixels."""
        pieces, piece_of, parts = self._cut(window, rows, columns)
        starts, ends = pieces[:, 2:].copy(), pieces[:, :2].copy()
        np.minimum.at(starts, piece_of, parts[:, :2])
        np.maximum.at(ends, piece_of, parts[:, 2:])
        return _windows(np.hstack([starts, ends]))

    def spread(self, count: int, shape: tuple[int, int], bounds: Window) -> list[Window]:
        """Spread `count` windows evenly over the coverage. Their shape must fit in `bounds`."""
        places = (2 * np.arange(count, dtype=np.int64) + 1) * self.size // (2 * count)
        owners = self._locate(places)[0]
        # Reading order alone would put all the windows of a box in one column.
        across = np.arange(1, count + 1) * GOLDEN_RATIO % 1
        lefts, rights = self._boxes[owners, 1], self._boxes[owners, 3]
        middles = np.c_[self.points(places).rows, lefts + (across * (rights - lefts)).astype(int)]
        starts = np.clip(middles - np.array(shape) // 2, bounds[:2], np.array(bounds[2:]) - shape)
        return _windows(np.hstack([starts, starts + shape]))

    def points(self, places: Indices) -> Points:
        """Locate pixels by numbers below `size`, which run through one window after another."""
        owners, offsets = self._locate(places)
        tops, lefts, _, rights = self._boxes[owners].T
        rows, columns = np.divmod(offsets, rights - lefts)
        return Points(tops + rows, lefts + columns)

    @cached_property
    def islands(self) -> list[Window]:
        """Boxes that together hold the coverage, with at least a CELL between any two."""
        found = np.empty((0, 4), np.int64)
        for box in self._boxes:
            island = box
            while (near := _are_near(found, island)).any():
                group, found = np.vstack([found[near], island]), found[~near]
                island = np.hstack([group[:, :2].min(axis=0), group[:, 2:].max(axis=0)])
            found = np.vstack([found, island])
        return sorted(_windows(found))

    def _locate(self, places: Indices) -> tuple[Indices, Indices]:
        """Find the window that holds each numbered pixel, and the pixel's offset in it."""
        sizes = (self._boxes[:, 2:] - self._boxes[:, :2]).prod(axis=1)
        starts = np.cumsum(sizes) - sizes
        owners = np.searchsorted(starts, places, "right") - 1
        return owners, places - starts[owners]

    def _cut(self, window: Window, rows: int, columns: int) -> tuple[Array, Indices, Array]:
        """Cut the coverage's windows into parts along a grid.

        Returns the grid's pieces that hold a part, the index of each part's piece, and the parts.
        """
        boxes, steps = self._clipped(window), np.array([rows, columns])
        first = (boxes[:, :2] - window[:2]) // steps
        counts = (boxes[:, 2:] - 1 - window[:2]) // steps + 1 - first
        sizes = counts.prod(axis=1)
        owner = np.repeat(np.arange(len(boxes)), sizes)
        place = np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner]
        cells = first[owner] + np.column_stack(np.divmod(place, counts[owner, 1]))
        starts = cells * steps + window[:2]
        ends = np.minimum(starts + steps, window[2:])
        parts = np.hstack(
            [np.maximum(starts, boxes[owner, :2]), np.minimum(ends, boxes[owner, 2:])]
        )
        _, some, piece_of = np.unique((cells[:, 0] << 32) + cells[:, 1], True, True)
        return np.hstack([starts, ends])[some], piece_of, parts

    def _clipped(self, window: Window) -> Array:
        starts = np.maximum(self._boxes[:, :2], window[:2])
        ends = np.minimum(self._boxes[:, 2:], window[2:])
        return np.hstack([starts, ends])[(starts < ends).all(axis=1)]


@dataclass(frozen=True)
class CoveredImage(ImageView):
    """An image that is known to have no data outside a `coverage`."""

    coverage: Coverage

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        return self.image.read(window, bands)


@dataclass(frozen=True)
class ClippedImage(CoveredImage):
    """An image that is made nodata outside a `coverage`."""

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        covered = self.coverage.mask(window)
        return [Pixels(values, valid & covered) for values, valid in self.image.read(window, bands)]


def boxes_round(flags: Mask, window: Window) -> list[Window]:
    """Return a box round a window's flagged pixels in each CELL of the grid."""
    boxes = []
    for cell in window.split_on_grid(CELL, CELL):
        part = flags[cell.inside(window).slices]
        if len(rows := np.flatnonzero(part.any(axis=1))):
            boxes.append(Window.around(rows, np.flatnonzero(part.any(axis=0))).placed(cell))
    return boxes


def coverage_of(raster: object) -> Coverage:
    """Return the `coverage` of an image or labels, or else their whole extent."""
    if (known := getattr(raster, "coverage", None)) is not None:
        return known
    if isinstance(raster, ImageView):
        return coverage_of(raster.image)
    if isinstance(raster, StackedImage):
        return Coverage(window for image in raster.images for window in coverage_of(image))
    return Coverage([raster.extent])  # type: ignore[attr-defined]


def _windows(boxes: Array) -> list[Window]:
    return [Window(*box) for box in boxes.tolist()]


def _are_near(boxes: Array, box: Array) -> Mask:
    """Which of the boxes lie less than a CELL from one box."""
    return np.asarray(((boxes[:, :2] < box[2:] + CELL) & (box[:2] < boxes[:, 2:] + CELL)).all(1))


def _joined_along(boxes: Array, axis: int) -> Array:
    """Make one box of each run of boxes that abut along an axis and are equally wide across it."""
    if len(boxes) < 2:
        return boxes
    start, end, across = axis, axis + 2, [1 - axis, 3 - axis]
    boxes = boxes[np.lexsort((boxes[:, start], *boxes[:, across].T))]
    continues = (boxes[1:, across] == boxes[:-1, across]).all(axis=1)
    continues &= boxes[1:, start] == boxes[:-1, end]
    joined = boxes[np.r_[True, ~continues]]
    joined[:, end] = boxes[np.r_[~continues, True], end]
    return joined
