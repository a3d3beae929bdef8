"""All features of each pixel, a block at a time, for a classifier. They never exist whole."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from ..arrays import Array, FeatureTable, Indices, Mask, Planes
from ..coverage import Coverage
from ..features.recipe import Stack
from ..image import Points, Window
from ..progress import Progress
from .blocks import (
    PIECE_SIDE,
    ChannelFeatures,
    PixelFunction,
    StackSource,
    TileSources,
    points_by_window,
)
from .destination import Destination, Piece
from .runner import Runner
from .scene import SurveyedScene
from .tiling.joining import Tile, Tiling, ground_for
from .tiling.plan import Plan, make_plan
from .tiling.probe_cells import ProbedWindow
from .tiling.region_cells import region_part
from .tiling.tiles import StackPart, Supplies, TaskMapper, in_turn

PART_SIDE, MOST_PART_VALUES = 1024, 1 << 23

Prepare = Callable[[Tile, Window, TaskMapper, Progress], TileSources]
"""Builds a tile's trees and regions, and the features of the probes of a window in it."""

TileWork = Callable[[TileSources, Any, Progress], Any]

TileJob = tuple[int, Window, Any]
"""A window's index, the part of it that is wanted, and what the work is given for it."""


class Features:
    """The features of an image. It plans the run, and builds the trees that all passes share."""

    def __init__(
        self,
        runner: Runner,
        scenes: Sequence[SurveyedScene],
        stacks: Sequence[Stack],
        progress: Progress,
        depth: int = 1,
        plan: Plan | None = None,
        margin: int = 0,
    ) -> None:
        """Plan for `map` to yield at most `depth` rows, with functions that refine by `margin`."""
        self._runner, self._extent, self._margin = runner, scenes[0].image.extent, margin
        parts = [StackPart.whole(scene, stack, margin) for scene, stack in zip(scenes, stacks)]
        self._stacks = stacks
        self.count = sum(stack.band_count for stack in stacks)
        ground = ground_for(parts)
        self._plan = plan or make_plan(runner, ground, stacks, depth, margin)
        progress.info(self._plan.describe(ground, runner))
        self._tiling = Tiling(runner, self._plan, parts, progress)
        self._prepare: Prepare = partial(_prepare, self._tiling.parts, self._plan.block_bytes)
        self.coverage = scenes[0].coverage
        self._windows = self._tiling.cores
        self._prepared: list[TileSources] = []  # For each window, if its trees are held.
        if self._plan.side is None:
            self._windows, mapper = [], runner.mapper(self._plan.threads)
            for tile, share in zip(self._tiling, progress.split(*(t.size for t in self.tiles))):
                pieces = list(
                    filter(ground.touches, tile.core.split_on_grid(PIECE_SIDE, PIECE_SIDE))
                )
                self._windows += pieces
                self._prepared += [self._prepare(tile, tile.core, mapper, share)] * len(pieces)
        self._sampled_windows = self._windows

    @property
    def tiles(self) -> list[Window]:
        return self._tiling.cores

    def held(self, index: int, progress: Progress) -> Features:
        """Build one tile's trees, to map it and to sample it and its margin any number of times."""
        held, core = copy(self), self.tiles[index]
        if not self._prepared:
            held._windows = list(core.split(PIECE_SIDE, PIECE_SIDE))
            prepared = self._prepare(self._tiling.tile(index), core, in_turn, progress)
            held._prepared = [prepared] * len(held._windows)
            held._sampled_windows = [core.grown(self._margin, self._margin, self._extent)]
        return held

    def sample(self, points: Points, progress: Progress) -> tuple[FeatureTable, Mask]:
        """Compute the features at the points, and tell which of them are valid."""
        groups = points_by_window(points, self._sampled_windows)
        chosen = ((index, points.chosen(which)) for index, which in groups)
        jobs = ((index, Window.around(*held), held) for index, held in chosen)
        samples = np.zeros((len(points.rows), self.count), np.float32)
        valid = np.zeros(len(points.rows), bool)
        results = self._run(TileSources.sample, jobs, len(groups), progress, kept_as=points)
        for (_, which), result in zip(groups, results):
            samples[which], valid[which] = result
        return samples, valid

    def map(
        self, function: PixelFunction, progress: Progress, area: Coverage | Window | None = None
    ) -> Iterator[tuple[Window, Planes]]:
        """Yield a function's result for all of `coverage`, or its part in `area`, by windows.

        No two windows share a block of 256 x 256 pixels. Pixels in no window are nodata.
        """
        return self.deliver(function, Destination(attrgetter("window", "values")), progress, area)

    def deliver(
        self,
        function: PixelFunction,
        destination: Destination,
        progress: Progress,
        area: Coverage | Window | None = None,
    ) -> Iterator[Any]:
        """Compute the pieces that a destination lacks, and yield what its `put` returns."""
        windows = list(enumerate(self._windows))
        if self._prepared and destination.in_parts:
            windows = self._part_windows(function.depth)
        wanted = [(at, part) for at, window in windows if (part := _wanted(window, area))]
        jobs = [(at, part, part) for at, part in wanted if not destination.has(part, range(1))]
        size = 1 if destination.in_parts else self._tiling.most_pixels * function.depth * 4
        remaining = progress.part(1 - len(jobs) / max(len(wanted), 1), 1)
        work = partial(_put, function, destination.put)
        return self._run(work, jobs, len(jobs), remaining, size)

    def _part_windows(self, depth: int) -> list[tuple[int, Window]]:
        """Gather the held pieces into windows that are worth a file, each with one's index."""
        side = PART_SIDE
        while side > PIECE_SIDE and depth * side**2 > MOST_PART_VALUES:
            side //= 2
        squares: dict[object, list[int]] = {}
        for index, (piece, island) in enumerate(zip(self._windows, map(id, self._prepared))):
            squares.setdefault((island, piece.top // side, piece.left // side), []).append(index)
        return [
            (pieces[0], Coverage(self._windows[index] for index in pieces).box)
            for pieces in squares.values()
        ]

    def evaluate(
        self, functions: Sequence[PixelFunction], points: Points, which: Indices, progress: Progress
    ) -> Array:
        """Compute at each point the first row that `map` would give for function `which`."""
        groups = points_by_window(points, self._windows)
        jobs = (
            (index, Window.around(*points.chosen(held)), (points.chosen(held), which[held]))
            for index, held in groups
        )
        values = np.full(len(which), np.nan, np.float32)
        work = partial(_evaluate, functions)
        results = self._run(work, jobs, len(groups), progress, kept_as=(points, which))
        for (_, held), result in zip(groups, results):
            values[held] = result
        return values

    def _run(
        self,
        work: TileWork,
        jobs: Iterable[TileJob],
        count: int,
        progress: Progress,
        result_bytes: int = 1,
        kept_as: object = None,
    ) -> Iterator[Any]:
        threads = self._plan.threads
        if self._prepared:
            held = ((self._prepared[index], item) for index, _, item in jobs)
            return self._runner.map_here(
                lambda job, watch: work(*job, watch), held, count, progress, threads
            )
        tiles = ((self._tiling.tile(index), wanted, item) for index, wanted, item in jobs)
        task = partial(_on_tile, self._prepare, work)
        facts = kept_as and (kept_as, self._stacks, self._windows)
        return self._runner.map(task, tiles, count, progress, threads, result_bytes, facts)


def _wanted(window: Window, area: Coverage | Window | None) -> Window | None:
    """Return the box round a window's part of an area, or without an area the whole window."""
    if not isinstance(area, Coverage):
        return window.shared(area or window)
    inside = area.within(window)
    return inside.box if inside else None


def _prepare(
    parts: list[StackPart],
    block_bytes: int,
    tile: Tile,
    wanted: Window,
    mapper: TaskMapper,
    progress: Progress,
) -> TileSources:
    extent, sources = parts[0].scene.image.extent, list[StackSource]()
    shares = progress.split(*(part.effort for part in parts))
    placed: dict[object, ProbedWindow] = {}  # The profiles and the network have the same probes.
    for part, supplies, cells, share in zip(parts, tile.supplies, tile.cells, shares):
        stack = part.stack
        if regions := region_part(part):
            sources.append(regions.prepare(part.extent_of(tile.core), cells, mapper, share))
        elif not stack.probes:
            sources.append(ChannelFeatures(part.prepare(tile.core, supplies, True, mapper, share)))
        else:
            key = stack.bands, stack.probes
            if key not in placed:
                window = wanted.grown(part.margin, part.margin, extent)
                placed[key] = ProbedWindow(
                    part.scene, stack.bands, stack.probes, window, mapper, share.still
                )
            probed = placed[key]
            if stack.network:
                sources.append(probed.learned(stack.network, share))
            else:
                sources.append(
                    _at_probes(part, tile.core, supplies, probed, block_bytes, mapper, share)
                )
    return TileSources(sources, extent, block_bytes)


def _at_probes(
    part: StackPart,
    core: Window,
    supplies: Supplies,
    probed: ProbedWindow,
    block_bytes: int,
    mapper: TaskMapper,
    progress: Progress,
) -> StackSource:
    """Compute the profiles at a window's probes, and then let go of the part's trees."""
    building, sampling = progress.split(1, 1)
    trees = ChannelFeatures(part.prepare(core, supplies, True, mapper, building))
    of_pixels = TileSources([trees], part.scene.image.extent, block_bytes)
    return probed.sampled(
        lambda points, watch: of_pixels.sample(points, watch)[0], trees.count, sampling
    )


def _on_tile(
    prepare: Prepare, work: TileWork, job: tuple[Tile, Window, Any], progress: Progress
) -> Any:
    tile, wanted, item = job
    return work(prepare(tile, wanted, in_turn, progress), item, progress)


def _put(
    function: PixelFunction,
    put: Callable[[Piece], Any],
    prepared: TileSources,
    window: Window,
    progress: Progress,
) -> Any:
    return put(Piece(0, window, prepared.apply(function, window, progress)))


def _evaluate(
    functions: Sequence[PixelFunction],
    prepared: TileSources,
    job: tuple[Points, Indices],
    progress: Progress,
) -> Array:
    return prepared.evaluate(functions, *job, progress)
