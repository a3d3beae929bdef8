"""The regions round a pixel, from a speck to a field."""

from __future__ import annotations

import struct
from dataclasses import dataclass

import numpy as np

from ..arrays import Mask
from ..engine.runner import Runner
from ..engine.scene import SurveyedScene
from ..engine.tiling.region_cells import RegionPart
from ..features.regions.description import Regions
from ..features.regions.edges import EdgeMeasure
from ..files.grid import Grid
from ..image import Window
from ..progress import Progress
from ..trees.builders.area_cuts import Cuts, cut
from .cutouts import covers, cut_out
from .outlines import rings_of

PICKED_AREAS = (4, 10, 25, 50, 100, 200, 400, 800, 1600, 3200, 6400, 12_800, 25_600)
FIRST_REACH = 32
POLYGON = 3


@dataclass(frozen=True)
class Picker:
    """The watershed hierarchy of a window, cut at each of PICKED_AREAS. Safe on any thread."""

    window: Window
    cuts: Cuts
    grid: Grid

    def region(self, row: int, column: int, level: int) -> bytes | None:
        """Return a pixel's region as WKB in the image's CRS. None at nodata or off the window."""
        found = self._patch(row, column, level)
        if found is None:
            return None
        box, patch = found
        parts = []
        for ring in rings_of(patch):
            places = self.grid.places_of(ring[:, 1] + box.left, ring[:, 0] + box.top)
            parts.append(
                struct.pack("<I", len(ring)) + np.column_stack(places).astype("<f8").tobytes()
            )
        return struct.pack("<BII", 1, POLYGON, len(parts)) + b"".join(parts)

    def next_level(self, row: int, column: int, level: int, step: int) -> int:
        """Return the nearest level, up or down, at which the pixel's region differs."""
        finest, levels = self._finest_at(row, column), range(len(PICKED_AREAS))
        sizes = [
            np.count_nonzero(region_of == region_of[finest]) for region_of in self.cuts.region_of
        ]
        onward = levels[level::step]
        return next((other for other in onward if sizes[other] != sizes[level]), onward[:2][-1])

    def _finest_at(self, row: int, column: int) -> int:
        if not self.window.holds(row, column):
            return 0
        return int(self.cuts.finest[row - self.window.top, column - self.window.left])

    def _patch(self, row: int, column: int, level: int) -> tuple[Window, Mask] | None:
        """Return a box round a pixel's region, and the region's mask in it."""
        finest, region_of = self._finest_at(row, column), self.cuts.region_of[level]
        if not finest:
            return None
        is_member = region_of == region_of[finest]
        needed, reach = Window(row, column, row + 1, column + 1), FIRST_REACH
        while True:  # The box grows until the region no longer touches its rim.
            box = needed.grown(reach, reach, self.window)
            patch = is_member[self.cuts.finest[box.inside(self.window).slices]]
            rows, columns = (np.flatnonzero(patch.any(axis=axis)) for axis in (1, 0))
            needed = Window.around(rows + box.top, columns + box.left).grown(1, 1, self.window)
            if covers(box, needed):
                return box, patch
            reach *= 2


def make_picker(
    runner: Runner,
    scene: SurveyedScene,
    bands: tuple[int, ...],
    edges: EdgeMeasure,
    window: Window,
    grid: Grid,
    progress: Progress,
) -> Picker:
    cutout = cut_out(scene, window)
    part = RegionPart(cutout, bands, Regions(PICKED_AREAS, edges))
    ranked = part.rank(cutout.image.extent, runner.mapper(runner.threads), progress)
    cuts = progress.call(cut, ranked.ranks, ranked.valid, len(PICKED_AREAS))
    return Picker(window, cuts, grid)
