"""Fits the components of an image's usual pixels, and scales them for measuring edges."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..features.reductions.projections import Projection
from ..features.regions.edges import USUAL_STEP, Edges, blurred
from ..features.request import USUAL_COMPONENTS, Reduction
from ..image import Window
from ..progress import Progress
from .runner import Runner
from .sampling import random_points, read_points
from .usual import Usual

LEAST_SPREAD = 1 / 3
WINDOWS = 48
WINDOW_REACH = 24


def usual_components(usual: Usual, reduction: Reduction) -> Projection:
    """A PCA of bands that are brought near one spread, so that no band's unit rules it.

    Equal spreads would leave bands that are components already with no order at all.
    """
    from ..features.reductions.fitting import Scatter, fit_pca  # SciPy is slow to import.

    spreads = usual.pixels.std(axis=1, dtype=np.float64)
    spreads = np.where(spreads > 0, spreads, spreads.max() or 1)
    scale = np.maximum(np.sqrt(spreads / spreads.max()), LEAST_SPREAD) / spreads
    pca = fit_pca(Scatter.of(usual.pixels * scale[:, None]), reduction)
    return Projection(pca.mean / scale, pca.weights * scale)


def fit_edges(runner: Runner, usual: Usual, progress: Progress) -> Edges:
    """Each component is divided by the root of its deviation, so that colour counts beside light.

    All are then scaled by the mean edge of some windows at random places.
    """
    count = min(USUAL_COMPONENTS, len(usual.bands))
    pca = usual_components(usual, Reduction(components=count))
    deviations = pca.apply(usual.pixels).std(axis=1, dtype=np.float64)
    weights = pca.weights / np.sqrt(np.where(deviations > 0, deviations, 1))[:, None]
    limits = tuple(map(float, usual.lows)), tuple(map(float, usual.highs))
    rough = Edges(*limits, Projection(pca.mean, weights), (1.0,) * count)

    scene = usual.scene
    points = random_points(scene, WINDOWS, 0)
    points = points.chosen(read_points(runner, scene, [], points, progress.still)[1])
    windows = sorted(
        Window(row, column, row + 1, column + 1).grown(WINDOW_REACH, WINDOW_REACH, scene.box)
        for row, column in list(zip(*map(np.ndarray.tolist, points)))[:WINDOWS]
    )
    task = partial(_roughness, usual._replace(pixels=usual.pixels[:, :0]), rough)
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


def _roughness(usual: Usual, edges: Edges, window: Window, _: Progress) -> Array:
    """The number of edges and their sum; the number of pixels, and each component's detail."""
    bands, valid = usual.scene.read_bands(window, usual.bands)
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
