"""A small neural network on all features, for when there are many labels.

Each kind of feature has a *branch* of its own: signed square roots, standardised, through one
hidden layer to JOINT values. The branches' values are added, and a second hidden layer on that sum
gives the classes. So a branch of features that a region or a probe shares is computed once for all
its pixels, and only the last, small step is for each pixel.

Training magnifies the least difference in rounding. So it uses no BLAS, logarithm or exponential,
whose last bits vary between computers, and repeats bit for bit.

The stored arrays are ``weights`` (JOINT, classes) and ``bias`` of the last layer, and for branch i
``i.columns``, ``i.mean``, ``i.scale``, ``i.hidden_weights``, ``i.hidden_bias``,
``i.joint_weights`` and ``i.joint_bias``.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Columns, FeatureTable, Indices, Shares
from ..features.network.pointwise import CHANNELS, pointwise
from ..features.reductions.projections import Projection
from ..jit import kernel
from .stored import ArrayLayout, by_prefix, checked_copies, require, require_range, require_shape

HIDDEN, JOINT = 64, 32
FARTHEST = 8
"""The limit on standardised features, so that no outlier is taken for strong evidence."""

PIXELS_AT_ONCE = 1024

LAST_LAYER: ArrayLayout = {"weights": ("float32", 2), "bias": ("float32", 1)}
BRANCH: ArrayLayout = {
    "columns": ("int32", 1),
    "mean": ("float32", 1),
    "scale": ("float32", 1),
    "hidden_weights": ("float32", 2),
    "hidden_bias": ("float32", 1),
    "joint_weights": ("float32", 2),
    "joint_bias": ("float32", 1),
}


class Branch(NamedTuple):
    """The features in some `columns`, and the two layers that take them to the joint values."""

    columns: Indices
    mean: Array
    scale: Array
    hidden_weights: Array
    hidden_bias: Array
    joint_weights: Array
    joint_bias: Array

    def inputs(self, table: FeatureTable) -> FeatureTable:
        """Standardise a table of this branch's features."""
        return _standardised(np.ascontiguousarray(table), self.mean, self.scale)

    def hidden(self, inputs: FeatureTable) -> FeatureTable:
        return pointwise(inputs, self.hidden_weights, self.hidden_bias, 0.0, np.inf)

    def joint(self, hidden: FeatureTable) -> FeatureTable:
        return pointwise(hidden, self.joint_weights, self.joint_bias, -np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Perceptron:
    """A trained perceptron: its branches, and the last layer, which gives the classes."""

    branches: tuple[Branch, ...]
    weights: Array
    bias: Array

    def joint_values(self, features: Columns) -> Columns:
        """Sum the branches' values for these pixels, as (JOINT, pixels)."""
        total = np.zeros((len(self.weights), features.shape[1]), np.float32)
        for start in range(0, features.shape[1], PIXELS_AT_ONCE):
            pixels = slice(start, start + PIXELS_AT_ONCE)
            for branch in self.branches:
                inputs = branch.inputs(features[branch.columns, pixels].T)
                total[:, pixels] += branch.joint(branch.hidden(inputs)).T
        return total

    def probabilities(self, joint_values: Columns) -> Shares:
        """Give the classes' probabilities from the sum of all branches' values."""
        last_layer = Projection(np.zeros(len(self.weights)), self.weights.T.astype(float))
        scores = last_layer.apply(np.maximum(joint_values, 0)) + self.bias[:, None]
        return softmax(np.nan_to_num(scores))

    def within(self, start: int, stop: int) -> Perceptron:
        """Keep the branches that see only the features from `start` up to `stop`."""
        branches = tuple(
            branch._replace(columns=branch.columns - start)
            for branch in self.branches
            if start <= branch.columns.min() and branch.columns.max() < stop
        )
        return replace(self, branches=branches)

    def arrays(self) -> dict[str, Array]:
        arrays = {"weights": self.weights, "bias": self.bias}
        for index, branch in enumerate(self.branches):
            arrays.update((f"{index}.{name}", array) for name, array in branch._asdict().items())
        return arrays


def softmax(scores: Columns) -> Shares:
    """Turn (classes, pixels) scores into probabilities, with (1 + x / 256) ** 256 for exp(x)."""
    with np.errstate(over="ignore"):
        below_best = np.maximum(scores - scores.max(axis=0), np.float32(-32))
    odds = 1 + below_best / np.float32(256)
    for _ in range(8):
        odds *= odds
    return odds / sum(odds)  # Row by row, in the same order for any number of pixels.


def restore_perceptron(
    arrays: Mapping[str, Array], feature_count: int, class_count: int
) -> Perceptron:
    """Check a perceptron's stored arrays, and rebuild it."""
    groups = by_prefix(arrays)
    last = checked_copies(groups.pop("", {}), LAST_LAYER)
    joint = len(last["weights"])
    require_shape(last, "weights", joint, class_count)
    require_shape(last, "bias", class_count)
    numbered = len(groups) > 0 and set(groups) == set(map(str, range(len(groups))))
    require(numbered, "perceptron", "lacks a branch")
    branches = (
        _restore_branch(groups[str(index)], feature_count, joint) for index in range(len(groups))
    )
    return Perceptron(tuple(branches), **last)


def _restore_branch(arrays: Mapping[str, Array], feature_count: int, joint: int) -> Branch:
    stored = checked_copies(arrays, BRANCH)
    inputs, hidden = len(stored["columns"]), len(stored["hidden_bias"])
    require(inputs, "columns", "is empty")
    require_range(stored, "columns", 0, feature_count - 1)
    require(min(hidden, joint) >= CHANNELS, "joint_weights", "is too small")
    require_shape(stored, "mean", inputs)
    require_shape(stored, "scale", inputs)
    require_shape(stored, "hidden_weights", inputs, hidden)
    require_shape(stored, "joint_weights", hidden, joint)
    require_shape(stored, "joint_bias", joint)
    return Branch(**stored)


@kernel
def _standardised(table: FeatureTable, mean: Array, scale: Array) -> FeatureTable:
    result, farthest = np.empty_like(table), np.float32(FARTHEST)
    for row in range(len(table)):
        for column in range(len(mean)):
            value = table[row, column]
            root = np.copysign(np.sqrt(abs(value)), value)
            result[row, column] = min(
                max((root - mean[column]) * scale[column], -farthest), farthest
            )
    return result
