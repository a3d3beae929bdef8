"""The tasks that work on one tile. The whole image is the case of a single tile."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...features.planes import ChannelPlanes, FilteredTree
from ...features.profile import LEVEL, Profile
from ...features.recipe import Stack
from ...image import Pixels, Window
from ...progress import Progress
from ...trees.builders.kinds import build_tree
from ...trees.filtering import INCREASING
from ...trees.joining.boundary import Boundary, BoundaryForest, Needs, Nesting, cut_boundary, graft
from ...trees.measures import measure_nodes
from ...trees.sums import Scope
from ...trees.tree import Tree
from ..scene import SurveyedScene, blocks_of

if TYPE_CHECKING:
    from ...trees.joining.shapes_seams import Rim

TreeKey = tuple[int, str]
"""A channel and a kind of tree."""

TaskMapper = Callable[[Callable[[Any, Progress], Any], list[Any], Progress], Iterable[Any]]
"""Applies a task to items, in turn within a tile or on threads for the whole image."""


def in_turn(
    task: Callable[[Any, Progress], Any], items: list[Any], progress: Progress
) -> Iterator[Any]:
    for item in items:
        progress.check()
        yield task(item, progress)


class Supplies(NamedTuple):
    """What earlier passes give a tile of one part. `rims` are by channel, for trees of shapes."""

    forests: dict[TreeKey, BoundaryForest]
    rims: dict[int, Rim]


NO_SUPPLIES = Supplies({}, {})


@dataclass(frozen=True)
class StackPart:
    """Some channels of a stack, on their scene. Their bands are wanted `margin` beyond a tile."""

    scene: SurveyedScene
    stack: Stack
    channels: list[int]
    margin: int = 0

    @staticmethod
    def whole(scene: SurveyedScene, stack: Stack, margin: int = 0) -> StackPart:
        """Make the part that has all of a stack's channels."""
        return StackPart(scene, stack, list(range(len(stack.channels))), margin)

    @property
    def effort(self) -> float:
        """The rough cost of this part, counted in trees to build."""
        return 9 if self.stack.is_of_all_bands else len(self.tree_keys) + 0.1

    @property
    def tree_keys(self) -> list[TreeKey]:
        return [(channel, kind) for channel in self.channels for kind in self.stack.trees]

    def extent_of(self, core: Window) -> Window:
        """Grow a tile by its features' halo, and by one more line to share with the next."""
        halo = self.stack.halo + self.margin
        return core.grown(halo, halo + 1 if self.stack.profile else halo, self.scene.image.extent)

    def needs(self, profile: Profile, channel: int) -> Needs:
        attributes = [item.attribute for item in profile.filters]
        peaks = [name for name in attributes if profile.rule == "max" and name not in INCREASING]
        levels_only = all(item == LEVEL or item.kind == "local" for item in profile.outputs)
        saturation = np.inf
        if levels_only and attributes == ["area"]:
            saturation = max(self.stack.channels[channel].thresholds[0])
        return Needs(profile.measures, peaks, saturation, self.stack.origin(channel))

    def read(self, window: Window, mapper: TaskMapper, progress: Progress) -> dict[int, Pixels]:
        """Read the channels over a window of any size."""
        blocks = blocks_of(window, self.scene.depth(self.stack, self.channels))
        values: list[Array] = []
        valid = np.empty(window.shape, bool)

        def read_block(block: Window, _: Progress) -> list[Pixels]:
            return self.scene.read_block(self.stack, self.channels, block)

        for block, channels in zip(blocks, mapper(read_block, blocks, progress)):
            values = values or [np.empty(window.shape, item.values.dtype) for item in channels]
            place = block.inside(window).slices
            valid[place] = channels[0].valid
            for whole, item in zip(values, channels):
                whole[place] = item.values
        return {channel: Pixels(whole, valid) for channel, whole in zip(self.channels, values)}

    def prepare(
        self,
        core: Window,
        supplies: Supplies,
        remember: bool,
        mapper: TaskMapper,
        progress: Progress,
    ) -> list[ChannelPlanes]:
        """Read the channels, and build and measure their trees."""
        extent = self.extent_of(core)
        reading, building = progress.split(1, 4)
        pixels = self.read(extent, mapper, reading)
        trees: dict[int, dict[str, FilteredTree]] = {channel: {} for channel in self.channels}
        if profile := self.stack.profile:

            def build(key: TreeKey, _: Progress) -> FilteredTree:
                channel = key[0]
                tree = _build(key, pixels[channel], profile, extent, supplies)[0]
                measures = measure_nodes(tree, profile.measures, self.stack.origin(channel))
                if key in supplies.forests:
                    tree, measures = graft(tree, measures, supplies.forests[key])
                return FilteredTree(self.stack, profile, channel, tree, measures, remember)

            built = mapper(build, self.tree_keys, building)
            for (channel, kind), tree in zip(self.tree_keys, built):
                trees[channel][kind] = tree
        return [
            ChannelPlanes(
                self.stack, channel, extent, self.scene.box.top, pixels[channel], trees[channel]
            )
            for channel in self.channels
        ]


def cut_boundaries(
    part: StackPart,
    profile: Profile,
    seams: tuple[Array, Array],
    tile: tuple[Window, Supplies],
    progress: Progress,
) -> list[Boundary]:
    """Cut out the boundary of each of a tile's trees. `seams` flags rows and columns."""
    core, supplies = tile
    extent = part.extent_of(core)
    pixels = part.read(extent, in_turn, progress)
    rows, columns = (flags[span] for flags, span in zip(seams, extent.slices))
    seam_rows, seam_columns = np.nonzero(rows[:, None] | columns)

    def cut(key: TreeKey, _: Progress) -> Boundary:
        needs = part.needs(profile, key[0])
        scope = Scope(core.inside(extent), (extent.top, extent.left), needs.origin)
        tree, nesting = _build(key, pixels[key[0]], profile, extent, supplies)
        return cut_boundary(tree, scope, (seam_rows, seam_columns), needs, nesting)

    return list(in_turn(cut, part.tree_keys, progress))


def _build(
    key: TreeKey, pixels: Pixels, profile: Profile, extent: Window, supplies: Supplies
) -> tuple[Tree, Nesting | None]:
    channel, kind = key
    if channel not in supplies.rims:
        return build_tree(kind, pixels, profile.connectivity), None
    from ...trees.joining.shapes_tile import tile_of_shapes

    return tile_of_shapes(supplies.rims[channel], pixels, extent)
