"""Rasters seen on another grid, through GDAL's warper."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Plane
from ...coverage import Coverage, coverage_of
from ...errors import Message, ProfileError
from ...image import Band, Image, Pixels, Window
from ...progress import Progress
from ..grid import TOLERANCE_PIXELS, Grid
from .source import RasterImage
from .warping import source_places, warped

CELL = 256
"""The side of the squares of the grid that the warper is always given, whatever is read.

It interpolates positions along each row that it is given, so its result depends on the window.
"""

MOST_SOURCE_PIXELS = 1 << 22
LATTICE_POINTS = 17
MOST_FOOTPRINTS_A_SIDE = 32
BEND = 0.05
"""The most that a footprint's edge bulges between placed points, as a share of its length."""

NOTABLY_FINER = 1.25


def on_grid(image: RasterImage, grid: Grid, progress: Progress, features: bool = False) -> Image:
    """Align an image to a grid. Lost detail is worth a warning for `features`, not for a mask."""
    if image.grid.matches(grid):
        return image
    if not image.grid.transform or not grid.transform:
        raise ProfileError(
            f"{image.name} has another size than the input, and one of them has no georeferencing "
            "to align them by.",
            "Georeference both, or resample one to the other.",
        )
    progress.info(f"{image.name} is on another grid: aligned to the input by nearest neighbour.")
    aligned = AlignedImage(image, image.grid, grid)
    if not aligned.overlaps(progress):
        raise ProfileError(
            f"{image.name} does not overlap the input.",
            "If it is a neighbouring tile, join the tiles first with Join Tiles. Otherwise check "
            "the layer and its CRS.",
        )
    if features and (ratio := coarsening(image.grid, grid)) > NOTABLY_FINER:
        progress.warn(
            Message(
                f"{image.name} is coarsened to the grid of INPUT, whose pixels are {ratio:.2g} "
                "times as wide.",
                "To keep its detail, give the finest file as INPUT and the others as EXTRA.",
            )
        )
    return aligned


def coarsening(source: Grid, target: Grid) -> float:
    """How many of the source's pixels fit along a side of the target's middle pixel."""
    row, column = target.extent.bottom // 2, target.extent.right // 2
    corner, right, below = source_places(
        source, target, np.array([[column, row], [column + 1, row], [column, row + 1]])
    )
    across, down = right - corner, below - corner
    return float(np.sqrt(abs(across[0] * down[1] - across[1] * down[0])))


@dataclass(frozen=True)
class AlignedImage:
    """An `image` that lies on the `source` grid, read on the `target` grid.

    Each pixel is the nearest of the source or, if `averaged`, the mean of the valid ones that it
    covers. It never depends on the window that is read.
    """

    image: Image
    source: Grid
    target: Grid
    averaged: bool = False

    @property
    def extent(self) -> Window:
        return self.target.extent

    @property
    def bands(self) -> Sequence[Band]:
        bands = self.image.bands
        return [band._replace(dtype="float32") for band in bands] if self.averaged else bands

    @cached_property
    def coverage(self) -> Coverage:
        """The image's coverage on the target grid, with room for its edges to bend."""
        covered = coverage_of(self.image)
        if nesting := _nesting(self.source, self.target):
            factor, origin = nesting
            scaled = (Window(*(at * factor for at in box)).placed(origin) for box in covered)
            return Coverage(scaled).within(self.extent)
        side = max(CELL, max(self.source.extent.shape) // MOST_FOOTPRINTS_A_SIDE)
        pieces = covered.tight_pieces(self.source.extent, side, side)
        return Coverage(self._footprints(pieces) if pieces else ()).within(self.extent)

    def _footprints(self, pieces: list[Window]) -> Iterator[Window]:
        """Yield a window of the target round each piece of the source, or in doubt all of it."""
        steps = np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 2), axis=-1).reshape(-1, 2)
        boxes = np.array(pieces, float).reshape(-1, 1, 4)
        lattices = (boxes[..., :2] + steps * (boxes[..., 2:] - boxes[..., :2]))[..., ::-1]
        places = source_places(self.target, self.source, lattices.reshape(-1, 2))
        for found in places.reshape(lattices.shape):
            if not np.isfinite(found).all():
                yield self.extent
                return
            margin = 2 + BEND * np.ptp(found, axis=0).max()
            (left, top), (right, bottom) = found.min(axis=0) - margin, found.max(axis=0) + margin
            yield Window(*(int(np.clip(at, -1, 2**31)) for at in (top, left, bottom, right)))

    def overlaps(self, progress: Progress) -> bool:
        for cell in self.coverage.pieces(self.extent, CELL, CELL):
            progress.check()
            if any((self._nearest(*pair) >= 0).any() for pair in self._pieces(cell)):
                return True
        return False

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        nesting = None if self.averaged else _nesting(self.source, self.target)
        if nesting and nesting[1].shared(window) == window:
            return self._read_nested(window, bands, *nesting)
        types, shape = [self.bands[band].dtype for band in bands], window.shape
        result = [Pixels(np.zeros(shape, dtype), np.zeros(shape, bool)) for dtype in types]
        for part, pixels in self._parts(window, bands, nesting):
            for whole, found in zip(result, pixels):
                whole.values[part.inside(window).slices] = found.values
                whole.valid[part.inside(window).slices] = found.valid
        return result

    def _parts(
        self, window: Window, bands: Sequence[int], nesting: tuple[int, Window] | None
    ) -> Iterator[tuple[Window, list[Pixels]]]:
        """The parts of a window that the source may cover, each with its pixels."""
        if nesting:
            if part := nesting[1].shared(window):
                yield part, self._read_nested(part, bands, *nesting)
            return
        top, left = window.top // CELL * CELL, window.left // CELL * CELL
        bottom, right = (-(-end // CELL) * CELL for end in (window.bottom, window.right))
        warp = self._read_averaged if self.averaged else self._read_nearest
        for cell in Window(top, left, bottom, right).split(CELL, CELL):
            for piece, needed in self._pieces(cell.shared(self.extent) or cell):
                if part := piece.shared(window):
                    yield part, warp(piece, needed, part, bands)

    def _pieces(self, cell: Window) -> Iterator[tuple[Window, Window]]:
        """A cell with the window of the source that it needs, in pieces if that would be large."""
        rows, columns = (np.linspace(side.start, side.stop, LATTICE_POINTS) for side in cell.slices)
        lattice = np.stack(np.meshgrid(columns, rows), axis=-1)
        places = source_places(self.source, self.target, lattice.reshape(-1, 2))
        places = places[np.isfinite(places).all(axis=1)].clip(-1e9, 1e9)
        if len(places) < 2:
            return
        # Between the lattice's points the cell may bulge, or jump across the antimeridian.
        margin = np.median(np.hypot(*np.diff(places, axis=0).T)) + 2
        (left, top), (right, bottom) = places.min(axis=0) - margin, places.max(axis=0) + margin
        needed = Window(int(top), int(left), int(bottom), int(right)).shared(self.source.extent)
        if needed and needed.size > MOST_SOURCE_PIXELS and cell.size > 1:
            for piece in cell.split(*((side + 1) // 2 for side in cell.shape)):
                yield from self._pieces(piece)
        elif needed:
            yield cell, needed

    def _nearest(self, piece: Window, needed: Window) -> Plane:
        """For each pixel of the piece, the flat index of its source pixel in `needed`, or -1.

        Warping indices in place of values serves any number of bands, of any type, at once.
        """
        indices = np.arange(needed.size, dtype=np.int32).reshape(1, *needed.shape)
        return np.asarray(warped(indices, self.source.cut(needed), self.target.cut(piece), -1)[0])

    def _read_nearest(
        self, piece: Window, needed: Window, part: Window, bands: Sequence[int]
    ) -> list[Pixels]:
        indices = self._nearest(piece, needed)[part.inside(piece).slices].astype(np.intp)
        covered = indices >= 0
        return [
            Pixels(values.take(indices), valid.take(indices) & covered)
            for values, valid in self.image.read(needed, bands)
        ]

    def _read_averaged(
        self, piece: Window, needed: Window, part: Window, bands: Sequence[int]
    ) -> list[Pixels]:
        grids, result = (self.source.cut(needed), self.target.cut(piece)), []
        for values, valid in self.image.read(needed, bands):
            plane = np.where(valid, values.astype(np.float32), np.float32(np.nan))
            means = warped(plane[None], *grids, np.nan, averaged=True)[0][part.inside(piece).slices]
            result.append(Pixels(means, np.isfinite(means)))
        return result

    def _read_nested(
        self, window: Window, bands: Sequence[int], factor: int, covered: Window
    ) -> list[Pixels]:
        """Read a window by repeating source pixels: the warper's result, many times as fast."""
        top, left, bottom, right = window.inside(covered)
        needed = Window(top // factor, left // factor, -(-bottom // factor), -(-right // factor))
        wanted = Window(top, left, bottom, right).inside(Window(*(at * factor for at in needed)))
        return [
            Pixels(*(_enlarged(plane, factor)[wanted.slices] for plane in pixels))
            for pixels in self.image.read(needed, bands)
        ]


def _nesting(source: Grid, target: Grid) -> tuple[int, Window] | None:
    """Find whether each source pixel is a square of whole target pixels, as in Sentinel-2.

    Returns that square's side and the target's window that the source covers, or else None.
    """
    if not source.has_crs_of(target):
        return None
    height, width = source.extent.shape
    found = source.corners_on(target)
    factor, origin = round((found[0, 1] - found[0, 0]) / width), found[:, :1].round()
    if factor < 1 or np.abs(found - origin - factor * source.corners).max() > TOLERANCE_PIXELS:
        return None
    left, top = int(origin[0, 0]), int(origin[1, 0])
    return (factor, Window(top, left, top + factor * height, left + factor * width))


def _enlarged(plane: Plane, factor: int) -> Plane:
    if factor == 1:
        return plane
    if plane.dtype == bool and plane.all():
        return np.ones((len(plane) * factor, plane.shape[1] * factor), bool)
    wide = np.empty((len(plane), plane.shape[1] * factor), plane.dtype)
    for column in range(factor):  # numpy's repeat is slow along the last axis.
        wide[:, column::factor] = plane
    return wide.repeat(factor, axis=0)
