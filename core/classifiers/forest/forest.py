"""A trained random forest or forest of extra trees, kept as plain arrays.

The stored arrays, with the nodes of all trees numbered in one sequence:

``root``
    The first node of each tree.
``feature``, ``threshold``, ``left``, ``right``
    For each node. A pixel goes left if its feature is at most the threshold. Children come after
    their parent. In a leaf, the feature and both children are -1.
``vote_start``, ``vote_class``, ``vote_share``
    Node i splits its vote as entries vote_start[i] to vote_start[i + 1] - 1 say. Only leaves vote.
``importance``
    For each feature.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Codes, Columns, Indices, Shares
from ..stored import (
    ArrayLayout,
    checked_copies,
    planar_features,
    put_winners_first,
    require,
    require_offsets,
    require_range,
    require_shape,
)
from .walk import LEAF, Voter, Walk, arrange, count_votes

LAYOUT: ArrayLayout = {
    "root": ("int32", 1),
    "feature": ("int32", 1),
    "threshold": ("float32", 1),
    "left": ("int32", 1),
    "right": ("int32", 1),
    "vote_start": ("int64", 1),
    "vote_class": ("int32", 1),
    "vote_share": ("float64", 1),
    "importance": ("float64", 1),
}
ROUNDING = 1e-7
"""A bound on the rounding error in a sum of votes."""


@dataclass(frozen=True, eq=False)
class Forest:
    """A trained forest, in which a class's probability is its mean share of the trees' votes.

    Ties go to the lowest class.
    """

    kind: str
    feature_count: int
    class_count: int
    stored: dict[str, Array]
    walk: Walk

    svm_parameters = None

    @staticmethod
    def of(kind: str, stored: dict[str, Array], class_count: int) -> Forest:
        """Build a Forest from stored arrays that are known to be valid."""
        walk = arrange(stored, class_count)
        return Forest(kind, len(stored["importance"]), class_count, stored, walk)

    @property
    def importance(self) -> Array:
        return self.stored["importance"]

    def predict(self, features: Columns) -> Codes:
        features = planar_features(features, self.feature_count)
        winners = np.empty(features.shape[1], np.int32)
        for pixels, votes in self._votes(features):
            winners[pixels] = votes.argmax(axis=0)
        return winners

    def probabilities(self, features: Columns) -> Shares:
        features = planar_features(features, self.feature_count)
        shares = np.empty((self.class_count, features.shape[1]), np.float32)
        for pixels, votes in self._votes(features):
            mean_votes = (votes / self.walk.trees).astype(np.float32)
            put_winners_first(mean_votes, votes.argmax(axis=0))
            shares[:, pixels] = mean_votes
        return shares

    def arrays(self) -> dict[str, Array]:
        return dict(self.stored)

    def _votes(self, features: Columns) -> Iterator[tuple[slice | Indices, Array]]:
        """Yield blocks of pixels with their votes for each class.

        Where rounding decides, pixels come again, summed tree by tree as in format 1.
        """
        walk, rows, tied = self.walk, np.arange(self.feature_count), [np.empty(0, np.intp)]
        has_fractions = len(walk.vote_class) + len(walk.splits) > len(self.stored["feature"])
        for pixels, votes in count_votes([Voter(walk, rows, 1)], features, self.class_count):
            yield pixels, votes
            if has_fractions:
                leaders = np.count_nonzero(votes > votes.max(axis=0) - ROUNDING, axis=0)
                tied.append(pixels.start + np.flatnonzero(leaders > 1))
        if len(again := np.concatenate(tied)):
            trees = [Voter(walk._replace(roots=root), rows, 1) for root in walk.roots[:, None]]
            for pixels, votes in count_votes(trees, features[:, again], self.class_count):
                yield again[pixels], votes


def restore_forest(
    kind: str, arrays: Mapping[str, Array], feature_count: int, class_count: int
) -> Forest:
    """Check a forest's stored arrays, and rebuild it."""
    stored = checked_copies(arrays, LAYOUT)
    _check_nodes(stored, feature_count)
    _check_votes(stored, class_count)
    require_shape(stored, "importance", feature_count)
    require_range(stored, "importance", 0, 1)
    return Forest.of(kind, stored, class_count)


def _check_nodes(stored: Mapping[str, Array], feature_count: int) -> None:
    nodes = len(stored["feature"])
    require(len(stored["root"]), "root", "is empty")
    require_range(stored, "root", 0, nodes - 1)
    require_range(stored, "feature", LEAF, feature_count - 1)
    require_shape(stored, "threshold", nodes)
    is_leaf = stored["feature"] == LEAF
    splits = np.flatnonzero(~is_leaf)
    for side in ("left", "right"):
        require_shape(stored, side, nodes)
        require_range(stored, side, LEAF, nodes - 1)
        require((stored[side][is_leaf] == LEAF).all(), side, "gives a leaf a child")
        require((stored[side][splits] > splits).all(), side, "puts a child before its parent")
    reached = np.concatenate([stored["root"], stored["left"][splits], stored["right"][splits]])
    once = (np.bincount(reached, minlength=nodes) == 1).all()
    require(once, "root", "with 'left' and 'right' does not reach each node once")


def _check_votes(stored: Mapping[str, Array], class_count: int) -> None:
    nodes, votes = len(stored["feature"]), len(stored["vote_class"])
    require_offsets(stored, "vote_start", nodes, votes)
    require_range(stored, "vote_class", 0, class_count - 1)
    require_shape(stored, "vote_share", votes)
    require_range(stored, "vote_share", 0, 1)
    is_leaf = stored["feature"] == LEAF
    voting = np.diff(stored["vote_start"]) > 0
    require((voting == is_leaf).all(), "vote_start", "does not give votes to just the leaves")
    totals = np.add.reduceat(stored["vote_share"], stored["vote_start"][:-1][is_leaf])
    require((np.abs(totals - 1) < 1e-9).all(), "vote_share", "does not sum to 1 in each leaf")
