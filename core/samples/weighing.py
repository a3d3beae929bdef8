"""The default's rule for picking and weighing the pixels to learn from.

A sample is a polygon, a line or a point, or in a raster a connected patch of one class. One of n
pixels weighs the square root of n, since neighbouring pixels mostly tell the same, and none less
than a small plot. All wall-to-wall labels together are one sample, in which the classes keep their
shares, above a floor.

Pixels are kept with odds in proportion to their weight, by priority sampling (Duffield, Lund and
Thorup 2007), which holds no more than is kept. The pixels kept of a sample share its weight.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..arrays import Array, Codes, Mask
from ..image import Window
from ..progress import Progress
from .drawn import WALL_TO_WALL, Samples, UsableBlock, UsableLabels, Weighing, random_keys
from .labels import WINDOW_SIDE, Labels
from .wall_to_wall import WallToWall, find_wall_to_wall

PLOT_PIXELS = 81
"""The size of a sample whose pixels each weigh 1. A smaller sample weighs as much in all."""

WHOLE_PIXELS = 1000
"""The size up to which a sample is kept whole, if there is room. Larger ones are thinned."""

FEWEST_PIXELS = 9
"""How many pixels of every sample are kept before any others."""

RARE_SHARE = 0.1
"""The least share of a class in wall-to-wall labels, as a part of what equal classes would have."""

ROW, COLUMN, CODE, SHAPE, SAMPLE, SIZE = range(6)
"""The rows of a table of pixels. SIZE is that of the pixel's sample."""


def weigh_samples(
    labels: Labels,
    valid_in: Callable[[Window], Mask] | None,
    seed: int,
    most_pixels: int,
    progress: Progress,
    side: int = WINDOW_SIDE,
) -> Samples:
    """Pick up to `most_pixels` labelled pixels and weigh them, in two passes over the labels."""
    surveying, picking = progress.split(1, 1)
    usable, shape_sizes = UsableLabels(labels, valid_in, side), Counter[int]()
    blocks = _counting_shapes(usable.blocks(surveying), shape_sizes)
    wall = find_wall_to_wall(blocks, len(labels.legend.classes))
    raised = _raised_to_floor(wall.class_pixels)
    kept, priorities = np.empty((6, 0), np.int64), np.empty(0)
    wall_pixels, drawn_sizes = np.zeros_like(wall.class_pixels), Counter[int]()
    for found in _sized_pixels(usable.blocks(picking), wall, shape_sizes):
        is_wall = found[SAMPLE] == WALL_TO_WALL
        wall_pixels += np.bincount(found[CODE, is_wall], minlength=len(wall_pixels))
        drawn_sizes.update(_counted(found[SHAPE, ~is_wall]))
        of_found = _priorities(found, raised, seed)
        wanted = of_found < 1 / _pixel_weight(WHOLE_PIXELS)
        kept = np.concatenate([kept, found[:, wanted]], axis=1)
        priorities = np.concatenate([priorities, of_found[wanted]])
        if len(priorities) > most_pixels:
            first = np.argpartition(priorities, most_pixels)[:most_pixels]
            kept, priorities = kept[:, first], priorities[first]
    kept = kept[:, np.lexsort((kept[COLUMN], kept[ROW]))]
    samples = usable.samples(kept[:SAMPLE], progress)
    # Only now is it known how much of each shape lies outside the wall-to-wall labels.
    is_wall = kept[SAMPLE] == WALL_TO_WALL
    is_shape = ~is_wall & (kept[SHAPE] >= 0)
    kept[SIZE, is_shape] = [drawn_sizes[shape] for shape in kept[SHAPE, is_shape].tolist()]
    kept[SIZE, is_wall] = wall_pixels.sum()
    weights = _weights(kept, wall_pixels * _raised_to_floor(wall_pixels))
    weighing = Weighing(weights, kept[SAMPLE], int(wall_pixels.sum()))
    progress.info(f"{labels.name} is taken as {describe_weighing(weighing)}.")
    return replace(samples, weighing=weighing)


def describe_weighing(weighing: Weighing) -> str:
    """Say what the labels were taken for."""
    parts = []
    if pixels := weighing.wall_pixels:
        parts.append(f"{pixels:,} pixels of wall-to-wall labels, whose classes keep their shares")
    if count := weighing.drawn_count:
        parts.append(f"{count:,} drawn samples, each weighing the root of its area")
    return ", and ".join(parts)


def _pixel_weight(size: Array | int) -> Array:
    """Return the weight of each pixel in a sample of this size."""
    return np.asarray(np.sqrt(PLOT_PIXELS * np.maximum(size, PLOT_PIXELS)) / size)


def _raised_to_floor(class_pixels: Array) -> Array:
    """Return the factor by which each class of the wall-to-wall labels is made more common."""
    floor = RARE_SHARE * class_pixels.sum() / max(np.count_nonzero(class_pixels), 1)
    return np.maximum(floor / np.maximum(class_pixels, 1), 1)


def _counting_shapes(blocks: Iterable[UsableBlock], sizes: Counter[int]) -> Iterator[UsableBlock]:
    """Pass the blocks on, and add up each shape's usable pixels meanwhile."""
    for block in blocks:
        if block.shapes is not None:
            sizes.update(_counted(block.shapes[block.codes >= 0]))
        yield block


def _counted(shapes: Array) -> dict[int, int]:
    distinct, counts = np.unique(shapes, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist()))


def _sized_pixels(
    blocks: Iterable[UsableBlock], wall: WallToWall, shape_sizes: Counter[int]
) -> Iterator[Array]:
    """Yield tables of the labelled pixels: of each block those wall to wall, and those drawn."""
    patch_count = 0
    for block in blocks:
        is_wall = wall.pixels_in(block)
        found = block.pixels(is_wall)
        of_wall = np.array([[WALL_TO_WALL], [wall.class_pixels.sum()]])
        yield np.vstack([found, of_wall.repeat(found.shape[1], axis=1)])
        is_drawn = (block.codes >= 0) & ~is_wall
        found = block.pixels(is_drawn)
        if block.shapes is None:
            patch = _patches(block.codes, is_drawn)
            yield np.vstack([found, patch_count + patch, np.bincount(patch)[patch]])
            patch_count += patch.max(initial=-1) + 1
        else:
            shapes, position = np.unique(found[SHAPE], return_inverse=True)
            sizes = np.array([shape_sizes[shape] for shape in shapes.tolist()], np.int64)
            yield np.vstack([found, found[SHAPE], sizes[position]])


def _patches(codes: Codes, which: Mask) -> Array:
    """Number from 0 the connected patches of one class, and return each flagged pixel's."""
    patch, count = np.empty(np.count_nonzero(which), np.int64), 0
    for code in np.unique(codes[which]):
        of_class = which & (codes == code)
        numbers, found = ndimage.label(of_class, np.ones((3, 3)))
        patch[of_class[which]] = count + numbers[of_class] - 1
        count += found
    return patch


def _priorities(pixels: Array, raised: Array, seed: int) -> Array:
    """Return each pixel's priority: a random key over its weight. The lowest are kept."""
    keys = random_keys(pixels, seed) / 2.0**64
    factors = np.where(pixels[SAMPLE] == WALL_TO_WALL, raised[pixels[CODE]], 1)
    rank = keys * pixels[SIZE]
    weights = factors * _pixel_weight(pixels[SIZE])
    return np.where(rank < FEWEST_PIXELS, rank - FEWEST_PIXELS, keys / weights)


def _weights(kept: Array, wall_pixels: Array) -> Array:
    """Share each sample's weight among its kept pixels. `wall_pixels` are by class, with floor."""
    is_wall = kept[SAMPLE] == WALL_TO_WALL
    group = np.where(is_wall, -1 - kept[CODE], kept[SAMPLE])
    _, position, counts = np.unique(group, return_inverse=True, return_counts=True)
    pixels = np.where(is_wall, wall_pixels[kept[CODE]], kept[SIZE])
    weights = pixels / counts[position] * _pixel_weight(kept[SIZE])
    # Where all samples are small, none stands out, and the regressions should fit no closer.
    return np.asarray(weights / max(float(_pixel_weight(kept[SIZE].max())), 1))
