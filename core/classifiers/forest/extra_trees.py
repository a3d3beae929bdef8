"""Extremely randomised trees (Geurts, Ernst and Wehenkel 2006), grown without scikit-learn.

A committee and its folds take some hundreds of trees after each new sample, and scikit-learn's
import and its cost for each tree would be most of that time.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Array, Codes, Columns, Indices
from ...jit import inline, kernel
from ..stored import offsets_of
from .forest import Forest, forest_of, mean_importance
from .walk import LEAF

MOST_SAMPLES_A_TREE = 4000


def grow_extra_trees(
    columns: Columns, codes: Codes, rows: Indices, class_weights: Array, trees: int, seed: list[int]
) -> Forest:
    """From the samples `rows` of C-ordered columns. Unequal weights act through the draws."""
    generator, odds = np.random.default_rng(seed), class_weights[codes[rows]]
    size, is_even = min(len(rows), MOST_SAMPLES_A_TREE), np.ptp(odds) == 0
    draws, states = np.empty((trees, size), np.uint32), np.empty(trees, np.uint64)
    for tree in range(trees):
        if not is_even:
            draws[tree] = generator.choice(rows, size, p=odds / odds.sum())
        else:
            draws[tree] = rows if size == len(rows) else generator.choice(rows, size, replace=False)
        states[tree] = generator.integers(1, 1 << 63, dtype=np.uint64)
    draws.sort()
    gains, classes = np.zeros((trees, len(columns))), len(class_weights)
    roots, nodes, thresholds, votes = _grow_all(
        columns, codes.astype(np.uint8), draws, states, classes, gains
    )
    feature, left = nodes[:, 0].copy(), nodes[:, 1].copy()
    leaf, code, count = votes.T
    totals = gains.sum(axis=1, keepdims=True)
    stored = {
        "root": roots,
        "feature": feature,
        "threshold": thresholds.copy(),
        "left": left,
        "right": left + (left != LEAF),
        "vote_start": offsets_of(np.bincount(leaf, minlength=len(nodes))),
        "vote_class": code.copy(),
        "vote_share": count / (nodes[leaf, 3] - nodes[leaf, 2]),
        "importance": mean_importance(gains / np.where(totals, totals, 1)),
    }
    return forest_of("extra trees", stored, classes)


@kernel
def _grow_all(
    columns: Columns, codes: Codes, draws: Array, states: Array, classes: int, gains: Array
) -> tuple[Indices, Array, Array, Array]:
    """The roots, all of `_grow`'s nodes and thresholds, and rows of (leaf, class, samples)."""
    most, tries = 2 * draws.size, max(int(np.sqrt(len(columns))), 1)
    nodes, thresholds = np.empty((most, 4), np.int32), np.empty(most, np.float32)
    roots, votes = np.empty(len(draws), np.int32), np.empty((draws.size, 3), np.int32)
    counts, root, voted = np.zeros((2 * draws.shape[1], classes), np.int32), 0, 0
    for tree, rows in enumerate(draws):
        roots[tree], own = root, nodes[root:]
        size = _grow(
            columns, codes, rows, tries, states[tree:], own, thresholds[root:], counts, gains[tree]
        )
        for node in range(size):
            is_leaf = own[node, 0] == LEAF
            own[node, 1] += 0 if is_leaf else root
            for code in range(classes):
                if is_leaf and counts[node, code]:
                    votes[voted, 0], votes[voted, 1] = root + node, code
                    votes[voted, 2] = counts[node, code]
                    voted += 1
                counts[node, code] = 0
        root += size
    return roots, nodes[:root], thresholds[:root], votes[:voted]


@kernel
def _grow(
    columns: Columns,
    codes: Codes,
    rows: Indices,
    tries: int,
    state: Array,
    nodes: Array,
    thresholds: Array,
    counts: Array,
    gains: Array,
) -> int:
    """Split breadth first until the leaves are pure, and return the number of nodes.

    A node's row is its feature, its left child, and the start and end of its samples in `rows`.
    Of `tries` features that vary, each cut at random, the best by Gini's impurity is taken.
    """
    order, values = np.arange(len(columns)), np.empty(rows.size, np.float32)
    own_codes, below = np.empty(rows.size, np.uint8), np.empty(counts.shape[1], np.int32)
    nodes[0, 2], nodes[0, 3], size, node = 0, rows.size, 1, 0
    while node < size:
        own, count = rows[nodes[node, 2] : nodes[node, 3]], counts[node]
        nodes[node, 0], nodes[node, 1], thresholds[node] = LEAF, LEAF, 0
        for at in range(own.size):
            own_codes[at] = codes[own[at]]
            count[own_codes[at]] += 1
        best, left_to_try = -1.0, tries if count[own_codes[0]] < own.size else 0
        for taken in range(order.size):
            if not left_to_try:
                break
            pick = taken + int(_random(state) * (order.size - taken))
            order[taken], order[pick] = order[pick], order[taken]
            low, high = _gather(columns[order[taken]], own, values)
            if low < high:
                left_to_try -= 1
                cut: Any = np.float32(low + _random(state) * (np.float64(high) - low))
                cut = cut if cut < high else low
                gain = _gain(values[: own.size], own_codes, cut, count, below)
                if gain > best:
                    best, nodes[node, 0], thresholds[node] = gain, order[taken], cut
        if nodes[node, 0] != LEAF:
            middle = nodes[node, 2] + _partition(columns[nodes[node, 0]], own, thresholds[node])
            nodes[size, 2], nodes[size, 3] = nodes[node, 2], middle
            nodes[size + 1, 2], nodes[size + 1, 3] = middle, nodes[node, 3]
            nodes[node, 1] = size
            gains[nodes[node, 0]] += best
            size += 2
        node += 1
    return size


@inline
def _random(state: Array) -> float:
    """Xorshift64*, from 0 up to 1: the same on every machine and thread."""
    bits = state[0]
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    state[0] = bits
    return ((bits * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) / 2.0**53


@inline
def _gather(feature: Array, rows: Indices, values: Array) -> tuple[float, float]:
    low = high = feature[rows[0]]
    for at in range(rows.size):
        values[at] = value = feature[rows[at]]
        low, high = (value if value < low else low), (value if value > high else high)
    return low, high


@inline
def _gain(values: Array, codes: Codes, cut: float, counts: Array, below: Array) -> float:
    """The decrease in impurity, times the number of samples."""
    for code in range(below.size):
        below[code] = 0
    run, size = 0, 0
    for at in range(values.size):  # Samples of one class come in runs.
        run += values[at] <= cut
        if at + 1 == values.size or codes[at + 1] != codes[at]:
            below[codes[at]] += run
            run, size = 0, size + run
    gain = 0.0
    for code in range(below.size):
        left, total = float(below[code]), float(counts[code])
        gain += left**2 / size + (total - left) ** 2 / (values.size - size) - total**2 / values.size
    return gain


@inline
def _partition(feature: Array, rows: Indices, cut: float) -> int:
    """Stable, which keeps the runs."""
    above, kept = np.empty_like(rows), 0
    for at in range(rows.size):
        rows[kept] = above[at - kept] = row = rows[at]
        kept += feature[row] <= cut
    for at in range(kept, rows.size):
        rows[at] = above[at - kept]
    return kept
