"""Trains each member of a Committee on its own view of weighted samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, FeatureTable, Indices
from ..jit import inline, kernel
from ..progress import Progress
from .committee import Committee, Member
from .forest.forest import Forest
from .forest.growing import TreeArrays, extra_tree_grower
from .forest.training import grow_forest
from .perceptron_training import train_perceptron
from .ridge import Ridge, fit_kernel, fit_linear

FEWEST_TREES = 4
MOST_SAMPLES_A_TREE = 4000


class View(NamedTuple):
    """The description of one member of a committee: its features, its weight and its kind.

    With `trees`, it is a forest of extra trees, with that share of the trees asked for. With
    `groups`, it is a kernel ridge regression on so many groups of features. Otherwise it is linear.
    """

    name: str
    columns: Indices
    weight: float
    trees: float = 0
    groups: int = 0

    @property
    def method(self) -> str:
        if self.trees:
            return "extra trees"
        return "kernel ridge" if self.groups else "ridge regression"


class TrainingRows(NamedTuple):
    """The rows of a table to learn from, with their classes and weights."""

    rows: Indices
    codes: Codes
    class_count: int
    weights: Array


class _DistinctRows(NamedTuple):
    """The different rows that a member sees: the samples of one region or probe are all alike."""

    table: FeatureTable
    hashes: Array
    of_samples: Indices

    def totals(self, samples: TrainingRows, weights: Array | None) -> Array:
        """Add the samples' weights up, or count the samples, as (distinct rows, classes)."""
        cells = self.of_samples * samples.class_count + samples.codes
        size = len(self.table) * samples.class_count
        return np.bincount(cells, weights, size).reshape(-1, samples.class_count)


def train_committee(
    table: FeatureTable,
    samples: TrainingRows,
    views: Sequence[View],
    trees: int,
    seed: int,
    threads: int,
    progress: Progress,
    perceptron_weight: float = 0,
) -> Committee:
    """Train a member for each view and, if it has a weight, a perceptron on all of them.

    The table can fill half of the budget, so only one member's part of it is copied at a time.
    """
    total, members, class_count = sum(view.weight for view in views), [], samples.class_count
    size = 1 - perceptron_weight  # Smaller members pay for the perceptron's time.
    of_members, of_perceptron = progress.split(1, 2 * perceptron_weight)
    for view, share in zip(views, of_members.split(*(0.1 + view.trees for view in views))):
        distinct = _distinct_rows(table, samples.rows, view.columns)
        classifier: Forest | Ridge
        if view.trees:
            grow, count = _tree_grower(distinct, samples), round(size * trees * view.trees)
            classifier = grow_forest(
                "extra trees", grow, class_count, max(count, FEWEST_TREES), seed, threads, share
            )
            del grow  # It holds a copy of the rows.
        else:
            fit = partial(fit_kernel, groups=view.groups, size=size) if view.groups else fit_linear
            weights = _half_balanced(distinct.totals(samples, samples.weights))
            classifier = share.call(fit, distinct.table, weights)
        del distinct
        members.append(Member(view.columns, classifier, view.weight / total))
    perceptron = None
    if perceptron_weight:
        rows, codes, _, weights = samples
        branches = [view.columns for view in views]
        perceptron = train_perceptron(
            table, rows, codes, weights, class_count, branches, seed, of_perceptron
        )
    return Committee(table.shape[1], class_count, tuple(members), perceptron, perceptron_weight)


def _distinct_rows(table: FeatureTable, rows: Indices, columns: Indices) -> _DistinctRows:
    hashes = _row_hashes(np.ascontiguousarray(table).view(np.uint32), rows, columns)
    hashes, firsts, of_samples = np.unique(hashes, return_index=True, return_inverse=True)
    return _DistinctRows(table[np.ix_(rows[firsts], columns)], hashes, of_samples)


def _half_balanced(weights: Array) -> Array:
    """Give each class the root of its weight, since a regression would ignore a light one."""
    evened: Array = weights / np.sqrt(np.maximum(weights.sum(axis=0), 1e-9))
    return evened * (weights.sum() / evened.sum())


def _tree_grower(distinct: _DistinctRows, samples: TrainingRows) -> Callable[[int], TreeArrays]:
    """Return the function that grows a tree from its seed.

    Weights barely change a tree with pure leaves, so a row of light pixels is left out of some
    trees instead, as are rows beyond what a tree takes. Its random draw follows from its values,
    so that a new sample leaves the others' alone.
    """
    pixels, weights = distinct.totals(samples, None), distinct.totals(samples, samples.weights)
    row, code = np.nonzero(pixels)
    pixels, weights, hashes = pixels[row, code], weights[row, code], distinct.hashes[row]
    odds = np.minimum(weights / np.maximum(pixels, weights.sum() / MOST_SAMPLES_A_TREE), 1)
    grow = extra_tree_grower(distinct.table[row], code, samples.class_count, steady=True)

    def grow_tree(tree_seed: int) -> TreeArrays:
        is_drawn = _uniform_draws(hashes, tree_seed) < odds
        is_drawn[odds.argmax()] = True
        return grow(np.where(is_drawn, weights / odds, 0), tree_seed)

    return grow_tree


@kernel
def _row_hashes(words: Array, rows: Indices, columns: Indices) -> Array:
    hashes = np.zeros(len(rows), np.uint64)
    for at, row in enumerate(rows):
        for column in columns:
            hashes[at] = _mix_bits(hashes[at] ^ np.uint64(words[row, column]))
    return hashes


@kernel
def _uniform_draws(hashes: Array, seed: int) -> Array:
    """Return a number from 0 to 1 for each hash, which looks random and differs with the seed."""
    draws = np.empty(len(hashes))
    for at, value in enumerate(hashes):
        draws[at] = _mix_bits(_mix_bits(value ^ np.uint64(seed))) / 2.0**64
    return draws


@inline
def _mix_bits(bits: np.uint64) -> np.uint64:
    """Stir 64 bits: a multiplication by the golden ratio, with the high half folded down."""
    stirred = (bits + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return stirred ^ (stirred >> np.uint64(32))
