"""Grows one extremely randomised tree (Geurts, Ernst and Wehenkel 2006).

A node tries the square root of the features, cuts each at a random value, and takes the cut that
leaves the least Gini impurity. Nodes are split until they are pure.

scikit-learn spends several times as long on checking its input as on growing the small trees of a
committee, which is trained anew at every click. Given the same seed, this draws its random numbers
as scikit-learn does, and so grows the same tree.

A `steady` tree differs in one thing: each node's random numbers follow from its path alone, and not
from the nodes grown before it. A new sample then alters only the branches whose best cut it does.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Array, Codes, Columns, Indices
from ...jit import inline, kernel
from .walk import LEAF

LARGEST_RANDOM = 2**31 - 1
LEAST_RANGE = np.float32(1e-7)
"""The range within a node up to which a feature counts as constant there."""

FEATURE, LEFT, START, END, CONSTANTS, PATH = range(6)
"""A node's fields. Its samples are a run of `rows`, and its right child follows its left one."""


@kernel
def grow_extra_tree(
    columns: Columns, codes: Codes, weights: Array, class_count: int, seed: int, steady: bool
) -> tuple[Array, Array, Array, Array]:
    """Grow an extra tree on (features, samples) `columns`, leaving out samples without weight.

    Gives the nodes' rows, their thresholds and their weights of each class, and each feature's
    decrease in impurity.
    """
    rows = np.flatnonzero(weights).astype(np.uint32)  # Unsigned indices need no test of their sign.
    state = np.full(1, seed, np.int64)
    nodes, thresholds = np.empty((2 * len(rows), 6), np.int64), np.zeros(2 * len(rows))
    totals, gains = np.zeros((len(nodes), class_count)), np.zeros(len(columns))
    order, constants = np.arange(len(columns)), np.arange(len(columns))
    nodes[0] = LEAF, LEAF, 0, len(rows), 0, seed
    waiting, count = [0], 1
    while waiting:
        index = waiting.pop()
        node = nodes[index]
        members = rows[node[START] : node[END]]
        for row in members:
            totals[index, codes[row]] += weights[row]
        if np.count_nonzero(totals[index]) < 2:
            continue
        if steady:
            state[0], node[CONSTANTS], order[:] = node[PATH], 0, np.arange(len(columns))
        known = node[CONSTANTS]
        feature, threshold, impurity, found = _best_cut(
            columns, codes, weights, members, totals[index], order, known, state
        )
        # The children take over the features that are constant here, in the order found.
        order[:known], constants[known:found] = constants[:known], order[known:found]
        if feature == LEAF:
            continue
        middle = node[START] + _partition(columns[feature], members, threshold)
        node[FEATURE], node[LEFT], thresholds[index] = feature, count, threshold
        gains[feature] += _impurity(totals[index]) - impurity
        nodes[count] = LEAF, LEAF, node[START], middle, found, _next_path(node[PATH], 0)
        nodes[count + 1] = LEAF, LEAF, middle, node[END], found, _next_path(node[PATH], 1)
        waiting += [count + 1, count]
        count += 2
    return nodes[:count], thresholds[:count], totals[:count], gains


@kernel
def _best_cut(
    columns: Columns,
    codes: Codes,
    weights: Array,
    members: Indices,
    totals: Array,
    order: Indices,
    known: int,
    state: Array,
) -> tuple[int, float, float, int]:
    """Choose the best of a node's random cuts.

    Returns the feature or LEAF, its threshold, the impurity left, and how many are constant.
    Features are drawn from `order` without replacement. It starts with the `known` constant ones,
    those found to be constant are put after them, and those that were tried go to its end. A
    constant feature uses up a try, but the draws go on until one varies.
    """
    feature, threshold, least = LEAF, 0.0, np.inf
    values, below = np.empty(len(members), np.float32), np.empty_like(totals)
    member_codes, member_weights = codes[members], weights[members]
    tries, end, constant, known_drawn = max(int(np.sqrt(len(order))), 1), len(order), known, 0
    while end > constant and (tries > 0 or feature == LEAF):
        tries -= 1
        found_here = constant - known
        place = known_drawn + _random(state) % (end - found_here - known_drawn)
        if place < known:
            _swap(order, place, known_drawn)
            known_drawn += 1
            continue
        place += found_here
        low, high = _gather(columns[order[place]], members, values)
        if high <= low + LEAST_RANGE:
            _swap(order, place, constant)
            constant += 1
            continue
        end -= 1
        _swap(order, place, end)
        cut: Any = (np.float64(high) - np.float64(low)) * _random(state) / LARGEST_RANDOM + low
        cut = np.float64(low) if cut == high else cut
        _weigh_below(values, member_codes, member_weights, cut, below)
        impurity = _impurity(totals - below) + _impurity(below)
        if impurity < least:
            feature, threshold, least = order[end], cut, impurity
    return feature, threshold, least, constant


@inline
def _weigh_below(values: Array, codes: Codes, weights: Array, cut: float, below: Array) -> None:
    """Fill `below` with each class's weight of the samples whose value is at most `cut`.

    Samples come in runs of one class, whose sum is held in a register meanwhile.
    """
    below[:] = 0
    code, total = codes[0], 0.0
    for at in range(len(values)):
        if codes[at] != code:
            below[code] = total
            code = codes[at]
            total = below[code]
        total += weights[at] * (values[at] <= cut)
    below[code] = total


@inline
def _impurity(class_weights: Array) -> float:
    """Return the Gini impurity, times the total weight."""
    total = squares = 0.0
    for weight in class_weights:
        total, squares = total + weight, squares + weight * weight
    return total * (1 - squares / (total * total))


@inline
def _random(state: Array) -> int:
    """Marsaglia's 32-bit xorshift, from 0 to LARGEST_RANDOM."""
    bits = state[0] or 1
    bits ^= (bits << 13) & 0xFFFFFFFF
    bits ^= bits >> 17
    bits ^= (bits << 5) & 0xFFFFFFFF
    state[0] = bits
    return bits & LARGEST_RANDOM


@inline
def _next_path(path: int, side: int) -> int:
    """A child's seed, by a linear congruential step."""
    return ((path ^ (path >> 15)) * 1664525 + 1013904223 * (side + 1)) & 0xFFFFFFFF


@inline
def _swap(order: Indices, first: int, second: int) -> None:
    order[first], order[second] = order[second], order[first]


@inline
def _gather(feature: Array, members: Indices, values: Array) -> tuple[float, float]:
    """Copy the members' values, and give the least and the greatest."""
    low = high = feature[members[0]]
    for at, row in enumerate(members):
        values[at] = value = feature[row]
        low, high = min(low, value), max(high, value)
    return low, high


@inline
def _partition(feature: Array, members: Indices, threshold: float) -> int:
    """Put the members up to the threshold first, and return their number."""
    count = 0
    for at in range(len(members)):
        if feature[members[at]] <= threshold:
            _swap(members, at, count)
            count += 1
    return count
