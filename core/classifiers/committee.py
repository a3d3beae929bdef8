"""A weighted mean of classifiers, each of which sees only some of the features.

From a few polygons, one forest of all features learns where the polygons are: a large region tells
them apart perfectly. Members that are kept to one kind of feature each have to learn what the
classes look like, and they err in different places. Their weights do not depend on the samples,
since weights fitted to a few polygons jump with every new one.

With many labels a perceptron, which sees all features, is averaged with the members' mean.

The stored arrays are ``weights``, which sum to 1, and for member i its ``i.columns`` and those of
a forest or a ridge regression with the same prefix. A perceptron adds ``say``, and its own arrays
after ``perceptron.``.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, Columns, Indices, Shares
from .forest.forest import Forest, restore_forest
from .forest.walk import Voter, count_votes
from .perceptron import Perceptron, restore_perceptron
from .ridge import Ridge, restore_ridge
from .stored import (
    by_prefix,
    checked_copies,
    planar_features,
    require,
    require_range,
    require_shape,
)

KIND = "committee"


class Member(NamedTuple):
    """One classifier of a committee, with the features that it sees and its share of the vote."""

    columns: Indices
    classifier: Forest | Ridge
    weight: float


@dataclass(frozen=True, eq=False)
class Committee:
    """A weighted ensemble of forests and ridge regressions, with an optional perceptron.

    Its `evidence` is a sum over members and branches, so parts of it can be computed apart.
    """

    feature_count: int
    class_count: int
    members: tuple[Member, ...]
    perceptron: Perceptron | None = None
    perceptron_weight: float = 0

    kind = KIND
    svm_parameters = None

    @property
    def importance(self) -> Array:
        shares = np.zeros(self.feature_count)
        for columns, classifier, weight in self.members:
            shares[columns] += weight * classifier.importance
        return shares

    @property
    def evidence_rows(self) -> int:
        """The rows of `evidence`: one for each class, and a perceptron's joint values."""
        return self.class_count + (len(self.perceptron.weights) if self.perceptron else 0)

    @property
    def part_count(self) -> int:
        """The number of members and branches that add to the evidence."""
        return len(self.members) + (len(self.perceptron.branches) if self.perceptron else 0)

    def predict(self, features: Columns) -> Codes:
        return self.probabilities(features).argmax(axis=0).astype(np.int32)

    def probabilities(self, features: Columns) -> Shares:
        return self.weigh(self.evidence(features))

    def weigh(self, evidence: Columns) -> Shares:
        """Turn the evidence of the whole committee into probabilities."""
        if self.perceptron is None:
            return evidence
        learned = self.perceptron.probabilities(evidence[self.class_count :])
        perceptron_weight = np.float32(self.perceptron_weight)
        return (1 - perceptron_weight) * evidence[: self.class_count] + perceptron_weight * learned

    def evidence(self, features: Columns) -> Columns:
        """Give the members' weighted probabilities and, below them, a perceptron's joint values."""
        features = planar_features(features, self.feature_count)
        voters = [
            Voter(forest.walk, columns, weight / forest.walk.trees)
            for columns, forest, weight in self.members
            if isinstance(forest, Forest)
        ]
        evidence = np.empty((self.evidence_rows, features.shape[1]), np.float32)
        shares = evidence[: self.class_count]
        for pixels, votes in count_votes(voters, features, self.class_count):
            shares[:, pixels] = votes
        for columns, ridge, weight in self.members:
            if isinstance(ridge, Ridge):
                shares += np.float32(weight) * ridge.probabilities(features[columns])
        if self.perceptron:
            evidence[self.class_count :] = self.perceptron.joint_values(features)
        return evidence

    def arrays(self) -> dict[str, Array]:
        arrays = {"weights": np.array([member.weight for member in self.members])}
        for index, (columns, classifier, _) in enumerate(self.members):
            stored = {"columns": columns.astype(np.int32), **classifier.arrays()}
            arrays.update((f"{index}.{name}", array) for name, array in stored.items())
        if self.perceptron:
            arrays["say"] = np.array([self.perceptron_weight])
            stored = self.perceptron.arrays()
            arrays.update((f"perceptron.{name}", array) for name, array in stored.items())
        return arrays

    def within(self, start: int, stop: int) -> Committee:
        """Keep the members and branches that see only the features from `start` up to `stop`.

        They keep their weights, so that the parts' evidence adds up to the committee's.
        """
        members = tuple(
            member._replace(columns=member.columns - start)
            for member in self.members
            if start <= member.columns.min() and member.columns.max() < stop
        )
        perceptron = self.perceptron.within(start, stop) if self.perceptron else None
        return Committee(
            stop - start, self.class_count, members, perceptron, self.perceptron_weight
        )

    def before(self, stop: int) -> Committee:
        """Drop the members that see features from `stop` on, and give the rest their weight."""
        members = self.within(0, stop).members
        total = sum(member.weight for member in members)
        return replace(self, members=tuple(m._replace(weight=m.weight / total) for m in members))


def restore_committee(
    arrays: Mapping[str, Array], feature_count: int, class_count: int
) -> Committee:
    """Check a committee's stored arrays, and rebuild it."""
    groups, perceptron, perceptron_weight = by_prefix(arrays), None, 0.0
    names = ("weights", "say") if "perceptron" in groups else ("weights",)
    own = checked_copies(groups.pop("", {}), dict.fromkeys(names, ("float64", 1)))
    if "perceptron" in groups:
        require_shape(own, "say", 1)
        require_range(own, "say", 0, 1)
        perceptron = restore_perceptron(groups.pop("perceptron"), feature_count, class_count)
        perceptron_weight = float(own["say"][0])
    weights = own["weights"]
    shared = (weights > 0).all() and abs(weights.sum() - 1) < 1e-9
    require(shared, "weights", "is not positive with a sum of 1")
    require(set(groups) == set(map(str, range(len(weights)))), "weights", "has other members")
    members = [
        _restore_member(groups[str(index)], float(weight), feature_count, class_count)
        for index, weight in enumerate(weights)
    ]
    return Committee(feature_count, class_count, tuple(members), perceptron, perceptron_weight)


def _restore_member(
    arrays: dict[str, Array], weight: float, feature_count: int, class_count: int
) -> Member:
    require("columns" in arrays, "columns", "is missing")
    seen = checked_copies({"columns": arrays.pop("columns")}, {"columns": ("int32", 1)})
    columns = seen["columns"]
    require(len(columns), "columns", "is empty")
    require_range(seen, "columns", 0, feature_count - 1)
    if "coefficients" in arrays:
        return Member(columns, restore_ridge(arrays, len(columns), class_count), weight)
    return Member(columns, restore_forest("extra trees", arrays, len(columns), class_count), weight)
