"""The watershed regions of one cell of an image, and their features for any block.

The whole image is the case of a single cell. `region_joining` supplies what others need.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Columns, Indices, Mask, NodeRows, Nodes
from ...errors import ProfileError
from ...features.regions.description import HALO, Regions
from ...features.shared import SharedFeatures, distinct
from ...image import Window
from ...progress import Progress
from ...trees.builders.area_cuts import NO_EDGE, Cuts, Doubts, cut, rank_edges
from ...trees.sums import fold_sums
from ..scene import SurveyedScene, blocks_of
from .tiles import StackPart, TaskMapper


class Cell(NamedTuple):
    """A window with the ranks of its doubts.

    For each area, `rim` has the features of the whole regions, and each piece's column in them.
    """

    window: Window
    ranks: Array | None = None
    rim: Sequence[tuple[Columns, Nodes]] = ()


class Ranked(NamedTuple):
    """A cell's edges, over its window and the line that it shares with the next cells."""

    extent: Window
    valid: Mask
    weights: Array
    terminals: Indices
    ranks: Array
    doubts: Doubts


@dataclass(frozen=True)
class RegionPart:
    """A stack of regions on its scene."""

    scene: SurveyedScene
    bands: tuple[int, ...]
    regions: Regions

    def rank(self, window: Window, mapper: TaskMapper, progress: Progress) -> Ranked:
        extent = window.grown(0, 1, self.scene.image.extent)
        weights, valid = np.empty((*extent.shape, 2), np.uint16), np.empty(extent.shape, bool)

        def weigh(block: Window, _: Progress) -> None:
            bands, usable, inner = self._read(block)
            place = block.inside(extent).slices
            weights[place], valid[place] = self.regions.weights(bands, usable)[inner], usable[inner]

        list(mapper(weigh, blocks_of(extent, self._depth), progress))
        rows, columns = window.shape
        shared = np.ones(extent.shape, bool)
        shared[:rows, :columns] = False
        weights[shared] = NO_EDGE
        rim = shared.copy()
        rim[0] |= window.top > 0
        rim[:, 0] |= window.left > 0
        terminals = np.flatnonzero(rim & valid)
        sizes = 1 - shared.ravel()[terminals]
        ranks, doubts = progress.call(
            rank_edges, weights, np.array(self.regions.areas), terminals, sizes
        )
        return Ranked(extent, valid, weights, terminals, ranks, doubts)

    def measure(
        self, cell: Cell, mapper: TaskMapper, progress: Progress
    ) -> tuple[Ranked, Cuts, list[NodeRows]]:
        """Cut a cell into regions at each area, and sum each region's pixels in this cell."""
        ranking, summing = progress.split(1, 1)
        ranked = self.rank(cell.window, mapper, ranking)
        if cell.ranks is not None:
            _check_unchanged(len(cell.ranks), len(ranked.doubts.edges))
            ranked.ranks[ranked.doubts.edges] = cell.ranks
        cuts = progress.call(cut, ranked.ranks, ranked.valid, len(self.regions.areas))

        def add_up(block: Window, _: Progress) -> tuple[Nodes, NodeRows]:
            present, labels = distinct(cuts.finest[block.inside(ranked.extent).slices])
            return present, self.regions.sums(*self._read(block), labels)

        finest = np.zeros((len(cuts.region_of[0]), self.regions.sum_count))
        for present, part in mapper(add_up, blocks_of(cell.window, self._depth), summing):
            with np.errstate(all="ignore"):
                finest[present] += part
        sums: list[NodeRows] = [finest]
        for region_of in cuts.region_of[1:]:
            sums.append(np.zeros((region_of.max() + 1, finest.shape[1])))
            fold_sums(finest, region_of, sums[-1])
        return ranked, cuts, sums

    def prepare(
        self, extent: Window, cells: Sequence[Cell], mapper: TaskMapper, progress: Progress
    ) -> SharedFeatures:
        """Make the regions' features over a window, from the cells that hold its valid pixels."""
        finest, start = np.zeros(extent.shape, np.int32), 0
        tables: list[list[Columns]] = [[] for _ in self.regions.areas]
        places: list[list[Nodes]] = [[] for _ in self.regions.areas]
        for cell in cells:
            ranked, cuts, sums = self.measure(cell, mapper, progress)
            features = list(map(self.regions.features, sums))
            for cell_table, pieces, (whole, at) in zip(
                features, rim_pieces(ranked, cuts, sums), cell.rim
            ):
                _check_unchanged(len(at), len(pieces.regions))
                cell_table[:, pieces.regions] = whole[:, at]
            labels = cuts.finest[cell.window.inside(ranked.extent).slices]
            finest[cell.window.inside(extent).slices] = np.where(labels > 0, labels + start, 0)
            start += len(cuts.region_of[0])
            for table, place, cell_table, region_of in zip(
                tables, places, features, cuts.region_of
            ):
                place.append(region_of + sum(part.shape[1] for part in table))
                table.append(cell_table)
        return SharedFeatures(
            extent, finest, list(map(np.hstack, places)), list(map(np.hstack, tables))
        )

    @property
    def _depth(self) -> int:
        return 2 * len(self.bands) + 16

    def _read(self, block: Window) -> tuple[list[Array], Mask, tuple[slice, slice]]:
        padded = block.grown(HALO, HALO, self.scene.image.extent)
        return *self.scene.read_bands(padded, self.bands), block.inside(padded).slices


def region_part(part: StackPart) -> RegionPart | None:
    """Return a part's regions on its scene, or None if its stack is not one of regions."""
    regions = part.stack.regions
    return RegionPart(part.scene, part.stack.bands, regions) if regions else None


class Pieces(NamedTuple):
    """One cut's regions that reach a cell's rim, and each terminal's place among them or -1."""

    regions: Nodes
    of_terminal: Nodes


def rim_pieces(ranked: Ranked, cuts: Cuts, sums: list[NodeRows]) -> list[Pieces]:
    finest, found = cuts.finest.ravel()[ranked.terminals], []
    for region_of, cut_sums in zip(cuts.region_of, sums):
        # A shared pixel that no pixel of this cell has joined tells nothing.
        filled = cut_sums[region_of[finest], -1] > 0
        places = np.full(len(finest), -1, np.int32)
        regions, places[filled] = np.unique(region_of[finest[filled]], return_inverse=True)
        found.append(Pieces(regions, places))
    return found


def _check_unchanged(expected: int, found: int) -> None:
    if expected != found:
        raise ProfileError(
            "Two readings of the image gave different pixels.",
            "Make sure that nothing writes to it during the run, or save it as a GeoTIFF first.",
        )
