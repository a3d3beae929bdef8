"""The first half of a tiled run: every tile's boundary trees, merged into forests."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...coverage import Coverage
from ...features.profile import Profile
from ...image import Window
from ...progress import Progress
from ...trees.joining.boundary import (
    Boundary,
    BoundaryForest,
    Needs,
    forest_for_tile,
    merge_boundaries,
)
from ..machine import MB
from ..runner import Runner, Task
from ..summaries import with_cache
from .memory import bytes_of
from .plan import Plan, check_forests, ground_of
from .region_cells import Cell, region_part
from .region_joining import cells_of, join_regions
from .tiles import NO_SUPPLIES, StackPart, Supplies, TreeKey, cut_boundaries

if TYPE_CHECKING:
    from ...trees.joining.shapes_seams import Seams

MERGE_BYTES_A_NODE = 100
"""What merging one tree takes beside its boundaries, the merged forest included."""


class Tile(NamedTuple):
    """The pixels that a task owns and, for each part, the merged forests or cells they need."""

    core: Window
    supplies: list[Supplies]
    cells: list[list[Cell]]


@dataclass
class _Joined:
    """What the passes so far have found of one part, for all tiles."""

    part: StackPart
    forests: dict[TreeKey, BoundaryForest] = field(default_factory=dict)
    seams: dict[int, Seams] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)


def ground_for(parts: Sequence[StackPart]) -> Coverage:
    """Return the pixels that a run of these parts works on."""
    coverage = Coverage({box for part in parts for box in part.scene.coverage})
    return ground_of(parts[0].scene.image.extent, coverage, [part.stack for part in parts])


class Tiling:
    """The tiles of a plan, each with what it needs to compute the whole image's result.

    A tile that is a whole island needs nothing from others, and is left out of the joining.
    """

    def __init__(
        self, runner: Runner, plan: Plan, parts: Sequence[StackPart], progress: Progress
    ) -> None:
        self.ground = ground_for(parts)
        self.cores = plan.tiles(self.ground)
        islands = set(self.ground.islands)
        cut = (core for core in self.cores if core not in islands)
        self._places = {core: place for place, core in enumerate(cut)}
        self._runner, self._plan = runner, plan
        self._joined = list(map(_Joined, parts))
        self._held_bytes = 0
        # Regions first: joining them takes much memory, and leaves little behind.
        ordered = [item for item in self._joined if item.part.stack.regions]
        ordered += [item for item in self._joined if item.part.stack.profile]
        for joined, share in zip(ordered, progress.split(*(item.part.effort for item in ordered))):
            part = joined.part
            if part.stack.profile and self._places:
                self._join(joined, part.stack.profile, share)
            if (regions := region_part(part)) and self._places:
                cells = cells_of(list(map(part.extent_of, self._places)), self.ground)
                joined.cells = join_regions(runner, plan, regions, cells, self._check_bytes, share)
            self._held_bytes += bytes_of([joined.forests, joined.seams, joined.cells])

    @property
    def most_pixels(self) -> int:
        """The size of the largest tile."""
        return max(core.size for core in self.cores)

    @property
    def parts(self) -> list[StackPart]:
        """The parts, with the channels that joining has cached."""
        return [joined.part for joined in self._joined]

    def tile(self, index: int) -> Tile:
        core, cells = self.cores[index], []
        for joined in self._joined:
            extent = joined.part.extent_of(core)
            if core in self._places:
                cells.append([cell for cell in joined.cells if extent.shared(cell.window)])
            else:
                cells.append([Cell(extent)])
        return Tile(core, [self._supplies(joined, core) for joined in self._joined], cells)

    def __iter__(self) -> Iterator[Tile]:
        return map(self.tile, range(len(self.cores)))

    def _supplies(self, joined: _Joined, core: Window) -> Supplies:
        if core not in self._places:
            return NO_SUPPLIES
        place, extent = self._places[core], joined.part.extent_of(core)
        return Supplies(
            {key: forest_for_tile(forest, place) for key, forest in joined.forests.items()},
            {channel: seams.rim(extent) for channel, seams in joined.seams.items()},
        )

    def _join(self, joined: _Joined, profile: Profile, progress: Progress) -> None:
        part, runner, count = joined.part, self._runner, len(self._places)
        keys, flags, shapes = part.tree_keys, _seams(part, self._places), profile.tree == "shapes"
        computing, crossing, cutting, merging = progress.split(1, 6 if shapes else 0, 9, 1)
        if len(part.channels) == len(part.stack.channels):
            scene = with_cache(runner, part.scene, part.stack, computing)
            joined.part = part = replace(part, scene=scene)

        def each_tile(task: Task[Any, Any], progress: Progress) -> Iterator[tuple[float, Any]]:
            tiles = ((core, self._supplies(joined, core)) for core in self._places)
            facts = "boundaries", part.stack, part.channels, part.margin, list(self._places)
            results = runner.map(task, tiles, count, progress, self._plan.threads, kept_as=facts)
            return ((done / count, result) for done, result in enumerate(results, 1))

        if shapes:
            from .shape_joining import find_seams

            joined.seams = find_seams(runner, part, flags, each_tile, self._check_bytes, crossing)
        boundaries: dict[TreeKey, list[Boundary]] = {key: [] for key in keys}
        task = partial(cut_boundaries, part, profile, flags)
        nodes = size = 0
        for done, cut in each_tile(task, cutting):
            for key, boundary in zip(keys, cut):
                boundaries[key].append(boundary)
                nodes, size = nodes + len(boundary.nodes), size + bytes_of(boundary)
            self._check_bytes(size + nodes // len(keys) * MERGE_BYTES_A_NODE, done)
        progress.info(f"Boundary trees: {nodes:,} nodes in {len(keys)} trees, {size / MB:,.1f} MB.")
        jobs = ((boundaries.pop(key), key[1], part.needs(profile, key[0])) for key in keys)
        merged = self._runner.map(_merge, jobs, len(keys), merging, threads=1)
        joined.forests = dict(zip(keys, merged))

    def _check_bytes(self, size: int, done: float) -> None:
        plan, needed = self._plan, self._held_bytes + size
        # No tile is in memory while merging, so its share is free too.
        if needed > plan.forest_bytes + (plan.peak_bytes if done == 1 else 0):
            stacks = [part.stack for part in self.parts]
            check_forests(max(needed / done - plan.peak_bytes, needed), plan, self._runner, stacks)


def _merge(job: tuple[list[Boundary], str, Needs], _: Progress) -> BoundaryForest:
    return merge_boundaries(*job)


def _seams(part: StackPart, cores: Iterable[Window]) -> tuple[Array, Array]:
    """Flag the rows and the columns in which a tile with its halo ends inside the image."""
    image = part.scene.image.extent
    rows, columns = np.zeros(image.bottom, bool), np.zeros(image.right, bool)
    for extent in map(part.extent_of, cores):
        for flags, span in zip((rows, columns), extent.slices):
            flags[span.start] |= span.start > 0
            flags[span.stop - 1] |= span.stop < len(flags)
    return rows, columns
