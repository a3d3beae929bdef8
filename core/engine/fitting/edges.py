"""Fits the components of an image's usual pixels, and scales them for measuring edges."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...features.precision import FLOAT64_MAGNITUDE, too_large
from ...features.reductions.projections import Projection
from ...features.regions.edges import USUAL_STEP, EdgeMeasure, blurred
from ...features.request import USUAL_COMPONENTS, Reduction
from ...image import Window
from ...progress import Progress
from ..runner import Runner
from .robust_statistics import RobustSample
from .sampling import random_points, read_points

LEAST_SPREAD = 1 / 3
WINDOWS = 48
WINDOW_REACH = 24


def robust_components(robust: RobustSample, reduction: Reduction) -> Projection:
    """Fit a PCA to bands that are brought near one spread, so that no band's unit rules it.

    Equal spreads would leave bands that are components already with no order at all.
    """
    from ...features.reductions.fitting import Scatter, fit_pca  # SciPy is slow to import.

    if max(-float(robust.pixels.min()), float(robust.pixels.max())) > FLOAT64_MAGNITUDE:
        raise too_large()
    spreads = robust.pixels.std(axis=1, dtype=np.float64)
    spreads = np.where(spreads > 0, spreads, spreads.max() or 1)
    scale = np.maximum(np.sqrt(spreads / spreads.max()), LEAST_SPREAD) / spreads
    pca = fit_pca(Scatter.of(robust.pixels * scale[:, None]), reduction)
    return Projection(pca.mean / scale, pca.weights * scale)


def fit_edges(runner: Runner, robust: RobustSample, progress: Progress) -> EdgeMeasure:
    """Fit the components in which edges are measured, and their scale.

    Each component is divided by the root of its deviation, so that colour counts beside light. All
    are then scaled by the mean edge of some windows at random places.
    """
    count = min(USUAL_COMPONENTS, len(robust.bands))
    pca = robust_components(robust, Reduction(components=count))
    deviations = pca.apply(robust.pixels).std(axis=1, dtype=np.float64)
    weights = pca.weights / np.sqrt(np.where(deviations > 0, deviations, 1))[:, None]
    limits = tuple(map(float, robust.lows)), tuple(map(float, robust.highs))
    rough = EdgeMeasure(*limits, Projection(pca.mean, weights), (1.0,) * count)

    scene = robust.scene
    points = random_points(scene, WINDOWS, 0)
    points = points.chosen(read_points(runner, scene, [], points, progress.still)[1])
    windows = sorted(
        Window(row, column, row + 1, column + 1).grown(WINDOW_REACH, WINDOW_REACH, scene.box)
        for row, column in list(zip(*map(np.ndarray.tolist, points)))[:WINDOWS]
    )
    task = partial(_roughness, robust._replace(pixels=robust.pixels[:, :0]), rough)
    edges, length, pixels, *details = sum(
        runner.map(task, windows, len(windows), progress), np.zeros(3 + count)
    )
    # An image of flat patches may show no edge in any window.
    scale = USUAL_STEP / max(length / max(edges, 1), 1e-3)
    return replace(
        rough,
        projection=Projection(pca.mean, weights * scale),
        details=tuple(max(float(total * scale / max(pixels, 1)), 1.0) for total in details),
    )


def _roughness(robust: RobustSample, edges: EdgeMeasure, window: Window, _: Progress) -> Array:
    """Sum a window's edges: their number and length, its pixels, and each component's detail."""
    bands, valid = robust.scene.read_bands(window, robust.bands)
    limited = edges.limited(bands)
    components = edges.projection.apply(limited.reshape(len(bands), -1)).reshape(-1, *valid.shape)
    smooth = blurred(components, valid)
    steps = np.hstack(
        [
            np.diff(smooth, axis=1)[:, valid[1:] & valid[:-1]],
            np.diff(smooth, axis=2)[:, valid[:, 1:] & valid[:, :-1]],
        ]
    )
    lengths = np.linalg.norm(steps.astype(np.float64), axis=0)
    details = np.abs(components - smooth)[:, valid].sum(axis=1, dtype=np.float64)
    return np.array([len(lengths), lengths.sum(), valid.sum(), *details])
