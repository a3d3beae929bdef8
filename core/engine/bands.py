"""A stack's bands, piece by piece, for a file or an array."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..features.planes import ChannelPlanes, Group, groups_of
from ..features.recipe import Stack
from ..image import Window
from ..progress import Progress
from .blocks import PixelFunction
from .features import Features
from .runner import Runner
from .scene import Scene
from .tiling.joining import Tile, Tiling
from .tiling.plan import Plan, make_plan
from .tiling.tiles import NO_SUPPLIES, Part, in_turn


class Piece(NamedTuple):
    """(count, rows, columns) values of the bands from `first` on, in a window."""

    first: int
    window: Window
    values: Array


def plan_bands(runner: Runner, extent: Window, stack: Stack) -> Plan:
    return make_plan(runner, extent, [stack], stack.band_count if _by_pixel(stack) else 0)


def compute_bands(
    runner: Runner,
    scene: Scene,
    stack: Stack,
    progress: Progress,
    plan: Plan | None = None,
    into: Array | None = None,
) -> Iterator[Piece]:
    """Pieces that cover every band once. Given `into`, a whole-image plan renders in place."""
    extent = scene.image.extent
    plan = plan or plan_bands(runner, extent, stack)
    if _by_pixel(stack):
        preparing, mapping = progress.split(2, 3)
        features = Features(runner, [scene], [stack], preparing, plan=plan)
        copy = PixelFunction(np.asarray, stack.band_count)
        yield from (Piece(0, *result) for result in features.map(copy, mapping))
        return
    progress.info(plan.describe(extent, runner))
    starts = range(0, len(stack.channels), plan.channels)
    for index, start in enumerate(starts):
        part = Part(scene, stack, list(range(len(stack.channels)))[start : start + plan.channels])
        share = progress.step(index, len(starts))
        if plan.side is None:
            yield from _whole(runner, plan, part, share, into)
        else:
            yield from _tiled(runner, plan, part, share)


def compute_array(
    runner: Runner, scene: Scene, stack: Stack, progress: Progress, plan: Plan | None = None
) -> Array:
    """All bands in memory, which the budget does not cover."""
    result = np.empty((stack.band_count, *scene.image.extent.shape), stack.dtype)
    for first, window, values in compute_bands(runner, scene, stack, progress, plan, result):
        if values.base is not result:
            result[(slice(first, first + len(values)), *window.slices)] = values
    return result


def _by_pixel(stack: Stack) -> bool:
    """Whether all bands of a pixel are made together, as for a classifier."""
    return bool(stack.compression or stack.is_shared)


def _whole(
    runner: Runner, plan: Plan, part: Part, progress: Progress, into: Array | None
) -> Iterator[Piece]:
    extent, stack = part.scene.image.extent, part.stack
    building, rendering = progress.split(1, 2)
    channels = part.prepare(extent, NO_SUPPLIES, False, runner.mapper(plan.threads), building)

    def render(job: tuple[ChannelPlanes, Group], _: Progress) -> list[Piece]:
        pieces = []

        def allocate(first: int, count: int) -> Array:
            shape = (count, *extent.shape)
            values = np.empty(shape, stack.dtype) if into is None else into[first : first + count]
            pieces.append(Piece(first, extent, values))
            return values

        job[0].render(job[1], extent, allocate)
        return pieces

    jobs = [(planes, group) for planes in channels for group in groups_of(stack.profile)]
    for pieces in runner.map_here(render, jobs, len(jobs), rendering, plan.threads):
        while pieces:
            yield pieces.pop(0)


def _tiled(runner: Runner, plan: Plan, part: Part, progress: Progress) -> Iterator[Piece]:
    stack = part.stack
    joining, rendering = progress.split(bool(stack.trees), 2)
    tiling = Tiling(runner, plan, [part], joining)
    size = tiling.cores[0].size * len(part.channels) * stack.bands_per_channel
    size *= np.dtype(stack.dtype).itemsize
    task, count = partial(_render_tile, part), len(tiling.cores)
    return runner.map(task, tiling, count, rendering, plan.threads, size + tiling.supplied_bytes)


def _render_tile(part: Part, tile: Tile, progress: Progress) -> Piece:
    stack = part.stack
    channels = part.prepare(tile.core, tile.supplies[0], False, in_turn, progress)
    start = part.channels[0] * stack.bands_per_channel
    values = np.empty((len(channels) * stack.bands_per_channel, *tile.core.shape), stack.dtype)
    for planes in channels:
        for group in groups_of(stack.profile):
            progress.check()
            planes.render(group, tile.core, lambda first, count: values[first - start :][:count])
    return Piece(start, tile.core, values)
