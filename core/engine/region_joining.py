"""Two passes over a tiled image that let each cell give the whole image's regions.

The first settles the edges whose rank a cell cannot tell by itself. The second adds up the
regions that cross from cell to cell.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Array, Indices, NodeRows, Nodes
from ..image import Window
from ..progress import Progress
from ..trees.area_cuts import settle
from ..trees.sums import fold_sums
from .plan import Plan
from .region_cells import Cell, Ranked, RegionPart, rim_pieces
from .runner import Runner
from .tiles import in_turn

WEIGHT_SHIFT = 47
WORKING_FACTOR = 3
"""Joining takes this many times what the cells send."""


class _Doubts(NamedTuple):
    """A cell's terminals as pixels of the image; its doubts' order among all, and their sides."""

    terminals: Indices
    keys: Array
    sides: Array


class _Rim(NamedTuple):
    """For each area: each terminal's piece, and the pieces' sums."""

    terminals: Indices
    pieces: list[Nodes]
    sums: list[NodeRows]


def join_regions(
    runner: Runner,
    plan: Plan,
    part: RegionPart,
    margin: int,
    check_bytes: Callable[[int, float], None],
    progress: Progress,
) -> list[Cell]:
    """Cells, row by row, such that each tile with its margin is made of whole ones.

    `check_bytes` is told the memory that joining takes, and the share of the cells seen so far.
    """
    extent = part.scene.image.extent
    spans = (_spans(length, plan.side or length, margin) for length in extent.shape)
    cells = [Cell(Window(a[0], b[0], a[1], b[1])) for a, b in product(*spans)]
    if len(cells) == 1:
        return cells

    def gather(task: Callable[..., tuple[object, ...]], share: Progress) -> list:
        found, size = [], 0
        for item in runner.map(partial(task, part), cells, len(cells), share, plan.threads):
            found.append(item)
            size += bytes_of(item)
            check_bytes(size * WORKING_FACTOR, len(found) / len(cells))
        return found

    ranking, summing = progress.split(1, 2)
    ranks = progress.call(_settled, gather(_doubts, ranking), np.array(part.regions.areas))
    cells = [Cell(cell.window, own) for cell, own in zip(cells, ranks)]
    totals = progress.call(_totals, gather(_rim, summing))
    return [cell._replace(totals=own) for cell, own in zip(cells, totals)]


def bytes_of(value: object) -> int:
    """Of the arrays in nested containers."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    items = value.values() if isinstance(value, dict) else value
    return sum(map(bytes_of, items)) if isinstance(value, (dict, list, tuple)) else 0  # type: ignore[call-overload]


def _spans(length: int, side: int, margin: int) -> list[tuple[int, int]]:
    lines = {seam + shift for seam in range(side, length, side) for shift in (-margin, margin)}
    ends = [0, *sorted(line for line in lines if 0 < line < length), length]
    return list(zip(ends, ends[1:]))


def _in_image(part: RegionPart, ranked: Ranked, pixels: Indices) -> Indices:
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
    terminals = np.unique(np.concatenate([cell.terminals for cell in cells]))
    sides = np.concatenate([cell.sides for cell in cells])
    ends = np.cumsum([len(cell.keys) for cell in cells])[:-1]
    for cell, own in zip(cells, np.split(sides, ends)):
        own[own >= 0] = np.searchsorted(terminals, cell.terminals)[own[own >= 0]]
    order = np.argsort(np.concatenate([cell.keys for cell in cells]))
    ranks = np.empty(len(order), np.uint8)
    ranks[order] = settle(sides[order], len(terminals), areas)
    return np.split(ranks, ends)


def _rim(part: RegionPart, cell: Cell, progress: Progress) -> _Rim:
    ranked, cuts, sums = part.measure(cell, in_turn, progress)
    pieces = rim_pieces(ranked, cuts, sums)
    return _Rim(
        _in_image(part, ranked, ranked.terminals),
        [item.of_terminal for item in pieces],
        [own[item.regions] for own, item in zip(sums, pieces)],
    )


def _totals(rims: list[_Rim]) -> list[tuple[NodeRows, ...]]:
    """Pieces that share a terminal are one region, and each gets that region's sums."""
    terminals = np.concatenate([rim.terminals for rim in rims])
    order, totals = np.argsort(terminals, kind="stable"), []
    for _ in range(len(rims[0].sums)):
        parts = [(rim.pieces.pop(0), rim.sums.pop(0)) for rim in rims]
        starts = np.cumsum([0, *(len(sums) for _, sums in parts)])
        piece = np.concatenate(
            [np.where(own < 0, -1, own + start) for (own, _), start in zip(parts, starts)]
        )
        known = order[piece[order] >= 0]
        same = np.flatnonzero(terminals[known[1:]] == terminals[known[:-1]])
        links = np.ones(len(same), bool), (piece[known[same]], piece[known[same + 1]])
        graph = sparse.coo_matrix(links, (starts[-1] + 1,) * 2)
        count, region = csgraph.connected_components(graph, directed=False)
        whole = np.zeros((count, parts[0][1].shape[1]))
        regions = np.split(region[:-1], starts[1:-1])
        for (_, sums), own in zip(parts, regions):
            fold_sums(sums, own, whole)
        totals.append([whole[own] for own in regions])
    return list(zip(*totals))
