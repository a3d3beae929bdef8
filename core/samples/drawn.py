"""Picks the pixels to learn from: valid, of one class, and no more than a cap."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, Indices, Mask
from ..errors import ProfileError
from ..image import Points, Window
from ..progress import Progress
from .labels import CONFLICT, WINDOW_SIDE, Labels, labelled_blocks
from .legend import UNLABELLED, Legend

CONFLICTS = "pixels claimed by two classes"
ON_NODATA = "pixels on nodata"
OVER_CAP = "pixels beyond the cap"

MOST_REMEMBERED_PIXELS = 1 << 23
WALL_TO_WALL = -1


class Weighing(NamedTuple):
    """How much each pixel counts, and the number of its drawn sample, or WALL_TO_WALL.

    `wall_pixels` is the size of the wall-to-wall labels, of which only some pixels are here.
    """

    weights: Array
    samples: Indices
    wall_pixels: int

    @property
    def drawn_count(self) -> int:
        return len(np.unique(self.samples[self.samples != WALL_TO_WALL]))

    def chosen(self, which: Array) -> Weighing:
        return Weighing(self.weights[which], self.samples[which], self.wall_pixels)


@dataclass(frozen=True)
class Samples:
    """Pixels in reading order, with their positions in `legend` and their features' numbers.

    `available` has each class's pixels before the cap, and `notes` counts what was left out.
    Without a `weighing`, all pixels count alike.
    """

    points: Points
    codes: Array
    shapes: Array
    legend: Legend
    available: Array
    by_shape: bool
    notes: Counter[str]
    weighing: Weighing | None = None

    @property
    def counts(self) -> Array:
        return np.bincount(self.codes, minlength=len(self.legend.classes))

    @property
    def weights(self) -> Array:
        return self.weighing.weights if self.weighing else np.ones(len(self.codes))

    @property
    def wall_to_wall(self) -> Mask:
        if self.weighing is None:
            return np.zeros(len(self.codes), bool)
        return np.asarray(self.weighing.samples == WALL_TO_WALL)

    def chosen(self, which: Array) -> Samples:
        return replace(
            self,
            points=self.points.chosen(which),
            codes=self.codes[which],
            shapes=self.shapes[which],
            weighing=self.weighing and self.weighing.chosen(which),
        )


class UsableBlock(NamedTuple):
    """A window of labels, in which nodata and conflicts are UNLABELLED."""

    window: Window
    codes: Codes
    shapes: Array | None
    valid: Mask

    def pixels(self, which: Mask) -> Array:
        """Return the row, column, code and shape (or -1) of these pixels, as a (4, n) array."""
        rows, columns = np.nonzero(which)
        shapes = np.full(len(rows), -1) if self.shapes is None else self.shapes[which]
        top, left = self.window[:2]
        return np.stack([rows + top, columns + left, self.codes[which], shapes])


class UsableLabels:
    """The labelled pixels that can be learned from, read a block at a time.

    A second pass comes from memory if the blocks are few, and is read again if not.
    """

    def __init__(
        self, labels: Labels, valid_in: Callable[[Window], Mask] | None, side: int
    ) -> None:
        self._labels, self._side = labels, side
        self._valid_in = valid_in or (lambda window: np.ones(window.shape, bool))
        self._remembered: list[UsableBlock] | None = None

    def blocks(self, progress: Progress) -> Iterator[UsableBlock]:
        if self._remembered is not None:
            yield from self._remembered
            return
        self._notes = Counter(self._labels.notes)
        self._available = np.zeros(len(self._labels.legend.classes), np.int64)
        remembered, size = [], 0
        for window, (codes, shapes) in labelled_blocks(self._labels, progress, self._side):
            valid, labelled = self._valid_in(window), codes >= 0
            usable = labelled & valid
            self._notes[CONFLICTS] += int(np.count_nonzero(codes == CONFLICT))
            self._notes[ON_NODATA] += int(np.count_nonzero(labelled & ~valid))
            self._available += np.bincount(codes[usable], minlength=len(self._available))
            block = UsableBlock(window, np.where(usable, codes, UNLABELLED), shapes, valid)
            size += window.size
            if size <= MOST_REMEMBERED_PIXELS:
                remembered.append(block)
            yield block
        self._remembered = remembered if size <= MOST_REMEMBERED_PIXELS else None

    def samples(self, pixels: Array, progress: Progress) -> Samples:
        """Make Samples of the `pixels` that a pass has kept, and log what was left out."""
        labels, (rows, columns, codes, shapes) = self._labels, pixels
        notes = self._notes + Counter({OVER_CAP: int(self._available.sum()) - len(rows)})
        for note, count in notes.items():
            say = progress.info if note == OVER_CAP else progress.warn
            say(f"{labels.name}: {count:,} {note}.")
        if not len(rows):
            raise ProfileError(
                f"No sample of {labels.name} lies on a valid pixel: they are outside the image, on "
                "nodata, or overlap other classes.",
                "Check the layer and its CRS.",
            )
        present, codes = np.unique(codes, return_inverse=True)
        if absent := [name for code, name in enumerate(labels.legend.names) if code not in present]:
            progress.warn(
                f"These classes of {labels.name} have no usable pixel: {', '.join(absent)}."
            )
        return Samples(
            Points(rows, columns),
            codes.astype(np.int32),
            shapes,
            labels.legend.only(present),
            self._available[present],
            labels.by_shape,
            notes,
        )


def collect_samples(
    labels: Labels,
    valid_in: Callable[[Window], Mask] | None,
    seed: int,
    progress: Progress,
    class_cap: int = 0,
    total_cap: int = 0,
    side: int = WINDOW_SIDE,
) -> Samples:
    """Draw labelled pixels at random within the caps, by their places and the `seed` alone."""
    usable = UsableLabels(labels, valid_in, side)
    kept: Array = np.empty((4, 0), np.int64)
    for block in usable.blocks(progress):
        found = block.pixels(block.codes >= 0)
        kept = _capped(np.concatenate([kept, found], axis=1), seed, class_cap, total_cap)
    return usable.samples(kept[:, np.lexsort((kept[1], kept[0]))], progress)


def check_two_classes(legend: Legend, source: str) -> None:
    if len(legend.classes) < 2:
        raise ProfileError(
            f"{source} has usable samples of only one class ({legend.names[0]}).",
            "A classifier needs at least two classes: add samples of everything else in the image.",
        )


def _capped(pixels: Array, seed: int, class_cap: int, total_cap: int) -> Array:
    if total_cap and pixels.shape[1] > total_cap:
        pixels = pixels[:, np.argpartition(random_keys(pixels, seed), total_cap)[:total_cap]]
    if class_cap and pixels.shape[1] > class_cap:
        keys, keep = random_keys(pixels, seed), np.ones(pixels.shape[1], bool)
        for code in np.flatnonzero(np.bincount(pixels[2]) > class_cap):
            members = np.flatnonzero(pixels[2] == code)
            keep[members[np.argpartition(keys[members], class_cap)[class_cap:]]] = False
        pixels = pixels[:, keep]
    return pixels


def random_keys(pixels: Array, seed: int) -> Array:
    """Give each pixel a seeded random 64-bit number, by SplitMix64's mixing of its place."""
    salt = np.random.default_rng(seed).integers(1 << 63, dtype=np.uint64)
    keys = ((pixels[0] << 32) + pixels[1]).astype(np.uint64) + salt
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(keys ^ (keys >> np.uint64(31)))
