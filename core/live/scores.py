"""The classes that cross-validation confuses in a round, from the samples' features alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..assessment.accuracy import Confusion, ratio
from ..learning.training import Training
from ..progress import Progress
from ..samples.legend import Legend


class Score(NamedTuple):
    """Classes are positions in `legend`. `untested` have too few separate samples to hold out.

    `confused` are the two that lose the greatest share of their pixels to each other, if any do.
    """

    legend: Legend
    confused: tuple[int, ...]
    untested: tuple[int, ...]


def score(training: Training, progress: Progress) -> Score | None:
    """None until two classes have two separate samples each: half of one says too little."""
    folds, learner, samples = training.folds, training.learner, training.samples
    tested, names = np.flatnonzero(folds.tested), samples.legend.names
    patches = [len(np.unique(folds.patch[samples.codes == code])) for code in range(len(names))]
    if sum(count > 1 for count in patches) < 2:
        return None
    classifiers = learner.fit_folds(folds, training.model.classifier, progress)
    shares = np.empty((len(names), len(tested)), np.float32)
    for number, classifier in enumerate(classifiers):
        progress.check()
        held = folds.fold[tested] == number
        shares[:, held] = classifier.probabilities(learner.table[tested[held]].T.copy())
    confusion = Confusion.of(names, samples.codes[tested], shares.argmax(axis=0))
    lost = np.nan_to_num(ratio(confusion.counts, confusion.counts.sum(axis=1, keepdims=True)))
    mutual = np.triu(lost + lost.T, 1)
    pair = np.unravel_index(mutual.argmax(), mutual.shape) if mutual.any() else ()
    untested = tuple(code for code, count in enumerate(patches) if count < 2)
    return Score(samples.legend, tuple(map(int, pair)), untested)
