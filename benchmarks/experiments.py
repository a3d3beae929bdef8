"""Scores features on a scene's splits, and remembers each result so that a run can resume."""

from __future__ import annotations

import json
from functools import cached_property
from pathlib import Path

import numpy as np
from held_out import cross_validated, spatial_splits
from scenes import atlanta_labels, label_raster, open_scene

from attributeprofiles.core.assessment.accuracy import Confusion
from attributeprofiles.core.assessment.experiment import (
    Pool,
    draw_splits,
    feature_table,
    fixed_split,
    score_default,
)
from attributeprofiles.core.assessment.matching import match_classes
from attributeprofiles.core.assessment.methods import Sampling
from attributeprofiles.core.classifiers.kinds import ClassifierSettings, train_classifier
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.learning.settings import TrainingSettings
from attributeprofiles.core.progress import SILENT

RUNS = 3
FIGURES = ("oa", "aa", "kappa", "apart")


def _figures(pool: Pool, split, mapped) -> list[float]:
    (train, test), places = split, (pool.points.rows << 32) + pool.points.columns
    scores = Confusion.of(pool.names, pool.codes[test], mapped)
    apart = (mapped == pool.codes[test])[~np.isin(places[test], places[train])].mean()
    return [scores.overall, scores.average, scores.kappa, apart]


class Memory:
    def __init__(self, path: Path):
        self.path = path
        self.known = json.loads(path.read_text()) if path.exists() else {}

    def recall(self, key: object, compute):
        if repr(key) not in self.known:
            self.known[repr(key)] = compute()
            self.path.write_text(json.dumps(self.known))
        return self.known[repr(key)]


class Experiment:
    """Trains on a scene's own training labels or, given `percent`, on draws from its truth."""

    def __init__(self, data: Path, name: str, memory: Memory):
        self.data, self.name, self.memory = data, name, memory
        self.scene = open_scene(data, name)
        self._last = None, None

    @cached_property
    def _fixed(self):
        folder = self.data / self.name.removesuffix("_rgb")
        if self.name == "atlanta":
            labels = atlanta_labels(self.data, north=False)
        else:
            labels = label_raster(folder / ("truth.tif" if self.name == "pavia" else "test.tif"))
        training = self.scene.samples(class_cap=2000 if self.name == "brodatz" else 5000)
        test = self.scene.samples(labels, total_cap=90_000)
        return fixed_split(training, test, match_classes(training.legend, test.legend, "", SILENT))

    @cached_property
    def _truth(self):
        return self.scene.samples(label_raster(self.data / "indian_pines/truth.tif"))

    def score(self, requests, classifier="random forest", trees=200, percent=0, runs=1) -> dict:
        """Means over the runs, in percent. "apart" leaves training pixels out of the test."""
        key = self.name, requests, classifier, trees, percent, runs
        return self.memory.recall(key, lambda: self._score(*key[1:]))

    def score_default(self) -> dict:
        """Like `score`, for what Train and Classify does by itself."""
        pool, split = self._fixed
        with Runner() as runner:
            arguments = self.scene.image, self.scene.bands, pool, pool.points.chosen(slice(0))
            scores = score_default(runner, *arguments, [split], TrainingSettings(), SILENT)
        return dict(zip(FIGURES, 100 * np.array(_figures(pool, split, scores.mapped[0]))))

    def cross_validate(self, requests) -> float:
        """On the training labels alone."""
        return self.memory.recall(
            (self.name, requests, "folds"),
            lambda: cross_validated(self.scene, requests, *spatial_splits(self.scene)),
        )

    def _score(self, requests, classifier, trees, percent, runs) -> dict:
        if percent:
            pool = Pool(
                self._truth.points, self._truth.codes, self._truth.legend.names, self._truth
            )
            splits = draw_splits(self._truth, Sampling("percent", percent, runs=runs), 0)
        else:
            pool, splits = self._fixed[0], [self._fixed[1]] * runs
        rows = []
        with Runner() as runner:
            if self._last[0] != (requests, bool(percent)):
                table = feature_table(
                    runner, self.scene.image, requests, pool, pool.points.chosen(slice(0)), SILENT
                )
                self._last = (requests, bool(percent)), table.features
            features = self._last[1]
            for seed, (train, test) in enumerate(splits):
                settings = ClassifierSettings(classifier, trees, seed)
                trained = train_classifier(
                    features[train],
                    pool.codes[train],
                    len(pool.names),
                    settings,
                    runner.threads,
                    SILENT,
                )
                mapped = trained.predict(np.ascontiguousarray(features[test].T))
                rows.append(_figures(pool, (train, test), mapped))
        means = dict(zip(FIGURES, 100 * np.mean(rows, axis=0)))
        return {**means, "deviation": 100 * np.std(rows, axis=0)[0], "bands": features.shape[1]}
