"""The Recipe: frozen data that says how features come from an image, fitted parts included."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Optional, Union

import numpy as np

from ..errors import ProfileError
from ..limits import MAX_BANDS, check_choice, check_range
from ..serial import dump_versioned, from_data, parse_versioned, to_data
from .differences import Differences
from .network.description import Network
from .probes import Probes
from .profile import ORIGINAL, FilteringKey, Profile, Slot, describe_filter
from .reductions.projections import KernelProjection, Projection
from .regions.description import Regions
from .request import check_band_count, check_levels
from .textures.fitted import FittedTexture

RECIPE_VERSION = 3
EXACT_IN_FLOAT64 = 1 << 53
FILTERINGS = {"min": "thickening", "max": "thinning"}

Transform = Union[Projection, KernelProjection, FittedTexture, Differences]


@dataclass(frozen=True)
class Channel:
    """A band, component or texture plane: its valid range, and each filter's thresholds for it.

    Histograms span `bin_low` to `bin_high`, which like the thresholds are values after `levels`.
    """

    name: str
    low: float = 0
    high: float = 0
    thresholds: tuple[tuple[float, ...], ...] = ()
    bin_low: float = 0
    bin_high: float = 0

    @property
    def magnitude(self) -> float:
        return max(abs(self.low), abs(self.high))


class BandInfo(NamedTuple):
    """An output band's name, and the groups under which reports count it."""

    name: str
    attribute: str = "bands"
    scale: str = "bands"
    feature: str = "bands"


@dataclass(frozen=True)
class Stack:
    """One fitted chain of steps from input bands to features.

    Input bands -> channels -> `levels` -> `profile` -> `compression`, as bands of `dtype`.
    The channels are the bands themselves unless one of the four transforms is set. `regions` or
    a `network` take the place of all steps. With `probes`, only those pixels are measured, and the
    others take their features. A pixel is valid where all of `bands`, counted from 0, are.
    """

    bands: tuple[int, ...]
    channels: tuple[Channel, ...]
    dtype: str = "float32"
    projection: Optional[Projection] = None
    kernel_projection: Optional[KernelProjection] = None
    texture: Optional[FittedTexture] = None
    levels: int = 0
    profile: Optional[Profile] = None
    compression: Optional[Projection] = None
    differences: Optional[Differences] = None
    regions: Optional[Regions] = None
    network: Optional[Network] = None
    probes: Optional[Probes] = None

    def __post_init__(self) -> None:
        check_levels(self.levels)
        check_choice("The data type", self.dtype, ("float32", "float64", "int64", "uint64"))
        check_band_count(self.profile_band_count)
        if not (self._steps_agree() and self._sizes_agree()):
            raise ProfileError("the parts of the recipe do not fit together")

    def _steps_agree(self) -> bool:
        """Tell whether the steps that are set can go together."""
        sources = [item for item in (*self._transforms, self.regions, self.network) if item]
        if len(sources) > 1:
            return False
        if self.is_of_all_bands and (self.profile or self.levels or self.compression):
            return False
        if (self.regions and self.probes) or (self.network and not self.probes):
            return False
        return self.dtype.startswith("float") or (self.keeps_values and not self.levels)

    def _sizes_agree(self) -> bool:
        """Tell whether each step takes as many bands and thresholds as it is given."""
        inputs = [item.edges.inputs for item in (self.regions, self.probes) if item]
        if self.network:
            inputs.append(self.network.colours.inputs)
        channels = len(self.bands)
        if transform := self.transform:
            inputs.append(transform.inputs)
            channels = transform.outputs
        counts = [len(item.values) for item in self.profile.filters] if self.profile else []
        return (
            all(count == len(self.bands) for count in inputs)
            and len(self.channels) == channels > 0
            and all(list(map(len, item.thresholds)) == counts for item in self.channels)
            and all(item.low <= item.high for item in self.channels)
            and (not self.compression or self.compression.inputs == self.profile_band_count)
        )

    @property
    def transform(self) -> Transform | None:
        return next((item for item in self._transforms if item), None)

    @property
    def _transforms(self) -> tuple[Transform | None, ...]:
        return self.projection, self.kernel_projection, self.texture, self.differences

    @property
    def is_of_all_bands(self) -> bool:
        """Whether its features come from all bands at once, and not from each channel in turn."""
        return bool(self.regions or self.network)

    @property
    def is_shared(self) -> bool:
        """Whether groups of pixels have the same features."""
        return bool(self.regions or self.probes)

    @property
    def halo(self) -> int:
        """The pixels round a window for which its channels are needed."""
        of_windows = self.profile.halo if self.profile else 0
        return of_windows + (self.probes.reach if self.probes else 0)

    @property
    def trees(self) -> tuple[str, ...]:
        return self.profile.trees if self.profile else ()

    @property
    def keeps_values(self) -> bool:
        """Whether every output is a grey level of the input, with no arithmetic in floats."""
        if self.transform or self.compression or self.is_of_all_bands:
            return False
        return self.profile is None or self.profile.keeps_levels

    @cached_property
    def bands_per_channel(self) -> int:
        return self.profile.band_count if self.profile else 1

    @property
    def profile_band_count(self) -> int:
        if self.regions:
            return self.regions.feature_count * len(self.regions.areas)
        if self.network:
            return len(self.network.labels)
        return self.bands_per_channel * len(self.channels)

    @property
    def band_count(self) -> int:
        return self.compression.outputs if self.compression else self.profile_band_count

    @property
    def nodata(self) -> float:
        """NaN, or for 64-bit integers an end of the type that no channel reaches."""
        if self.dtype.startswith("float"):
            return float("nan")
        ends = np.iinfo(self.dtype)
        return ends.max if all(item.high < ends.max for item in self.channels) else ends.min

    def origin(self, channel: int) -> int:
        """Return what to subtract before summing a channel whose integers no float can hold."""
        item = self.channels[channel]
        large = isinstance(item.low, int) and item.magnitude > EXACT_IN_FLOAT64
        return int(item.low) if large and not self.levels and item.high - item.low < 1 << 63 else 0

    def typical_band(self) -> int:
        """The band that shows the stack best: a middling filtering of the first channel."""
        if self.regions:
            return self.regions.feature_count * ((len(self.regions.areas) - 1) // 2)
        if self.profile is None or self.compression:
            return 0
        plane = FilteringKey(self.trees[-1], 0, (len(self.profile.filters[0].values) - 1) // 2)
        slots = list(self.profile.slots())
        place = next(at for at, slot in enumerate(slots) if plane in (slot.plane, slot.minus))
        return sum(slot.output.bins for slot in slots[:place]) + slots[place].output.bins // 2

    def settings(self) -> object:
        """Collect what was asked for, which is equal for the same parameters on any image."""
        texture = self.texture.settings if self.texture else None
        areas = self.regions.areas if self.regions else ()
        return type(self.transform), texture, len(self.channels), self.levels, self.profile, areas

    def fitted_parts(self) -> object:
        """Collect the fitted parts on which the bands' values depend, to compare two stacks."""
        ranges = [(item.low, item.high) for item in self.channels if self.levels]
        limits = [(item.thresholds, item.bin_low, item.bin_high) for item in self.channels]
        return to_data((self.transform, self.compression, self.regions)), ranges, limits

    def summary(self) -> str:
        """Describe the stack in a phrase, for reports and messages."""
        names = [item.name for item in self.channels]
        text = ", ".join(names) if len(names) < 6 else f"{names[0]} to {names[-1]}"
        if self.regions:
            return f"regions of {text} (areas {', '.join(map(str, self.regions.areas))})"
        if self.network:
            return f"learned features of {text}"
        if self.levels:
            text += f" at {self.levels} levels"
        if profile := self.profile:
            outputs = ", ".join(output.label or "level" for output in profile.outputs)
            filters = "; ".join(map(describe_filter, profile.filters))
            text = f"{outputs} of {text} ({profile.tree} tree, {profile.rule} rule; {filters})"
        return f"{self.band_count} principal components of {text}" if self.compression else text

    def describe(self) -> list[BandInfo]:
        """Name and group each output band."""
        if self.compression:
            return [BandInfo(f"profile PC{index + 1}") for index in range(self.band_count)]
        if self.regions:
            labels = self.regions.labels([item.name for item in self.channels])
            return [
                BandInfo(f"{of} {kind} area>={area}".strip(), "regions", f"region>={area}", kind)
                for area in self.regions.areas
                for of, kind in labels
            ]
        if self.network:
            return [
                BandInfo(
                    f"network {block}.{at + 1}", "network", f"network block {block}", "learned"
                )
                for block, at in self.network.labels
            ]
        if self.profile is None:
            return [BandInfo(item.name) for item in self.channels]
        return [info for item in self.channels for info in _profile_bands(item, self.profile)]


@dataclass(frozen=True)
class Recipe:
    """Stacks of features, one after another, from an image of `input_bands` bands."""

    input_bands: int
    stacks: tuple[Stack, ...]

    def __post_init__(self) -> None:
        check_range("The number of input bands", self.input_bands, 1, MAX_BANDS)
        check_band_count(self.band_count)
        bands = [band for stack in self.stacks for band in stack.bands]
        if not bands or min(bands) < 0 or max(bands) >= self.input_bands:
            raise ProfileError("the recipe reads a band that its image does not have")

    @property
    def band_count(self) -> int:
        return sum(stack.band_count for stack in self.stacks)

    @property
    def band_names(self) -> list[str]:
        return [info.name for info in self.describe()]

    @property
    def spans(self) -> list[range]:
        """The range of each stack's features among all of the recipe's."""
        ends = list(accumulate(stack.band_count for stack in self.stacks))
        return list(map(range, [0, *ends], ends))

    def describe(self) -> list[BandInfo]:
        return [info for stack in self.stacks for info in stack.describe()]

    def followed_by(self, other: Recipe) -> Recipe:
        """Join two recipes, for an image that has this one's input bands and then the other's."""
        shifted = (
            replace(stack, bands=tuple(band + self.input_bands for band in stack.bands))
            for stack in other.stacks
        )
        return Recipe(self.input_bands + other.input_bands, (*self.stacks, *shifted))

    def to_json(self) -> str:
        return dump_versioned(self, "recipe", RECIPE_VERSION)

    @staticmethod
    def from_json(text: str) -> Recipe:
        return from_data(Recipe, parse_versioned(text, "recipe", RECIPE_VERSION), "recipe")


def _profile_bands(channel: Channel, profile: Profile) -> Iterator[BandInfo]:
    for slot in profile.slots():
        attribute = profile.filters[slot.filter].attribute
        planes = [slot.plane] if slot.minus is None else [slot.plane, slot.minus]
        steps = " - ".join(_plane_name(channel, profile, slot, plane) for plane in planes)
        filtered = [plane for plane in planes if plane != ORIGINAL]
        scale = (
            _threshold_name(channel, profile, filtered[0], nominal=True)
            if filtered
            else "unfiltered"
        )
        output = slot.output
        label = "" if output.kind == "node" and not filtered else output.label
        for index in range(output.bins):
            part = f"bin{index + 1}" if output.bins > 1 else ""
            name = " ".join(filter(None, [channel.name, label, part, steps]))
            yield BandInfo(name, attribute if filtered else "unfiltered", scale, label or "level")


def _plane_name(channel: Channel, profile: Profile, slot: Slot, plane: FilteringKey) -> str:
    if plane != ORIGINAL:
        return (
            f"{FILTERINGS.get(plane.tree, plane.tree)} {_threshold_name(channel, profile, plane)}"
        )
    # Repeats of the original are told apart by the part of the profile in which they stand.
    notes = [slot.output.label] if slot.output.kind == "node" else []
    if len(profile.filters) > 1 and profile.repeat_original and not profile.differential:
        notes.append(profile.filters[slot.filter].attribute)
    return f"original ({', '.join(notes)})" if notes else "original"


def _threshold_name(
    channel: Channel, profile: Profile, plane: FilteringKey, nominal: bool = False
) -> str:
    """Name a plane's threshold. A `nominal` name numbers automatic ones, alike in all channels."""
    item = profile.filters[plane.filter]
    value = item.values[plane.step]
    if item.unit == "extrema":
        return f"{item.attribute} extrema<={value:.10g}"
    if item.unit == "auto" and nominal:
        return f"{item.attribute} auto {plane.step + 1}"
    if item.unit == "auto":
        value = channel.thresholds[plane.filter][plane.step]
    return f"{item.attribute}>={value:.10g}{'%' if item.unit == 'percent' else ''}"
