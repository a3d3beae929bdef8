"""From a channel's measured trees to the bands of its profile, for any window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..image import Pixels, Window
from ..trees.extinction import extinction_ranks
from ..trees.filtering import criterion, paint, subtracted_levels, survivors
from ..trees.joining.boundary import peak_name
from ..trees.measures import Measures
from ..trees.tree import VOID, Tree
from .local import statistics as local
from .profile import LEVEL, ORIGINAL, FilteringKey, Output, Profile
from .recipe import Stack

Allocate = Callable[[int, int], Array]
"""A function from a first band of the stack and a count to their (count, rows, columns) array."""

LOCAL_STATISTICS = {
    "mean": local.local_mean,
    "range": local.local_range,
    "std": local.local_deviation,
    "variance": local.local_variance,
}


class Group(NamedTuple):
    """The bands that come from one filtering: for each output, where it stands in the profile."""

    plane: FilteringKey
    minus: FilteringKey | None
    places: dict[Output, list[int]]


@lru_cache(maxsize=32)
def groups_of(profile: Profile | None) -> list[Group]:
    """Group a profile's bands by their filtering, so that each is worked out once."""
    if profile is None:
        return [Group(ORIGINAL, None, {LEVEL: [0]})]
    groups: dict[object, Group] = {}
    band = 0
    for slot in profile.slots():
        group = groups.setdefault((slot.plane, slot.minus), Group(slot.plane, slot.minus, {}))
        group.places.setdefault(slot.output, []).append(band)
        band += slot.output.bins
    return list(groups.values())


class Filtering(NamedTuple):
    """A tree under one threshold: each node's survivor, and the levels that result."""

    survivor: Array
    level: Array


class FilteredTree:
    """A tree ready to be filtered. With `remember`, each filtering is worked out once only."""

    def __init__(
        self,
        stack: Stack,
        profile: Profile,
        channel: int,
        tree: Tree,
        measures: Measures,
        remember: bool,
    ) -> None:
        self.nodes = tree.node_of_pixel
        self._parent, self._profile = tree.parent, profile
        self._thresholds = stack.channels[channel].thresholds
        self._dtype, self._nodata = np.dtype(stack.dtype), stack.nodata
        self._remembered: dict[FilteringKey, Filtering] | None = {} if remember else None
        self._tested = [self._criterion(index, measures) for index in range(len(profile.filters))]
        self._level = self._table(tree.level)
        if profile.rule == "subtractive":
            self._exact_level = tree.level.astype(float if self._dtype.kind == "f" else self._dtype)
        self.features = {name: self._table(measures[name]) for name in profile.node_features}

    def filtering(self, plane: FilteringKey) -> Filtering:
        """Filter the tree at one threshold."""
        if self._remembered and plane in self._remembered:
            return self._remembered[plane]
        threshold = self._thresholds[plane.filter][plane.step]
        if self._profile.filters[plane.filter].unit == "extrema":
            threshold = -threshold
        survivor = survivors(self._parent, self._tested[plane.filter], threshold)
        result = Filtering(survivor, self._level)
        if self._profile.rule == "subtractive":
            with np.errstate(invalid="ignore"):
                level = subtracted_levels(self._parent, self._exact_level, survivor)
            result = Filtering(survivor, self._table(level))
        if self._remembered is not None:
            self._remembered[plane] = result
        return result

    def _criterion(self, index: int, measures: Measures) -> Array:
        item = self._profile.filters[index]
        attribute = measures[item.attribute]
        if item.unit == "extrema":
            return -extinction_ranks(self._parent, attribute)
        if peak_name(item.attribute) in measures:
            return measures[peak_name(item.attribute)]
        return criterion(self._parent, item.attribute, attribute, self._profile.rule)

    def _table(self, values: Array) -> Array:
        """Convert the nodes' values to the stack's data type, with nodata for VOID."""
        with np.errstate(over="ignore"):
            table = values.astype(self._dtype)
        table[VOID] = self._nodata
        return table


@dataclass(frozen=True)
class ChannelPlanes:
    """One channel with its trees, over `extent` of the image.

    `anchor` is the image's first valid row, from which local sums are ordered.
    """

    stack: Stack
    channel: int
    extent: Window
    anchor: int
    pixels: Pixels
    trees: dict[str, FilteredTree]

    def render(self, group: Group, window: Window, allocate: Allocate) -> None:
        """Fill a group's bands for a window, which lies a halo inside the extent where it can."""
        first = self.channel * self.stack.bands_per_channel
        halo = max(output.window for output in group.places) // 2
        padded = window.grown(halo, halo, self.extent)
        filtering = self._filtering(group.plane)
        levels = self._plane(group.plane, filtering, LEVEL, padded) if halo else None
        for output, places in group.places.items():
            out = allocate(first + places[0], output.bins)
            if output.kind == "local" and levels is not None:
                self._local(output, levels, padded, window, out)
            elif group.minus is None:
                self._plane(group.plane, filtering, output, window, out[0])
            else:
                minus = self._plane(group.minus, self._filtering(group.minus), output, window)
                np.subtract(self._plane(group.plane, filtering, output, window), minus, out=out[0])
            for place in places[1:]:
                allocate(first + place, output.bins)[:] = out

    def _filtering(self, plane: FilteringKey) -> Filtering | None:
        return None if plane == ORIGINAL else self.trees[plane.tree].filtering(plane)

    def _plane(
        self,
        plane: FilteringKey,
        filtering: Filtering | None,
        output: Output,
        window: Window,
        out: Array | None = None,
    ) -> Array:
        out = np.empty(window.shape, self.stack.dtype) if out is None else out
        inner = window.inside(self.extent)
        if filtering is None:
            with np.errstate(over="ignore", invalid="ignore"):
                out[:] = self.pixels.values[inner.slices]
            out[~self.pixels.valid[inner.slices]] = self.stack.nodata
        else:
            tree = self.trees[plane.tree]
            values = tree.features[output.name] if output.kind == "node" else filtering.level
            paint(tree.nodes, inner.top, inner.left, filtering.survivor, values, out)
        return out

    def _local(
        self, output: Output, levels: Array, padded: Window, window: Window, out: Array
    ) -> None:
        result = out if padded == window else np.empty((output.bins, *padded.shape), out.dtype)
        if output.name == "histogram":
            channel = self.stack.channels[self.channel]
            local.local_histogram(levels, output.window, channel.bin_low, channel.bin_high, result)
        else:
            first_row = padded.top - self.anchor
            LOCAL_STATISTICS[output.name](levels, output.window, result[0], first_row)
        if result is not out:
            out[:] = result[(slice(None), *window.inside(padded).slices)]
