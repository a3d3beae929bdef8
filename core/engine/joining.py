"""The first half of a tiled run: every tile's boundary trees, merged into forests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..arrays import Array
from ..features.profile import Profile
from ..image import Window
from ..progress import Progress
from ..trees.boundary import Boundary, Forest, Needs, forest_for_tile, merge_boundaries
from .machine import MB
from .plan import Plan, check_forests
from .runner import Runner
from .tiles import Part, Tile, TreeKey, cut_boundaries

MERGE_BYTES_A_NODE = 100
"""What merging one tree takes beside its boundaries, the merged forest included."""


class Tiling:
    """The tiles of a plan, each with what it needs to compute the whole image's result."""

    def __init__(
        self, runner: Runner, plan: Plan, parts: Sequence[Part], progress: Progress
    ) -> None:
        self.cores = plan.tiles(parts[0].scene.image.extent)
        self._runner, self._plan = runner, plan
        self._forests: list[dict[TreeKey, Forest]] = []
        self._held_bytes = 0
        for index, part in enumerate(parts):
            profile = part.stack.profile
            share = progress.step(index, len(parts))
            self._forests.append(
                self._join(part, profile, share) if profile and self.cores[1:] else {}
            )

    def tile(self, index: int) -> Tile:
        forests = [
            {key: forest_for_tile(forest, index) for key, forest in forests.items()}
            for forests in self._forests
        ]
        return Tile(self.cores[index], forests)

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
                nodes, size = nodes + len(boundary.nodes), size + _bytes_of(boundary)
            needed = self._held_bytes + size + nodes // len(keys) * MERGE_BYTES_A_NODE
            # No tile is in memory while merging, so its share is free too.
            if needed > self._plan.forest_bytes + (self._plan.peak_bytes if done == count else 0):
                needed = needed * count // done - self._plan.peak_bytes
                check_forests(needed, self._plan, self._runner)
        progress.info(f"Boundary trees: {nodes:,} nodes in {len(keys)} trees, {size / MB:,.1f} MB.")
        jobs = ((boundaries.pop(key), key[1], part.needs(profile, key[0])) for key in keys)
        merged = self._runner.map(_merge, jobs, len(keys), merging, threads=1)
        forests = dict(zip(keys, merged))
        self._held_bytes += _bytes_of(list(forests.values()))
        return forests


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


def _bytes_of(value: object) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    items = value.values() if isinstance(value, dict) else value
    return sum(map(_bytes_of, items))  # type: ignore[call-overload]
