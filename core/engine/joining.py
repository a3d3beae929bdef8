"""The first half of a tiled run: every tile's boundary trees, merged into forests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..features.profile import Profile
from ..image import Window
from ..progress import Progress
from ..trees.boundary import Boundary, Forest, Needs, forest_for_tile, merge_boundaries
from .machine import MB
from .plan import Plan, check_forests
from .region_cells import Cell, RegionPart
from .region_joining import bytes_of, join_regions
from .runner import Runner
from .tiles import Part, TreeKey, cut_boundaries

MERGE_BYTES_A_NODE = 100
"""What merging one tree takes beside its boundaries, the merged forest included."""


class Tile(NamedTuple):
    """The pixels that a task owns and, for each part, the merged forests or cells they need."""

    core: Window
    forests: list[dict[TreeKey, Forest]]
    cells: list[list[Cell]]


def region_part(part: Part) -> RegionPart | None:
    regions = part.stack.regions
    return RegionPart(part.scene, part.stack.bands, regions) if regions else None


class Tiling:
    """The tiles of a plan, each with what it needs to compute the whole image's result."""

    def __init__(
        self, runner: Runner, plan: Plan, parts: Sequence[Part], progress: Progress
    ) -> None:
        self.cores = plan.tiles(parts[0].scene.image.extent)
        self._runner, self._plan, self._parts = runner, plan, parts
        self._forests: list[dict[TreeKey, Forest]] = []
        self._cells: list[list[Cell]] = []
        self._held_bytes = 0
        for part, share in zip(parts, progress.split(*(part.effort for part in parts))):
            profile, regions = part.stack.profile, region_part(part)
            forests = self._join(part, profile, share) if profile and self.cores[1:] else {}
            cells = (
                join_regions(runner, plan, regions, part.margin, self._check_bytes, share)
                if regions
                else []
            )
            self._forests.append(forests)
            self._cells.append(cells)
            self._held_bytes += bytes_of([forests, cells])

    def tile(self, index: int) -> Tile:
        core = self.cores[index]
        forests = [
            {key: forest_for_tile(forest, index) for key, forest in forests.items()}
            for forests in self._forests
        ]
        cells = [
            [cell for cell in own if extent.holds(*cell.window[:2])]
            for own, extent in zip(self._cells, (part.extent_of(core) for part in self._parts))
        ]
        return Tile(core, forests, cells)

    def __iter__(self) -> Iterator[Tile]:
        return map(self.tile, range(len(self.cores)))

    def _join(self, part: Part, profile: Profile, progress: Progress) -> dict[TreeKey, Forest]:
        keys, count = part.tree_keys, len(self.cores)
        cutting, merging = progress.split(9, 1)
        boundaries: dict[TreeKey, list[Boundary]] = {key: [] for key in keys}
        task = partial(cut_boundaries, part, profile, _seams(part, self.cores))
        cuts = self._runner.map(task, self.cores, count, cutting, self._plan.threads)
        nodes = size = 0
        for done, cut in enumerate(cuts, 1):
            for key, boundary in zip(keys, cut):
                boundaries[key].append(boundary)
                nodes, size = nodes + len(boundary.nodes), size + bytes_of(boundary)
            self._check_bytes(size + nodes // len(keys) * MERGE_BYTES_A_NODE, done / count)
        progress.info(f"Boundary trees: {nodes:,} nodes in {len(keys)} trees, {size / MB:,.1f} MB.")
        jobs = ((boundaries.pop(key), key[1], part.needs(profile, key[0])) for key in keys)
        merged = self._runner.map(_merge, jobs, len(keys), merging, threads=1)
        return dict(zip(keys, merged))

    def _check_bytes(self, size: int, done: float) -> None:
        plan, needed = self._plan, self._held_bytes + size
        # No tile is in memory while merging, so its share is free too.
        if needed > plan.forest_bytes + plan.peak_bytes * (done == 1):
            check_forests(max(needed / done - plan.peak_bytes, needed), plan, self._runner)


def _merge(job: tuple[list[Boundary], str, Needs], _: Progress) -> Forest:
    return merge_boundaries(*job)


def _seams(part: Part, cores: list[Window]) -> tuple[Array, Array]:
    """Flags for the rows and the columns in which a tile with its halo ends inside the image."""
    image = part.scene.image.extent
    rows, columns = np.zeros(image.bottom, bool), np.zeros(image.right, bool)
    for extent in map(part.extent_of, cores):
        for flags, span in zip((rows, columns), extent.slices):
            flags[span.start] |= span.start > 0
            flags[span.stop - 1] |= span.stop < len(flags)
    return rows, columns
