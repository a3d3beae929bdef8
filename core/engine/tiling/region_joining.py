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

from ...arrays import Array, Columns, Indices, NodeRows, Nodes
from ...features.regions.description import Regions
from ...image import Window
from ...progress import Progress
from ...trees.builders.area_cuts import settle
from ...trees.sums import fold_sums
from ..runner import Runner
from .plan import Plan
from .region_cells import Cell, Ranked, RegionPart, rim_pieces
from .tiles import in_turn

WEIGHT_SHIFT = 47
SETTLING, SUMMING = 1.25, 1.75
"""Each pass takes this many times what the cells send."""


class _Doubts(NamedTuple):
    """A cell's terminals as pixels of the image; its doubts' order among all, and their sides."""

    terminals: Indices
    keys: Array
    sides: Array


class _Rim(NamedTuple):
    """For each area: each terminal's piece, and each piece's row of `sums`."""

    terminals: Indices
    pieces: list[Nodes]
    rows: list[Nodes]
    sums: NodeRows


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

    def gather(task: Callable[..., tuple[object, ...]], factor: float, share: Progress) -> list:
        found, size = [], 0
        for item in runner.map(partial(task, part), cells, len(cells), share, plan.threads):
            found.append(item)
            size += bytes_of(item)
            check_bytes(int(size * factor), len(found) / len(cells))
        return found

    ranking, summing = progress.split(1, 2)
    ranks = progress.call(
        _settled, gather(_doubts, SETTLING, ranking), np.array(part.regions.areas)
    )
    cells = [Cell(cell.window, own) for cell, own in zip(cells, ranks)]
    rims = progress.call(_whole_regions, gather(_rim, SUMMING, summing), part.regions)
    return [cell._replace(rim=own) for cell, own in zip(cells, rims)]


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
    cells[:] = (cell._replace(sides=np.require(cell.sides, requirements="W")) for cell in cells)
    for own, _, sides in cells:
        sides[sides >= 0] = np.searchsorted(terminals, own)[sides[sides >= 0]]
    return settle([(cell.keys, cell.sides) for cell in cells], len(terminals), areas)


def _rim(part: RegionPart, cell: Cell, progress: Progress) -> _Rim:
    ranked, cuts, sums = part.measure(cell, in_turn, progress)
    pieces = rim_pieces(ranked, cuts, sums)
    # Most pieces are the same at several areas.
    every = np.vstack([own[item.regions] for own, item in zip(sums, pieces)])
    packed = every.view(np.dtype((np.void, every.itemsize * every.shape[1]))).ravel()
    _, firsts, rows = np.unique(packed, return_index=True, return_inverse=True)
    return _Rim(
        _in_image(part, ranked, ranked.terminals),
        [item.of_terminal for item in pieces],
        np.split(rows.astype(np.int32), np.cumsum([len(item.regions) for item in pieces])[:-1]),
        every[firsts],
    )


def _whole_regions(rims: list[_Rim], regions: Regions) -> list[list[tuple[Columns, Nodes]]]:
    """Pieces that share a terminal are one region. For each cell and area, its regions."""
    terminals = np.concatenate([rim.terminals for rim in rims])
    order = np.argsort(terminals, kind="stable")
    found: list[list[tuple[Columns, Nodes]]] = [[] for _ in rims]
    for area in range(len(regions.areas)):
        starts = np.cumsum([0, *(len(rim.rows[area]) for rim in rims)])
        numbered = ((rim.pieces[area], start) for rim, start in zip(rims, starts))
        piece = np.concatenate([np.where(own < 0, -1, own + start) for own, start in numbered])
        known = order[piece[order] >= 0]
        same = np.flatnonzero(terminals[known[1:]] == terminals[known[:-1]])
        links = np.ones(len(same), bool), (piece[known[same]], piece[known[same + 1]])
        graph = sparse.coo_matrix(links, (starts[-1] + 1,) * 2)
        count, region = csgraph.connected_components(graph, directed=False)
        whole, of_cells = np.zeros((count, regions.sum_count)), np.split(region[:-1], starts[1:-1])
        for rim, own in zip(rims, of_cells):
            fold_sums(rim.sums[rim.rows[area]], own, whole)
        for cell, own in zip(found, of_cells):
            present, places = np.unique(own, return_inverse=True)
            cell.append((regions.features(whole[present]), places.astype(np.int32)))
    return found
