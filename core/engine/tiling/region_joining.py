"""Two passes over a tiled image that let each cell give the whole image's watershed regions.

Regions grow along the lightest edges first. At area A, an edge parts two regions if both of its
sides already hold A pixels when its turn comes. A *cell* is a rectangle of the image. It shares a
line of pixels with each neighbour, and these are its *terminals*.

The invariant: a cell knows the size of every component that holds no terminal. For the others it
knows only a lower bound, so an edge beside one that is still too small is a *doubt*. The first
pass replays the doubts of all cells, in the whole image's order and with the true sizes. Every cell
then knows which of its edges part regions, but holds only *pieces* of those that reach its rim.
The second pass joins the pieces that share a terminal, and adds up their sums.

With A = 2, six pixels in a row, the edges' weights between them, and d as the terminal:

    a -1- b -5- c -2- d -3- e -4- f
    left cell: a b c (d)        right cell: d e f

When edge 5 has its turn, the left cell has counted 2 pixels on one side and only c on the other.
Alone, it would merge them. The replay finds c d e f there, so the edge parts two regions. The
pieces {c} and {d, e, f} share d, and their areas add up to 4.

`trees/builders/area_cuts.py` ranks the edges, for all areas at once.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Columns, Indices, NodeRows, Nodes
from ...coverage import Coverage
from ...features.regions.description import Regions
from ...graphs import connected
from ...image import Window
from ...progress import Progress
from ...trees.builders.area_cuts import settle
from ...trees.sums import fold_sums
from ..runner import Runner
from .memory import bytes_of
from .plan import Plan
from .region_cells import Cell, Ranked, RegionPart, rim_pieces
from .tiles import in_turn

WEIGHT_SHIFT = 47
SETTLING, SUMMING = 1.25, 1.75
"""The memory that each of the two passes takes, as a multiple of what the cells send."""


class _Doubts(NamedTuple):
    """What a cell sends in the first pass: the edges whose rank depends on other cells.

    `terminals` are flat indices in the whole image. For each doubt, `keys` has a number that sorts
    it among those of all cells, and `sides` is as in `area_cuts.Doubts`.
    """

    terminals: Indices
    keys: Array
    sides: Array


class _Rim(NamedTuple):
    """What a cell sends in the second pass: its regions that reach its rim.

    For each area, `pieces` has each terminal's piece or -1, and `rows` each piece's row of `sums`.
    """

    terminals: Indices
    pieces: list[Nodes]
    rows: list[Nodes]
    sums: NodeRows


def cells_of(extents: list[Window], ground: Coverage) -> list[Window]:
    """Cut overlapping tiles along all their edges, and keep the pieces that touch the ground."""
    row_lines, column_lines = (np.unique(np.array(extents)[:, axis::2]) for axis in (0, 1))
    cells = {
        Window(top, left, bottom, right)
        for extent in extents
        for (top, bottom), (left, right) in product(
            _spans(row_lines, extent.top, extent.bottom),
            _spans(column_lines, extent.left, extent.right),
        )
    }
    return sorted(filter(ground.touches, cells))


def join_regions(
    runner: Runner,
    plan: Plan,
    part: RegionPart,
    windows: list[Window],
    check_bytes: Callable[[int, float], None],
    progress: Progress,
) -> list[Cell]:
    """Make a cell of each of the `windows`, with all that it needs to know of the others.

    `check_bytes` is told the memory that joining takes, and the share of the cells seen so far.
    """
    cells = list(map(Cell, windows))

    def gather(task: Callable[..., tuple[object, ...]], factor: float, share: Progress) -> list:
        found, size, facts = [], 0, (task.__name__, part.regions, windows)
        of_part, count = partial(task, part), len(cells)
        for item in runner.map(of_part, cells, count, share, plan.threads, kept_as=facts):
            found.append(item)
            size += bytes_of(item)
            check_bytes(int(size * factor), len(found) / len(cells))
        return found

    ranking, summing = progress.split(1, 2)
    ranks = progress.call(
        _settled, gather(_doubts, SETTLING, ranking), np.array(part.regions.areas)
    )
    cells = [Cell(cell.window, settled) for cell, settled in zip(cells, ranks)]
    rims = progress.call(_whole_regions, gather(_rim, SUMMING, summing), part.regions)
    return [cell._replace(rim=rim) for cell, rim in zip(cells, rims)]


def _spans(lines: Array, start: int, end: int) -> list[tuple[int, int]]:
    """List the stretches from `start` to `end` between consecutive lines."""
    ends = lines[(lines >= start) & (lines <= end)].tolist()
    return list(zip(ends, ends[1:]))


def _in_image(part: RegionPart, ranked: Ranked, pixels: Indices) -> Indices:
    """Convert flat indices in a cell to those in the whole image."""
    rows, columns = np.divmod(pixels.astype(np.int64), ranked.extent.shape[1])
    width = part.scene.image.extent.right
    return (rows + ranked.extent.top) * width + columns + ranked.extent.left


def _doubts(part: RegionPart, cell: Cell, progress: Progress) -> _Doubts:
    ranked = part.rank(cell.window, in_turn, progress)
    edges, sides = ranked.doubts
    keys = ranked.weights.reshape(-1)[edges].astype(np.int64) << WEIGHT_SHIFT
    keys += 2 * _in_image(part, ranked, edges >> 1) + (edges & 1)
    return _Doubts(_in_image(part, ranked, ranked.terminals), keys, sides)


def _settled(cells: list[_Doubts], areas: Array) -> list[Array]:
    """Find the true ranks of each cell's doubts."""
    terminals = np.unique(np.concatenate([cell.terminals for cell in cells]))
    cells[:] = (cell._replace(sides=np.require(cell.sides, requirements="W")) for cell in cells)
    for cell_terminals, _, sides in cells:
        sides[sides >= 0] = np.searchsorted(terminals, cell_terminals)[sides[sides >= 0]]
    return settle([(cell.keys, cell.sides) for cell in cells], len(terminals), areas)


def _rim(part: RegionPart, cell: Cell, progress: Progress) -> _Rim:
    ranked, cuts, sums = part.measure(cell, in_turn, progress)
    pieces = rim_pieces(ranked, cuts, sums)
    # Most pieces are the same at several areas.
    every = np.vstack([of_area[item.regions] for of_area, item in zip(sums, pieces)])
    packed = every.view(np.dtype((np.void, every.itemsize * every.shape[1]))).ravel()
    _, firsts, rows = np.unique(packed, return_index=True, return_inverse=True)
    return _Rim(
        _in_image(part, ranked, ranked.terminals),
        [item.of_terminal for item in pieces],
        np.split(rows.astype(np.int32), np.cumsum([len(item.regions) for item in pieces])[:-1]),
        every[firsts],
    )


def _whole_regions(rims: list[_Rim], regions: Regions) -> list[list[tuple[Columns, Nodes]]]:
    """Join the pieces that share a terminal, and give each cell its `Cell.rim`."""
    terminals = np.concatenate([rim.terminals for rim in rims])
    order = np.argsort(terminals, kind="stable")
    found: list[list[tuple[Columns, Nodes]]] = [[] for _ in rims]
    for area in range(len(regions.areas)):
        starts = np.cumsum([0, *(len(rim.rows[area]) for rim in rims)])
        numbered = ((rim.pieces[area], start) for rim, start in zip(rims, starts))
        piece = np.concatenate(
            [np.where(local < 0, -1, local + start) for local, start in numbered]
        )
        known = order[piece[order] >= 0]
        same = np.flatnonzero(terminals[known[1:]] == terminals[known[:-1]])
        count, region = connected(starts[-1] + 1, piece[known[same]], piece[known[same + 1]])
        region_sums = np.zeros((count, regions.sum_count))
        of_cells = np.split(region[:-1], starts[1:-1])
        for rim, region_of_piece in zip(rims, of_cells):
            fold_sums(rim.sums[rim.rows[area]], region_of_piece, region_sums)
        for cell_rim, region_of_piece in zip(found, of_cells):
            present, places = np.unique(region_of_piece, return_inverse=True)
            cell_rim.append((regions.features(region_sums[present]), places.astype(np.int32)))
    return found
