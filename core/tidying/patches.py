"""A tile's patches as a graph. A patch is pixels of one class that are joined by their sides."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, Codes, Plane
from ..graphs import connected


class Borders(NamedTuple):
    """Pairs of patches that touch, and along how many sides of pixels."""

    first: Array
    second: Array
    lengths: Array

    def chosen(self, which: Array) -> Borders:
        return Borders(*(column[which] for column in self))

    def both_ways(self) -> Borders:
        first, second, lengths = self
        return Borders(np.r_[first, second], np.r_[second, first], np.r_[lengths, lengths])


class Patches(NamedTuple):
    """The patches of a tile: their codes, sizes and borders, and the runs of pixels in each row.

    Runs of nodata are patches too, which border nothing.
    """

    codes: Codes
    sizes: Array
    run_lengths: Array
    run_patches: Array
    borders: Borders

    @staticmethod
    def of(codes: Codes) -> Patches:
        """Find the patches of a plane of class codes."""
        starts = np.ones(codes.shape, bool)
        starts[:, 1:] = codes[:, 1:] != codes[:, :-1]
        width, places = codes.shape[1], np.flatnonzero(starts)
        run_of = np.cumsum(starts, dtype=np.int32) - 1
        lengths = np.diff(places, append=codes.size).astype(np.int32)
        beside = np.flatnonzero(places % width).astype(np.int32)
        # Two rows share one border from wherever a run starts in either to the next such place.
        stacked = np.flatnonzero(starts[:-1] | starts[1:])
        borders = Borders(
            np.r_[beside - 1, run_of[stacked]],
            np.r_[beside, run_of[stacked + width]],
            np.r_[np.ones_like(beside), np.diff(stacked, append=codes.size - width)],
        )
        run_codes = codes.ravel()[places]
        borders = borders.chosen((run_codes[borders.first] >= 0) & (run_codes[borders.second] >= 0))
        runs = Patches(
            run_codes, lengths, lengths, np.arange(len(run_codes), dtype=np.int32), borders
        )
        return runs.recoded(run_codes)[0]

    def recoded(self, codes: Codes) -> tuple[Patches, Array]:
        """Give the patches new codes, and merge neighbours of one code.

        Also returns each old patch's new number.
        """
        first, second, lengths = self.borders
        same = codes[first] == codes[second]
        count, merged = connected(len(codes), first[same], second[same])
        merged_codes = np.empty(count, codes.dtype)
        merged_codes[merged] = codes
        ends = merged[first[~same]], merged[second[~same]]
        pairs = np.minimum(*ends), np.maximum(*ends)
        summed = sparse.csr_matrix((lengths[~same], pairs), (count, count), np.int32).tocoo()
        sizes = np.bincount(merged, self.sizes, count).astype(np.int32)
        borders = Borders(summed.row, summed.col, summed.data)
        run_patches = merged[self.run_patches]
        return Patches(merged_codes, sizes, self.run_lengths, run_patches, borders), merged

    def painted(self, values: Array, shape: tuple[int, int]) -> Plane:
        """Return a plane in which each pixel has its patch's value."""
        return np.repeat(values[self.run_patches], self.run_lengths).reshape(shape)

    def numbers(self, shape: tuple[int, int]) -> Plane:
        """Return a plane in which each pixel has its patch's number."""
        return np.repeat(self.run_patches, self.run_lengths).reshape(shape)
