"""Training and restoring classifiers. A trained one is plain arrays, with no library inside."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array, Codes, Columns, FeatureTable, Shares
from ..errors import ProfileError
from ..progress import Progress
from . import committee
from .forest.forest import restore_forest
from .forest.training import forest_training_bytes, train_forest
from .svm.machine import restore_svm
from .svm.training import svm_training_bytes, train_svm

AUTOMATIC = "automatic"
"""The default classifier: a committee where the features allow one, else a random forest."""

SVM_KINDS = ("svm rbf", "svm intersection")
KINDS = ("random forest", *SVM_KINDS, "extra trees")
"""The kinds of classifier that learn from any table."""

CHOICES = ("random forest", *SVM_KINDS, "extra trees", AUTOMATIC)
"""The classifiers that a user can choose, in the order of CLASSIFIER's indices."""


@dataclass(frozen=True)
class ClassifierSettings:
    """The kind of classifier to train, with its parameters.

    Attributes
    ----------
    balance
        Make every class count as much as any other. An SVM weighs its errors; each tree of a
        forest, extra trees too, draws its samples with equal odds for all classes.
    svm_parameters
        C and gamma, in place of the search. The intersection kernel ignores gamma.
    """

    kind: str = AUTOMATIC
    trees: int = 200
    seed: int = 0
    balance: bool = False
    svm_parameters: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.kind not in CHOICES:
            raise ProfileError(
                f"Unknown classifier {self.kind!r}.", f"Choose one of: {', '.join(CHOICES)}."
            )

    @property
    def plain_kind(self) -> str:
        """The kind that is trained where there is no committee."""
        return "random forest" if self.kind == AUTOMATIC else self.kind


class Classifier(Protocol):
    """A trained classifier, which is picklable and thread-safe.

    Features are planar: float32 (feature_count, pixels).
    A pixel's result does not depend on the other pixels of a call.
    """

    @property
    def kind(self) -> str: ...

    @property
    def feature_count(self) -> int: ...

    @property
    def class_count(self) -> int: ...

    @property
    def svm_parameters(self) -> tuple[float, float] | None:
        """An SVM's C and gamma (0 for the intersection kernel); None for other classifiers."""

    @property
    def importance(self) -> Array | None:
        """Each feature's share in the decisions, or None for an SVM, which has no such measure."""

    def predict(self, features: Columns) -> Codes:
        """The class of each pixel, as int32."""

    def probabilities(self, features: Columns) -> Shares:
        """Return each class's probability, as float32 (class_count, pixels).

        Its argmax over classes is `predict`, ties included.
        """

    def arrays(self) -> dict[str, Array]:
        """Return the arrays from which `restore_classifier` rebuilds the classifier."""


def train_classifier(
    samples: FeatureTable,
    labels: Codes,
    class_count: int,
    settings: ClassifierSettings,
    threads: int,
    progress: Progress,
) -> Classifier:
    """Fit samples (n, features) to labels in 0..class_count-1. `threads` changes no result."""
    samples = np.asarray(samples, np.float32)
    if len(np.unique(labels)) < 2:
        raise ProfileError("Training needs samples of at least two classes.", "Add another class.")
    if not (np.isfinite(samples.min()) and np.isfinite(samples.max())):
        raise ProfileError("Some samples hold NaN or infinity.", "Mark those pixels as nodata.")
    weights = _balancing_weights(labels, class_count) if settings.balance else np.ones(class_count)
    kind, seed = settings.plain_kind, settings.seed
    if kind in SVM_KINDS:
        parameters = settings.svm_parameters
        return train_svm(kind, samples, labels, weights, parameters, seed, threads, progress)
    return train_forest(kind, samples, labels, weights, settings.trees, seed, threads, progress)


def restore_classifier(
    kind: str, arrays: Mapping[str, Array], feature_count: int, class_count: int
) -> Classifier:
    """Rebuild a classifier from its `arrays()`, which may come from an untrusted file."""
    if kind not in (*KINDS, committee.KIND):
        raise ProfileError(f"Unknown classifier {kind[:40]!r}.", "Upgrade the plugin.")
    if feature_count < 1 or class_count < 2:
        raise ProfileError(
            f"The model is damaged: it has {feature_count} features and {class_count} classes.",
            "Train it again.",
        )
    if kind == committee.KIND:
        return committee.restore_committee(arrays, feature_count, class_count)
    restore = restore_svm if kind in SVM_KINDS else restore_forest
    return restore(kind, arrays, feature_count, class_count)


def training_bytes(
    kind: str, samples: int, features: int, threads: int, trees: int, classes: int
) -> int:
    """Estimate the peak memory of training one of KINDS, beyond the samples themselves."""
    if kind in SVM_KINDS:
        return svm_training_bytes(kind, samples, features, threads)
    return forest_training_bytes(kind, samples, features, threads, trees, classes)


def _balancing_weights(labels: Codes, class_count: int) -> Array:
    """Return the weight for a sample of each class that makes all classes weigh the same."""
    counts = np.bincount(labels, minlength=class_count)
    return np.asarray(len(labels) / (np.count_nonzero(counts) * np.maximum(counts, 1)))
