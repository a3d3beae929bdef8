"""A trained support vector machine: one machine for each pair of classes, and the most wins decide.

The stored arrays:

``classes``
    The classes that had samples, rising. Pairs are in the order (0, 1), (0, 2), ... (1, 2), ...
``offset``, ``factor``
    A feature is scaled to (value - offset) * factor.
``vectors``
    The support vectors, scaled: (vectors, features).
``term_start``, ``term_vector``, ``term_weight``, ``bias``
    The margin of pair i is bias[i] plus the sum of weight * kernel(vector, pixel) over entries
    term_start[i] to term_start[i + 1] - 1. Above zero, the first class wins.
``parameters``
    C and gamma.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Codes, Columns, Indices, Shares
from ...jit import kernel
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
from .kernels import BLOCK_PIXELS, RBF, KernelMatrix, compare, rbf_in_place, rescale, scaled_range

LAYOUT: ArrayLayout = {
    "classes": ("int32", 1),
    "offset": ("float64", 1),
    "factor": ("float64", 1),
    "vectors": ("float32", 2),
    "term_start": ("int64", 1),
    "term_vector": ("int32", 1),
    "term_weight": ("float64", 1),
    "bias": ("float64", 1),
    "parameters": ("float64", 1),
}

STEEPNESS = 3.0
"""The steepness of the logistic curve: a pixel on the edge of the margin scores 0.95."""


@dataclass(frozen=True, eq=False)
class Svm:
    """A trained one-against-one support vector machine. Ties in wins go to the lowest class.

    Probabilities are scores, not calibrated: the logistic function of each class's worst margin
    in its pairs, scaled to sum to 1. Where no class wins all its pairs, the one with the most
    wins is first raised to the highest score.
    """

    kind: str
    feature_count: int
    class_count: int
    stored: dict[str, Array]

    @property
    def svm_parameters(self) -> tuple[float, float]:
        cost, gamma = map(float, self.stored["parameters"])
        return cost, gamma

    @property
    def importance(self) -> None:
        return None

    def predict(self, features: Columns) -> Codes:
        features = planar_features(features, self.feature_count)
        labels = np.empty(features.shape[1], np.int32)
        for pixels, winners, _ in self._pairs(features):
            labels[pixels] = self.stored["classes"][winners]
        return labels

    def probabilities(self, features: Columns) -> Shares:
        features = planar_features(features, self.feature_count)
        classes = self.stored["classes"]
        shares = np.zeros((self.class_count, features.shape[1]), np.float32)
        for pixels, winners, worst in self._pairs(features):
            scores = 1 / (1 + np.exp(np.clip(-STEEPNESS * worst, -60, 60)))
            scores[winners, np.arange(len(winners))] = scores.max(axis=0)
            # Row by row: numpy's own sum changes its order when there is one pixel.
            shares[classes, pixels] = scores / sum(scores)
            put_winners_first(shares[:, pixels], classes[winners])
        return shares

    def arrays(self) -> dict[str, Array]:
        return dict(self.stored)

    def _pairs(self, features: Columns) -> Iterator[tuple[slice, Array, Array]]:
        """Blocks of pixels, their winners among `classes`, and each class's worst margin."""
        stored, count = self.stored, features.shape[1]
        terms = [stored[name] for name in ("term_start", "term_vector", "term_weight", "bias")]
        block = np.zeros((self.feature_count, BLOCK_PIXELS), np.float32)
        similarity = np.empty((len(stored["vectors"]), BLOCK_PIXELS), np.float32)
        wins = np.empty((len(stored["classes"]), BLOCK_PIXELS), np.int32)
        worst, margin = np.empty(wins.shape), np.empty(BLOCK_PIXELS)
        for start in range(0, count, BLOCK_PIXELS):
            size = min(BLOCK_PIXELS, count - start)
            pixels = slice(start, start + size)
            block[:, :size] = features[:, pixels]
            rescale(block, stored["offset"], stored["factor"], *scaled_range(self.kind))
            compare(self.kind, stored["vectors"], block, similarity)
            if self.kind == RBF:
                rbf_in_place(similarity, self.svm_parameters[1])
            wins[:], worst[:] = 0, np.inf
            _vote(similarity, *terms, margin, wins, worst)  # type: ignore[call-arg]
            yield pixels, wins[:, :size].argmax(axis=0), worst[:, :size]


def restore_svm(
    kind: str, arrays: Mapping[str, Array], feature_count: int, class_count: int
) -> Svm:
    """Check an SVM's stored arrays, and rebuild it.

    The limits on magnitudes lie beyond any trained model's, and rule out overflow.
    """
    stored = checked_copies(arrays, LAYOUT)
    classes, vectors, terms = stored["classes"], len(stored["vectors"]), len(stored["term_vector"])
    require_range(stored, "classes", 0, class_count - 1)
    rising = len(classes) >= 2 and (np.diff(classes) > 0).all()
    require(rising, "classes", "does not list two or more classes in order")
    pairs = len(classes) * (len(classes) - 1) // 2
    for name in ("offset", "factor"):
        require_shape(stored, name, feature_count)
    require_range(stored, "offset", -1e39, 1e39)
    require_range(stored, "factor", 0, 1e60)
    require_shape(stored, "vectors", vectors, feature_count)
    require(vectors, "vectors", "is empty")
    require_range(stored, "vectors", *scaled_range(kind))
    require_offsets(stored, "term_start", pairs, terms)
    require_range(stored, "term_vector", 0, vectors - 1)
    require_shape(stored, "term_weight", terms)
    require_shape(stored, "bias", pairs)
    for name in ("term_weight", "bias"):
        require_range(stored, name, -1e30, 1e30)
    require_shape(stored, "parameters", 2)
    require_range(stored, "parameters", 0, 1e6)
    cost, gamma = stored["parameters"]
    require(cost > 0 and (gamma > 0 or kind != RBF), "parameters", "holds a zero")
    return Svm(kind, feature_count, class_count, stored)


@kernel
def _vote(
    similarity: KernelMatrix,
    term_start: Indices,
    term_vector: Indices,
    term_weight: Array,
    bias: Array,
    margin: Array,
    wins: Array,
    worst: Array,
) -> None:
    """One-against-one voting, into `wins` and each class's `worst` margin: (classes, pixels)."""
    pair = 0
    for first in range(len(wins)):
        for second in range(first + 1, len(wins)):
            for pixel in range(len(margin)):
                margin[pixel] = bias[pair]
            for term in range(term_start[pair], term_start[pair + 1]):
                row, weight = similarity[term_vector[term]], term_weight[term]
                for pixel in range(len(margin)):
                    margin[pixel] += weight * row[pixel]
            for pixel in range(len(margin)):
                wins[first, pixel] += margin[pixel] > 0
                worst[first, pixel] = min(worst[first, pixel], margin[pixel])
            for pixel in range(len(margin)):
                wins[second, pixel] += margin[pixel] <= 0
                worst[second, pixel] = min(worst[second, pixel], -margin[pixel])
            pair += 1
