"""One tree's arrays from weighted samples: scikit-learn's decision tree, or an extra tree."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, Codes, FeatureTable, Indices
from . import extra_trees
from .walk import LEAF

TreeArrays = dict[str, Array]
"""One tree's arrays, as in a stored forest but with `vote_count` for `root` and `vote_start`."""

Grower = Callable[[Array, int], TreeArrays]
"""A function that grows one tree from each sample's weight and a seed."""


def decision_tree_grower(samples: FeatureTable, labels: Codes) -> Grower:
    """Return the function that grows one tree of a random forest, by scikit-learn."""
    from sklearn.tree import DecisionTreeClassifier

    if 2 * len(np.unique(labels)) > len(labels):
        # scikit-learn warns of so many classes, and warning filters are not thread-safe.
        # Copies without weight silence it and change no tree.
        samples, labels = np.tile(samples, (2, 1)), np.tile(labels, 2)
    columns = np.asfortranarray(samples)  # A split reads one feature of many samples.

    def grow(weights: Array, seed: int) -> TreeArrays:
        padded = np.pad(weights.astype(float), (0, len(labels) - len(weights)))
        fitted = DecisionTreeClassifier(max_features="sqrt", random_state=seed)
        tree = fitted.fit(columns, labels, sample_weight=padded, check_input=False).tree_
        return _tree_arrays(
            (tree.feature, tree.threshold, tree.children_left, tree.children_right),
            tree.value[:, 0],
            fitted.classes_,
            fitted.feature_importances_,
        )

    return grow


def extra_tree_grower(
    samples: FeatureTable, labels: Codes, class_count: int, steady: bool
) -> Grower:
    """Return the function that grows one extra tree. `extra_trees` says what `steady` means."""
    columns, codes = np.ascontiguousarray(samples.T), labels.astype(np.int32)

    def grow(weights: Array, seed: int) -> TreeArrays:
        if not steady:  # As scikit-learn derives its splitter's seed.
            seed = int(np.random.RandomState(seed).randint(extra_trees.LARGEST_RANDOM))
        nodes, thresholds, totals, gains = extra_trees.grow_extra_tree(
            columns, codes, weights.astype(float), class_count, seed, steady
        )
        feature, left = nodes[:, extra_trees.FEATURE], nodes[:, extra_trees.LEFT]
        splits = feature, thresholds, left, np.where(left == LEAF, LEAF, left + 1)
        return _tree_arrays(splits, totals, np.arange(class_count), gains / (gains.sum() or 1))

    return grow


def _tree_arrays(
    splits: tuple[Indices, Array, Indices, Indices],
    totals: Array,
    classes: Codes,
    importance: Array,
) -> TreeArrays:
    """Convert a grown tree to the arrays that are stored.

    `splits` are each node's feature, threshold and children, and `totals` its classes' sums.
    """
    feature, threshold, left, right = splits
    is_leaf = left == LEAF
    weights = totals[is_leaf]
    leaf, column = np.nonzero(weights)
    return {
        "feature": np.where(is_leaf, LEAF, feature).astype(np.int32),
        "threshold": _round_down(np.where(is_leaf, 0, threshold)),
        "left": left.astype(np.int32),
        "right": right.astype(np.int32),
        "vote_count": np.bincount(np.flatnonzero(is_leaf)[leaf], minlength=len(is_leaf)),
        "vote_class": classes[column].astype(np.int32),
        "vote_share": weights[leaf, column] / weights.sum(axis=1)[leaf],
        "importance": importance,
    }


def _round_down(thresholds: Array) -> Array:
    """The float32 thresholds that split float32 values just as these float64 ones do."""
    nearest = thresholds.astype(np.float32)
    above = nearest > thresholds
    nearest[above] = np.nextafter(nearest[above], np.float32(-np.inf))
    return nearest
