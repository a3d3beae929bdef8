"""The features of the areas last looked at, and of every sample, cached between rounds.

There are two caches. Cutouts hold the features of whole windows, and the one that was not used for
longest goes first when their pixels exceed the capacity. The table holds one row for each sample of
the last round, sorted by place, and so outlives the cutouts that it came from.

Say the last round had samples A and B, and this one has B and C. B's row is reused, C's comes from
a cached cutout that holds it or else from a new one that is not cached, and A's row is dropped.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from ..arrays import FeatureTable, Indices, Planes
from ..engine.blocks import PixelFunction
from ..engine.runner import Runner
from ..engine.tiling.plan import make_plan
from ..features.recipe import Recipe
from ..image import Points, Window
from ..progress import Progress
from .cutouts import covers
from .sources import TILE_SIDE, Cutout, FeatureSource, PointGroup

BUDGET_SHARE = 0.4
MOST_CACHED_PIXELS = 6_000_000

Result = TypeVar("Result")


def cache_capacity(runner: Runner, recipe: Recipe) -> int:
    """Return how many pixels' trees fit in their share of the budget."""
    tile = Window(0, 0, TILE_SIDE, TILE_SIDE)
    a_pixel = make_plan(runner, tile, recipe.stacks, 2).peak_bytes / tile.size
    return min(int(BUDGET_SHARE * runner.budget / a_pixel), MOST_CACHED_PIXELS)


class FeatureCache:
    """Caches a source's cutouts and the samples' features. Finished work survives a cancel."""

    def __init__(self, runner: Runner, source: FeatureSource) -> None:
        self._runner, self.source = runner, source
        recipe = source.feature_set.recipe
        self._capacity = cache_capacity(runner, recipe)
        self._cutouts: dict[Window, Cutout] = {}
        self._places: Indices = np.empty(0, np.int64)
        self._table: FeatureTable = np.empty((0, recipe.band_count), np.float32)

    def covering(self, area: Window, progress: Progress) -> list[Cutout]:
        """Return the cutouts that cover an area, computing any that are missing.

        The least recently used ones are dropped to make room.
        """
        cutouts = self._cutouts
        cores = [core for core in cutouts if covers(core, area)][:1] or self.source.cores(area)
        cutouts.update([(core, cutouts.pop(core)) for core in cores if core in cutouts])
        for core in [core for core in cutouts if core not in cores]:
            if sum(window.size for window in {*cutouts, *cores}) > self._capacity:
                del cutouts[core]
        missing = [core for core in cores if core not in cutouts]
        if len(missing) == 1:  # It shares its own work among threads, and can be cancelled.
            cutouts[missing[0]] = self.source.cutout(missing[0], progress)
        else:
            for cutout in self._runner.map_here(
                self.source.cutout, missing, len(missing), progress
            ):
                cutouts[cutout.core] = cutout
        return [cutouts[core] for core in cores]

    def map(
        self, function: PixelFunction, area: Window, progress: Progress
    ) -> Iterator[tuple[Window, Planes]]:
        def apply(job: tuple[Cutout, Window], watch: Progress) -> list[tuple[Window, Planes]]:
            return list(job[0].map(function, job[1], watch))

        jobs = [
            (cutout, part)
            for cutout in self.covering(area, progress.still)
            if (wanted := cutout.core.shared(area))
            for piece in cutout.pieces
            if (part := piece.shared(wanted))
        ]
        for parts in self._runner.map_here(apply, jobs, len(jobs), progress):
            yield from parts

    def map_in_passing(
        self, function: PixelFunction, areas: Sequence[Window], progress: Progress
    ) -> Iterator[tuple[Window, Planes]]:
        """Apply a function to the pixels of some areas, without caching their features."""

        def apply(job: tuple[Window, Window], watch: Progress) -> list[tuple[Window, Planes]]:
            return list(self._cutout(job[0], watch).map(function, job[1], watch))

        jobs = [(core, area) for area in areas for core in self.source.cores(area)]
        for parts in self._runner.map_here(apply, jobs, len(jobs), progress):
            yield from parts

    def table(self, points: Points, progress: Progress) -> FeatureTable:
        """Return the features of valid pixels in reading order. Only their rows stay cached."""
        places = points.places()
        missing = points.chosen(~np.isin(places, self._places))

        def describe(cutout: Cutout, members: Points, watch: Progress) -> tuple[Any, Any]:
            return members.places(), cutout.sample(members, watch)[0]

        parts: list[tuple[Any, Any]] = [(self._places, self._table)]
        try:
            parts += self.by_cutout(describe, missing, progress)
        finally:
            known, table = (np.concatenate(pieces) for pieces in zip(*parts))
            self._places, rows, _ = np.intersect1d(known, places, True, True)
            self._table = table[rows]
        return self._table

    def by_cutout(
        self, work: Callable[[Cutout, Points, Progress], Result], points: Points, progress: Progress
    ) -> Iterator[Result]:
        """Yield the work's result for each cutout and its points. New cutouts are not cached."""
        groups: list[PointGroup] = []
        for core in reversed(self._cutouts):
            inside = core.holds(*points)
            if inside.any():
                groups.append((core, points.chosen(inside)))
            points = points.chosen(~inside)
        if len(points.rows):
            groups += self.source.groups(points)

        def on_cutout(group: PointGroup, watch: Progress) -> Result:
            return work(self._cutout(group[0], watch), group[1], watch)

        return self._runner.map_here(on_cutout, groups, len(groups), progress)

    def _cutout(self, core: Window, progress: Progress) -> Cutout:
        return self._cutouts.get(core) or self.source.cutout(core, progress)
