"""From a Request and an image to a Stack. Nothing fitted here depends on the budget or tiling."""

from __future__ import annotations

from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import ProfileError
from ..features.auto_thresholds import Spectrum, spectra, thresholds_from
from ..features.precision import FLOAT32_MAGNITUDE, output_dtype, too_large
from ..features.profile import Profile
from ..features.recipe import Channel, Stack
from ..features.request import Reduction, Request
from ..features.textures.fitted import FittedTexture, robust_ranges, texture_labels
from ..image import Image, Window
from ..progress import SILENT, Progress
from .bands import plan_bands
from .features import Features
from .runner import Runner
from .sampling import TrainingPixels, fit_reduction, random_pixels, random_points, too_sparse
from .scene import Scene, Summary, survey
from .tiles import Part, in_turn

PREFIXES = {"pca": "PC", "kpca": "KPC", "ica": "IC", "dafe": "DAFE", "nwfe": "NWFE"}
SAMPLED_PIXELS = 100_000
SAMPLED_VALUES = 6_000_000
BIN_PERCENTILES = (2, 98)
AUTO_WINDOW = 768
AUTO_GRID = 3


class Fitted(NamedTuple):
    scene: Scene
    stack: Stack


def fit_stack(
    runner: Runner,
    image: Image,
    request: Request,
    progress: Progress,
    training: TrainingPixels | None = None,
    scene: Scene | None = None,
) -> Fitted:
    """`training` is for DAFE and NWFE. A `scene` of the same bands spares the first pass."""
    check_fits(runner, image.extent, request)
    surveying, fitting, ranging, profiling, compressing = progress.split(
        scene is None, 2, 2, 1, 2 * bool(request.components)
    )
    scene = scene or survey(runner, image, request.bands, surveying)
    stack = _fit_channels(runner, scene, request, training, fitting)
    summaries = list(scene.summaries)
    if stack.transform and (request.levels or request.profile):
        summaries = _summarise(runner, scene, stack, ranging)
    if request.levels or request.profile or not stack.transform:
        ranged = (
            Channel(old.name, new.low, new.high) for old, new in zip(stack.channels, summaries)
        )
        stack = replace(stack, channels=tuple(ranged), levels=request.levels)
    if profile := request.profile:
        if request.levels and any(item.unit == "percent" for item in profile.filters):
            summaries = _summarise(runner, scene, stack, profiling.still)
        stack = _with_profile(runner, scene, stack, profile, summaries, profiling)
        if any(output.name == "histogram" for output in profile.outputs):
            stack = _with_bin_ranges(runner, scene, stack, request.seed, profiling.still)
    stack = replace(
        stack, dtype=output_dtype(stack, [image.bands[band].dtype for band in request.bands])
    )
    if request.components:
        stack = _with_compression(runner, scene, stack, request, compressing)
    return Fitted(scene, stack)


def check_fits(runner: Runner, extent: Window, request: Request) -> None:
    """Refuse, before any work, a request of which even one channel exceeds the budget."""
    filters = request.profile.filters if request.profile else ()
    channel = Channel("", thresholds=tuple(item.values for item in filters))
    plan_bands(runner, extent, Stack((0,), (channel,), profile=request.profile))


def _fit_channels(
    runner: Runner,
    scene: Scene,
    request: Request,
    training: TrainingPixels | None,
    progress: Progress,
) -> Stack:
    names = [scene.image.bands[band].name for band in request.bands]
    if request.texture:
        pixels = random_pixels(runner, scene, request.bands, SAMPLED_PIXELS, request.seed, progress)
        channels = [
            Channel(f"{name} {label}")
            for name in names
            for label in texture_labels(request.texture)
        ]
        return Stack(
            request.bands, tuple(channels), texture=FittedTexture.fit(request.texture, pixels)
        )
    if request.reduction is None:
        return Stack(request.bands, tuple(map(Channel, names)))
    if max(max(-item.low, item.high) for item in scene.summaries) > FLOAT32_MAGNITUDE:
        raise too_large()
    fitted = fit_reduction(runner, scene, request, request.reduction, training, progress)
    prefix = PREFIXES[request.reduction.method]
    progress.info(f"{request.reduction.method.upper()}: {fitted.outputs} component(s).")
    channels = [Channel(f"{prefix}{index + 1}") for index in range(fitted.outputs)]
    field = "kernel_projection" if request.reduction.method == "kpca" else "projection"
    return Stack(request.bands, tuple(channels), **{field: fitted})  # type: ignore[arg-type]


def _summarise(runner: Runner, scene: Scene, stack: Stack, progress: Progress) -> list[Summary]:
    part = Part(scene, stack, list(range(len(stack.channels))))
    blocks = scene.blocks(stack, part.channels, scene.box)
    results = runner.map(partial(_summarise_block, part), blocks, len(blocks), progress)
    return reduce(lambda old, new: list(map(Summary.merged, old, new)), results)


def _summarise_block(part: Part, block: Window, _: Progress) -> list[Summary]:
    return list(map(Summary.of, part.scene.read_block(part.stack, part.channels, block)))


def _with_profile(
    runner: Runner,
    scene: Scene,
    stack: Stack,
    profile: Profile,
    summaries: list[Summary],
    progress: Progress,
) -> Stack:
    automatic: list[dict[str, tuple[float, ...]]] = [{}] * len(stack.channels)
    if any(item.unit == "auto" for item in profile.filters):
        task, count = partial(_auto_thresholds, scene, stack, profile), len(stack.channels)
        automatic = list(runner.map(task, range(count), count, progress, min(runner.threads, 2)))
    channels = []
    for channel, summary, found in zip(stack.channels, summaries, automatic):
        thresholds = []
        for item in profile.filters:
            values = found.get(item.attribute, item.values)
            if item.unit == "percent":
                mean = _usable_mean(channel.name, summary, scene.valid_count)
                values = tuple(value / 100 * mean for value in values)
            if item.unit in ("auto", "percent"):
                shown = ", ".join(f"{value:.6g}" for value in values)
                progress.info(f"{channel.name}: {item.attribute} thresholds ({item.unit}) {shown}")
            thresholds.append(values)
        channels.append(replace(channel, thresholds=tuple(thresholds)))
    return replace(stack, channels=tuple(channels), profile=profile)


def _with_bin_ranges(
    runner: Runner, scene: Scene, stack: Stack, seed: int, progress: Progress
) -> Stack:
    """Between the minimum and the maximum, a few outliers would leave most pixels in one bin."""
    bare = tuple(replace(item, thresholds=()) for item in stack.channels)
    pixels = _sample_features(
        runner, scene, replace(stack, channels=bare, profile=None), seed, progress
    )
    ranges = zip(stack.channels, *robust_ranges(pixels, BIN_PERCENTILES))
    return replace(
        stack,
        channels=tuple(replace(item, bin_low=low, bin_high=high) for item, low, high in ranges),
    )


def _sample_features(
    runner: Runner, scene: Scene, stack: Stack, seed: int, progress: Progress
) -> Array:
    """(bands, n) values of the stack at random valid pixels."""
    preparing, sampling = replace(progress, info=SILENT.info).split(1, 1)
    features = Features(runner, [scene], [stack], preparing)
    count = min(max(SAMPLED_VALUES // stack.band_count, 2000), SAMPLED_PIXELS)
    samples, valid = features.sample(random_points(scene, count, seed), sampling)
    if not valid.any():
        raise too_sparse()
    return samples[valid][:count].T


def _usable_mean(name: str, summary: Summary, count: int) -> float:
    mean = abs(summary.total / count)
    if not 1e-7 * (summary.high - summary.low) <= mean < np.inf:
        raise ProfileError(
            f"The mean of {name} is 0, so percentages of it are no thresholds. "
            "Set LEVELS (to 1000, say), or give STD as plain numbers."
        )
    return mean


def _auto_thresholds(
    scene: Scene, stack: Stack, profile: Profile, channel: int, progress: Progress
) -> dict[str, tuple[float, ...]]:
    found: dict[str, list[Spectrum]] = {}
    for window in _auto_windows(scene.box):
        pixels = Part(scene, stack, [channel]).read(window, in_turn, progress)[channel]
        for name, parts in spectra(profile, pixels, stack.origin(channel)).items():
            found.setdefault(name, []).extend(parts)
    return {
        item.attribute: thresholds_from(item.attribute, found[item.attribute], item.values)
        for item in profile.filters
        if item.unit == "auto"
    }


def _auto_windows(box: Window) -> list[Window]:
    """A few windows spread evenly over the valid pixels' box, or all of a small one."""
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


def _with_compression(
    runner: Runner, scene: Scene, stack: Stack, request: Request, progress: Progress
) -> Stack:
    from ..features.reductions.fitting import Scatter, fit_pca

    pixels = _sample_features(runner, scene, stack, request.seed, progress)
    pca = progress.call(
        lambda: fit_pca(Scatter.of(pixels), Reduction(components=request.components))
    )
    return replace(stack, compression=pca)
