"""Two ways to the features of a part of a scene: a quick draft, and the final map's own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import FeatureTable, Mask, Planes
from ..engine.blocks import PIECE_SIDE, PixelFunction, points_by_window
from ..engine.features import Features
from ..engine.runner import Runner
from ..engine.tiling.plan import FOREST_SHARE, make_plan
from ..features.regions.smoothing import WIDEST_MARGIN
from ..image import Points, Window
from ..learning.feature_set import FeatureSet
from ..progress import SILENT, Progress
from .cutouts import cut_out

MARGIN = 64
"""The pixels round a draft, so that its trees and regions see some of their surroundings."""

TILE_SIDE = 512

PointGroup = tuple[Window, Points]
"""Some pixels, and the core whose cutout describes them."""


class Cutout(NamedTuple):
    """Features that hold for `core`, and count their rows and columns from `origin`'s corner.

    `pieces` are the windows that they map in one go.
    """

    core: Window
    origin: Window
    features: Features
    pieces: list[Window]

    def map(
        self, function: PixelFunction, area: Window, progress: Progress
    ) -> Iterator[tuple[Window, Planes]]:
        for window, planes in self.features.map(function, progress, area.inside(self.origin)):
            yield window.placed(self.origin), planes

    def sample(self, points: Points, progress: Progress) -> tuple[FeatureTable, Mask]:
        """Return the features of pixels in the core or its margin, and which of those are valid."""
        shifted = Points(points.rows - self.origin.top, points.columns - self.origin.left)
        return self.features.sample(shifted, progress)


class FeatureSource(Protocol):
    """Computes a scene's features, one cutout at a time."""

    @property
    def feature_set(self) -> FeatureSet: ...

    def cores(self, area: Window) -> list[Window]:
        """Return the cores whose cutouts cover an area."""

    def groups(self, points: Points) -> list[PointGroup]:
        """Group pixels by the core whose cutout is to describe them."""

    def cutout(self, core: Window, progress: Progress) -> Cutout: ...


@dataclass(frozen=True)
class Draft:
    """A quick source of features.

    Each window is taken for an image of its own. That is exact for the whole image only.
    """

    runner: Runner
    feature_set: FeatureSet

    def cores(self, area: Window) -> list[Window]:
        return [area]

    def groups(self, points: Points) -> list[PointGroup]:
        cells = list(Window.around(*points).split(TILE_SIDE, TILE_SIDE))
        near = (points.chosen(which) for _, which in points_by_window(points, cells))
        return [(Window.around(*part), part) for some in near for part in _parted(some)]

    def cutout(self, core: Window, progress: Progress) -> Cutout:
        scene = self.feature_set.scene
        window = core.grown(MARGIN, MARGIN, scene.image.extent)
        window_scene = scene if window == scene.image.extent else cut_out(scene, window)
        quiet = replace(progress, info=SILENT.info)
        features = replace(self.feature_set, scene=window_scene).prepared(self.runner, quiet)
        return Cutout(core, window, features, list(window.split(PIECE_SIDE, PIECE_SIDE)))


class Joined:
    """The source of the final map's own features.

    Small tiles with the whole scene's boundary trees, which take a pass over all of it.
    """

    def __init__(self, runner: Runner, feature_set: FeatureSet, progress: Progress) -> None:
        self.feature_set, self._extent = feature_set, feature_set.scene.image.extent
        stacks, margin = feature_set.recipe.stacks, WIDEST_MARGIN
        tile = Window(0, 0, TILE_SIDE, TILE_SIDE)
        plan = replace(
            make_plan(runner, tile, stacks, 2, margin),
            side=TILE_SIDE,
            threads=max(runner.threads // 2, 1),  # The analyst is at work meanwhile.
            forest_bytes=int(FOREST_SHARE * runner.budget),
        )
        scenes = [feature_set.scene] * len(stacks)
        self._features = Features(runner, scenes, stacks, progress, 2, plan, margin)

    def cores(self, area: Window) -> list[Window]:
        return [tile for tile in self._features.tiles if tile.shared(area)]

    def groups(self, points: Points) -> list[PointGroup]:
        tiles = self._features.tiles
        return [(tiles[at], points.chosen(which)) for at, which in points_by_window(points, tiles)]

    def cutout(self, core: Window, progress: Progress) -> Cutout:
        features = self._features.held(self._features.tiles.index(core), progress)
        return Cutout(core, self._extent, features, list(core.split(PIECE_SIDE, PIECE_SIDE)))


def _parted(points: Points) -> list[Points]:
    """Split points into groups at each gap that is wider than two margins."""
    for along in points:
        lines = np.unique(along)
        if len(lines) > 1 and np.diff(lines).max() > 2 * MARGIN:
            before = along <= lines[np.diff(lines).argmax()]
            return _parted(points.chosen(before)) + _parted(points.chosen(~before))
    return [points]
