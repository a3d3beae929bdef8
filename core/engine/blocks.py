"""Makes the features of a block of pixels from a tile's trees, and applies a function to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Union

import numpy as np
from scipy import ndimage

from ..arrays import Array, Columns, FeatureTable, Indices, Mask, Planes
from ..features.columns import as_float32
from ..features.planes import ChannelPlanes, groups_of
from ..features.shared import SharedFeatures
from ..image import Points, Window
from ..progress import Progress

PIECE_SIDE = 256
WIDEST_BLOCK = 320
"""The most pixels along a block's side: enough that a piece with its margin is one block wide."""

PIECE_VALUES = 1 << 24
REFINING_COPIES = 8
"""How many copies of a piece's results smoothing and deciding hold at once."""


class PixelFunction(NamedTuple):
    """A function of each pixel's features, such as a classifier.

    `compute` takes float32 (features, n) to (depth, n). The float32 result is NaN at nodata.
    `refine` then takes the results of a window, with `margin` pixels round it, to those that are
    wanted. `of_shared` has a function for some stacks whose features a region or a probe shares, by
    the stack's position. That is applied first, once a group instead of once a pixel, and its
    result stands in place of those features.
    """

    compute: Callable[[Columns], Columns]
    depth: int
    refine: Callable[[Planes], Planes] = np.asarray
    margin: int = 0
    of_shared: Mapping[int, PixelFunction] = {}


@dataclass(frozen=True)
class ChannelFeatures:
    """A stack's channels with their trees."""

    channels: list[ChannelPlanes]

    @property
    def count(self) -> int:
        return self.channels[0].stack.band_count

    def valid(self, block: Window) -> Mask:
        first = self.channels[0]
        return first.pixels.valid[block.inside(first.extent).slices]

    def fill(self, block: Window, places: Indices | None, target: Columns) -> None:
        stack = self.channels[0].stack
        if places is None and stack.dtype == "float32" and not stack.compression:
            self._render(block, target.reshape(-1, *block.shape))
            return
        bands = np.empty((stack.profile_band_count, *block.shape), stack.dtype)
        self._render(block, bands)
        columns: Columns = bands.reshape(len(bands), -1)
        columns = columns if places is None else columns.take(places, axis=1)
        target[:] = stack.compression.apply(columns) if stack.compression else as_float32(columns)

    def _render(self, block: Window, bands: Planes) -> None:
        for planes in self.channels:
            for group in groups_of(planes.stack.profile):
                planes.render(group, block, lambda first, count: bands[first : first + count])


StackSource = Union[ChannelFeatures, SharedFeatures]


@dataclass(frozen=True)
class TileSources:
    """Each stack's source, for a tile and its margin within the image's `extent`.

    `block_bytes` of features are made at a time.
    """

    sources: list[StackSource]
    extent: Window
    block_bytes: int

    def apply(self, function: PixelFunction, window: Window, progress: Progress) -> Planes:
        """Compute a function's refined result for each pixel of a window, a piece at a time."""
        result: Planes = np.empty(0)
        for piece in _pieces(window, function.depth * REFINING_COPIES):
            if result.size and not self._valid(piece).any():
                result[(slice(None), *piece.inside(window).slices)] = np.nan
                continue
            padded = piece.grown(function.margin, function.margin, self.extent)
            values: Planes = np.full((function.depth, *padded.shape), np.nan, np.float32)
            for block in self._blocks(padded, function.of_shared):
                progress.check()
                valid = self._valid(block)
                target = values[(slice(None), *block.inside(padded).slices)]
                if valid.all():
                    features = self._columns(block, None, function.of_shared)
                    target[:] = function.compute(features).reshape(target.shape)
                elif valid.any():
                    features = self._columns(block, np.flatnonzero(valid), function.of_shared)
                    target[:, valid] = function.compute(features)
            values = function.refine(values)[(slice(None), *piece.inside(padded).slices)]
            result = result if result.size else np.empty((len(values), *window.shape), np.float32)
            result[(slice(None), *piece.inside(window).slices)] = values
        return result

    def sample(self, points: Points, progress: Progress) -> tuple[FeatureTable, Mask]:
        samples = np.zeros((len(points.rows), sum(item.count for item in self.sources)), np.float32)
        valid = np.zeros(len(points.rows), bool)
        for _, which in points_by_window(points, self._blocks(Window.around(*points), {})):
            progress.check()
            rows, columns = points.chosen(which)
            block = Window.around(rows, columns)
            places = (rows - block.top) * block.shape[1] + columns - block.left
            valid[which] = usable = self._valid(block).ravel()[places]
            samples[which[usable]] = self._columns(block, places[usable], {}).T
        return samples, valid

    def evaluate(
        self, functions: Sequence[PixelFunction], points: Points, which: Indices, progress: Progress
    ) -> Array:
        """Compute at each point the first row of what `apply` gives for that point's function."""
        result, margin = np.empty(len(which), np.float32), max(item.margin for item in functions)
        planes_held = functions[0].depth * (len(functions) + REFINING_COPIES)
        for _, held in points_by_window(points, _pieces(Window.around(*points), planes_held)):
            window = Window.around(*points.chosen(held)).grown(margin, margin, self.extent)
            rows, columns = points.rows[held] - window.top, points.columns[held] - window.left
            used = [(functions[at], which[held] == at) for at in np.unique(which[held])]
            wanted = [self._near(rows[at], columns[at], window, item.margin) for item, at in used]
            values = self._where_wanted([item for item, _ in used], wanted, window, progress)
            for (function, at), planes in zip(used, values):
                result[held[at]] = function.refine(planes)[0, rows[at], columns[at]]
        return result

    def _where_wanted(
        self, functions: list[PixelFunction], wanted: list[Mask], window: Window, progress: Progress
    ) -> list[Planes]:
        """Compute each function's result at the pixels of its mask, and NaN elsewhere."""
        values: list[Planes] = [
            np.full((item.depth, *window.shape), np.nan, np.float32) for item in functions
        ]
        for block in self._blocks(window, functions[0].of_shared):
            progress.check()
            place = block.inside(window).slices
            masks = [mask[place] for mask in wanted]
            union, of_union = np.logical_or.reduce(masks), None
            for function, mask, planes in zip(functions, masks, values):
                if not mask.any():
                    continue
                if function.of_shared:
                    features = self._columns(block, np.flatnonzero(mask), function.of_shared)
                else:  # Profiles are slow to make, so are made once for all functions.
                    if of_union is None:
                        of_union = self._columns(block, np.flatnonzero(union), {})
                    features = of_union.compress(mask[union], axis=1)
                planes[(slice(None), *place)][:, mask] = function.compute(features)
        return values

    def _near(self, rows: Indices, columns: Indices, window: Window, margin: int) -> Mask:
        """Flag the window's valid pixels that lie within `margin` of the given ones."""
        given = np.zeros(window.shape, bool)
        given[rows, columns] = True
        return ndimage.maximum_filter(given, 2 * margin + 1) & self._valid(window)

    def _blocks(self, window: Window, of_shared: Mapping[int, PixelFunction]) -> list[Window]:
        """Split a window into blocks of even height, whose features take about `block_bytes`."""
        count = sum(
            source.channels[0].stack.profile_band_count
            if isinstance(source, ChannelFeatures)
            else (of_shared[at].depth + source.count // 4 if at in of_shared else source.count)
            for at, source in enumerate(self.sources)
        )
        columns = window.shape[1] if window.shape[1] <= WIDEST_BLOCK else PIECE_SIDE
        most = min(max(self.block_bytes // (4 * count * columns), 4), WIDEST_BLOCK)
        strips = math.ceil(window.shape[0] / most)
        return list(window.split(math.ceil(window.shape[0] / strips), columns))

    def _valid(self, block: Window) -> Mask:
        return np.logical_and.reduce([item.valid(block) for item in self.sources])

    def _columns(
        self, block: Window, places: Indices | None, of_shared: Mapping[int, PixelFunction]
    ) -> Columns:
        """Make float32 (features, n) for the block's pixels, or for those at the flat `places`."""
        functions = [
            of_shared.get(at) or PixelFunction(np.asarray, source.count)
            for at, source in enumerate(self.sources)
        ]
        ends = np.cumsum([function.depth for function in functions])
        features = np.empty((ends[-1], block.size if places is None else len(places)), np.float32)
        for source, function, target in zip(self.sources, functions, np.split(features, ends)):
            if isinstance(source, ChannelFeatures):
                source.fill(block, places, target)
            else:
                target[:] = source.columns(block, places, function.compute)
        return features


def _pieces(window: Window, planes: int) -> list[Window]:
    """Split a window into squares in which so many planes take little memory.

    Very many classes get smaller ones.
    """
    side = PIECE_SIDE
    while planes * side**2 > PIECE_VALUES:
        side //= 2
    return list(window.split(side, side))


def points_by_window(points: Points, windows: list[Window]) -> list[tuple[int, Indices]]:
    """Group points by the windows, which do not overlap, that hold them.

    Returns for each window with points its index and theirs. Points in no window are left out.
    """
    order = np.argsort(points.rows, kind="stable")
    columns, boxes = points.columns[order], np.array(windows).reshape(-1, 4)
    firsts, ends = np.searchsorted(points.rows[order], boxes[:, ::2].T)
    groups = []
    for index in np.flatnonzero(firsts < ends).tolist():
        in_rows, window = slice(firsts[index], ends[index]), windows[index]
        held = order[in_rows][(columns[in_rows] >= window.left) & (columns[in_rows] < window.right)]
        if len(held):
            groups.append((index, np.sort(held)))
    return groups
