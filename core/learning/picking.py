"""Picks the pixels that a classifier learns from, as the settings and the budget ask."""

from __future__ import annotations

from collections.abc import Callable

from ..arrays import Mask
from ..engine.runner import Runner
from ..errors import Message
from ..image import Window
from ..progress import Progress
from ..samples.drawn import Samples, check_two_classes, collect_samples
from ..samples.labels import WINDOW_SIDE, Labels
from ..samples.weighing import weigh_samples
from .settings import TrainingSettings

MOST_VALUES = 40_000_000
"""The largest table of the weighed pixels' features. Training on it fits a budget of 256 MB."""

MOST_PIXELS, FEWEST_PIXELS = 80_000, 5000


def pick_samples(
    runner: Runner,
    labels: Labels,
    valid_in: Callable[[Window], Mask] | None,
    settings: TrainingSettings,
    feature_count: int,
    progress: Progress,
    side: int = WINDOW_SIDE,
) -> Samples:
    """Pick the training pixels: weighed for the default, or else up to a cap for each class."""
    seed, class_count = settings.classifier.seed, len(labels.legend.classes)
    if settings.weighs_samples:
        usual = most = min(max(MOST_VALUES // feature_count, FEWEST_PIXELS), MOST_PIXELS)
        while most > FEWEST_PIXELS and not settings.fits(runner, most, feature_count, class_count):
            most = most * 3 // 4
        samples = weigh_samples(labels, valid_in, seed, most, progress, side)
        if len(samples.codes) == most < usual:
            progress.warn(
                Message(
                    f"The budget holds only {most:,} training pixels.",
                    f"Raise MEMORY_MB to learn from up to {usual:,}.",
                )
            )
    else:
        cap = settings.cap_for(class_count)
        samples = collect_samples(labels, valid_in, seed, progress, cap, side=side)
    check_two_classes(samples.legend, labels.name)
    count, classes = len(samples.codes), len(samples.legend.classes)
    progress.info(f"{count:,} samples of {classes} classes, {feature_count} features.")
    settings.check_memory(runner, count, feature_count, classes)
    return samples
