"""From the samples' features to a classifier, and to one for each fold that has not seen it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, FeatureTable, Indices, Shares
from ..classifiers.forest.committee import Committee, View, train_committees
from ..classifiers.forest.weighing import Evidence, choose_weights
from ..classifiers.kinds import Classifier, ClassifierSettings, class_weights, train_classifier
from ..progress import Progress
from ..samples.drawn import Samples
from ..samples.folds import Folds

FOLD_TREES = 100
SMOOTHED_SIDE = 8
"""About the square over which smoothing averages."""


@dataclass(frozen=True)
class Learner:
    """With `views` it trains committees, and otherwise the classifier of its `settings`."""

    table: FeatureTable
    samples: Samples
    settings: ClassifierSettings
    views: list[View]
    smooths: bool
    threads: int

    def fit(self, progress: Progress, rows: Indices | slice = slice(None)) -> Classifier:
        """On all samples or some, with a committee's usual weights."""
        if self.views:
            rows = np.arange(len(self.table))[rows]
            return self._committees([(rows, self.settings.trees)], progress)[0]
        codes, count = self.samples.codes[rows], len(self.samples.legend.classes)
        return train_classifier(
            self.table[rows], codes, count, self.settings, self.threads, progress
        )

    def fit_folds(self, folds: Folds, like: Classifier, progress: Progress) -> list[Classifier]:
        """Smaller than `like`, and with its SVM parameters."""
        trees = min(self.settings.trees, FOLD_TREES)
        small = replace(self.settings, trees=trees, svm_parameters=like.svm_parameters)
        return [
            replace(self, settings=small).fit(progress.step(number, folds.number), rows)
            for number, rows in enumerate(folds.training_rows())
        ]

    def fit_weighed(self, folds: Folds, progress: Progress) -> tuple[Committee, list[Classifier]]:
        """The committee, and each fold's. A fold's weights come from the other folds alone."""
        trees = self.settings.trees
        draws = [(rows, min(trees, FOLD_TREES)) for rows in folds.training_rows()]
        final, *others = self._committees([(np.arange(len(self.table)), trees), *draws], progress)
        evidence = progress.call(self._evidence, folds, others)
        usual, tested = np.array([view.weight for view in self.views]), folds.fold[folds.tested]

        def weights_without(number: int) -> Array:
            return choose_weights(evidence.chosen(tested != number), usual)

        *own, weights = progress.map(weights_without, range(folds.number + 1), self.threads)
        self._tell(weights / weights.sum(), usual / usual.sum(), progress)
        return final.weighed(weights), list(map(Committee.weighed, others, own))

    def pool(self, folds: Folds, shares: Shares) -> None:
        """Stand in for smoothing: the tested samples in a square of a patch get their mean."""
        if self.smooths and shares.size:
            keys = [folds.patch, *(axis // SMOOTHED_SIDE for axis in self.samples.points)]
            key = np.ravel_multi_index(keys, [1 + own.max() for own in keys])[folds.tested]
            _, near, sizes = np.unique(key, return_inverse=True, return_counts=True)
            for row in shares:
                row[:] = (np.bincount(near, row) / sizes)[near]

    def _committees(self, draws: list[tuple[Indices, int]], progress: Progress) -> list[Committee]:
        codes, settings = self.samples.codes, self.settings
        weights = class_weights(codes, len(self.samples.legend.classes), settings.balance)
        return train_committees(
            self.table, codes, weights, self.views, draws, settings.seed, self.threads, progress
        )

    def _evidence(self, folds: Folds, committees: list[Committee]) -> Evidence:
        tested = np.flatnonzero(folds.tested)
        shares = np.empty((len(self.views), len(self.samples.counts), len(tested)), np.float32)
        for number, committee in enumerate(committees):
            held = folds.fold[tested] == number
            features = self.table[tested[held]].T
            for own, (columns, forest, _) in zip(shares, committee.members):
                own[:, held] = forest.probabilities(features[columns])
        self.pool(folds, shares.reshape(len(shares) * shares.shape[1], len(tested)))
        return Evidence(shares, self.samples.codes[tested], folds.patch[tested])

    def _tell(self, weights: Array, usual: Array, progress: Progress) -> None:
        parts = list(zip(self.views, weights, usual))
        hurting = ", ".join(view.name for view, new, old in parts if new < old * 2 / 3)
        shown = ", ".join(f"{view.name} {new:.0%}" for view, new, _ in parts)
        progress.info(f"Weights after cross-validation: {shown}.")
        if hurting:
            progress.info(
                "These parts do worse on held-out samples, so have less weight than usual: "
                f"{hurting}."
            )
