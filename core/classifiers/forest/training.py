"""Training a forest: which samples each tree gets, and the trees' arrays joined into one Forest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, Codes, FeatureTable
from ...progress import Progress
from ..stored import offsets_of
from .forest import Forest
from .growing import TreeArrays, decision_tree_grower, extra_tree_grower
from .walk import LEAF


def train_forest(
    kind: str,
    samples: FeatureTable,
    labels: Codes,
    class_weights: Array,
    trees: int,
    seed: int,
    threads: int,
    progress: Progress,
) -> Forest:
    """Train a random forest or extra trees: the same as scikit-learn grows from this seed."""
    weights, classes = class_weights[labels], len(class_weights)
    # Weights barely change a tree with pure leaves, so they act through the bootstrap.
    bagged = kind == "random forest" or (weights != 1).any()
    if kind == "random forest":
        grow = decision_tree_grower(samples, labels)
    else:
        grow = extra_tree_grower(samples, labels, classes, steady=False)

    def grow_tree(tree_seed: int) -> TreeArrays:
        return grow(_bootstrap(weights, tree_seed) if bagged else weights, tree_seed)

    return grow_forest(kind, grow_tree, classes, trees, seed, threads, progress)


def grow_forest(
    kind: str,
    grow_tree: Callable[[int], TreeArrays],
    class_count: int,
    trees: int,
    seed: int,
    threads: int,
    progress: Progress,
) -> Forest:
    """Grow a forest one tree at a time, each from a seed of its own, to stay cancellable."""
    seeds = map(int, np.random.RandomState(seed).randint(2**31 - 1, size=trees))
    grown = []
    for tree in progress.map(grow_tree, seeds, threads):
        grown.append(tree)
        progress.advance(len(grown) / trees)
    stored = _joined(grown)
    grown.clear()
    return Forest.of(kind, stored, class_count)


def forest_training_bytes(
    kind: str, samples: int, features: int, threads: int, trees: int, classes: int
) -> int:
    """Estimate the peak memory of training a forest.

    It is for classes that overlap much. Cleaner samples give smaller trees.
    """
    nodes = samples * (0.4 if kind == "random forest" else 1.0)
    growing = 64 * samples + nodes * (160 + 24 * classes)
    return int(4 * samples * features + 100 * nodes * trees + threads * growing)


def _bootstrap(weights: Array, seed: int) -> Array:
    """Draw a bootstrap sample by the weights, and count how often each sample is in it."""
    generator, count = np.random.RandomState(seed), len(weights)
    if (weights == 1).all():
        drawn: Array = generator.randint(0, count, count, dtype=np.int32)
    else:
        drawn = generator.choice(count, count, p=weights / weights.sum())
    return np.bincount(drawn, minlength=count)


def _joined(trees: list[TreeArrays]) -> dict[str, Array]:
    """Join the trees' arrays into those of a stored forest. The trees are changed in place."""
    roots = offsets_of(np.array([len(tree["feature"]) for tree in trees]))[:-1].astype(np.int32)
    for tree, root in zip(trees, roots):
        for side in ("left", "right"):
            tree[side][tree[side] != LEAF] += root
    importance = _mean_importance(np.array([tree.pop("importance") for tree in trees]))
    stored = {name: np.concatenate([tree[name] for tree in trees]) for name in trees[0]}
    stored["vote_start"] = offsets_of(stored.pop("vote_count"))
    return {"root": roots, **stored, "importance": importance}


def _mean_importance(of_trees: Array) -> Array:
    """Combine (trees, features) importances into shares that sum to 1.

    Rounding can leave a useless split with a gain just below zero.
    """
    importance = np.maximum(of_trees.sum(axis=0), 0)
    return importance / (importance.sum() or 1)
