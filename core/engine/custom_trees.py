"""Profiles on the trees of a user's own builder: a whole channel at a time, on this thread."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..arrays import Plane, Planes
from ..errors import ProfileError
from ..features.auto_thresholds import spectrum, thresholds_from
from ..features.planes import ChannelPlanes, FilteredTree, groups_of
from ..features.profile import Profile
from ..features.recipe import Stack
from ..features.request import Request
from ..image import Image, Pixels
from ..progress import Progress
from ..trees.higra_bridge import from_higra, import_higra
from ..trees.measures import Measures, measure_nodes
from ..trees.tree import Tree
from .fitting.sampling import TrainingPixels
from .fitting.stacks import fit_stack
from .runner import Runner
from .tiling.tiles import StackPart

Builder = Callable[[Plane], object]
"""A function from a float64 channel without nodata to (higra.Tree, altitudes)."""

KIND = "hierarchy"


class _OnHierarchy(Profile):
    """A profile with one tree, whose kind names the bands."""

    @property
    def trees(self) -> tuple[str, ...]:
        return (KIND,)


def compute_on_hierarchy(
    runner: Runner,
    image: Image,
    request: Request,
    builder: Builder,
    progress: Progress,
    training: TrainingPixels | None = None,
) -> tuple[Stack, Planes]:
    """Fit a stack and compute all its bands, with the builder's tree in place of the profile's."""
    import_higra()
    if request.profile is None or not callable(builder):
        raise ProfileError(
            "A builder is a function of one channel, and needs a profile to filter its tree by.",
            "Pass both, as in compute(image, profile(area=[100]), builder=f).",
        )
    # Planned and typed as an alpha tree: never in tiles, and with levels that are means.
    planned = replace(request.profile, tree="alpha")
    profile = _OnHierarchy(**vars(planned))
    # Automatic thresholds wait for the builder's trees.
    fixed = [replace(f, unit="absolute") if f.unit == "auto" else f for f in planned.filters]
    request = replace(request, profile=replace(planned, filters=tuple(fixed)))
    fitting, reading, profiling = progress.split(1, 1, 8)
    scene, stack = fit_stack(runner, image, request, fitting, training)
    stack, extent = replace(stack, profile=profile), image.extent
    part = StackPart.whole(scene, stack)
    bands = np.empty((stack.band_count, *extent.shape), stack.dtype)
    for channel, pixels in part.read(extent, runner.mapper(runner.threads), reading).items():
        tree = from_higra(builder(_filled(pixels)), *pixels)
        measures = measure_nodes(tree, ["area", *profile.measures])
        stack = _with_auto_thresholds(stack, profile, channel, tree, measures)
        trees = {KIND: FilteredTree(stack, profile, channel, tree, measures, remember=False)}
        planes = ChannelPlanes(stack, channel, extent, scene.box.top, pixels, trees)
        for group in groups_of(profile):
            profiling.check()
            planes.render(group, extent, lambda first, count: bands[first : first + count])
        profiling.advance((channel + 1) / len(stack.channels))
    return stack, bands


def _filled(pixels: Pixels) -> Plane:
    """Copy a channel as float64, with the nearest valid value at nodata, which higra lacks."""
    if pixels.valid.all():
        return pixels.values.astype(np.float64)
    nearest = ndimage.distance_transform_edt(
        ~pixels.valid, return_distances=False, return_indices=True
    )
    return pixels.values[tuple(nearest)].astype(np.float64)


def _with_auto_thresholds(
    stack: Stack, profile: Profile, channel: int, tree: Tree, measures: Measures
) -> Stack:
    pixels = int(measures["area"][-1])
    thresholds = tuple(
        thresholds_from(item.attribute, [spectrum(tree, measures, item.attribute, pixels)], given)
        if item.unit == "auto"
        else given
        for item, given in zip(profile.filters, stack.channels[channel].thresholds)
    )
    channels = list(stack.channels)
    channels[channel] = replace(channels[channel], thresholds=thresholds)
    return replace(stack, channels=tuple(channels))
