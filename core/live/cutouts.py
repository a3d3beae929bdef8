"""Parts of a scene as scenes of their own, so that no work depends on the size of the whole."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..engine.runner import Runner
from ..engine.scene import SurveyedScene, survey
from ..image import Band, Image, Pixels, Window
from ..progress import Progress

MOST_PIXELS = 1_500_000
"""The most pixels of a live map. An image of no more is taken whole."""

PATCHES_A_SIDE = 8
PATCH_SIDE = 96
LEAST_VALID_SHARE = 0.05


def cut_out(scene: SurveyedScene, window: Window) -> SurveyedScene:
    """Return a window of a scene as a scene, whose rows and columns count from its corner."""
    image = _Cropped(scene.image, window)
    return replace(scene, image=image, box=image.extent, valid_count=window.size)


def covers(outer: Window, inner: Window) -> bool:
    """Tell whether one window has all the pixels of another."""
    return inner.grown(0, 0, outer) == inner


def middle(window: Window, pixels: int) -> Window:
    """Return the middle of a window: at most so many pixels, in about the same shape."""
    scale = min(math.sqrt(pixels / window.size), 1)
    rows, columns = (max(int(length * scale), 1) for length in window.shape)
    top, left = (
        (window.top + window.bottom - rows) // 2,
        (window.left + window.right - columns) // 2,
    )
    return Window(top, left, top + rows, left + columns)


def _spread_windows(extent: Window, count: int, side: int) -> list[list[Window]]:
    """Return rows of up to `count` x `count` windows, each in the middle of an equal part."""
    down, across = (_spans(length, count, side) for length in extent.shape)
    return [[Window(top, left, bottom, right) for left, right in across] for top, bottom in down]


def quick_survey(
    runner: Runner, image: Image, bands: tuple[int, ...], progress: Progress
) -> tuple[SurveyedScene, SurveyedScene]:
    """Survey an image, and return its scene and one to fit features on.

    For a large image, the second is made of patches from all over it.
    """
    if image.extent.size > MOST_PIXELS:
        side = PATCH_SIDE if len(bands) <= 32 else PATCH_SIDE // 2
        rows = _spread_windows(image.extent, PATCHES_A_SIDE, side)
        strips = list(runner.map_here(partial(_strip, image, bands), rows, len(rows), progress))
        planes = [Pixels(*map(np.vstack, zip(*band_strips))) for band_strips in zip(*strips)]
        share = np.logical_and.reduce([plane.valid for plane in planes]).mean()
        if share >= LEAST_VALID_SHARE:
            patches = _Patches(image.bands, dict(zip(bands, planes)))
            sampled = survey(runner, patches, bands, progress.still)
            # Any band may have nodata where no patch lies.
            count = int(share * image.extent.size)
            return SurveyedScene(image, bands, image.extent, count, sampled.summaries), sampled
    scene = survey(runner, image, bands, progress)
    return scene, scene


def _spans(length: int, count: int, side: int) -> list[tuple[int, int]]:
    count = max(min(count, length // side), 1)
    starts = (max((2 * at + 1) * length // (2 * count) - side // 2, 0) for at in range(count))
    return [(start, min(start + side, length)) for start in starts]


def _strip(image: Image, bands: Sequence[int], row: list[Window], _: Progress) -> list[Pixels]:
    """Read a row of windows as one strip for each band.

    A line of nodata follows each window, so that no seam counts as an edge.
    """
    return [
        Pixels(*(np.hstack([np.pad(part, (0, 1)) for part in parts]) for parts in zip(*patches)))
        for patches in zip(*(image.read(window, bands) for window in row))
    ]


@dataclass(frozen=True)
class _Cropped:
    image: Image
    window: Window

    @property
    def extent(self) -> Window:
        return self.window.inside(self.window)

    @property
    def bands(self) -> Sequence[Band]:
        return self.image.bands

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        return self.image.read(window.placed(self.window), bands)


@dataclass(frozen=True)
class _Patches:
    bands: Sequence[Band]
    planes: dict[int, Pixels]

    @property
    def extent(self) -> Window:
        return Window(0, 0, *next(iter(self.planes.values())).values.shape)

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        return [Pixels(*(part[window.slices] for part in self.planes[band])) for band in bands]
