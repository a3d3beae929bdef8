"""The pass over a tiled image that lets each tile build its part of the tree of shapes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array
from ...image import Window
from ...progress import Progress
from ...trees.builders.shapes.tree_of_shapes import border_mean
from ...trees.joining.boundary import Boundary
from ...trees.joining.shapes_seams import Frame, Seams, cross_seams, cut_level_sets
from ..runner import Runner, Task
from .memory import bytes_of
from .tiles import StackPart, Supplies, in_turn

WORKING_FACTOR = 3
"""The memory that crossing a channel's seams takes, as a multiple of what its tiles send."""


def find_seams(
    runner: Runner,
    part: StackPart,
    flags: tuple[Array, Array],
    each_tile: Callable[[Task[Any, Any], Progress], Iterable[tuple[float, Any]]],
    check_bytes: Callable[[int, float], None],
    progress: Progress,
) -> dict[int, Seams]:
    """Find for each channel where the front of its tree of shapes crosses the seams.

    `flags` mark the rows and the columns that are seams. `each_tile` runs a task on every tile,
    and gives the share of the tiles done with each result. `check_bytes` is told the memory taken
    so far, and that share.
    """
    frames = _frames(runner, part, progress.still)
    cuts, size = [], 0
    task = partial(_cut, part, frames, flags)
    for done, cut in each_tile(task, progress):
        cuts.append(cut)
        size += bytes_of(cut)
        check_bytes(size + size // len(frames) * (WORKING_FACTOR - 1), done)
    return {
        channel: progress.call(cross_seams, frame, [cut.pop(channel) for cut in cuts], flags)
        for channel, frame in frames.items()
    }


def _frames(runner: Runner, part: StackPart, progress: Progress) -> dict[int, Frame]:
    """Measure each channel's frame: the mean of the border of the box round the valid pixels.

    The border is read in the order in which `tree_of_shapes` sums it, so that both round alike.
    """
    top, left, bottom, right = part.scene.box
    sides = (
        Window(top, left, top + 1, right),
        Window(max(bottom - 1, top + 1), left, bottom, right),
        Window(top + 1, left, bottom - 1, left + 1),
        Window(top + 1, max(right - 1, left + 1), bottom - 1, right),
    )
    mapper = runner.mapper(runner.threads)
    read = [part.read(side, mapper, progress) for side in sides if min(side.shape) > 0]
    frames = {}
    for channel in part.channels:
        border = np.concatenate([side[channel].values[side[channel].valid] for side in read])
        is_integer = border.dtype.kind != "f"
        frames[channel] = Frame(border_mean(border), part.scene.image.extent, is_integer)
    return frames


def _cut(
    part: StackPart,
    frames: dict[int, Frame],
    flags: tuple[Array, Array],
    tile: tuple[Window, Supplies],
    progress: Progress,
) -> dict[int, list[Boundary]]:
    extent = part.extent_of(tile[0])
    pixels = part.read(extent, in_turn, progress)

    def cut(channel: int, _: Progress) -> list[Boundary]:
        return cut_level_sets(frames[channel], pixels[channel], extent, flags)

    return dict(zip(part.channels, in_turn(cut, part.channels, progress)))
