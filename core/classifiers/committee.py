"""A weighted mean of classifiers, each of which sees only some of the features.

From a few polygons, one forest of all features learns where the polygons are: a large region tells
them apart perfectly. Members that are kept to one kind of feature each have to learn what the
classes look like, and they err in different places. Their weights do not depend on the samples,
since weights fitted to a few polygons jump with every new one.

The stored arrays are ``weights``, which sum to 1, and for member i its ``i.columns`` and those of
a forest or a ridge regression with the same prefix.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, Columns, FeatureTable, Indices, Shares
from ..progress import Progress
from .forest.forest import Forest, grow_forest, restore_forest
from .forest.growing import TreeArrays, extra_tree_grower
from .forest.walk import Voter, count_votes
from .ridge import Ridge, fit_kernel, fit_linear, restore_ridge
from .stored import checked_copies, planar_features, require, require_range

KIND = "committee"
FEWEST_TREES = 4
MOST_SAMPLES_A_TREE = 4000


class View(NamedTuple):
    """What one member sees and weighs, and what it is.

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
        return (
            "extra trees" if self.trees else "kernel ridge" if self.groups else "ridge regression"
        )


class Member(NamedTuple):
    columns: Indices
    classifier: Forest | Ridge
    weight: float


@dataclass(frozen=True, eq=False)
class Committee:
    feature_count: int
    class_count: int
    members: tuple[Member, ...]

    @property
    def kind(self) -> str:
        return KIND

    @property
    def svm_parameters(self) -> None:
        return None

    @property
    def importance(self) -> Array:
        shares = np.zeros(self.feature_count)
        for columns, classifier, weight in self.members:
            shares[columns] += weight * classifier.importance
        return shares

    def predict(self, features: Columns) -> Codes:
        return self.probabilities(features).argmax(axis=0).astype(np.int32)

    def probabilities(self, features: Columns) -> Shares:
        features = planar_features(features, self.feature_count)
        voters = [
            Voter(forest.walk, columns, weight / forest.walk.trees)
            for columns, forest, weight in self.members
            if isinstance(forest, Forest)
        ]
        shares = np.empty((self.class_count, features.shape[1]), np.float32)
        for pixels, votes in count_votes(voters, features, self.class_count):
            shares[:, pixels] = votes
        for columns, ridge, weight in self.members:
            if isinstance(ridge, Ridge):
                shares += np.float32(weight) * ridge.probabilities(features[columns])
        return shares

    def arrays(self) -> dict[str, Array]:
        arrays = {"weights": np.array([member.weight for member in self.members])}
        for index, (columns, classifier, _) in enumerate(self.members):
            stored = {"columns": columns.astype(np.int32), **classifier.arrays()}
            arrays.update((f"{index}.{name}", array) for name, array in stored.items())
        return arrays

    def within(self, start: int, stop: int) -> Committee:
        """The members that see only the features from `start` up to `stop`, for just those.

        They keep their weights, so that the parts of a committee add up to it.
        """
        members = tuple(
            member._replace(columns=member.columns - start)
            for member in self.members
            if start <= member.columns.min() and member.columns.max() < stop
        )
        return Committee(stop - start, self.class_count, members)

    def before(self, stop: int) -> Committee:
        """As if the features from `stop` on did not exist."""
        members = self.within(0, stop).members
        total = sum(member.weight for member in members)
        return replace(self, members=tuple(m._replace(weight=m.weight / total) for m in members))


def train_committee(
    table: FeatureTable,
    codes: Codes,
    class_weights: Array,
    views: Sequence[View],
    trees: int,
    seed: int,
    threads: int,
    progress: Progress,
    rows: Indices | slice = slice(None),
) -> Committee:
    """On these `rows` of the table, whose classes are `codes`.

    The table can fill half of the budget, so only one member's part of it is copied at a time.
    """
    total, members = sum(view.weight for view in views), []
    samples = np.arange(len(table))[rows]
    for view, share in zip(views, progress.split(*(0.1 + view.trees for view in views))):
        firsts, counts = _distinct_rows(
            table[np.ix_(samples, view.columns)], codes, len(class_weights)
        )
        classifier: Forest | Ridge
        if view.trees:
            row, code = np.nonzero(counts)
            grow = _tree_grower(
                table[np.ix_(samples[firsts[row]], view.columns)],
                code,
                counts[row, code],
                class_weights,
            )
            count = max(round(trees * view.trees), FEWEST_TREES)
            classifier = grow_forest(
                "extra trees", grow, len(class_weights), count, seed, threads, share
            )
            del grow  # It holds a copy of the rows.
        else:
            fit = partial(fit_kernel, groups=view.groups) if view.groups else fit_linear
            counts = _half_balanced(counts, class_weights)
            classifier = share.call(fit, table[np.ix_(samples[firsts], view.columns)], counts)
        members.append(Member(view.columns, classifier, view.weight / total))
    return Committee(table.shape[1], len(class_weights), tuple(members))


def _distinct_rows(table: FeatureTable, codes: Codes, class_count: int) -> tuple[Indices, Array]:
    """The first of each set of equal rows, and how many samples of each class the set has.

    The samples of one region or probe are all alike. np.unique would copy the table three times.
    """
    as_bytes = np.ascontiguousarray(table).view(f"V{table[0].nbytes}").ravel()
    order = as_bytes.argsort(kind="stable")
    starts, set_of = np.unique(as_bytes.searchsorted(as_bytes, sorter=order), return_inverse=True)
    counts = np.bincount(set_of * class_count + codes, minlength=len(starts) * class_count)
    return order[starts], counts.reshape(-1, class_count)


def _half_balanced(counts: Array, class_weights: Array) -> Array:
    """Each class weighs the root of its pixels. A regression would ignore one with few of them."""
    weighted: Array = counts * class_weights
    total = weighted.sum()
    weighted /= np.sqrt(np.maximum(weighted.sum(axis=0), 1e-9))
    weighted *= total / weighted.sum()
    return weighted


def _tree_grower(
    table: FeatureTable, codes: Codes, pixels: Array, class_weights: Array
) -> Callable[[int], TreeArrays]:
    """From a seed to a tree, for rows that each stand for so many `pixels`.

    Each tree sees all rows, unless they are too many or the classes' weights need a draw.
    """
    size, odds = min(len(codes), MOST_SAMPLES_A_TREE), pixels * class_weights[codes]
    grow = extra_tree_grower(table, codes, len(class_weights), steady=True)

    def grow_tree(tree_seed: int) -> TreeArrays:
        if size == len(codes) and (odds == pixels).all():
            return grow(pixels, tree_seed)
        return grow(
            np.random.default_rng(tree_seed).multinomial(size, odds / odds.sum()), tree_seed
        )

    return grow_tree


def restore_committee(
    _kind: str, arrays: Mapping[str, Array], feature_count: int, class_count: int
) -> Committee:
    groups: dict[str, dict[str, Array]] = {}
    for name, array in arrays.items():
        prefix, _, rest = name.rpartition(".")
        groups.setdefault(prefix, {})[rest] = array
    weights = checked_copies(groups.pop("", {}), {"weights": ("float64", 1)})["weights"]
    shared = (weights > 0).all() and abs(weights.sum() - 1) < 1e-9
    require(shared, "weights", "is not positive with a sum of 1")
    require(set(groups) == set(map(str, range(len(weights)))), "weights", "has other members")
    members = [
        _restore_member(groups[str(index)], float(weight), feature_count, class_count)
        for index, weight in enumerate(weights)
    ]
    return Committee(feature_count, class_count, tuple(members))


def _restore_member(
    arrays: dict[str, Array], weight: float, feature_count: int, class_count: int
) -> Member:
    seen = {name: arrays.pop(name) for name in {"columns"} & set(arrays)}
    seen = checked_copies(seen, {"columns": ("int32", 1)})
    columns = seen["columns"]
    require(len(columns), "columns", "is empty")
    require_range(seen, "columns", 0, feature_count - 1)
    if "coefficients" in arrays:
        return Member(columns, restore_ridge(arrays, len(columns), class_count), weight)
    return Member(columns, restore_forest("extra trees", arrays, len(columns), class_count), weight)
