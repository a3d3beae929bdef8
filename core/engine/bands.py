"""A stack's bands, piece by piece, for a file or an array."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..coverage import Coverage
from ..features.planes import ChannelPlanes, Group, groups_of
from ..features.recipe import Stack
from ..image import Window
from ..progress import Progress
from .blocks import PixelFunction
from .destination import CALLER, Destination, Piece
from .features import Features
from .runner import Runner
from .scene import SurveyedScene
from .tiling.joining import Tile, Tiling
from .tiling.plan import Plan, ground_of, make_plan
from .tiling.tiles import NO_SUPPLIES, StackPart, in_turn


def plan_bands(runner: Runner, extent: Window, coverage: Coverage, stack: Stack) -> Plan:
    depth = stack.band_count if _by_pixel(stack) else 0
    return make_plan(runner, ground_of(extent, coverage, [stack]), [stack], depth)


def compute_bands(
    runner: Runner,
    scene: SurveyedScene,
    stack: Stack,
    progress: Progress,
    plan: Plan | None = None,
    into: Array | None = None,
    destination: Destination = CALLER,
) -> Iterator[Any]:
    """Compute pieces that hold each band of the scene's coverage once. The rest is nodata.

    Yields what the `destination` returns for each piece that it lacks: by default the Piece.

    Given `into`, a plan for the whole extent renders in place.
    """
    extent, coverage = scene.image.extent, scene.coverage
    plan = plan or plan_bands(runner, extent, coverage, stack)
    if _by_pixel(stack):
        preparing, mapping = progress.split(2, 3)
        features = Features(runner, [scene], [stack], preparing, plan=plan)
        copy = PixelFunction(np.asarray, stack.band_count)
        yield from features.deliver(copy, destination, mapping)
        return
    ground = ground_of(extent, coverage, [stack])
    progress.info(plan.describe(ground, runner))
    starts = range(0, len(stack.channels), plan.channels)
    for index, start in enumerate(starts):
        end = min(start + plan.channels, len(stack.channels))
        part = StackPart(scene, stack, list(range(start, end)))
        share = progress.step(index, len(starts))
        bands = range(start * stack.bands_per_channel, end * stack.bands_per_channel)
        lacking = [tile for tile in plan.tiles(ground) if not destination.has(tile, bands)]
        if plan.side is None:
            for island, its_share in zip(lacking, share.split(*(item.size for item in lacking))):
                in_place = into if island == extent else None
                yield from _whole(runner, plan, part, island, its_share, in_place, destination)
        elif lacking:
            yield from _tiled(runner, plan, part, set(lacking), share, destination)


def compute_array(
    runner: Runner, scene: SurveyedScene, stack: Stack, progress: Progress, plan: Plan | None = None
) -> Array:
    """Compute all of a stack's bands as one array, which the budget does not cover."""
    result = np.empty((stack.band_count, *scene.image.extent.shape), stack.dtype)
    if not scene.coverage.fills(scene.image.extent):
        result.fill(stack.nodata)
    for first, window, values in compute_bands(runner, scene, stack, progress, plan, result):
        if values.base is not result:
            result[(slice(first, first + len(values)), *window.slices)] = values
    return result


def _by_pixel(stack: Stack) -> bool:
    """Whether all bands of a pixel are made together, as for a classifier."""
    return bool(stack.compression or stack.is_shared)


def _whole(
    runner: Runner,
    plan: Plan,
    part: StackPart,
    island: Window,
    progress: Progress,
    into: Array | None,
    destination: Destination,
) -> Iterator[Any]:
    stack = part.stack
    building, rendering = progress.split(1, 2)
    channels = part.prepare(island, NO_SUPPLIES, False, runner.mapper(plan.threads), building)

    def render(job: tuple[ChannelPlanes, Group], _: Progress) -> list[Any]:
        pieces = []

        def allocate(first: int, count: int) -> Array:
            shape = (count, *island.shape)
            values = np.empty(shape, stack.dtype) if into is None else into[first : first + count]
            pieces.append(Piece(first, island, values))
            return values

        job[0].render(job[1], island, allocate)
        return list(map(destination.put, pieces))

    jobs = [(planes, group) for planes in channels for group in groups_of(stack.profile)]
    for pieces in runner.map_here(render, jobs, len(jobs), rendering, plan.threads):
        while pieces:
            yield pieces.pop(0)


def _tiled(
    runner: Runner,
    plan: Plan,
    part: StackPart,
    lacking: set[Window],
    progress: Progress,
    destination: Destination,
) -> Iterator[Any]:
    stack = part.stack
    joining, rendering = progress.split(1 if stack.trees else 0, 2)
    tiling = Tiling(runner, plan, [part], joining)
    size = tiling.most_pixels * len(part.channels) * stack.bands_per_channel
    size = 1 if destination.in_parts else size * np.dtype(stack.dtype).itemsize
    task = partial(_render_tile, tiling.parts[0], destination.put)
    tiles = (tiling.tile(index) for index, core in enumerate(tiling.cores) if core in lacking)
    remaining = rendering.part(1 - len(lacking) / len(tiling.cores), 1)
    return runner.map(task, tiles, len(lacking), remaining, plan.threads, size)


def _render_tile(
    part: StackPart, put: Callable[[Piece], Any], tile: Tile, progress: Progress
) -> Any:
    stack = part.stack
    channels = part.prepare(tile.core, tile.supplies[0], False, in_turn, progress)
    start = part.channels[0] * stack.bands_per_channel
    values = np.empty((len(channels) * stack.bands_per_channel, *tile.core.shape), stack.dtype)
    for planes in channels:
        for group in groups_of(stack.profile):
            progress.check()
            planes.render(group, tile.core, lambda first, count: values[first - start :][:count])
    return put(Piece(start, tile.core, values))
