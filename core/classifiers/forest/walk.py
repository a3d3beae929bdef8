"""Sending pixels down a forest.

One walk is a chain of dependent loads and unpredictable branches. So eight pixels go down a
tree together, without branches: siblings lie side by side, a step adds the result of the
comparison to the left child's place, and a leaf leads to itself.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Columns
from ...jit import inline, kernel

LEAF = -1
LANES = 8
BLOCK_PIXELS = 512
TREES_A_ROUND = 8
"""So many trees stay in the cache while a block of pixels passes through them."""
SAFE_LEAD = 1e-3
"""More than the rounding errors in a sum of votes."""


class Walk(NamedTuple):
    """A forest rearranged for walking. Tree i starts at place i."""

    trees: int
    column: Array
    """Where the feature that a place tests starts in a group of pixels."""
    threshold: Array
    left: Array
    choice: Array
    """The class of a leaf that has just one. For another leaf, -1 minus its stored node."""
    vote_start: Array
    vote_class: Array
    vote_share: Array


def arrange(stored: Mapping[str, Array]) -> Walk:
    """The walk of a valid forest. Children lie at higher places than their parent."""
    trees, nodes = len(stored["root"]), len(stored["feature"])
    splits = stored["feature"] != LEAF
    node_at = np.empty(nodes, np.int32)
    node_at[:trees] = stored["root"]
    node_at[trees::2] = stored["left"][splits]
    node_at[trees + 1 :: 2] = stored["right"][splits]
    leaves = np.flatnonzero(~splits[node_at])

    column = (np.maximum(stored["feature"][node_at], 0) * LANES).astype(np.uint32)
    threshold = stored["threshold"][node_at]
    threshold[leaves] = np.inf
    left = (trees - 2 + 2 * np.cumsum(splits, dtype=np.int32)[node_at]).astype(np.uint32)
    left[leaves] = leaves

    start, leaf_nodes = stored["vote_start"], node_at[leaves]
    is_pure = start[leaf_nodes + 1] - start[leaf_nodes] == 1
    choice = np.zeros(nodes, np.int32)
    choice[leaves] = np.where(is_pure, stored["vote_class"][start[leaf_nodes]], -1 - leaf_nodes)
    votes = start, stored["vote_class"], stored["vote_share"]
    return Walk(trees, column, threshold, left, choice, *votes)


def count_votes(
    walk: Walk, features: Columns, class_count: int, stop_early: bool
) -> Iterator[tuple[slice, Array]]:
    """Blocks of pixels and their votes, (pixels, classes), each valid until the next is asked for.

    With `stop_early`, a pixel leaves once the remaining trees cannot change its winner.
    """
    feature_count, count = features.shape
    groups = np.zeros((BLOCK_PIXELS // LANES, feature_count * LANES), np.float32)
    block = np.empty((feature_count, BLOCK_PIXELS), np.float32)
    votes = np.empty((BLOCK_PIXELS, class_count))
    pixel_of = np.empty(BLOCK_PIXELS, np.uint32)
    reached = np.empty(LANES, np.uint32)
    for start in range(0, count, BLOCK_PIXELS):
        size = min(BLOCK_PIXELS, count - start)
        pixels = slice(start, start + size)
        block[:, :size] = features[:, pixels]
        votes[:size] = 0
        _vote(walk, block, size, stop_early, groups, pixel_of, reached, votes)
        yield pixels, votes[:size]


@kernel
def _vote(
    walk: Walk,
    block: Columns,
    size: int,
    stop_early: bool,
    groups: Array,
    pixel_of: Array,
    reached: Array,
    votes: Array,
) -> None:
    _interleave(block, size, groups)
    for slot in range(size):
        pixel_of[slot] = slot
    for first in range(0, walk.trees, TREES_A_ROUND):
        end = min(first + TREES_A_ROUND, walk.trees)
        for slot in range(0, size, LANES):
            group = groups[slot // LANES]
            for tree in range(first, end):
                _descend(walk.column, walk.threshold, walk.left, group, tree, reached)
                for lane in range(min(LANES, size - slot)):
                    pixel = pixel_of[np.uint64(slot + lane)]
                    choice = walk.choice[reached[lane]]
                    if choice >= 0:
                        votes[pixel, np.uint32(choice)] += 1
                    else:
                        for entry in range(walk.vote_start[-1 - choice], walk.vote_start[-choice]):
                            votes[pixel, walk.vote_class[entry]] += walk.vote_share[entry]
        if stop_early and walk.trees < 2 * end < 2 * walk.trees:
            size = _drop_decided(votes, walk.trees - end, groups, pixel_of, size)


@kernel
def _interleave(block: Columns, size: int, groups: Array) -> None:
    """Put all features of each eight pixels together."""
    for feature in range(len(block)):
        for group in range((size + LANES - 1) // LANES):
            for lane in range(LANES):
                value = block[feature, np.uint64(group * LANES + lane)]
                groups[group, np.uint64(feature * LANES + lane)] = value


@inline
def _descend(
    column: Array, threshold: Array, left: Array, group: Array, tree: int, reached: Array
) -> None:
    """Walk eight pixels to their leaves. Eight variables, so that they stay in registers."""
    a = b = c = d = e = f = g = h = np.uint64(tree)
    before = np.uint64(0)
    while True:
        a = _step(column, threshold, left, group, a, 0)
        b = _step(column, threshold, left, group, b, 1)
        c = _step(column, threshold, left, group, c, 2)
        d = _step(column, threshold, left, group, d, 3)
        e = _step(column, threshold, left, group, e, 4)
        f = _step(column, threshold, left, group, f, 5)
        g = _step(column, threshold, left, group, g, 6)
        h = _step(column, threshold, left, group, h, 7)
        # Places only rise, so an unchanged sum means that all are leaves.
        total = a + b + c + d + e + f + g + h
        if total == before:
            break
        before = total
    reached[0], reached[1], reached[2], reached[3] = a, b, c, d
    reached[4], reached[5], reached[6], reached[7] = e, f, g, h


@inline
def _step(
    column: Array, threshold: Array, left: Array, group: Array, place: np.uint64, lane: int
) -> np.uint64:
    # Unsigned indices spare numba's test for negative ones.
    goes_right = group[column[place] + np.uint64(lane)] > threshold[place]
    return np.uint64(left[place]) + np.uint64(goes_right)


@kernel
def _drop_decided(votes: Array, trees_left: int, groups: Array, pixel_of: Array, size: int) -> int:
    """Give each decided pixel's slot to the last open one, and return how many are open."""
    for slot in range(size - 1, -1, -1):
        best = second = 0.0
        for label in range(votes.shape[1]):
            vote = votes[pixel_of[slot], label]
            second = max(second, min(best, vote))
            best = max(best, vote)
        if best - second > trees_left + SAFE_LEAD:
            size -= 1
            pixel_of[slot] = pixel_of[size]
            for column in range(0, groups.shape[1], LANES):
                value = groups[np.uint64(size // LANES), np.uint64(column + size % LANES)]
                groups[np.uint64(slot // LANES), np.uint64(column + slot % LANES)] = value
    return size
