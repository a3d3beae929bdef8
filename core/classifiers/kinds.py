"""Training and restoring classifiers. A trained one is plain arrays, with no library inside."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array, Codes, Columns, FeatureTable, Shares
from ..errors import ProfileError
from ..progress import Progress
from .forest import committee
from .forest.forest import forest_training_bytes, restore_forest, train_forest
from .svm.machine import restore_svm
from .svm.training import svm_training_bytes, train_svm

AUTOMATIC = "automatic"
"""A committee where the features allow one. On a plain table, a random forest."""

CHOICES = ("random forest", "svm rbf", "svm intersection", "extra trees", AUTOMATIC)
"""In the order of CLASSIFIER's indices: add at the end only."""

KINDS = tuple(kind for kind in CHOICES if kind != AUTOMATIC)
SVM_KINDS = ("svm rbf", "svm intersection")

RESTORERS: dict[str, Callable[[str, Mapping[str, Array], int, int], Classifier]] = {
    "random forest": restore_forest,
    "extra trees": restore_forest,
    committee.KIND: committee.restore_committee,
    **dict.fromkeys(SVM_KINDS, restore_svm),
}
"""By the kind that a model file names."""

MAX_SVM_SAMPLES = 10_000
"""An SVM holds a value for every two samples: 400 MB at this size."""


@dataclass(frozen=True)
class ClassifierSettings:
    """What to train.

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

    @property
    def plain_kind(self) -> str:
        return "random forest" if self.kind == AUTOMATIC else self.kind


class Classifier(Protocol):
    """Picklable and thread-safe. Features are planar: float32 (feature_count, pixels).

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
        """C and gamma (0 for the intersection kernel); None for a forest."""

    @property
    def importance(self) -> Array | None:
        """Each feature's share of the decrease in impurity; None for an SVM."""

    def predict(self, features: Columns) -> Codes:
        """The class of each pixel, as int32."""

    def probabilities(self, features: Columns) -> Shares:
        """float32 (class_count, pixels). Its argmax over classes is `predict`, ties included."""

    def arrays(self) -> dict[str, Array]:
        """What `restore_classifier` needs."""


def train_classifier(
    samples: FeatureTable,
    labels: Codes,
    class_count: int,
    settings: ClassifierSettings,
    threads: int,
    progress: Progress,
) -> Classifier:
    """Fit samples (n, features) to labels in 0..class_count-1. `threads` changes no result."""
    _check_settings(settings)
    samples = np.asarray(samples, np.float32)
    _check_samples(samples, labels, class_count)
    kind, seed = settings.plain_kind, settings.seed % 2**32
    weights = class_weights(labels, class_count, settings.balance)
    if kind not in SVM_KINDS:
        return train_forest(kind, samples, labels, weights, settings.trees, seed, threads, progress)
    if len(samples) > MAX_SVM_SAMPLES:
        raise ProfileError(
            f"An SVM takes at most {MAX_SVM_SAMPLES:,} samples, not {len(samples):,}. "
            "Use fewer samples a class, or a random forest."
        )
    parameters = settings.svm_parameters
    return train_svm(kind, samples, labels, weights, parameters, seed, threads, progress)


def restore_classifier(
    kind: str, arrays: Mapping[str, Array], feature_count: int, class_count: int
) -> Classifier:
    """A classifier from its `arrays()`, which may come from an untrusted file."""
    if kind not in RESTORERS:
        raise ProfileError(f"Unknown classifier {kind[:40]!r}. Upgrade the plugin.")
    if feature_count < 1 or class_count < 2:
        raise ProfileError(
            f"The model is damaged: it has {feature_count} features and {class_count} classes. "
            "Train it again."
        )
    return RESTORERS[kind](kind, arrays, feature_count, class_count)


def training_bytes(
    kind: str, samples: int, features: int, threads: int, trees: int = 200, classes: int = 16
) -> int:
    """An estimate of the peak memory of training, beyond the samples themselves."""
    _check_kind(kind)
    if kind in SVM_KINDS:
        return svm_training_bytes(kind, samples, features, threads)
    return forest_training_bytes(
        ClassifierSettings(kind).plain_kind, samples, features, threads, trees, classes
    )


def class_weights(labels: Codes, class_count: int, balance: bool) -> Array:
    if not balance:
        return np.ones(class_count)
    counts = np.bincount(labels, minlength=class_count)
    return np.asarray(len(labels) / (np.count_nonzero(counts) * np.maximum(counts, 1)))


def _check_kind(kind: str) -> None:
    if kind not in CHOICES:
        raise ProfileError(f"Unknown classifier {kind!r}. Choose one of: {', '.join(CHOICES)}.")


def _check_settings(settings: ClassifierSettings) -> None:
    _check_kind(settings.kind)
    if settings.kind not in SVM_KINDS:
        if settings.trees < 1:
            raise ProfileError(f"A forest needs at least one tree, not {settings.trees}.")
    elif settings.svm_parameters is not None:
        cost, gamma = settings.svm_parameters
        used = (cost, gamma) if settings.kind == "svm rbf" else (cost,)
        if not all(math.isfinite(value) and 0 < value <= 1e6 for value in used):
            raise ProfileError(
                f"C and gamma must be above 0 and at most a million, not {cost} and {gamma}."
            )


def _check_samples(samples: FeatureTable, labels: Codes, class_count: int) -> None:
    if samples.ndim != 2 or samples.shape[1] == 0 or labels.shape != samples.shape[:1]:
        raise ProfileError(
            f"Samples of shape {samples.shape} do not fit labels of shape {labels.shape}. "
            "Give one row of features for each label."
        )
    if len(np.unique(labels)) < 2:
        raise ProfileError("Training needs samples of at least two classes. Add another class.")
    if labels.dtype.kind not in "iu" or labels.min() < 0 or labels.max() >= class_count:
        raise ProfileError(f"Labels must be whole numbers from 0 to {class_count - 1}.")
    if not (np.isfinite(samples.min()) and np.isfinite(samples.max())):
        raise ProfileError("Some samples hold NaN or infinity. Mark those pixels as nodata.")
