"""All features of each pixel, a block at a time, for a classifier. They never exist whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..features.channels import as_float32
from ..features.planes import ChannelPlanes, groups_of
from ..features.recipe import Stack
from ..image import Points, Window
from ..progress import Progress
from .joining import Tiling
from .plan import Plan, make_plan
from .runner import Runner, Task
from .scene import Scene
from .tiles import Part, Tile, in_turn

PIECE_SIDE = 256


class Prepared(NamedTuple):
    """Each stack's channels with their trees, and how much of their features to make at once."""

    stacks: list[list[ChannelPlanes]]
    block_bytes: int


class PixelFunction(NamedTuple):
    """From float32 (features, n) to (depth, n). The float32 result is NaN at nodata."""

    compute: Callable[[Array], Array]
    depth: int


class Features:
    """Plans the run and does what all later passes share: whole trees, or merged boundaries."""

    def __init__(
        self,
        runner: Runner,
        scenes: Sequence[Scene],
        stacks: Sequence[Stack],
        progress: Progress,
        depth: int = 1,
        plan: Plan | None = None,
    ) -> None:
        """`depth` is the largest that `map` will be asked for."""
        self._runner, self._extent = runner, scenes[0].image.extent
        self._parts = [
            Part(scene, stack, list(range(len(stack.channels))))
            for scene, stack in zip(scenes, stacks)
        ]
        self.count = sum(stack.band_count for stack in stacks)
        self._plan = plan or make_plan(runner, self._extent, stacks, depth)
        progress.info(self._plan.describe(self._extent, runner))
        self._tiling = Tiling(runner, self._plan, self._parts, progress)
        self._prepare = partial(_prepare_tile, self._parts, self._plan.block_bytes)
        self._prepared: Prepared | None = None
        if self._plan.side is None:
            mapper = runner.mapper(self._plan.threads)
            prepared = [
                part.prepare(self._extent, {}, True, mapper, progress.step(index, len(stacks)))
                for index, part in enumerate(self._parts)
            ]
            self._prepared = Prepared(prepared, self._plan.block_bytes)

    def sample(self, points: Points, progress: Progress) -> tuple[Array, Array]:
        """float32 (n, features) at the points, and which of them are valid."""
        if self._prepared is None:
            windows = self._tiling.cores
        else:
            windows = list(self._extent.split(PIECE_SIDE, PIECE_SIDE))
        groups = points_by_window(points, windows)
        threads = self._plan.threads
        if self._prepared is None:
            tiles = ((self._tiling.tile(index), points.chosen(which)) for index, which in groups)
            task = partial(_sample_tile, self._prepare)
            results = self._runner.map(task, tiles, len(groups), progress, threads)
        else:
            pieces = (points.chosen(which) for _, which in groups)
            local = partial(_sample, self._prepared)
            results = self._runner.map_here(local, pieces, len(groups), progress, threads)
        samples = np.zeros((len(points.rows), self.count), np.float32)
        valid = np.zeros(len(points.rows), bool)
        for (_, which), result in zip(groups, results):
            samples[which], valid[which] = result
        return samples, valid

    def map(self, function: PixelFunction, progress: Progress) -> Iterator[tuple[Window, Array]]:
        """The function's result for every pixel, a window at a time."""
        threads = self._plan.threads
        if self._prepared is not None:
            pieces = list(self._extent.split(PIECE_SIDE, PIECE_SIDE))
            local = partial(_apply, self._prepared, function)
            return self._runner.map_here(local, pieces, len(pieces), progress, threads)
        task, cores = partial(_apply_tile, self._prepare, function), self._tiling.cores
        size = cores[0].size * function.depth * 4
        return self._runner.map(task, self._tiling, len(cores), progress, threads, size)


def points_by_window(points: Points, windows: list[Window]) -> list[tuple[int, Array]]:
    """For the windows of a regular grid that hold points: their index, and the points' indices."""
    first = windows[0]
    across = -(-(windows[-1].right - first.left) // first.shape[1])
    cell = (points.rows - first.top) // first.shape[0] * across
    cell += (points.columns - first.left) // first.shape[1]
    order = np.argsort(cell, kind="stable")
    cells, starts = np.unique(cell[order], return_index=True)
    return list(zip(cells.tolist(), np.split(order, starts[1:])))


def _prepare_tile(parts: list[Part], block_bytes: int, tile: Tile, progress: Progress) -> Prepared:
    stacks = [
        part.prepare(tile.core, forests, True, in_turn, progress)
        for part, forests in zip(parts, tile.forests)
    ]
    return Prepared(stacks, block_bytes)


def _apply_tile(
    prepare: Task[Tile, Prepared], function: PixelFunction, tile: Tile, progress: Progress
) -> tuple[Window, Array]:
    return _apply(prepare(tile, progress), function, tile.core, progress)


def _sample_tile(
    prepare: Task[Tile, Prepared], job: tuple[Tile, Points], progress: Progress
) -> tuple[Array, Array]:
    return _sample(prepare(job[0], progress), job[1], progress)


def _apply(
    prepared: Prepared, function: PixelFunction, window: Window, progress: Progress
) -> tuple[Window, Array]:
    result = np.full((function.depth, *window.shape), np.nan, np.float32)
    for block in _blocks(prepared, window):
        progress.check()
        valid = _valid(prepared, block)
        target = result[(slice(None), *block.inside(window).slices)]
        if valid.all():
            target[:] = function.compute(_features(prepared, block)).reshape(target.shape)
        elif valid.any():
            target[:, valid] = function.compute(_features(prepared, block, np.flatnonzero(valid)))
    return window, result


def _sample(prepared: Prepared, points: Points, progress: Progress) -> tuple[Array, Array]:
    count = sum(channels[0].stack.band_count for channels in prepared.stacks)
    samples, valid = (
        np.zeros((len(points.rows), count), np.float32),
        np.zeros(len(points.rows), bool),
    )
    blocks = _blocks(prepared, Window.around(*points))
    for _, which in points_by_window(points, blocks):
        progress.check()
        rows, columns = points.chosen(which)
        block = Window.around(rows, columns)
        places = (rows - block.top) * block.shape[1] + columns - block.left
        valid[which] = usable = _valid(prepared, block).ravel()[places]
        samples[which[usable]] = _features(prepared, block, places[usable]).T
    return samples, valid


def _blocks(prepared: Prepared, window: Window) -> list[Window]:
    count = sum(channels[0].stack.profile_band_count for channels in prepared.stacks)
    rows = prepared.block_bytes // (4 * count * PIECE_SIDE)
    return list(window.split(min(1 << max(rows, 4).bit_length() - 1, PIECE_SIDE), PIECE_SIDE))


def _valid(prepared: Prepared, block: Window) -> Array:
    firsts = (channels[0] for channels in prepared.stacks)
    return np.logical_and.reduce(
        [item.pixels.valid[block.inside(item.extent).slices] for item in firsts]
    )


def _features(prepared: Prepared, block: Window, places: Array | None = None) -> Array:
    """float32 (features, n) for the block's pixels, or for those at the flat `places`."""
    stacks = [channels[0].stack for channels in prepared.stacks]
    width = block.size if places is None else len(places)
    features = np.empty((sum(stack.band_count for stack in stacks), width), np.float32)
    start = 0
    for stack, channels in zip(stacks, prepared.stacks):
        target = features[start : start + stack.band_count]
        start += stack.band_count
        if places is None and stack.dtype == "float32" and not stack.compression:
            _render(channels, block, target.reshape(-1, *block.shape))
            continue
        bands = np.empty((stack.profile_band_count, *block.shape), stack.dtype)
        _render(channels, block, bands)
        columns: Array = bands.reshape(len(bands), -1)
        columns = columns if places is None else columns.take(places, axis=1)
        if stack.compression:
            target[:] = stack.compression.apply(columns)
        else:
            target[:] = as_float32(columns)
    return features


def _render(channels: list[ChannelPlanes], block: Window, bands: Array) -> None:
    for planes in channels:
        for group in groups_of(planes.stack.profile):
            planes.render(group, block, lambda first, count: bands[first : first + count])
