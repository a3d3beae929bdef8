"""From a Request and an image to a Stack. Nothing fitted here depends on the budget or tiling."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...coverage import Coverage, coverage_of
from ...errors import Message
from ...features.differences import Differences
from ...features.precision import FLOAT32_MAGNITUDE, output_dtype, too_large
from ...features.profile import Filter
from ...features.recipe import Channel, Stack
from ...features.regions.description import Regions
from ...features.request import Reduction, Request
from ...features.textures.fitted import FittedTexture, percentile_ranges, texture_labels
from ...image import Image, Window
from ...progress import SILENT, Progress
from ..checkpoints import Checkpoints
from ..features import Features
from ..runner import Runner
from ..scene import SurveyedScene, survey
from ..summaries import summarise
from ..tiling.plan import Plan, ground_of, make_plan
from .edges import fit_edges, robust_components
from .robust_statistics import (
    SAMPLED_PIXELS,
    RobustSample,
    robust_range,
    robust_sample,
    sample_size,
)
from .sampling import TrainingPixels, fit_reduction, random_pixels, random_points, too_sparse
from .thresholds import with_profile

PREFIXES = {"pca": "PC", "kpca": "KPC", "ica": "IC", "dafe": "DAFE", "nwfe": "NWFE"}
BIN_PERCENTILES = (2, 98)


class Fitted(NamedTuple):
    scene: SurveyedScene
    stack: Stack


def fit_stack(
    runner: Runner,
    image: Image,
    request: Request,
    progress: Progress,
    training: TrainingPixels | None = None,
    scene: SurveyedScene | None = None,
    robust: RobustSample | None = None,
) -> Fitted:
    """Survey an image, and fit the stack that a request asks for.

    `training` is for DAFE and NWFE. A `scene` and its `robust` sample spare two passes.
    """
    dtypes = [image.bands[band].dtype for band in request.bands]
    check_fits(runner, image.extent, request, dtypes, coverage_of(image))
    surveying, sampling, fitting = progress.split(0 if scene else 1, 0 if robust else 1, 5)
    scene = scene or survey(runner, image, request.bands, surveying)
    if robust is None and _is_fitted(request):
        robust = robust_sample(runner, scene, request.bands, sampling)
    if robust and (request.robust or request.regions):
        return Fitted(scene, _robust_stack(runner, robust, request, fitting))
    inliers = robust.without_extremes(runner, fitting.still) if robust else scene
    if robust and inliers is not robust.scene:
        _tell_of_extremes(robust, request, progress)
    return _exact_stack(runner, scene, inliers, request, training, fitting)


def _filters(request: Request) -> tuple[Filter, ...]:
    return request.profile.filters if request.profile else ()


def _is_fitted(request: Request) -> bool:
    """Tell whether anything in a request depends on the image's values as a whole."""
    relative = any(item.unit in ("auto", "percent") for item in _filters(request))
    return relative or any((request.levels, request.reduction, request.regions))


def _tell_of_extremes(robust: RobustSample, request: Request, progress: Progress) -> None:
    found = robust.extremes()
    text = f"{found[0]}, far beyond nearly all of its pixels"
    text += f", as do {len(found) - 1} more bands." if found[1:] else "."
    if request.levels or any(item.unit == "percent" for item in _filters(request)):
        progress.warn(
            Message(
                f"{text} LEVELS spans the minimum to the maximum, and percentages are of the mean, "
                "so those few pixels rule them.",
                "If they are no data, add their value to NODATA; otherwise set LEVELS to 0, and "
                "give thresholds as plain numbers.",
            )
        )
    else:
        progress.info(f"{text} Such pixels are left out of components and automatic thresholds.")


def _robust_stack(
    runner: Runner, robust: RobustSample, request: Request, progress: Progress
) -> Stack:
    """Fit a stack from the robust sample alone, which has no outliers."""
    names = [robust.scene.image.bands[band].name for band in request.bands]
    if request.regions:
        regions = Regions(request.regions, fit_edges(runner, robust, progress), request.robust)
        return Stack(request.bands, tuple(map(Channel, names)), regions=regions)
    pixels, pca = robust.pixels, None
    if request.reduction:
        pca = robust_components(robust, request.reduction)
        pixels, names = pca.apply(pixels), [f"PC{index + 1}" for index in range(pca.outputs)]
    low, high = robust_range(pixels)
    low, high = np.where(low < high, (low, high), (pixels.min(axis=1), pixels.max(axis=1)))
    thresholds = tuple(item.values for item in _filters(request))
    ranges = zip(names, map(float, low), map(float, high))
    channels = tuple(Channel(*ranged, thresholds) for ranged in ranges)
    return Stack(
        request.bands, channels, projection=pca, levels=request.levels, profile=request.profile
    )


def _exact_stack(
    runner: Runner,
    scene: SurveyedScene,
    inliers: SurveyedScene,
    request: Request,
    training: TrainingPixels | None,
    progress: Progress,
) -> Fitted:
    """Fit a stack with the whole `scene`'s ranges, and automatic choices from its `inliers`."""
    fitting, ranging, profiling, compressing = progress.split(
        2, 2, 1, 2 if request.components else 0
    )
    stack = _fit_channels(runner, scene, inliers, request, training, fitting)
    summaries = list(scene.summaries)
    if stack.transform and (request.levels or request.profile):
        has_extremes = inliers is not scene
        scene, summaries = summarise(runner, scene, stack, ranging)
        inliers = inliers if has_extremes else scene
    if request.levels or request.profile or not stack.transform:
        ranged = (
            Channel(old.name, new.low, new.high) for old, new in zip(stack.channels, summaries)
        )
        stack = replace(stack, channels=tuple(ranged), levels=request.levels)
    if profile := request.profile:
        if request.levels and any(item.unit == "percent" for item in profile.filters):
            _, summaries = summarise(runner, scene, stack, profiling.still)
        stack = with_profile(
            runner, inliers, stack, profile, summaries, scene.valid_count, profiling
        )
        if any(output.name == "histogram" for output in profile.outputs):
            stack = _with_bin_ranges(runner, scene, stack, request.seed, profiling.still)
    dtypes = [scene.image.bands[band].dtype for band in request.bands]
    stack = replace(stack, dtype=output_dtype(stack, dtypes))
    if request.components:
        stack = _with_compression(runner, scene, stack, request, compressing)
    return Fitted(scene, stack)


def check_fits(
    runner: Runner,
    extent: Window,
    request: Request,
    dtypes: Sequence[str] = (),
    coverage: Coverage | None = None,
) -> None:
    """Refuse, before any work, a request of which even one channel exceeds the budget."""
    channel = Channel("", thresholds=tuple(item.values for item in _filters(request)))
    derived = request.levels or request.reduction or request.texture or request.differences
    dtype = "float64" if "float64" in dtypes and not derived else "float32"
    stack = Stack((0,), (channel,), dtype, profile=request.profile)
    _trial_plan(runner, extent, coverage or Coverage([extent]), stack, depth=0)


def _trial_plan(
    runner: Runner, extent: Window, coverage: Coverage, stack: Stack, depth: int
) -> Plan:
    """Plan for a stack that only serves the fitting, apart from the run's checkpoints.

    Kept there, its tile side would be taken for a stopped run's, and bind the real plan.
    """
    apart = copy(runner)
    apart.checkpoints = Checkpoints()
    return make_plan(apart, ground_of(extent, coverage, [stack]), [stack], depth)


def _fit_channels(
    runner: Runner,
    scene: SurveyedScene,
    inliers: SurveyedScene,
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
    if request.differences:
        differences = Differences(len(names))
        channels = list(map(Channel, differences.names(names)))
        return Stack(request.bands, tuple(channels), differences=differences)
    if request.reduction is None:
        return Stack(request.bands, tuple(map(Channel, names)))
    if max(max(-item.low, item.high) for item in scene.summaries) > FLOAT32_MAGNITUDE:
        raise too_large()
    fitted = fit_reduction(runner, inliers, request, request.reduction, training, progress)
    prefix = PREFIXES[request.reduction.method]
    progress.info(f"{request.reduction.method.upper()}: {fitted.outputs} component(s).")
    channels = [Channel(f"{prefix}{index + 1}") for index in range(fitted.outputs)]
    field = "kernel_projection" if request.reduction.method == "kpca" else "projection"
    return Stack(request.bands, tuple(channels), **{field: fitted})  # type: ignore[arg-type]


def _with_bin_ranges(
    runner: Runner, scene: SurveyedScene, stack: Stack, seed: int, progress: Progress
) -> Stack:
    """Set the histograms' ranges by percentiles, or outliers would leave most pixels in one bin."""
    bare = tuple(replace(item, thresholds=()) for item in stack.channels)
    pixels = _sample_features(
        runner, scene, replace(stack, channels=bare, profile=None), seed, progress
    )
    ranges = zip(stack.channels, *percentile_ranges(pixels, BIN_PERCENTILES))
    return replace(
        stack,
        channels=tuple(replace(item, bin_low=low, bin_high=high) for item, low, high in ranges),
    )


def _sample_features(
    runner: Runner, scene: SurveyedScene, stack: Stack, seed: int, progress: Progress
) -> Array:
    """Sample the stack's values at random valid pixels, as (bands, n)."""
    preparing, sampling = replace(progress, info=SILENT.info).split(1, 1)
    plan = _trial_plan(runner, scene.image.extent, scene.coverage, stack, depth=1)
    features = Features(runner, [scene], [stack], preparing, plan=plan)
    count = sample_size(stack.band_count)
    samples, valid = features.sample(random_points(scene, count, seed), sampling)
    if not valid.any():
        raise too_sparse()
    return samples[valid][:count].T


def _with_compression(
    runner: Runner, scene: SurveyedScene, stack: Stack, request: Request, progress: Progress
) -> Stack:
    from ...features.reductions.fitting import Scatter, fit_pca

    pixels = _sample_features(runner, scene, stack, request.seed, progress)
    pca = progress.call(
        lambda: fit_pca(Scatter.of(pixels), Reduction(components=request.components))
    )
    return replace(stack, compression=pca)
