"""Chooses the whole image or tiles from the memory budget, or refuses before any work."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from ...coverage import Coverage
from ...errors import ProfileError
from ...features.profile import Profile
from ...features.recipe import Stack
from ...image import Window
from ...trees.builders.area_cuts import MAX_PIXELS
from ...trees.measures import WHOLE_TREE_MEASURES
from ..machine import MB
from ..runner import Runner
from . import memory

TILE_SIDES = (4096, 3072, 2560, 2048, 1792, 1536, 1280, 1024, 768, 512, 256)
"""The tile sides to try: multiples of the output's blocks, so that each block is written once."""

PLAIN_SIDE = 1024
FOREST_SHARE = 0.3
FOREST_ALLOWANCE = 128 * MB
SMALLEST_TILE_ALLOWANCE = 64 * MB
"""How far the smallest tiles may exceed the budget.

The allowances come out of the 600 MB that a run may use beyond it.
"""

MOST_WASTE = 2
"""The most pixels that tiles or islands may span, as a multiple of what the finest tiles would."""

MOMENT_LIMIT = 1 << 65


@dataclass(frozen=True)
class Plan:
    """How a run is divided into tiles, channels and threads, and the memory that it takes.

    `side` is None for whole islands in this process, with threads sharing their trees. `channels`
    are worked on at once, and tiles' boundary trees may take `forest_bytes`. A classifier is given
    `block_bytes` of features at a time.
    """

    side: int | None
    channels: int
    threads: int
    peak_bytes: int
    forest_bytes: int = 0
    block_bytes: int = 4 * MB

    def tiles(self, ground: Coverage) -> list[Window]:
        """List the tiles: islands that fit in one, and the others' tiles that touch the ground."""
        side, tiles = self.side, []
        for island in ground.islands:
            if side is None or max(island.shape) <= side:
                tiles.append(island)
            else:
                pieces = ground.within(island).pieces(Window(0, 0, *island[2:]), side, side)
                tiles += [piece.grown(0, 0, island) for piece in pieces]
        return tiles

    def describe(self, ground: Coverage, runner: Runner) -> str:
        count = len(self.tiles(ground))
        layout = "the whole image" if count == 1 else f"{count} tiles of {self.side} x {self.side}"
        if self.side is None and count > 1:
            layout = f"{count} separate areas, each whole,"
        where = f"{self.threads} thread(s)"
        if runner.cluster:
            where = f"a cluster with {runner.cluster.slots} thread(s)"
        return (
            f"Plan: {layout} on {where}, about {math.ceil(self.peak_bytes / MB):,} MB at most "
            f"of a budget of {runner.budget // MB:,} MB."
        )


def ground_of(extent: Window, coverage: Coverage, stacks: Sequence[Stack]) -> Coverage:
    """Return the pixels that a run works on: the coverage, or the extent if a tree needs it.

    The min-tree, the max-tree and regions end at nodata. Other trees, and ranks, reach across it.
    """
    if any(_obstacle_to_tiling(stack) or "shapes" in stack.trees for stack in stacks):
        return Coverage([extent])
    # Two pixels that touch at a corner are joined in the tile above and left of them.
    return coverage.grown(1, extent)


def make_plan(
    runner: Runner,
    ground: Coverage | Window,
    stacks: Sequence[Stack],
    depth: int,
    margin: int = 0,
    held_bytes: int = 0,
) -> Plan:
    """Plan a run of a function of each pixel's features, such as a classifier's `depth` results.

    A depth of 0 plans for the bands of one stack, which are made a few channels at a time.
    Features are wanted `margin` pixels beyond each tile. `held_bytes` of the budget are taken by
    the caller for as long as the plan runs.
    """
    ground = Coverage([ground]) if isinstance(ground, Window) else ground
    for profile in filter(None, (stack.profile for stack in stacks)):
        _check_moments(profile, ground)
    threads = runner.cluster.threads_a_worker if runner.cluster else runner.threads
    block_bytes = memory.feature_block(runner.budget, threads) if depth else 0
    reserved = runner.cache_bytes + threads * block_bytes + held_bytes
    # What a stopped run has joined serves only tiles of the same size.
    earlier_side = runner.checkpoints.recall("tile side")
    plan = _Planner(runner, ground, stacks, depth, margin, threads, reserved, earlier_side).choose()
    runner.checkpoints.keep("tile side", plan.side)
    return replace(plan, block_bytes=block_bytes)


@dataclass(frozen=True)
class _Planner:
    """Tries plans, the fastest first, until one fits the budget less the `reserved` bytes."""

    runner: Runner
    ground: Coverage
    stacks: Sequence[Stack]
    depth: int
    margin: int
    threads: int
    reserved: int
    earlier_side: int | None

    @property
    def budget(self) -> int:
        return self.runner.budget - self.reserved

    @property
    def halo(self) -> int:
        return self.margin + max(stack.halo for stack in self.stacks)

    def choose(self) -> Plan:
        """Plan for whole islands where they fit, and else for tiles."""
        stacks, ground = self.stacks, self.ground
        obstacle = next(filter(None, map(_obstacle_to_tiling, stacks)), None)
        total = sum(len(stack.channels) for stack in stacks)
        counts = [total] if self.depth else _halvings(total)
        # Derived channels come cheaper together. Bands need only keep the threads busy.
        together = self.depth or stacks[0].transform
        has_profiles = any(stack.profile for stack in stacks)
        has_regions = any(item.regions for item in stacks) and _spanned(ground, None) <= MAX_PIXELS
        prefers_tiles = bool(self.runner.cluster or self.earlier_side) and not obstacle

        needed = math.inf
        if (has_profiles or has_regions) and not prefers_tiles and _is_snug(ground, None):
            thread_counts = _halvings(self.threads) if obstacle else [self.threads]
            channel_counts = [count for count in counts if together or count <= 2 * self.threads]
            for threads, channels in product(thread_counts, channel_counts):
                plan = self.whole(channels, threads)
                if plan.peak_bytes <= self.budget:
                    return plan
                needed = plan.peak_bytes + self.reserved
        if obstacle:
            raise ProfileError(
                f"{obstacle} cannot be computed exactly in tiles, and this image of "
                f"{ground.box.right:,} x {ground.box.bottom:,} pixels needs {_budget_for(needed)} "
                f"as a whole. The budget is {self.runner.budget // MB:,} MB.",
                "Raise MEMORY_MB, clip the image, or choose what can be tiled: the min-tree and "
                "max-tree, or the tree of shapes (of 64-bit values only with LEVELS), with "
                "thresholds, and no entropy, skewness or kurtosis.",
            )
        return self.choose_tiles([1] if has_profiles and not together else counts)

    def choose_tiles(self, counts: list[int]) -> Plan:
        """Plan for the largest tiles that fit, with one of these `counts` of channels at once."""
        runner, stacks, threads = self.runner, self.stacks, self.threads
        has_trees = any(stack.trees or stack.regions for stack in stacks)
        room = self.budget * (1 - FOREST_SHARE) if has_trees else self.budget
        if self.earlier_side:
            same = self.tiled(self.earlier_side, counts[0], threads)
            if same.peak_bytes <= room:
                return same
        sides = self.sides(math.inf if has_trees else PLAIN_SIDE)
        # Small tiles have long seams, so the smallest is the last resort.
        roomy = [self.tiled(side, n, threads) for n in counts for side in sides[:-1]]
        tight = [self.tiled(sides[-1], n, used) for used in _halvings(threads) for n in counts]
        fitting = [item for item in roomy if item.peak_bytes <= room]
        fitting += [item for item in tight if item.peak_bytes <= room + SMALLEST_TILE_ALLOWANCE]
        if not fitting:
            needed = tight[-1].peak_bytes / (1 - FOREST_SHARE)
            raise ProfileError(
                f"Even the smallest tile needs {_budget_for(needed)}, and the budget is "
                f"{runner.budget // MB:,} MB.",
                "Raise MEMORY_MB, or use fewer features.",
            )
        if not has_trees:
            return fitting[0]

        def crowding(plan: Plan) -> float:
            return max(memory.usual_forests(stacks, self.seam_pixels(plan)) / plan.forest_bytes, 1)

        chosen = fitting[0]
        # All trees are joined at once. Larger tiles on fewer threads have shorter seams.
        if self.depth:
            slower = [self.tiled(side, counts[0], n) for n in _halvings(threads) for side in sides]
            fitting += [item for item in slower if item.peak_bytes <= self.budget]
            chosen = min(fitting, key=crowding)
        least = memory.least_forests(stacks, self.seam_pixels(chosen), chosen.channels)
        check_forests(least, chosen, runner, stacks)
        return chosen

    def sides(self, most: float) -> list[int]:
        """List the tile sides, up to `most`, that waste little and give each thread two tiles."""
        slots = self.runner.cluster.slots if self.runner.cluster else self.threads
        largest = max(min(math.sqrt(self.ground.size / (2 * slots)), most), TILE_SIDES[-1])
        return [side for side in TILE_SIDES if side <= largest and _is_snug(self.ground, side)]

    def whole(self, channels: int, threads: int) -> Plan:
        sizes = self.stacks, _spanned(self.ground, None), self.depth, channels, threads
        if self.runner.cluster:
            peak = memory.tile_tasks(*sizes, tiled=False)
            return Plan(max(self.ground.box.shape), channels, threads, peak)
        return Plan(None, channels, threads, memory.whole(*sizes))

    def tiled(self, side: int, channels: int, threads: int) -> Plan:
        extent = self.ground.box
        rows, columns = (min(side + 2 * self.halo + 1, length) for length in extent.shape)
        peak = memory.tile_tasks(self.stacks, rows * columns, self.depth, channels, threads)
        peak = max(peak, threads * memory.network_task(self.stacks, side, extent))
        return Plan(side, channels, threads, peak, max(self.budget - peak, 0) + FOREST_ALLOWANCE)

    def seam_pixels(self, plan: Plan) -> int:
        return len(plan.tiles(self.ground)) * 4 * (plan.side or 0) * (2 if self.halo else 1)


def _spanned(ground: Coverage, side: int | None) -> int:
    """Count the pixels in the tiles of that side, or in whole islands."""
    return sum(tile.size for tile in Plan(side, 0, 0, 0).tiles(ground))


def _is_snug(ground: Coverage, side: int | None) -> bool:
    """Tell whether tiles of that side, or whole islands, follow the ground without much waste."""
    least = _spanned(ground, side) / MOST_WASTE
    return least <= ground.size or least <= _spanned(ground, TILE_SIDES[-1])


def check_forests(needed: float, plan: Plan, runner: Runner, stacks: Sequence[Stack]) -> None:
    """Refuse a run whose tiles' boundary trees need more bytes than the plan leaves them."""
    if needed <= plan.forest_bytes:
        return
    cures = [f"Raise MEMORY_MB to {math.ceil(needed / FOREST_SHARE / MB):,}."]
    # The default map's profiles have levels already, and its dialog has no such setting.
    if any(stack.profile and not stack.levels for stack in stacks):
        cures.append(
            "Or, for continuous values, set LEVELS (to 1000, say): fewer levels make smaller trees."
        )
    raise ProfileError(
        f"Joining the tiles exactly takes about {math.ceil(needed / MB):,} MB, more than a "
        f"budget of {runner.budget // MB:,} MB leaves.",
        *cures,
    )


def _budget_for(needed: float) -> str:
    """Word the budget that leaves `needed` after the cache and the blocks have had their shares."""
    return f"about {math.ceil(needed * 1.2 / MB) + 16:,} MB"


def _halvings(count: int) -> list[int]:
    return [count, *_halvings((count + 1) // 2)] if count > 1 else [1]


def _obstacle_to_tiling(stack: Stack) -> str | None:
    profile = stack.profile
    if profile is None:
        return None
    if profile.tree not in ("min-max", "shapes"):
        return f"The {profile.tree} tree"
    if profile.tree == "shapes" and stack.dtype != "float32":
        return "The tree of shapes of values that need 64 bits"
    if any(item.unit == "extrema" for item in profile.filters):
        return "An extinction profile"
    whole_only = [name for name in profile.measures if name in WHOLE_TREE_MEASURES]
    return f"The node feature {whole_only[0]}" if whole_only else None


def _check_moments(profile: Profile, ground: Coverage) -> None:
    uses_moments = {"inertia", "elongation"} & set(profile.measures)
    if uses_moments and ground.size * max(ground.box[2:]) ** 2 >= MOMENT_LIMIT:
        raise ProfileError(
            "Inertia and elongation are exact up to about 77,000 x 77,000 pixels, and this image "
            "is larger.",
            "Leave them out, or split the image.",
        )
