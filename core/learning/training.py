"""From an image and labels to a model, and from a model to each pixel's class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..arrays import Array
from ..classifiers.kinds import (
    MAX_SVM_SAMPLES,
    SVM_KINDS,
    Classifier,
    ClassifierSettings,
    train_classifier,
    training_bytes,
)
from ..engine.blocks import PixelFunction
from ..engine.features import Features
from ..engine.fitting import Fitted, fit_stack
from ..engine.machine import MB
from ..engine.runner import Runner
from ..engine.scene import Scene, survey
from ..errors import ProfileError
from ..features.columns import valid_columns
from ..features.recipe import Recipe
from ..features.request import Request
from ..image import Image
from ..limits import MAX_SVM_CLASSES, MAX_TREES, check_range
from ..progress import Progress
from ..samples.drawn import Samples, check_two_classes, collect_samples
from ..samples.labels import Labels
from .model import Model
from .recommended import recommended_request

TRAINING_ALLOWANCE = 200 * MB


@dataclass(frozen=True)
class TrainingSettings:
    """`class_cap` is the most samples a class, or 0 for all."""

    classifier: ClassifierSettings = field(default_factory=ClassifierSettings)
    class_cap: int = 5000

    def __post_init__(self) -> None:
        check_range("TREES", self.classifier.trees, 1, MAX_TREES)
        check_range("SEED", self.classifier.seed, 0, 2**32 - 1)
        check_range("MAX_SAMPLES", self.class_cap, 0, 1 << 31)

    def cap_for(self, classes: int) -> int:
        """An SVM's time and memory grow with the square of its samples."""
        if self.classifier.kind not in SVM_KINDS:
            return self.class_cap
        if classes > MAX_SVM_CLASSES:
            raise ProfileError(
                f"An SVM takes at most {MAX_SVM_CLASSES} classes, not {classes}. Choose a forest."
            )
        return min(self.class_cap or MAX_SVM_SAMPLES, MAX_SVM_SAMPLES // classes)


@dataclass(frozen=True)
class Training:
    """A model with what made it. The first `band_count` columns of `table` are the plain bands."""

    model: Model
    scene: Scene
    features: Features
    samples: Samples
    table: Array
    band_count: int


def train(
    runner: Runner,
    image: Image,
    bands: tuple[int, ...],
    labels: Labels,
    settings: TrainingSettings,
    progress: Progress,
    add_profiles: bool = True,
    mixed_units: bool = False,
    probabilities: bool = False,
) -> Training:
    """`probabilities` reserves memory for mapping them later."""
    check_two_classes(labels.legend, labels.name)
    fitted = [fit_stack(runner, image, Request(bands), progress.part(0, 0.08))]
    scene, seed = fitted[0].scene, settings.classifier.seed
    _warn_of_surround(scene, bands, progress)
    cap = settings.cap_for(len(labels.legend.classes))
    samples = collect_samples(labels, scene.valid_in, seed, progress.part(0.08, 0.12), cap)
    check_two_classes(samples.legend, labels.name)
    if add_profiles:
        request = recommended_request(bands, mixed_units)
        fitted.append(fit_stack(runner, image, request, progress.part(0.12, 0.25), scene=scene))
    recipe = Recipe(len(image.bands), tuple(item.stack for item in fitted))
    classes = len(samples.legend.classes)
    progress.info(
        f"{len(samples.codes):,} samples of {classes} classes, {recipe.band_count} features."
    )
    check_training_memory(
        runner, settings.classifier, len(samples.codes), recipe.band_count, classes
    )
    features = features_of(runner, fitted, progress.part(0.25, 0.55), 2 + classes * probabilities)
    table, _ = features.sample(samples.points, progress.part(0.55, 0.7))
    share = progress.part(0.7, 1)
    classifier = train_classifier(
        table, samples.codes, classes, settings.classifier, runner.threads, share
    )
    if classifier.svm_parameters:
        progress.info("SVM search: C = {:g}, gamma = {:g}.".format(*classifier.svm_parameters))
    return Training(
        Model(recipe, classifier, samples.legend), scene, features, samples, table, len(bands)
    )


def check_training_memory(
    runner: Runner, settings: ClassifierSettings, samples: int, features: int, classes: int
) -> None:
    needed = 8 * samples * features
    needed += training_bytes(
        settings.kind, samples, features, runner.threads, settings.trees, classes
    )
    if needed > runner.budget + TRAINING_ALLOWANCE:
        raise ProfileError(
            f"Training on {samples:,} samples of {features:,} features needs about "
            f"{needed // MB:,} MB, and the budget is {runner.budget // MB:,} MB. "
            "Raise MEMORY_MB, or lower MAX_SAMPLES."
        )


def features_of(
    runner: Runner, fitted: Sequence[Fitted], progress: Progress, depth: int = 1
) -> Features:
    return Features(
        runner, [item.scene for item in fitted], [item.stack for item in fitted], progress, depth
    )


def recipe_features(
    runner: Runner, image: Image, recipe: Recipe, progress: Progress, depth: int
) -> Features:
    """A stored recipe's features of an image. Nothing is fitted again."""
    if recipe.input_bands != len(image.bands):
        raise ProfileError(
            f"The model needs {recipe.input_bands} bands, and the image has {len(image.bands)}. "
            "Give an image with the bands that it was trained on."
        )
    sets = list(dict.fromkeys(stack.bands for stack in recipe.stacks))
    scenes = {
        bands: survey(runner, image, bands, progress.part(0, 0.2).step(index, len(sets)))
        for index, bands in enumerate(sets)
    }
    fitted = [Fitted(scenes[stack.bands], stack) for stack in recipe.stacks]
    _warn_of_other_ranges(fitted, progress)
    return features_of(runner, fitted, progress.part(0.2, 1), depth)


def prediction(classifier: Classifier, confidence: bool, probabilities: bool) -> PixelFunction:
    """Rows: the class's position in the legend; if asked, its probability; then every class's."""
    depth = 2 + classifier.class_count if probabilities else 2 if confidence else 1
    return PixelFunction(partial(_predict, classifier, depth), depth)


def _predict(classifier: Classifier, depth: int, features: Array) -> Array:
    if depth == 1:
        return classifier.predict(features)[None]
    shares = classifier.probabilities(features)
    return np.vstack(
        [shares.argmax(axis=0).astype(np.float32), shares.max(axis=0), shares[: depth - 2]]
    )


def _warn_of_other_ranges(fitted: Sequence[Fitted], progress: Progress) -> None:
    for scene, stack in fitted:
        for channel, found in zip(() if stack.transform else stack.channels, scene.summaries):
            mean = found.total / scene.valid_count
            if channel.low < channel.high and not channel.low <= mean <= channel.high:
                progress.warn(
                    f"{channel.name} averages {mean:g} here, outside the {channel.low:g} to "
                    f"{channel.high:g} of the training image. Check the bands' order and units."
                )
                return


def _warn_of_surround(scene: Scene, bands: tuple[int, ...], progress: Progress) -> None:
    """An extreme value that fills the top and bottom rows in every band is likely nodata."""
    extent = scene.image.extent
    rows = (extent._replace(top=row, bottom=row + 1) for row in (0, extent.bottom - 1))
    edge = np.hstack([valid_columns(*scene.read_bands(row, bands)) for row in rows])
    for side in ("low", "high"):
        extremes = np.array([getattr(item, side) for item in scene.summaries], edge.dtype)
        if (extremes == edge.T).all(axis=1).sum() > extent.right and np.ptp(extremes) == 0:
            progress.warn(
                f"Much of the image's edge is {extremes[0]:g} in every band, and is mapped like "
                "the rest. If that marks missing data, add it as a nodata value in the layer's "
                "Transparency properties."
            )
