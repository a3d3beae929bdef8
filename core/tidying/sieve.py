"""The minimum mapping unit: small patches join their neighbours, on a map of any size.

In a round, every small patch takes the class with which it shares the longest border. Only large
neighbours count or, if it has none, those that are larger than itself (or as large, with a lower
code); these also break ties. So some patches always merge, and rounds follow until no small patch
has a neighbour.

GDAL's sieve holds every patch of the map in memory, and leaves small patches that are each other's
largest neighbours. Here the tiles' graphs wait on disk, and memory holds one of them and the
patches on the tiles' rims.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes
from ..coverage import Coverage
from ..graphs import connected
from ..image import Window
from ..progress import Progress
from .patches import Borders, Patches

TILE_SIDE = 1024
TOP, BOTTOM, LEFT, RIGHT = range(4)
CODES = 256
LARGE_NEIGHBOUR = 2.0**26
"""The weight of a side shared with a large patch: more than all of a patch's other sides."""


class _RimPatches(NamedTuple):
    """The patches that reach a tile's edge, and which of them lies at each pixel of each edge."""

    patches: Array
    codes: Codes
    sizes: Array
    edges: list[Array]
    """The TOP, BOTTOM, LEFT and RIGHT edge, as positions in `patches`."""
    inner_patches: int
    inner_small: int
    unsettled: bool
    """Whether a patch that is small within the tile has a neighbour there."""


class _WholePatches(NamedTuple):
    """The rims' patches made whole across tiles, and for each tile which ones its rim has."""

    codes: Codes
    sizes: Array
    borders: Borders
    of_tile: list[Array]


class Sieve:
    """Merges a class map's patches of fewer than `least` pixels into their neighbours, by tiles.

    Call `load`, `run` and `tiles` in turn. `folder` is for scratch files.
    Tiles that do not touch the `coverage` are nodata, and are left out.
    """

    def __init__(
        self,
        extent: Window,
        least: int,
        folder: Path,
        side: int = TILE_SIDE,
        coverage: Coverage | None = None,
    ) -> None:
        self._windows = (coverage or Coverage([extent])).pieces(extent, side, side)
        self._tile_at = {window[:2]: tile for tile, window in enumerate(self._windows)}
        self._side = side
        self._least, self._folder = least, folder
        self._rims: dict[int, _RimPatches] = {}
        self.has_nodata = sum(window.size for window in self._windows) < extent.size

    def load(self, read: Callable[[Window], Codes], progress: Progress) -> None:
        for tile, window in enumerate(self._windows):
            progress.advance(tile / len(self._windows))
            patches = Patches.of(read(window))
            self.has_nodata |= bool((patches.codes < 0).any())
            numbers = patches.numbers(window.shape)
            self._store(tile, patches, [numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1]])

    def run(self, progress: Progress) -> None:
        changed = True
        while changed:
            share, progress = progress.split(1, 1)  # Each round has far less to do than the last.
            changed = self._round(share)

    def tiles(self, progress: Progress) -> Iterator[tuple[Window, Codes]]:
        for tile, window in enumerate(self._windows):
            progress.advance(tile / len(self._windows))
            yield window, self.codes(window)

    def codes(self, window: Window) -> Codes:
        """Return the current class codes of one of the windows that `load` read."""
        patches = self._fetch(self._tile_at[window[:2]])
        return patches.painted(patches.codes, window.shape)

    def count(self) -> tuple[int, int]:
        """Count the map's patches, and the small ones among them."""
        joined, rims = self._joined(), self._rims.values()
        sizes = joined.sizes[joined.codes >= 0]
        return (
            len(sizes) + sum(rim.inner_patches for rim in rims),
            int((sizes < self._least).sum()) + sum(rim.inner_small for rim in rims),
        )

    def _round(self, progress: Progress) -> bool:
        """Let each small patch take a neighbour's class, and tell whether any did."""
        joined = self._joined()
        small = (joined.sizes < self._least) & (joined.codes >= 0)
        tiles = [
            tile
            for tile, rim in self._rims.items()
            if rim.unsettled or small[joined.of_tile[tile]].any()
        ]
        voting, moving = progress.split(1, 3)
        votes, inner = [self._votes(joined.codes, joined.sizes, joined.borders)], {}
        for done, tile in enumerate(tiles):
            voting.advance(done / len(tiles))
            patches, rim, whole = self._fetch(tile), self._rims[tile], joined.of_tile[tile]
            sizes, outer = patches.sizes.astype(np.int64), np.full(len(patches.sizes), -1)
            sizes[rim.patches], outer[rim.patches] = joined.sizes[whole], whole
            voters, codes, weights = self._votes(patches.codes, sizes, patches.borders)
            shared = outer[voters] >= 0
            votes.append((outer[voters[shared]], codes[shared], weights[shared]))
            inner[tile] = not shared.all()
            np.save(self._path(tile, "next"), _elected(patches.codes, voters, codes, weights))
        elected = _elected(joined.codes, *map(np.concatenate, zip(*votes)))
        moved = elected != joined.codes
        tiles = [tile for tile in tiles if inner[tile] or moved[joined.of_tile[tile]].any()]
        for done, tile in enumerate(tiles):
            moving.advance(done / len(tiles))
            rim, codes = self._rims[tile], np.load(self._path(tile, "next"))
            codes[rim.patches] = elected[joined.of_tile[tile]]
            patches, merged = self._fetch(tile).recoded(codes)
            self._store(tile, patches, [merged[rim.patches[edge]] for edge in rim.edges])
        return bool(tiles)

    def _votes(self, codes: Codes, sizes: Array, borders: Borders) -> tuple[Array, Codes, Array]:
        """List the small patches' votes: the patch, a class that it could take, and a weight."""
        borders = borders.both_ways()
        small, other, lengths = borders.chosen(sizes[borders.first] < self._least)
        larger = sizes[other] * CODES - codes[other] > sizes[small] * CODES - codes[small]
        weights = lengths * np.where(sizes[other] >= self._least, LARGE_NEIGHBOUR, 1)
        return small[larger].astype(np.int64), codes[other[larger]], weights[larger]

    def _joined(self) -> _WholePatches:
        rims = [self._rims[tile] for tile in range(len(self._windows))]
        starts = np.cumsum([0, *(len(rim.patches) for rim in rims)])
        facing: list[Array] = [np.zeros((3, 0), np.int64)]
        for tile, rim in enumerate(rims):
            row, column = self._windows[tile][:2]
            above = self._tile_at.get((row - self._side, column))
            beside = self._tile_at.get((row, column - self._side))
            for other, edge, other_edge in (above, TOP, BOTTOM), (beside, LEFT, RIGHT):
                if other is not None:
                    ends = rim.edges[edge], rims[other].edges[other_edge]
                    facing.append(_stretches(ends[0] + starts[tile], ends[1] + starts[other]))
        codes, borders = np.concatenate([rim.codes for rim in rims]), Borders(*np.hstack(facing))
        borders = borders.chosen((codes[borders.first] >= 0) & (codes[borders.second] >= 0))
        same = codes[borders.first] == codes[borders.second]
        count, whole = connected(len(codes), borders.first[same], borders.second[same])
        whole_codes = np.empty(count, codes.dtype)
        whole_codes[whole] = codes
        sizes = np.bincount(whole, np.concatenate([rim.sizes for rim in rims]), count)
        first, second, lengths = borders.chosen(~same)
        return _WholePatches(
            whole_codes,
            sizes.astype(np.int64),
            Borders(whole[first], whole[second], lengths),
            np.split(whole, starts[1:-1]),
        )

    def _store(self, tile: int, patches: Patches, edges: list[Array]) -> None:
        small = patches.sizes < self._least
        # Large patches never change, so their borders with each other are of no more use.
        borders = patches.borders.chosen(
            small[patches.borders.first] | small[patches.borders.second]
        )
        with self._path(tile, "graph").open("wb") as file:
            for array in (*patches[:-1], *borders):
                np.save(file, array)
        outer = np.unique(np.concatenate(edges))
        inner = patches.codes >= 0
        inner[outer] = False
        self._rims[tile] = _RimPatches(
            outer,
            patches.codes[outer],
            patches.sizes[outer],
            [np.searchsorted(outer, edge).astype(np.int32) for edge in edges],
            int(inner.sum()),
            int((inner & small).sum()),
            bool(len(borders.first)),
        )

    def _fetch(self, tile: int) -> Patches:
        with self._path(tile, "graph").open("rb") as file:
            codes, sizes, run_lengths, run_patches, *borders = (np.load(file) for _ in range(7))
        return Patches(codes, sizes, run_lengths, run_patches, Borders(*borders))

    def _path(self, tile: int, kind: str) -> Path:
        return self._folder / f"{tile}.{kind}.npy"


def _stretches(first: Array, second: Array) -> Array:
    """Run-length encode two arrays together, as rows of first value, second value and length."""
    starts = np.flatnonzero(np.diff(first, prepend=-1) | np.diff(second, prepend=-1))
    return np.array([first[starts], second[starts], np.diff(starts, append=len(first))], np.int64)


def _elected(current: Codes, voters: Array, codes: Codes, weights: Array) -> Codes:
    """Give each voting patch the code with the most weight, or the lowest code in a tie."""
    pairs, pair = np.unique(voters * CODES + codes, return_inverse=True)
    totals = np.bincount(pair, weights, len(pairs))
    pairs = pairs[np.lexsort((-totals, pairs // CODES))]
    winners = pairs[np.diff(pairs // CODES, prepend=-1) > 0]
    elected = current.copy()
    elected[winners // CODES] = winners % CODES
    return elected
