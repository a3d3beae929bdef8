"""Scores a training by holding its samples out in turn, and beside the bands alone."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Codes, Indices, Mask
from ..classifiers.forest.committee import View
from ..classifiers.kinds import Classifier
from ..engine.scene import blocks_of
from ..features.columns import as_float32, valid_columns
from ..image import Window
from ..learning.learner import Learner
from ..learning.prediction import plain_prediction
from ..learning.training import Training
from ..progress import Progress
from ..samples.folds import Folds
from .accuracy import Confusion
from .clusters import Clusters
from .validation import Predictor, Validation


class HeldOut(NamedTuple):
    """The tested samples' positions among all, and the class that cross-validation gave each."""

    rows: Indices
    mapped: Codes


def hold_out(training: Training, progress: Progress) -> HeldOut:
    """Each fold is mapped as the final map is, smoothing too, by a classifier that never saw it."""
    folds, learner, smoothing = training.folds, training.learner, training.model.smoothing
    fitting, mapping = progress.split(3 * (training.fold_classifiers is None), 1)
    classifiers = training.fold_classifiers or learner.fit_folds(
        folds, training.model.classifier, fitting
    )
    rows = np.flatnonzero(folds.tested)
    if smoothing is None or not len(rows):
        return HeldOut(rows, _from_table(learner, folds, classifiers, mapping))
    functions = [plain_prediction(classifier, smoothing) for classifier in classifiers]
    points = training.samples.points.chosen(rows)
    mapped = training.features.evaluate(functions, points, folds.fold[rows], mapping)
    return HeldOut(rows, mapped.astype(np.int32))


def cross_validation(
    training: Training, held: HeldOut, baseline: bool, progress: Progress
) -> Validation:
    """With `baseline`, the bands alone are scored on the same folds."""
    folds, samples = training.folds, training.samples
    if folds.untested:
        progress.warn(
            "These classes have too few separate polygons to be validated, and the accuracy "
            f"leaves them out: {', '.join(folds.untested)}. Add polygons of them elsewhere."
        )
    truth, names, alone = samples.codes[held.rows], samples.legend.names, None
    if baseline:
        learner, (fitting, folding) = _bands_alone(training), progress.split(1, 3)
        classifiers = learner.fit_folds(folds, learner.fit(fitting), folding)
        alone = Confusion.of(names, truth, _from_table(learner, folds, classifiers, progress))
    return Validation(
        f"No validation samples were given. {folds.method}",
        Confusion.of(names, truth, held.mapped),
        alone,
        clusters=Clusters.of(folds.patch[held.rows], truth, held.mapped) if len(truth) else None,
        crossed=True,
    )


def bands_alone_predictor(training: Training, progress: Progress) -> Predictor:
    classifier = _bands_alone(training).fit(progress)
    scene, bands = training.feature_set.scene, training.model.recipe.stacks[0].bands

    def predict(window: Window, flagged: Mask) -> Codes:
        codes = np.zeros(window.shape, np.int32)
        for block in blocks_of(window, len(bands)):
            place = block.inside(window).slices
            if flagged[place].any():
                columns = valid_columns(scene.read_bands(block, bands)[0], flagged[place])
                codes[place][flagged[place]] = progress.call(
                    classifier.predict, as_float32(columns)
                )
        return codes[flagged]

    return predict


def _bands_alone(training: Training) -> Learner:
    """The same kind of classifier: for a committee, one forest of extra trees."""
    learner, count = training.learner, training.model.recipe.stacks[0].band_count
    views = [View("the bands alone", np.arange(count), 1, 0.25)] if learner.views else []
    return replace(learner, table=learner.table[:, :count], views=views)


def _from_table(
    learner: Learner, folds: Folds, classifiers: list[Classifier], progress: Progress
) -> Codes:
    mapped = np.zeros_like(learner.samples.codes)
    for number, classifier in enumerate(classifiers):
        held = folds.fold == number
        mapped[held] = progress.call(
            classifier.predict, np.ascontiguousarray(learner.table[held].T)
        )
    return mapped[folds.tested]
