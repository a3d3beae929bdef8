"""The min-tree and the max-tree, by flooding.

The algorithm is that of Salembier, Oliveras and Garrido (1998) without recursion: a stack for
each level holds the waiting pixels, and a 64-way trie of bits finds the highest such level.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from ..arrays import Array
from ..errors import ProfileError
from ..jit import inline, kernel
from .ranks import rank_values
from .tree import VOID, Tree

BYTES_PER_PIXEL = 48
"""Peak while building, reached when every pixel has a level of its own."""

MAX_PIXELS = 2**31 - 3
SEEN = -1


def max_tree(values: Array, valid: Array, connectivity: int = 4) -> Tree:
    """The connected components of every upper level set."""
    return _component_tree(values, valid, connectivity, inverted=False)


def min_tree(values: Array, valid: Array, connectivity: int = 4) -> Tree:
    """The connected components of every lower level set."""
    return _component_tree(values, valid, connectivity, inverted=True)


def _component_tree(values: Array, valid: Array, connectivity: int, inverted: bool) -> Tree:
    rows, columns = values.shape
    width = columns + 1  # One blank column frames both sides.
    if (rows + 2) * width + 2 > MAX_PIXELS:
        raise ProfileError("One tree holds two gigapixels at most. Lower MEMORY_MB to use tiles.")
    ranks, levels = rank_values(values, valid)
    if levels.size == 0:
        return Tree(np.zeros(1, np.int32), np.zeros(1, values.dtype), np.zeros_like(ranks))

    grid = np.full((rows + 2) * width + 2, SEEN, np.int32)
    bottoms = np.zeros(levels.size + 1, np.int32)
    _frame(ranks, levels.size - 1 if inverted else -1, grid, bottoms[1:])
    np.cumsum(bottoms, out=bottoms)
    steps: tuple[int, ...] = (1, -1, width, -width)
    if connectivity == 8:
        steps += (width + 1, width - 1, 1 - width, -1 - width)

    parent, node_rank, number = (np.zeros(values.size + 2, np.int32) for _ in range(3))
    stacks = np.repeat(bottoms[:-1, None], 2, axis=1)
    del bottoms
    count = _flood(grid, steps, stacks, _trie_layers(levels.size), parent, node_rank, number)
    _unframe(grid, number, ranks)
    level = (levels[::-1] if inverted else levels)[node_rank[:count]]
    return Tree(number[parent[:count]], level, ranks)


def _trie_layers(levels: int) -> Array:
    """Where each layer of the bit trie starts, from the leaves up, and where the last ends."""
    starts = [0]
    while len(starts) == 1 or levels > 1:
        levels = (levels + 63) // 64
        starts.append(starts[-1] + levels)
    return np.array(starts, np.int64)


@intrinsic
def _highest_bit(_context: Any, _word: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], context.get_constant(types.boolean, True))
        return builder.sub(context.get_constant(types.int64, 63), zeros)

    return types.int64(types.int64), generate


@inline
def _at(index: int) -> Any:
    """An unsigned index spares the test for counting from the end."""
    return np.uint64(index)


@inline
def _mark_level(trie: Array, layers: Array, level: int) -> None:
    for layer in range(layers.size - 1):
        slot = _at(layers[layer] + (level >> 6))
        word = trie[slot]
        trie[slot] = word | (1 << (level & 63))
        if word:
            break
        level >>= 6


@inline
def _drop_top_level(trie: Array, layers: Array, level: int) -> int:
    """Unmark the highest level and return the next one, or -1."""
    for layer in range(layers.size - 1):
        slot = _at(layers[layer] + (level >> 6))
        trie[slot] &= ~(1 << (level & 63))
        level >>= 6
        if trie[slot]:
            for below in range(layer, -1, -1):
                level = (level << 6) + _highest_bit(trie[_at(layers[below] + level)])  # type: ignore[call-arg]
            return level
    return -1


@kernel
def _frame(ranks: Array, mirror: int, grid: Array, histogram: Array) -> None:
    """Copy ranks into the framed grid, reversed about `mirror` unless that is -1."""
    rows, columns = ranks.shape
    for row in range(rows):
        start = (row + 1) * (columns + 1) + 1
        for column in range(columns):
            rank = ranks[row, column]
            if rank >= 0:
                rank = rank if mirror < 0 else mirror - rank
                grid[_at(start + column)] = rank
                histogram[_at(rank)] += 1


@kernel
def _unframe(grid: Array, number: Array, node_of_pixel: Array) -> None:
    rows, columns = node_of_pixel.shape
    for row in range(rows):
        start = (row + 1) * (columns + 1) + 1
        for column in range(columns):
            node_of_pixel[row, column] = number[_at(SEEN - grid[_at(start + column)])]


@kernel
def _flood(
    grid: Array,
    steps: tuple[int, ...],
    stacks: Array,
    layers: Array,
    parent: Array,
    node_rank: Array,
    number: Array,
) -> int:
    """Flood each island from its first pixel, always at the highest level within reach.

    `stacks` has the bottom and the top of each level's stack. A node gets a label when it opens
    and its `number` when it closes, which puts children first. `parent` receives labels, and a
    finished pixel of `grid` holds SEEN minus its node's label. Returns the number of nodes.
    """
    waiting = np.empty(grid.size, np.int32)
    trie = np.zeros(layers[-1], np.int64)
    open_level, open_label = (
        np.empty(len(stacks) + 1, np.int32),
        np.empty(len(stacks) + 1, np.int32),
    )
    open_level[0] = -2
    labels, closed = VOID, VOID
    for seed in range(grid.size):
        if grid[seed] < 0:
            continue
        pixel, level, depth = seed, int(grid[seed]), 0
        grid[seed] = SEEN
        labels += 1
        label = labels
        while level >= 0:
            climbed = False
            for step in steps:
                neighbour = pixel + step
                rank = int(grid[_at(neighbour)])
                if rank < 0:
                    continue
                grid[_at(neighbour)] = SEEN
                climbed = rank > level
                if climbed:
                    depth += 1
                    open_level[_at(depth)], open_label[_at(depth)] = level, label
                    labels += 1
                    label = labels
                    pixel, neighbour, level, rank = neighbour, pixel, rank, level
                _mark_level(trie, layers, rank)
                waiting[_at(stacks[_at(rank), 1])] = neighbour
                stacks[_at(rank), 1] += 1
                if climbed:
                    break
            if climbed:
                continue
            grid[_at(pixel)] = SEEN - label
            if stacks[_at(level), 1] == stacks[_at(level), 0]:
                closed += 1
                number[_at(label)], node_rank[_at(closed)] = closed, level
                _mark_level(trie, layers, level)
                level = _drop_top_level(trie, layers, level)
                if level == open_level[_at(depth)]:
                    label = open_label[_at(depth)]
                    depth -= 1
                elif level >= 0:
                    labels += 1
                    label = labels
                parent[_at(closed)] = label
            if level >= 0:
                stacks[_at(level), 1] -= 1
                pixel = waiting[_at(stacks[_at(level), 1])]
    return closed + 1
