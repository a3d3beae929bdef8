"""From the samples' features to a classifier, and to one for each fold that has not seen it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FeatureTable, Indices
from ..classifiers.committee import Committee
from ..classifiers.committee_training import TrainingRows, View, train_committee
from ..classifiers.kinds import Classifier, ClassifierSettings, train_classifier
from ..progress import Progress
from ..samples.drawn import Samples
from ..samples.folds import Folds

FOLD_TREES = 100
FOLD_WALL_PIXELS = 15_000


@dataclass(frozen=True)
class Learner:
    """Trains committees if it has `views`, and otherwise the classifier of its `settings`.

    `perceptron_weight` is that of the committees' perceptron, or 0 for none.
    """

    table: FeatureTable
    samples: Samples
    settings: ClassifierSettings
    views: list[View]
    threads: int
    perceptron_weight: float = 0

    def fit(self, progress: Progress, rows: Indices | slice = slice(None)) -> Classifier:
        """Train on all samples, or on some."""
        if self.views:
            return self._fit_committee(np.arange(len(self.table))[rows], progress)
        table, codes, count = self.table[rows], self.samples.codes[rows], len(self.samples.counts)
        return train_classifier(table, codes, count, self.settings, self.threads, progress)

    def fit_folds(self, folds: Folds, like: Classifier, progress: Progress) -> list[Classifier]:
        """Train a classifier for each fold: smaller than `like`, and with its SVM parameters."""
        trees = min(self.settings.trees, FOLD_TREES)
        small = replace(self.settings, trees=trees, svm_parameters=like.svm_parameters)
        is_wall = self.samples.wall_to_wall
        every = max(np.count_nonzero(is_wall) // FOLD_WALL_PIXELS, 1)
        is_used = ~is_wall | (np.cumsum(is_wall) % every == 0)
        learner = replace(self, settings=small)
        return [
            learner.fit(progress.step(number, folds.number), rows[is_used[rows]])
            for number, rows in enumerate(folds.training_rows())
        ]

    def _fit_committee(self, rows: Indices, progress: Progress) -> Committee:
        codes, weights = self.samples.codes[rows], self.samples.weights[rows]
        count, trees, seed = len(self.samples.counts), self.settings.trees, self.settings.seed
        if self.settings.balance:
            weights = weights * weights.sum() / np.bincount(codes, weights)[codes] / count
        samples = TrainingRows(rows, codes, count, weights)
        return train_committee(
            self.table,
            samples,
            self.views,
            trees,
            seed,
            self.threads,
            progress,
            self.perceptron_weight,
        )
