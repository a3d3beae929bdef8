"""Probes: one pixel in each small square, measured in place of all the pixels that are like it.

Profiles and learned features describe a pixel's surroundings, so neighbours of one colour have
nearly the same. An image is cut into cells of `spacing` pixels a side, and a cell's probe is its
valid pixel nearest the middle. Each pixel takes the features of the most similar probe among the
four cells nearest to it. So outlines follow the image and not the cells, and a classifier judges a
sixteenth of the pixels.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Mask, Nodes, Planes
from ..image import Points
from ..jit import kernel
from ..limits import check_range
from .regions.edges import EdgeMeasure

SPACING = 4


@dataclass(frozen=True)
class Probes:
    """Places probes `spacing` pixels apart, and assigns each pixel to a similar one.

    Pixels are similar if their components, as `edges` has them, are near each other.
    """

    spacing: int
    edges: EdgeMeasure

    def __post_init__(self) -> None:
        check_range("The spacing of the probes", self.spacing, 2, 16)

    @property
    def reach(self) -> int:
        """The farthest that a window's probes can lie outside it."""
        return 2 * self.spacing

    def place(self, components: Planes, valid: Mask) -> tuple[Points, Nodes]:
        """Place the probes of a window that starts at a cell's corner, and assign each pixel one.

        They are numbered from 1 in the cells' reading order, and nodata gets 0. The outermost
        cells' pixels may have better probes outside the window.
        """
        places = _place(valid, self.spacing)
        is_placed = places[:, :, 0] >= 0
        numbers = (np.cumsum(is_placed).reshape(is_placed.shape) * is_placed).astype(np.int32)
        probe_of = _assign(components, valid, places, numbers, self.spacing)
        return Points(*places[is_placed].T.copy()), probe_of


@kernel
def _place(valid: Mask, spacing: int) -> Array:
    """Find the row and column of each cell's probe, or -1 if it has no valid pixel."""
    rows, columns = valid.shape
    places = np.full((-(-rows // spacing), -(-columns // spacing), 2), -1, np.int64)
    nearest = np.full(places.shape[:2], 2 * spacing**2)
    for row in range(rows):
        for column in range(columns):
            (y, down), (x, across) = divmod(row, spacing), divmod(column, spacing)
            distance = (down - spacing // 2) ** 2 + (across - spacing // 2) ** 2
            if valid[row, column] and distance < nearest[y, x]:
                nearest[y, x], places[y, x, 0], places[y, x, 1] = distance, row, column
    return places


@kernel
def _assign(components: Planes, valid: Mask, places: Array, numbers: Nodes, spacing: int) -> Nodes:
    """Assign each pixel to the most similar probe of its four nearest cells.

    A tie goes to the pixel's own cell, which always has a probe.
    """
    probe_of = np.zeros(valid.shape, np.int32)
    for row in range(valid.shape[0]):
        near_rows = _nearest_cells(row, spacing, places.shape[0])
        for column in range(valid.shape[1]):
            if not valid[row, column]:
                continue
            least = np.inf
            for y in near_rows:
                for x in _nearest_cells(column, spacing, places.shape[1]):
                    if not numbers[y, x]:
                        continue
                    distance = 0.0
                    for plane in range(len(components)):
                        there = components[plane, places[y, x, 0], places[y, x, 1]]
                        distance += (np.float64(components[plane, row, column]) - there) ** 2
                    if distance < least or not probe_of[row, column]:
                        least, probe_of[row, column] = distance, numbers[y, x]
    return probe_of


@kernel
def _nearest_cells(pixel: int, spacing: int, cells: int) -> tuple[int, int]:
    """Find the pixel's cell along one axis, and the next one on its side of the middle."""
    cell, offset = divmod(pixel, spacing)
    return cell, min(max(cell + (1 if offset >= spacing // 2 else -1), 0), cells - 1)
