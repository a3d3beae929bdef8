"""Where to label next: unsure, varied, and clear of samples and of edges.

Each cell of a fixed grid offers its flattest spot. A spot is in doubt as far as its best class has
no lead over the second. Those are taken that, together, look like as much doubt as possible.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Array, Indices, Mask, Plane, Planes
from ..engine.blocks import PIECE_SIDE
from ..engine.scene import SurveyedScene
from ..image import Window
from ..samples.clearance import pixels_near_samples
from ..samples.labels import Labels
from .doubt import compared_bands, most_informative, ranks

CELL_SIDES = (16, 8, 4, 2, 1)
FEWEST_CELLS = 500
MOST_SPOTS = 40_000
LEAD_WINDOW, FLAT_WINDOW = 15, 5
UNSURE_SHARE, MOST_COMPARED = 0.7, 2000


class Suggestion(NamedTuple):
    """A pixel, the position in the legend of its mapped class, and that class's probability."""

    row: int
    column: int
    code: int
    confidence: float


class SearchSpace(NamedTuple):
    """The `bands` of a scene, its samples, and where suggestions may lie: about `pixels` in all."""

    scene: SurveyedScene
    bands: tuple[int, ...]
    pixels: int
    labels: Labels | None = None
    inside: Callable[[Window], Mask] | None = None


def suggest(
    space: SearchSpace, mapped: Iterable[tuple[Window, Planes]], count: int, seed: int
) -> list[Suggestion]:
    """Return up to `count` places to label next, the least sure first.

    `mapped` has windows of a prediction with all probabilities.
    """
    cell = next(
        (side for side in CELL_SIDES if space.pixels >= side**2 * max(FEWEST_CELLS, 4 * count)), 1
    )
    found: list[Array] = []
    for piece, planes in _pieces(mapped, space.scene.image.extent):
        found.append(_spots(space, piece, planes, cell, seed))
        if sum(map(len, found)) > 2 * MOST_SPOTS:
            found = [_thinned(found)]
    if not sum(map(len, found)):
        return []
    spots = _thinned(found)
    spots = spots[np.argsort(spots[:, _LEAD], kind="stable")]
    bands = spots[:, _LOOKS : _LOOKS + len(compared_bands(space.bands))]
    bands[:] = ranks(bands) / np.sqrt(bands.shape[1])
    unsure = min(max(int(UNSURE_SHARE * len(spots)), 10 * count), len(spots))
    spots = spots[np.linspace(0, unsure - 1, min(unsure, MOST_COMPARED)).astype(int)]
    chosen = most_informative(
        spots[:, _PLACE], spots[:, _LEAD], spots[:, _LOOKS:], count, 1.5 * cell
    )
    return [
        Suggestion(int(row), int(column), int(code), float(confidence))
        for row, column, code, confidence in spots[chosen, :4]
    ]


# A spot is a row: those of a Suggestion, its lead, its lot, its mean bands and mean probabilities.
_PLACE, _LEAD, _LOT, _LOOKS = slice(0, 2), 4, 5, 6


def _pieces(
    mapped: Iterable[tuple[Window, Planes]], extent: Window
) -> Iterator[tuple[Window, Planes]]:
    """Cut a prediction into the squares of a fixed grid, so that no spot depends on the tiles."""
    for window, planes in mapped:
        for part in window.split_on_grid(PIECE_SIDE, PIECE_SIDE):
            top, left = (at // PIECE_SIDE * PIECE_SIDE for at in part[:2])
            piece = Window(top, left, top, left).grown(0, PIECE_SIDE, extent)
            padded = np.full((len(planes), *piece.shape), np.nan, np.float32)
            padded[(slice(None), *part.inside(piece).slices)] = planes[
                (slice(None), *part.inside(window).slices)
            ]
            yield piece, padded


def _spots(space: SearchSpace, piece: Window, planes: Planes, cell: int, seed: int) -> Array:
    """Return a row for the flattest spot of each cell, where a suggestion may lie."""
    valid = ~np.isnan(planes[0])
    free = valid & space.inside(piece) if space.inside else valid
    if space.labels:
        free = free & ~pixels_near_samples(space.labels, piece, max(cell, 3))
    if not free.any():
        return np.empty((0, _LOOKS + len(compared_bands(space.bands)) + len(planes) - 2))
    flat_side, lead_side = min(FLAT_WINDOW, cell + 1) | 1, min(LEAD_WINDOW, cell + 1) | 1
    roughness, bands = _roughness(space, piece, flat_side)
    rows, columns = _least_of_cells(np.where(free, roughness, np.inf), cell)
    shares = np.nan_to_num(planes[2:])
    second, best = np.partition(shares, -2, axis=0)[-2:]
    weight = ndimage.uniform_filter(valid.astype(np.float32), lead_side)[rows, columns]
    lead, *means = (
        ndimage.uniform_filter(plane, lead_side)[rows, columns] / weight
        for plane in (best - second, *shares)
    )
    lots = np.random.default_rng([seed, piece.top, piece.left]).random(len(rows))
    place = rows + piece.top, columns + piece.left
    return np.column_stack(
        [*place, *planes[:2, rows, columns], lead, lots, *bands[:, rows, columns], *means]
    )


def _roughness(space: SearchSpace, piece: Window, side: int) -> tuple[Plane, Planes]:
    """Return how much the bands vary round each pixel, and their means. Nodata is an edge."""
    around = piece.grown(side, side, space.scene.image.extent)
    bands, valid = space.scene.read_bands(around, compared_bands(space.bands))
    gaps = ndimage.uniform_filter((~valid).astype(float), side, mode="constant", cval=1)
    total, means = 100 * len(bands) * gaps, []
    for band in bands:
        usable = np.clip(band[valid].astype(float), -1e100, 1e100)
        values = np.zeros(valid.shape)
        values[valid] = usable - usable.mean()
        mean = ndimage.uniform_filter(values, side)
        total += (ndimage.uniform_filter(values**2, side) - mean**2) / (usable.var() or 1)
        means.append(mean + usable.mean())
    rows, columns = piece.inside(around).slices
    return total[rows, columns], np.array(means)[:, rows, columns]


def _least_of_cells(values: Plane, side: int) -> tuple[Indices, Indices]:
    """Return the row and column of the least value in each cell that has a finite one."""
    padded = np.pad(
        values, [(0, -length % side) for length in values.shape], constant_values=np.inf
    )
    squares = padded.reshape(len(padded) // side, side, -1, side).swapaxes(1, 2)
    cells = squares.reshape(*squares.shape[:2], -1)
    down, across = np.nonzero(np.isfinite(cells.min(axis=2)))
    rows, columns = np.divmod(cells.argmin(axis=2)[down, across], side)
    return down * side + rows, across * side + columns


def _thinned(found: list[Array]) -> Array:
    """Keep at most MOST_SPOTS spots, at random and whatever the order in which they were found."""
    spots = np.concatenate(found)
    return spots[np.argsort(spots[:, _LOT])[:MOST_SPOTS]]
