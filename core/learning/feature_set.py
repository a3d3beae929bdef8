"""All that is fitted to an image before any sample is seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..classifiers.forest.committee import View
from ..engine.features import Features
from ..engine.fitting.edges import fit_edges
from ..engine.fitting.robust_statistics import Inside, robust_sample
from ..engine.fitting.stacks import fit_stack
from ..engine.runner import Runner
from ..engine.scene import Scene
from ..features.recipe import Recipe
from ..features.regions.edges import Edges
from ..features.regions.smoothing import MARGIN
from ..features.request import Request
from ..progress import Progress
from .drift import TrainingImage
from .recommended import recommended_requests
from .settings import TrainingSettings


@dataclass(frozen=True)
class FeatureSet:
    """The first stack of `recipe` is the plain bands. `smoothing` finds the edges in them."""

    scene: Scene
    recipe: Recipe
    smoothing: Edges | None
    image: TrainingImage

    def prepared(self, runner: Runner, progress: Progress, depth: int = 2) -> Features:
        """With its trees built. `depth` is the most rows that a map will have."""
        stacks, margin = self.recipe.stacks, MARGIN * bool(self.smoothing)
        return Features(runner, [self.scene] * len(stacks), stacks, progress, depth, margin=margin)

    def views(self) -> list[View]:
        """The committee's: profiles, bands, and each scale of regions beside the smallest."""
        *plain, profiles, last = (stack.band_count for stack in self.recipe.stacks)
        start, regions = sum(plain) + profiles, self.recipe.stacks[-1].regions
        areas = regions.areas if regions else ()
        scales = np.arange(start, start + last).reshape(len(areas), -1)
        # The more bands, the more a pixel tells by itself.
        alone = 0.5 if plain[0] <= 3 else 2 if plain[0] == 4 else 5
        return [
            View("the profiles", np.arange(start), 5, 0.25),
            View("the bands alone", np.arange(sum(plain)), alone, 0.1),
            *(
                View(f"regions of {area:,} pixels", np.union1d(scales[0], own), 1, 0.13)
                for area, own in zip(areas, scales)
            ),
        ]


def fit_features(
    runner: Runner,
    scene: Scene,
    bands: tuple[int, ...],
    settings: TrainingSettings,
    progress: Progress,
    inside: Inside | None = None,
) -> FeatureSet:
    """`scene` is the survey of `bands`. Only its pixels `inside` enter what is fitted."""
    sampling, fitting = progress.split(2, 1)
    robust = robust_sample(runner, scene, bands, sampling, inside)
    requests: tuple[Request, ...] = (Request(bands),)
    if settings.profiles:
        requests = recommended_requests(bands, settings.by_committee)
    stacks = tuple(
        fit_stack(runner, scene.image, request, fitting.still, scene=scene, robust=robust).stack
        for request in requests
    )
    smoothing, regions = None, stacks[-1].regions
    if settings.smooths:
        smoothing = regions.edges if regions else fit_edges(runner, robust, fitting)
    return FeatureSet(
        scene, Recipe(len(scene.image.bands), stacks), smoothing, TrainingImage.of(robust)
    )
