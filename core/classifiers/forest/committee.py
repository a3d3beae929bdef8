"""A weighted mean of forests, each of which sees only some of the features.

From a few polygons, one forest of all features learns where the polygons are: a large region tells
them apart perfectly. Forests that are kept to one scale each have to learn what the classes look
like, and they err in different places.

The stored arrays are ``weights``, which sum to 1, and for member i its ``i.columns`` and those of
a forest with the same prefix.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Codes, Columns, FeatureTable, Indices, Shares
from ...progress import Progress
from ..stored import checked_copies, planar_features, require, require_range
from .extra_trees import grow_extra_trees
from .forest import Forest, restore_forest
from .walk import Voter, count_votes

KIND = "committee"
FEWEST_TREES = 4


class View(NamedTuple):
    """The features that one forest sees, its usual weight, and its share of the trees."""

    name: str
    columns: Indices
    weight: float
    trees: float


class Member(NamedTuple):
    columns: Indices
    forest: Forest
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
        for columns, forest, weight in self.members:
            shares[columns] += weight * forest.importance
        return shares

    def predict(self, features: Columns) -> Codes:
        return self.probabilities(features).argmax(axis=0).astype(np.int32)

    def probabilities(self, features: Columns) -> Shares:
        features = planar_features(features, self.feature_count)
        voters = [
            Voter(forest.walk, columns, weight / forest.walk.trees)
            for columns, forest, weight in self.members
        ]
        shares = np.empty((self.class_count, features.shape[1]), np.float32)
        for pixels, votes in count_votes(voters, features, self.class_count):
            shares[:, pixels] = votes
        return shares

    def arrays(self) -> dict[str, Array]:
        arrays = {"weights": np.array([member.weight for member in self.members])}
        for index, (columns, forest, _) in enumerate(self.members):
            own = {"columns": columns.astype(np.int32), **forest.arrays()}
            arrays.update((f"{index}.{name}", array) for name, array in own.items())
        return arrays

    def weighed(self, weights: Array) -> Committee:
        """With these weights, and without the members that have none."""
        pairs = zip(self.members, (weights / weights.sum()).tolist())
        return replace(self, members=tuple(item._replace(weight=w) for item, w in pairs if w))

    def parted(self, start: int) -> tuple[Committee, Committee] | None:
        """Those that see only the features before `start`, and those that see only the rest."""
        before = [item for item in self.members if item.columns.max() < start]
        after = [
            item._replace(columns=item.columns - start)
            for item in self.members
            if item.columns.min() >= start
        ]
        if len(before) + len(after) < len(self.members):
            return None
        return (
            Committee(start, self.class_count, tuple(before)),
            Committee(self.feature_count - start, self.class_count, tuple(after)),
        )


def train_committees(
    table: FeatureTable,
    codes: Codes,
    class_weights: Array,
    views: Sequence[View],
    draws: Sequence[tuple[Indices, int]],
    seed: int,
    threads: int,
    progress: Progress,
) -> list[Committee]:
    """One for each of `draws`: the samples that it learns from, and its trees in all."""
    forests: list[list[Forest]] = []
    for index, view in enumerate(views):
        columns = np.ascontiguousarray(table[:, view.columns].T)

        def grow(draw: int, view: View = view, columns: Columns = columns) -> Forest:
            rows, trees = draws[draw]
            count = max(round(trees * view.trees), FEWEST_TREES)
            own_seed = [seed, draw, len(forests)]
            return grow_extra_trees(columns, codes, rows, class_weights, count, own_seed)

        forests.append(list(progress.map(grow, range(len(draws)), threads)))
        progress.advance((index + 1) / len(views))
    total = sum(view.weight for view in views)
    return [
        Committee(
            table.shape[1],
            len(class_weights),
            tuple(Member(v.columns, forest, v.weight / total) for v, forest in zip(views, own)),
        )
        for own in zip(*forests)
    ]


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
    members = []
    for index, weight in enumerate(map(float, weights)):
        own = groups[str(index)]
        chosen = {name: own.pop(name) for name in {"columns"} & set(own)}
        chosen = checked_copies(chosen, {"columns": ("int32", 1)})
        require(len(chosen["columns"]), "columns", "is empty")
        require_range(chosen, "columns", 0, feature_count - 1)
        forest = restore_forest("extra trees", own, len(chosen["columns"]), class_count)
        members.append(Member(chosen["columns"], forest, weight))
    return Committee(feature_count, class_count, tuple(members))
