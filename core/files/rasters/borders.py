"""Finds a border of missing data that a file does not declare."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Mask
from ...errors import Message
from ...image import Pixels

MOST_ENCLOSED = 0.1
CORNER_SIDE = 6


def border_value(seen: Sequence[Pixels]) -> float | None:
    """Find a border's value: 0 or an extreme that fills a corner or a sixth of a side, unbroken.

    All bands must hold it. A side is the outermost valid pixels, as warping puts a declared border
    round an undeclared one.
    """
    values = seen[0].values
    valid = np.logical_and.reduce([pixels.valid for pixels in seen])
    if not valid.any():
        return None
    ends = slice(CORNER_SIDE), slice(-CORNER_SIDE, None)
    for value in dict.fromkeys((values[valid].min(), values[valid].max(), 0)):
        held = np.logical_and.reduce([valid, *(pixels.values == value for pixels in seen)])
        sides = (_top_edge(np.rot90(held, turns), np.rot90(valid, turns)) for turns in range(4))
        if any(_longest_run(side) > max(len(side) // 6, CORNER_SIDE) for side in sides) or any(
            held[rows, columns].all() for rows in ends for columns in ends
        ):
            is_ground = value == 0 and len(seen) == 1 and _enclosed(held, valid) > MOST_ENCLOSED
            return None if is_ground else float(value)
    return None


def _top_edge(held: Mask, valid: Mask) -> Mask:
    """Tell for each column whether its first valid pixel holds the border's value."""
    return np.asarray(held[valid.argmax(axis=0), np.arange(held.shape[1])])


def _enclosed(held: Mask, valid: Mask) -> float:
    """The share of the `held` pixels with data on all four sides, which a border has not."""
    data, enclosed = valid & ~held, held.copy()
    for axis in 0, 1:
        enclosed &= np.logical_or.accumulate(data, axis)
        enclosed &= np.flip(np.logical_or.accumulate(np.flip(data, axis), axis), axis)
    return float(enclosed.sum() / held.sum())


def _longest_run(line: Mask) -> int:
    breaks = np.flatnonzero(~np.r_[False, line, False])
    return int(np.diff(breaks).max()) - 1


def border_warning(place: str, value: float, taken_as: str = "data") -> Message:
    """Word the warning that a raster's border may be missing data that is not declared."""
    text = str(value) if isinstance(value, int) else f"{value:.9g}"
    return Message(
        f"Part of the edge is {text} in {place}, and is taken as {taken_as}.",
        f"If that marks missing data, set NODATA to {text}.",
    )
