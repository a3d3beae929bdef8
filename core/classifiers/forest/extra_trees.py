"""Extremely randomised trees (Geurts, Ernst and Wehenkel 2006), grown without scikit-learn.

A committee and its folds take some hundreds of trees after each new sample, and scikit-learn's
import and its cost for each tree would be most of that time.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Array, Codes, Columns, Indices
from ...jit import inline, kernel
from .forest import Forest, forest_of
from .walk import LEAF

MOST_SAMPLES_A_TREE = 4000


def grow_extra_trees(
    columns: Columns, codes: Codes, rows: Indices, class_weights: Array, trees: int, seed: list[int]
) -> Forest:
    """From the samples `rows` of C-ordered columns. Unequal weights act through the draws."""
    generator, odds = np.random.default_rng(seed), class_weights[codes[rows]]
    tries, grown = max(int(np.sqrt(len(columns))), 1), []
    for _ in range(trees):
        drawn = rows.astype(np.uint32)
        if np.ptp(odds) > 0:
            drawn = generator.choice(
                drawn, min(len(rows), MOST_SAMPLES_A_TREE), p=odds / odds.sum()
            )
        elif len(rows) > MOST_SAMPLES_A_TREE:
            drawn = generator.choice(drawn, MOST_SAMPLES_A_TREE, replace=False)
        drawn.sort()
        state = generator.integers(1, 1 << 63, 1, np.uint64)
        grown.append(
            _tree(columns, codes.astype(np.uint8), drawn, len(class_weights), tries, state)
        )
    return forest_of("extra trees", grown, len(class_weights))


def _tree(
    columns: Columns, codes: Codes, rows: Indices, classes: int, tries: int, state: Array
) -> dict[str, Array]:
    size = 2 * len(rows)
    nodes, thresholds = np.empty((size, 4), np.int32), np.zeros(size, np.float32)
    counts, gains = np.zeros((size, classes), np.int32), np.zeros(len(columns))
    size = _grow(columns, codes, rows, tries, state, nodes, thresholds, counts, gains)
    feature, left = nodes[:size, 0].copy(), nodes[:size, 1].copy()
    leaf, column = np.nonzero(counts[:size] * (feature == LEAF)[:, None])
    return {
        "feature": feature,
        "threshold": thresholds[:size].copy(),
        "left": left,
        "right": left + (left != LEAF),
        "vote_count": np.bincount(leaf, minlength=size),
        "vote_class": column.astype(np.int32),
        "vote_share": counts[leaf, column] / (nodes[leaf, 3] - nodes[leaf, 2]),
        "importance": gains / (gains.sum() or 1),
    }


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
        nodes[node, 0] = nodes[node, 1] = LEAF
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
