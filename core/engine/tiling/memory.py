"""Upper bounds on a run's memory, for the worst image: one with a node for every pixel."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...features.network import description as network
from ...features.planes import groups_of
from ...features.recipe import Stack
from ...features.regions.description import Regions
from ...image import Window
from ...trees.builders import area_cuts
from ...trees.builders.kinds import building_bytes, nodes_per_pixel
from ...trees.measures import families_for
from ...trees.sums import FAMILIES
from ..machine import MB


def feature_block(budget: int, threads: int) -> int:
    """Choose the bytes of features to classify at once. Small blocks repeat much of their halo."""
    return min(max(budget // threads // 10, 4 * MB), 64 * MB)


def whole(stacks: Sequence[Stack], pixels: int, depth: int, channels: int, threads: int) -> int:
    """Bound the bytes of a run on the whole image.

    Threads build the trees of `channels` channels side by side, then render from them.
    """
    held = sum(_held(stack, channels, depth > 0) for stack in stacks)
    building = max(
        max(min(threads, channels * len(stack.trees)), 1) * _building(stack) for stack in stacks
    )
    if depth:
        return pixels * (held + building)
    return pixels * (held + max(building, (threads + 1) * _rendering(stacks[0])))


def tile_tasks(
    stacks: Sequence[Stack],
    pixels: int,
    depth: int,
    channels: int,
    threads: int,
    tiled: bool = True,
) -> int:
    """Bound the bytes of a tiled run: a tile on each thread, and one result being written."""
    if depth:
        result = 4 * depth
    else:
        result = channels * stacks[0].bands_per_channel * np.dtype(stacks[0].dtype).itemsize
    held = sum(_held(stack, channels, depth > 0) for stack in stacks)
    working = max(max(_building(stack, tiled), result + 24) for stack in stacks)
    return pixels * (threads * (held + working) + result)


def network_task(stacks: Sequence[Stack], side: int, extent: Window) -> int:
    """Bound the bytes of a tile's network, which reads far beyond it, once its trees are gone."""
    if not any(stack.network for stack in stacks):
        return 0
    reached = math.prod(min(side + 2 * network.REACH, length) for length in extent.shape)
    tables = sum(_held(stack, 1, True) for stack in stacks if stack.is_of_all_bands)
    return reached * network.BYTES_PER_PIXEL + side**2 * (tables + sum(map(_probe_table, stacks)))


def usual_forests(stacks: Sequence[Stack], seam_pixels: int) -> int:
    """Estimate the bytes of joining all stacks for a detailed aerial image. It is no bound."""
    trees = sum(len(stack.channels) * len(stack.trees) for stack in stacks)
    return seam_pixels * (50 * trees + (60 if any(stack.regions for stack in stacks) else 0))


def least_forests(stacks: Sequence[Stack], seam_pixels: int, channels: int) -> int:
    """Count the least bytes of the boundary trees: those of their lists of seam pixels."""
    trees = sum(min(channels, len(stack.channels)) * len(stack.trees) for stack in stacks)
    return seam_pixels * 12 * trees


def bytes_of(value: object) -> int:
    """Count the bytes of the arrays in nested lists, tuples and dicts."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, dict):
        value = list(value.values())
    return sum(map(bytes_of, value)) if isinstance(value, (list, tuple)) else 0


def _held(stack: Stack, channels: int, remember: bool) -> int:
    """Count the bytes per pixel of channels and filtered trees, or of regions and features."""
    if regions := stack.regions:
        return 4 + _region_rows(regions, 4 * regions.feature_count + 4 * len(regions.areas))
    if stack.network:
        return _probe_table(stack)
    size = np.dtype(stack.dtype).itemsize
    total = size + 1
    if profile := stack.profile:
        subtractive = profile.rule == "subtractive"
        node = (
            4
            + size
            + 8 * len(profile.filters)
            + size * len(profile.node_features)
            + (8 if subtractive else 0)
        )
        if remember:
            per_threshold = 4 + size if subtractive else 4
            node += sum(len(item.values) for item in profile.filters) * per_threshold
        total += sum(4 + node * nodes_per_pixel(kind) for kind in profile.trees)
    return total * min(channels, len(stack.channels)) + _probe_table(stack)


def _probe_table(stack: Stack) -> int:
    return 4 + math.ceil(4 * stack.band_count / stack.probes.spacing**2) if stack.probes else 0


def _building(stack: Stack, tiled: bool = False) -> int:
    """Count the bytes per pixel that building and measuring one tree takes beyond what is held."""
    if regions := stack.regions:
        return area_cuts.BYTES_PER_PIXEL + _region_rows(regions, 32 * regions.sum_count)
    if stack.profile is None:
        return network.BYTES_PER_PIXEL if stack.network else 0
    kind, measures = stack.trees[0], stack.profile.measures
    sums = max(FAMILIES[family].row_bytes for family in families_for(measures))
    measuring = (24 + sums + 8 * len(measures)) * nodes_per_pixel(kind)
    if any(item.unit == "extrema" for item in stack.profile.filters):
        measuring += 32 * nodes_per_pixel(kind)
    building = building_bytes(kind)
    if tiled and kind == "shapes":
        from ...trees.joining import shapes_tile

        building = shapes_tile.BYTES_PER_PIXEL
    return max(building, measuring)


def _region_rows(regions: Regions, row_bytes: int) -> int:
    """Count the bytes per pixel of a table of regions, if all are as small as they can be."""
    return math.ceil(sum(row_bytes / area for area in regions.areas))


def _rendering(stack: Stack) -> int:
    """Count the bytes per pixel of one filtering, with its plane and the bands made from it."""
    bands = max(
        sum(output.bins * len(places) for output, places in group.places.items())
        for group in groups_of(stack.profile)
    )
    return 8 + (bands + 2) * np.dtype(stack.dtype).itemsize
