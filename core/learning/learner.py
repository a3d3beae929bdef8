"""From the samples' features to a classifier, and to one for each fold that has not seen it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..arrays import FeatureTable, Indices
from ..classifiers.committee import View, train_committee
from ..classifiers.kinds import Classifier, ClassifierSettings, class_weights, train_classifier
from ..progress import Progress
from ..samples.drawn import Samples
from ..samples.folds import Folds

FOLD_TREES = 100


@dataclass(frozen=True)
class Learner:
    """With `views` it trains committees, and otherwise the classifier of its `settings`."""

    table: FeatureTable
    samples: Samples
    settings: ClassifierSettings
    views: list[View]
    threads: int

    def fit(self, progress: Progress, rows: Indices | slice = slice(None)) -> Classifier:
        """On all samples, or some."""
        table, codes, settings = self.table, self.samples.codes[rows], self.settings
        count = len(self.samples.legend.classes)
        if not self.views:
            return train_classifier(table[rows], codes, count, settings, self.threads, progress)
        weights = class_weights(codes, count, settings.balance)
        trees, seed = settings.trees, settings.seed
        return train_committee(
            table, codes, weights, self.views, trees, seed, self.threads, progress, rows
        )

    def fit_folds(self, folds: Folds, like: Classifier, progress: Progress) -> list[Classifier]:
        """Smaller than `like`, and with its SVM parameters."""
        trees = min(self.settings.trees, FOLD_TREES)
        small = replace(self.settings, trees=trees, svm_parameters=like.svm_parameters)
        return [
            replace(self, settings=small).fit(progress.step(number, folds.number), rows)
            for number, rows in enumerate(folds.training_rows())
        ]
