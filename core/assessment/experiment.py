"""The papers' experiment: several kinds of features, the same splits, one classifier."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, FeatureTable, Indices, Mask
from ..classifiers.kinds import Classifier, ClassifierSettings, train_classifier
from ..engine.features import Features
from ..engine.fitting.stacks import fit_stack
from ..engine.runner import Runner
from ..engine.scene import survey
from ..errors import ProfileError
from ..features.request import Request
from ..image import Image, Points
from ..learning.feature_set import fit_features
from ..learning.prediction import prediction
from ..learning.settings import TrainingSettings
from ..learning.training import learn
from ..progress import SILENT, Progress
from ..samples.drawn import Samples
from ..samples.folds import patches
from ..samples.legend import UNLABELLED
from .accuracy import Confusion
from .methods import Sampling


class Split(NamedTuple):
    """Indices of one run's training and test samples."""

    train: Indices
    test: Indices


class Pool(NamedTuple):
    """All labelled pixels of an experiment, with their positions in `names`.

    The first of them are `samples`, the only ones that are ever trained on.
    """

    points: Points
    codes: Array
    names: list[str]
    samples: Samples


@dataclass(frozen=True)
class Scores:
    """One method's runs. `thumbnail` has the first run's classes at the preview's points.

    `mapped` has each run's classes for its test samples.
    """

    dimension: int
    runs: list[Confusion]
    feature_seconds: float
    classifier_seconds: float
    thumbnail: Codes
    mapped: list[Codes]

    def percent(self, figure: str) -> tuple[float, float]:
        """Return the mean and standard deviation over the runs of a figure of Confusion, in %."""
        values = 100 * np.array([getattr(run, figure) for run in self.runs])
        return float(values.mean()), float(values.std(ddof=1)) if len(values) > 1 else float("nan")


class MethodFeatures(NamedTuple):
    """A method's features at a pool's pixels, and at the valid ones of a preview's points."""

    features: FeatureTable
    preview: FeatureTable
    preview_valid: Mask
    seconds: float


def draw_splits(samples: Samples, sampling: Sampling, seed: int) -> list[Split]:
    """Split the samples at random into training and test samples, once for each run.

    Every class gives at least one sample, or patch, to training and keeps one if it can.
    """
    units = patches(samples) if sampling.kind == "polygons" else np.arange(len(samples.codes))
    splits = []
    for run in range(sampling.runs):
        generator, chosen = np.random.default_rng([seed, run]), []
        for code in range(len(samples.legend.classes)):
            shuffled = generator.permutation(np.unique(units[samples.codes == code]))
            share = round(len(shuffled) * sampling.percent / 100)
            count = sampling.count if sampling.kind == "count" else share
            chosen.append(shuffled[: max(min(count, len(shuffled) - 1), 1)])
        trained = np.isin(units, np.concatenate(chosen))
        if trained.all():
            raise ProfileError(
                "No sample is left to test on: each class has a single polygon or pixel.",
                "Add polygons, or choose another SAMPLING.",
            )
        splits.append(Split(np.flatnonzero(trained), np.flatnonzero(~trained)))
    return splits


def fixed_split(
    training: Samples, test: Samples, matched: tuple[list[str], Array]
) -> tuple[Pool, Split]:
    """Pool the given training and test samples, and return the split between them.

    `matched` places the test classes among the training classes.
    """
    names, places = matched
    points = _joined(training.points, test.points)
    codes = np.concatenate([training.codes, places[test.codes]]).astype(np.int32)
    rows, count = np.arange(len(codes)), len(training.codes)
    return Pool(points, codes, names, training), Split(rows[:count], rows[count:])


def feature_table(
    runner: Runner,
    image: Image,
    requests: Sequence[Request],
    pool: Pool,
    preview: Points,
    progress: Progress,
) -> MethodFeatures:
    started = time.perf_counter()
    fitting, preparing, sampling = progress.split(4, 3, 3)
    fitted = [
        fit_stack(runner, image, request, fitting.step(index, len(requests)))
        for index, request in enumerate(requests)
    ]
    features = Features(runner, [f.scene for f in fitted], [f.stack for f in fitted], preparing)
    points = _joined(pool.points, preview)
    _check_table_fits(runner, len(points.rows), features.count)
    table, valid = features.sample(points, sampling)
    count, seconds = len(pool.codes), time.perf_counter() - started
    return MethodFeatures(table[:count], table[count:], valid[count:], seconds)


def score(
    table: MethodFeatures,
    pool: Pool,
    splits: Sequence[Split],
    settings: TrainingSettings,
    threads: int,
    progress: Progress,
) -> Scores:
    started, mapped = time.perf_counter(), []
    thumbnail = np.full(len(table.preview), UNLABELLED)
    for index, (train, test) in enumerate(splits):
        run_settings, train = _of_run(settings, pool, train, index)
        share = progress.step(index, len(splits))
        classifier = train_classifier(
            table.features[train],
            pool.codes[train],
            len(pool.names),
            run_settings.classifier,
            threads,
            share,
        )
        mapped.append(_predict_rows(classifier, table.features, test, threads, progress))
        if index == 0 and table.preview_valid.any():
            rows = np.flatnonzero(table.preview_valid)
            thumbnail[rows] = _predict_rows(classifier, table.preview, rows, threads, progress)
    seconds = table.seconds, (time.perf_counter() - started) / len(splits)
    runs = _confusions(pool, splits, mapped)
    return Scores(table.features.shape[1], runs, *seconds, thumbnail, mapped)


def score_default(
    runner: Runner,
    image: Image,
    bands: tuple[int, ...],
    pool: Pool,
    preview: Points,
    splits: Sequence[Split],
    settings: TrainingSettings,
    progress: Progress,
) -> Scores:
    """Score what Train and Classify does by default, with its committee and its smoothing."""
    started = time.perf_counter()
    fitting, preparing, sampling, training, mapping = progress.split(1, 4, 1, 3, 4)
    feature_set = fit_features(
        runner, survey(runner, image, bands, fitting.still), bands, settings, fitting
    )
    _check_table_fits(runner, len(pool.samples.codes), feature_set.recipe.band_count)
    features = feature_set.prepared(runner, preparing)
    table, _ = features.sample(pool.samples.points, sampling)
    ready, functions = time.perf_counter(), []
    for index, (train, _) in enumerate(splits):
        run_settings, train = _of_run(settings, pool, train, index)
        share = replace(training.step(index, len(splits)), info=SILENT.info)
        samples = pool.samples.chosen(train)
        model = learn(
            feature_set, features, table[train], samples, run_settings, runner.threads, share
        ).model
        functions.append(prediction(model))
    groups = [preview, *(pool.points.chosen(test) for _, test in splits)]
    sizes = [len(points.rows) for points in groups]
    points, which = _joined(*groups), [0, *range(len(splits))]
    codes = features.evaluate(functions, points, np.repeat(which, sizes), mapping)
    codes = np.nan_to_num(codes, nan=UNLABELLED).astype(np.int32)
    thumbnail, *mapped = np.split(codes, np.cumsum(sizes)[:-1])
    seconds = ready - started, (time.perf_counter() - ready) / len(splits)
    return Scores(features.count, _confusions(pool, splits, mapped), *seconds, thumbnail, mapped)


def _joined(*groups: Points) -> Points:
    return Points(*map(np.concatenate, zip(*groups)))


def _check_table_fits(runner: Runner, pixels: int, features: int) -> None:
    smallest = TrainingSettings(ClassifierSettings(trees=1), profiles=False)
    smallest.check_memory(runner, pixels, features, 2)


def _of_run(
    settings: TrainingSettings, pool: Pool, train: Indices, run: int
) -> tuple[TrainingSettings, Indices]:
    reseeded = replace(settings.classifier, seed=(settings.classifier.seed + run) % 2**32)
    capped = _capped(train, pool.codes, settings.cap_for(len(pool.names)), reseeded.seed)
    return replace(settings, classifier=reseeded), capped


def _confusions(pool: Pool, splits: Sequence[Split], mapped: list[Codes]) -> list[Confusion]:
    return [Confusion.of(pool.names, pool.codes[s.test], codes) for s, codes in zip(splits, mapped)]


def _capped(rows: Array, codes: Array, cap: int, seed: int) -> Array:
    shuffled = np.random.default_rng(seed).permutation(rows)
    kept = [shuffled[codes[shuffled] == code][: cap or None] for code in np.unique(codes[rows])]
    return np.sort(np.concatenate(kept))


def _predict_rows(
    classifier: Classifier, table: Array, rows: Array, threads: int, progress: Progress
) -> Array:
    def predict(chunk: Array) -> Array:
        return classifier.predict(np.ascontiguousarray(table[chunk].T))

    chunks = np.array_split(rows, len(rows) // 4096 + 1)
    return np.concatenate(list(progress.map(predict, chunks, threads)))
