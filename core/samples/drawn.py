"""Picks the pixels to learn from: valid, of one class, and no more than a cap."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import ProfileError
from ..image import Points, Window
from ..progress import Progress
from .labels import CONFLICT, WINDOW_SIDE, Labels, labelled_blocks
from .legend import Legend

CONFLICTS = "pixels claimed by two classes"
ON_NODATA = "pixels on nodata"
OVER_CAP = "pixels beyond the cap"


@dataclass(frozen=True)
class Samples:
    """Pixels in reading order, with their positions in `legend` and their features' numbers.

    `available` has each class's pixels before the cap, and `notes` counts what was left out.
    """

    points: Points
    codes: Array
    shapes: Array
    legend: Legend
    available: Array
    by_shape: bool
    notes: Counter[str]

    @property
    def counts(self) -> Array:
        return np.bincount(self.codes, minlength=len(self.legend.classes))

    def chosen(self, which: Array) -> Samples:
        return replace(
            self,
            points=self.points.chosen(which),
            codes=self.codes[which],
            shapes=self.shapes[which],
        )


def collect_samples(
    labels: Labels,
    valid_in: Callable[[Window], Array] | None,
    seed: int,
    progress: Progress,
    class_cap: int = 0,
    total_cap: int = 0,
    side: int = WINDOW_SIDE,
) -> Samples:
    """Within a cap, every pixel has the same chance, which depends on its place and `seed` only."""
    notes = Counter(labels.notes)
    available = np.zeros(len(labels.legend.classes), np.int64)
    kept: Array = np.empty((4, 0), np.int64)
    for window, block in labelled_blocks(labels, progress, side):
        usable = block.codes >= 0
        notes[CONFLICTS] += int(np.count_nonzero(block.codes == CONFLICT))
        notes[ON_NODATA] += int(np.count_nonzero(usable))
        if valid_in:
            usable &= valid_in(window)
        rows, columns = np.nonzero(usable)
        notes[ON_NODATA] -= len(rows)
        codes = block.codes[usable]
        available += np.bincount(codes, minlength=len(available))
        shapes = np.full(len(rows), -1) if block.shapes is None else block.shapes[usable]
        found = np.stack([rows + window.top, columns + window.left, codes, shapes])
        kept = _capped(np.concatenate([kept, found], axis=1), seed, class_cap, total_cap)
    rows, columns, codes, shapes = kept[:, np.lexsort((kept[1], kept[0]))]
    notes[OVER_CAP] = int(available.sum()) - len(rows)
    notes = +notes
    for note, count in notes.items():
        (progress.info if note == OVER_CAP else progress.warn)(f"{labels.name}: {count:,} {note}.")
    if not len(rows):
        raise ProfileError(
            f"No sample of {labels.name} lies on a valid pixel: they are outside the image, on "
            "nodata, or overlap other classes. Check the layer and its CRS."
        )
    present, codes = np.unique(codes, return_inverse=True)
    if missing := [name for code, name in enumerate(labels.legend.names) if code not in present]:
        progress.warn(f"These classes of {labels.name} have no usable pixel: {', '.join(missing)}.")
    return Samples(
        Points(rows, columns),
        codes.astype(np.int32),
        shapes,
        labels.legend.only(present),
        available[present],
        labels.by_shape,
        notes,
    )


def check_two_classes(legend: Legend, source: str) -> None:
    if len(legend.classes) < 2:
        raise ProfileError(
            f"{source} has usable samples of only one class ({legend.names[0]}). A classifier "
            "needs at least two classes: add samples of everything else in the image."
        )


def _capped(pixels: Array, seed: int, class_cap: int, total_cap: int) -> Array:
    if total_cap and pixels.shape[1] > total_cap:
        pixels = pixels[:, np.argpartition(_lots(pixels, seed), total_cap)[:total_cap]]
    if class_cap and pixels.shape[1] > class_cap:
        lots, keep = _lots(pixels, seed), np.ones(pixels.shape[1], bool)
        for code in np.flatnonzero(np.bincount(pixels[2]) > class_cap):
            members = np.flatnonzero(pixels[2] == code)
            keep[members[np.argpartition(lots[members], class_cap)[class_cap:]]] = False
        pixels = pixels[:, keep]
    return pixels


def _lots(pixels: Array, seed: int) -> Array:
    """A seeded random number for each place: SplitMix64's mixing of the row and column."""
    salt = np.random.default_rng(seed).integers(1 << 63, dtype=np.uint64)
    lots = ((pixels[0] << 32) + pixels[1]).astype(np.uint64) + salt
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        lots = (lots ^ (lots >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(lots ^ (lots >> np.uint64(31)))
