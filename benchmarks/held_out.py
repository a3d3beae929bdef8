"""Spatial cross-validation of features on a scene's training labels."""

from __future__ import annotations

import numpy as np
from scenes import Scene

from attributeprofiles.core.assessment.experiment import Pool, Split, feature_table, score
from attributeprofiles.core.classifiers.kinds import ClassifierSettings
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.learning.settings import TrainingSettings
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.samples.folds import NEVER_USED, spatial_folds


def spatial_splits(scene: Scene) -> tuple[Pool, list[Split]]:
    samples = scene.samples(class_cap=1000)
    fold = spatial_folds(samples, 0).fold
    splits = [
        Split(np.flatnonzero(~np.isin(fold, (number, NEVER_USED))), np.flatnonzero(fold == number))
        for number in np.unique(fold[fold >= 0])
    ]
    return Pool(samples.points, samples.codes, samples.legend.names, samples), splits


def cross_validated(
    scene: Scene, requests, pool: Pool, splits: list[Split], trees: int = 50
) -> float:
    """The overall accuracy, in percent, of all folds together."""
    with Runner() as runner:
        table = feature_table(
            runner, scene.image, requests, pool, pool.points.chosen(slice(0)), SILENT
        )
        settings = TrainingSettings(ClassifierSettings(trees=trees))
        first, *others = score(table, pool, splits, settings, runner.threads, SILENT).runs
    return 100 * sum(others, first).overall
