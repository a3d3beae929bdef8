"""Candidates for the recommended profiles, cross-validated spatially on training labels."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from scenes import ATLANTA_BLOCK, Scene, open_scene

from attributeprofiles import api
from attributeprofiles.core.assessment.experiment import Pool, Split, feature_table, score
from attributeprofiles.core.classifiers.kinds import ClassifierSettings
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.features.profile import local_outputs
from attributeprofiles.core.features.request import Reduction, Request
from attributeprofiles.core.learning.settings import TrainingSettings
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.samples.folds import FOLDS, NEVER_USED, spatial_folds

SCENES = (
    "pavia",
    "atlanta",
    "indian_pines",
    "indian_pines_rgb",
    "brodatz",
    "chiapas",
    "rachel_carson",
    "historical_map",
)
AREAS = "25 100 500 2000 10000"
REGION = ("mean", "std", "area")


def candidate(
    areas=AREAS,
    features=REGION,
    windows=(7,),
    components=3,
    levels=256,
    statistics=("mean", "range"),
    **more,
):
    def request(bands):
        profile = api.profile(area=areas, features=features, **more)
        local = [item for window in windows for item in local_outputs(statistics, window)]
        outputs = (profile.outputs if features else ()) + tuple(local)
        reduction = Reduction(components=min(components, len(bands))) if bands[1:] else None
        return Request(bands, replace(profile, outputs=outputs), reduction, levels=levels)

    return request


CANDIDATES = {
    "Bands alone": None,
    "Start": candidate(),
    "No local statistics": candidate(windows=()),
    "No region features": candidate(features=()),
    "64 levels": candidate(levels=64),
    "1000 levels": candidate(levels=1000),
    "5 components": candidate(components=5),
    "9 areas": candidate("25 50 100 250 500 1000 2500 5000 10000"),
    "Inertia filters too": candidate(inertia="0.2 0.3 0.5"),
    "Inertia and compactness as features": candidate(features=(*REGION, "inertia", "compactness")),
    "Window 15": candidate(windows=(15,)),
    "Windows 5 and 15": candidate(windows=(5, 15)),
    "Windows 7 and 21": candidate(windows=(7, 21)),
    "Windows 7 and 31 (recommended)": candidate(windows=(7, 31)),
}


def spatial_splits(name: str, scene: Scene) -> tuple[Pool, list[Split]]:
    samples = scene.samples(class_cap=1000)
    if name == "atlanta":  # Its background is one patch.
        fold = samples.points.columns // ATLANTA_BLOCK % FOLDS
    else:
        fold = spatial_folds(samples, 0).fold
    splits = [
        Split(np.flatnonzero(~np.isin(fold, (number, NEVER_USED))), np.flatnonzero(fold == number))
        for number in np.unique(fold[fold >= 0])
    ]
    return Pool(samples.points, samples.codes, samples.legend.names), splits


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


def score_candidate(data: Path, label: str) -> list[float]:
    scores = []
    for name in SCENES:
        scene, make = open_scene(data, name), CANDIDATES[label]
        requests = [Request(scene.bands), *([make(scene.bands)] if make else [])]
        scores.append(cross_validated(scene, requests, *spatial_splits(name, scene)))
    return scores
