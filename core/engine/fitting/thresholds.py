"""Turns a profile's relative and automatic thresholds into each channel's own."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...coverage import Coverage
from ...errors import ProfileError
from ...features.auto_thresholds import Spectrum, spectra, thresholds_from
from ...features.profile import Profile
from ...features.recipe import Stack
from ...image import Window
from ...progress import Progress
from ..runner import Runner
from ..scene import Summary, SurveyedScene
from ..tiling.tiles import StackPart, in_turn

AUTO_WINDOW = 768
AUTO_GRID = 3


def with_profile(
    runner: Runner,
    scene: SurveyedScene,
    stack: Stack,
    profile: Profile,
    summaries: list[Summary],
    summed: int,
    progress: Progress,
) -> Stack:
    """Give a stack its profile and thresholds. `summaries` are of `summed` pixels a channel."""
    automatic: list[dict[str, tuple[float, ...]]] = [{}] * len(stack.channels)
    if any(item.unit == "auto" for item in profile.filters):
        task, count = partial(_auto_thresholds, scene, stack, profile), len(stack.channels)
        threads, facts = min(runner.threads, 2), ("thresholds", stack)
        automatic = list(runner.map(task, range(count), count, progress, threads, kept_as=facts))
    channels = []
    for channel, summary, found in zip(stack.channels, summaries, automatic):
        thresholds = []
        for item in profile.filters:
            values = found.get(item.attribute, item.values)
            if item.unit == "percent":
                mean = _usable_mean(channel.name, summary, summed)
                values = tuple(value / 100 * mean for value in values)
            if item.unit in ("auto", "percent"):
                shown = ", ".join(f"{value:.6g}" for value in values)
                progress.info(f"{channel.name}: {item.attribute} thresholds ({item.unit}) {shown}")
            thresholds.append(values)
        channels.append(replace(channel, thresholds=tuple(thresholds)))
    return replace(stack, channels=tuple(channels), profile=profile)


def _usable_mean(name: str, summary: Summary, count: int) -> float:
    mean = abs(summary.total / count)
    if not 1e-7 * (summary.high - summary.low) <= mean < np.inf:
        raise ProfileError(
            f"The mean of {name} is 0, so percentages of it are no thresholds.",
            "Set LEVELS (to 1000, say), or give STD as plain numbers.",
        )
    return mean


def _auto_thresholds(
    scene: SurveyedScene, stack: Stack, profile: Profile, channel: int, progress: Progress
) -> dict[str, tuple[float, ...]]:
    found: dict[str, list[Spectrum]] = {}
    for window in _auto_windows(scene.coverage):
        pixels = StackPart(scene, stack, [channel]).read(window, in_turn, progress)[channel]
        for name, parts in spectra(profile, pixels, stack.origin(channel)).items():
            found.setdefault(name, []).extend(parts)
    return {
        item.attribute: thresholds_from(item.attribute, found[item.attribute], item.values)
        for item in profile.filters
        if item.unit == "auto"
    }


def _auto_windows(coverage: Coverage) -> list[Window]:
    """Spread a few windows over the coverage's box or, if that is mostly empty, the coverage."""
    box = coverage.box
    if coverage.is_sparse_in(box) and box.size > AUTO_WINDOW**2:
        count = min(-(-coverage.size // AUTO_WINDOW**2), AUTO_GRID**2)
        rows, columns = (min(length, AUTO_WINDOW) for length in box.shape)
        return coverage.spread(
            max(count, min(len(coverage.islands), AUTO_GRID**2)), (rows, columns), box
        )
    spans = []
    for start, length in zip(box, box.shape):
        count = min(max(length // AUTO_WINDOW, 1), AUTO_GRID)
        side = min(length, AUTO_WINDOW)
        firsts = (
            start + (2 * index + 1) * length // (2 * count) - side // 2 for index in range(count)
        )
        spans.append([(first, first + side) for first in firsts])
    return [
        Window(top, left, bottom, right) for top, bottom in spans[0] for left, right in spans[1]
    ]
