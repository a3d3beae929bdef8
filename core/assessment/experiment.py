"""The papers' experiment: several kinds of features, the same splits, one classifier."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..classifiers.kinds import Classifier, ClassifierSettings, train_classifier
from ..engine.fitting import fit_stack
from ..engine.runner import Runner
from ..errors import ProfileError
from ..features.request import Request
from ..image import Image, Points
from ..learning.training import TrainingSettings, check_training_memory, features_of
from ..progress import Progress
from ..samples.drawn import Samples
from ..samples.folds import patches
from ..samples.legend import UNLABELLED
from .accuracy import Confusion
from .methods import Sampling


class Split(NamedTuple):
    """Indices of one run's training and test samples."""

    train: Array
    test: Array


class Pool(NamedTuple):
    """All labelled pixels of an experiment, with their positions in `names`."""

    points: Points
    codes: Array
    names: list[str]


@dataclass(frozen=True)
class Scores:
    """One method's runs. `thumbnail` has the first run's classes at the preview's points."""

    dimension: int
    runs: list[Confusion]
    feature_seconds: float
    classifier_seconds: float
    thumbnail: Array

    def percent(self, figure: str) -> tuple[float, float]:
        """The mean and the standard deviation over the runs of a figure of Confusion."""
        values = 100 * np.array([getattr(run, figure) for run in self.runs])
        return float(values.mean()), float(values.std(ddof=1)) if len(values) > 1 else float("nan")


class Table(NamedTuple):
    """A method's features at a pool's pixels, and at the valid ones of a preview's points."""

    features: Array
    preview: Array
    preview_valid: Array
    seconds: float


def draw_splits(samples: Samples, sampling: Sampling, seed: int) -> list[Split]:
    """Every class gives at least one sample, or patch, to training and keeps one if it can."""
    units = patches(samples) if sampling.kind == "polygons" else np.arange(len(samples.codes))
    splits = []
    for run in range(sampling.runs):
        generator, chosen = np.random.default_rng([seed, run]), []
        for code in range(len(samples.legend.classes)):
            own = generator.permutation(np.unique(units[samples.codes == code]))
            count = (
                sampling.count
                if sampling.kind == "count"
                else round(len(own) * sampling.percent / 100)
            )
            chosen.append(own[: max(min(count, len(own) - 1), 1)])
        trained = np.isin(units, np.concatenate(chosen))
        if trained.all():
            raise ProfileError(
                "No sample is left to test on: each class has a single polygon or pixel. "
                "Add polygons, or choose another SAMPLING."
            )
        splits.append(Split(np.flatnonzero(trained), np.flatnonzero(~trained)))
    return splits


def fixed_split(
    training: Samples, test: Samples, matched: tuple[list[str], Array]
) -> tuple[Pool, Split]:
    """`matched` places the test classes among the training classes."""
    names, places = matched
    points = Points(*map(np.concatenate, zip(training.points, test.points)))
    codes = np.concatenate([training.codes, places[test.codes]]).astype(np.int32)
    return Pool(points, codes, names), Split(
        *np.split(np.arange(len(codes)), [len(training.codes)])
    )


def feature_table(
    runner: Runner,
    image: Image,
    requests: Sequence[Request],
    pool: Pool,
    preview: Points,
    progress: Progress,
) -> Table:
    started = time.perf_counter()
    fitting, preparing, sampling = progress.split(4, 3, 3)
    fitted = [
        fit_stack(runner, image, request, fitting.step(index, len(requests)))
        for index, request in enumerate(requests)
    ]
    features = features_of(runner, fitted, preparing)
    points = Points(*map(np.concatenate, zip(pool.points, preview)))
    check_training_memory(runner, ClassifierSettings(trees=1), len(points.rows), features.count, 2)
    table, valid = features.sample(points, sampling)
    count = len(pool.codes)
    return Table(table[:count], table[count:], valid[count:], time.perf_counter() - started)


def score(
    table: Table,
    pool: Pool,
    splits: Sequence[Split],
    settings: TrainingSettings,
    threads: int,
    progress: Progress,
) -> Scores:
    started, runs = time.perf_counter(), []
    thumbnail = np.full(len(table.preview), UNLABELLED)
    for index, (train, test) in enumerate(splits):
        own = replace(settings.classifier, seed=settings.classifier.seed + index)
        train = _capped(train, pool.codes, settings.cap_for(len(pool.names)), own.seed)
        share = progress.step(index, len(splits))
        classifier = train_classifier(
            table.features[train], pool.codes[train], len(pool.names), own, threads, share
        )
        mapped = _predict_rows(classifier, table.features, test, threads, progress)
        runs.append(Confusion.of(pool.names, pool.codes[test], mapped))
        if index == 0 and table.preview_valid.any():
            rows = np.flatnonzero(table.preview_valid)
            thumbnail[rows] = _predict_rows(classifier, table.preview, rows, threads, progress)
    seconds = (time.perf_counter() - started) / len(splits)
    return Scores(table.features.shape[1], runs, table.seconds, seconds, thumbnail)


def _capped(rows: Array, codes: Array, cap: int, seed: int) -> Array:
    shuffled = np.random.default_rng(seed).permutation(rows)
    kept = [shuffled[codes[shuffled] == code][: cap or None] for code in np.unique(codes[rows])]
    return np.sort(np.concatenate(kept))


def _predict_rows(
    classifier: Classifier, table: Array, rows: Array, threads: int, progress: Progress
) -> Array:
    def predict(chunk: Array) -> Array:
        return classifier.predict(np.ascontiguousarray(table[chunk].T))

    return np.concatenate(
        list(progress.map(predict, np.array_split(rows, len(rows) // 4096 + 1), threads))
    )
