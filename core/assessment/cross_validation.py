"""Scores a training by holding its samples out in turn, and beside the bands alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..classifiers.kinds import Classifier, ClassifierSettings, train_classifier
from ..engine.scene import blocks_of
from ..features.columns import as_float32, valid_columns
from ..image import Window
from ..learning.training import Training
from ..progress import Progress
from ..samples.folds import NEVER_USED, Folds, spatial_folds
from ..samples.labels import Labels
from .accuracy import Confusion
from .validation import Validation, validate_map

FOLD_TREES = 100


@dataclass(frozen=True)
class Validator:
    """Scores a training and, `with_baseline`, the same classifier on the bands alone."""

    training: Training
    settings: ClassifierSettings
    threads: int
    with_baseline: bool

    def by_folds(self, progress: Progress) -> Validation:
        training = self.training
        folds = spatial_folds(training.samples, self.settings.seed)
        if folds.untested:
            progress.warn(
                "These classes have too few separate polygons to be validated, and the accuracy "
                f"leaves them out: {', '.join(folds.untested)}. Add polygons of them elsewhere."
            )
        method = f"No validation samples were given. {folds.method}"
        scores = self._cross_validate(
            training.table, training.model.classifier, folds, progress.part(0, 0.8)
        )
        if not self.with_baseline:
            return Validation(method, scores)
        classifier = self._baseline(progress.part(0.8, 0.85))
        bands = training.table[:, : training.band_count]
        return Validation(
            method, scores, self._cross_validate(bands, classifier, folds, progress.part(0.85, 1))
        )

    def against(
        self, class_map: Labels, reference: Labels, trained: Labels, progress: Progress
    ) -> Validation:
        if not self.with_baseline:
            return validate_map(class_map, reference, progress, trained)
        classifier = self._baseline(progress.part(0, 0.3))
        scene, bands = self.training.scene, self.training.model.recipe.stacks[0].bands

        def predict(window: Window, flagged: Array) -> Array:
            codes = np.zeros(window.shape, np.int32)
            for block in blocks_of(window, len(bands)):
                place = block.inside(window).slices
                if flagged[place].any():
                    columns = valid_columns(scene.read_bands(block, bands)[0], flagged[place])
                    codes[place][flagged[place]] = progress.call(
                        classifier.predict, as_float32(columns)
                    )
            return codes[flagged]

        return validate_map(class_map, reference, progress.part(0.3, 1), trained, predict)

    def _baseline(self, progress: Progress) -> Classifier:
        samples, bands = self.training.samples, self.training.table[:, : self.training.band_count]
        return train_classifier(
            bands, samples.codes, len(samples.counts), self.settings, self.threads, progress
        )

    def _cross_validate(
        self, table: Array, like: Classifier, folds: Folds, progress: Progress
    ) -> Confusion:
        trees = min(self.settings.trees, FOLD_TREES)
        settings = replace(self.settings, trees=trees, svm_parameters=like.svm_parameters)
        codes, names = self.training.samples.codes, self.training.samples.legend.names
        mapped, tested = np.zeros_like(codes), folds.fold >= 0
        numbers = np.unique(folds.fold[tested])
        for index, number in enumerate(numbers):
            held, used = folds.fold == number, ~np.isin(folds.fold, (number, NEVER_USED))
            share = progress.step(index, len(numbers))
            classifier = train_classifier(
                table[used], codes[used], len(names), settings, self.threads, share
            )
            mapped[held] = progress.call(classifier.predict, np.ascontiguousarray(table[held].T))
        return Confusion.of(names, codes[tested], mapped[tested])
