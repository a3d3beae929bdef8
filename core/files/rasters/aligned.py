"""Rasters seen on another raster's grid, by nearest neighbour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import ProfileError
from ...image import Band, Image, Pixels, Window
from ...progress import Progress
from ..bindings import gdal, osr, spatial_reference
from ..grid import Grid, Transform, apply
from .source import RasterImage

LATTICE = 16
"""Between CRSs, every 16th pixel is transformed and the others are interpolated."""

MOST_SOURCE_PIXELS = 1 << 22
NOTABLY_FINER = 1.25


def on_grid(image: RasterImage, grid: Grid, progress: Progress, features: bool = False) -> Image:
    """Detail that is lost from `features` is worth a warning, which from a mask it is not."""
    if image.grid.matches(grid):
        return image
    if not image.grid.transform or not grid.transform:
        raise ProfileError(
            f"{image.name} has another size than the input, and one of them has no "
            "georeferencing to align them by. Georeference both, or resample one to the other."
        )
    progress.info(f"{image.name} is on another grid: aligned to the input by nearest neighbour.")
    crs = None if image.grid.has_crs_of(grid) else (grid.crs, image.grid.crs)
    aligned = AlignedImage(
        image, grid.extent, grid.transform, gdal.InvGeoTransform(image.grid.transform), crs
    )
    pieces = grid.extent.split(256, 1024)
    if not any(aligned.overlaps(piece, progress) for piece in pieces):
        raise ProfileError(f"{image.name} does not overlap the input. Check the layer and its CRS.")
    if features and (ratio := aligned.coarsening()) > NOTABLY_FINER:
        progress.warn(
            f"{image.name} is coarsened to the grid of INPUT, whose pixels are {ratio:.2g} times "
            "as wide. To keep its detail, give the finest file as INPUT and the others as EXTRA."
        )
    return aligned


@dataclass(frozen=True)
class AlignedImage:
    """A pixel's value depends on its own position only, never on the window that is read."""

    image: RasterImage
    extent: Window
    to_map: Transform
    to_source: Transform
    crs_pair: tuple[str, str] | None

    @property
    def bands(self) -> Sequence[Band]:
        return self.image.bands

    def overlaps(self, window: Window, progress: Progress) -> bool:
        progress.check()
        columns, rows = self._source_positions(window)
        return bool(self.image.extent.holds(rows, columns).any())

    def coarsening(self) -> float:
        """How many of the file's pixels fit along the side of one of the grid's, at its centre."""
        row, column = self.extent.bottom // 2, self.extent.right // 2
        x, y = self._source_positions(Window(row, column, row + 2, column + 2))
        with np.errstate(invalid="ignore"):
            across, down = ([axis[at] - axis[0, 0] for axis in (x, y)] for at in ((0, 1), (1, 0)))
            return float(np.sqrt(abs(across[0] * down[1] - across[1] * down[0])))

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        shape = window.shape
        result = [
            Pixels(np.zeros(shape, self.bands[band].dtype), np.zeros(shape, bool)) for band in bands
        ]
        pending = list(window.split(256, 1024))
        while pending:
            piece = pending.pop()
            columns, rows = (np.floor(axis + 1e-6) for axis in self._source_positions(piece))
            inside = self.image.extent.holds(rows, columns)
            if not inside.any():
                continue
            rows, columns = rows[inside].astype(int), columns[inside].astype(int)
            source = Window.around(rows, columns)
            if source.size > MOST_SOURCE_PIXELS:
                pending += piece.split(*((side + 1) // 2 for side in piece.shape))
                continue
            for target, pixels in zip(result, self.image.read(source, bands)):
                for whole, part in zip(target, pixels):
                    picked = part[rows - source.top, columns - source.left]
                    whole[piece.inside(window).slices][inside] = picked
        return result

    def _source_positions(self, window: Window) -> tuple[Array, Array]:
        rows, columns = np.ogrid[window.slices]
        if self.crs_pair is None:
            return apply(self.to_source, *apply(self.to_map, columns + 0.5, rows + 0.5))
        top, left = window.top // LATTICE, window.left // LATTICE
        knots = np.mgrid[top : window.bottom // LATTICE + 2, left : window.right // LATTICE + 2]
        x, y = apply(self.to_map, knots[1] * LATTICE + 0.5, knots[0] * LATTICE + 0.5)
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        try:
            change = osr.CoordinateTransformation(*map(spatial_reference, self.crs_pair))
            moved = np.array(change.TransformPoints(np.c_[x.ravel(), y.ravel()].tolist()))
        except (RuntimeError, TypeError) as error:
            raise ProfileError(
                f"{self.image.name} cannot be transformed to the input's CRS. Check both CRSs."
            ) from error
        finally:
            gdal.PopErrorHandler()
        with np.errstate(invalid="ignore"):  # Points beyond a CRS's range are infinite.
            axes = apply(self.to_source, moved[:, 0].reshape(x.shape), moved[:, 1].reshape(x.shape))
            first, second = (
                _interpolate(axis, rows - top * LATTICE, columns - left * LATTICE) for axis in axes
            )
        return first, second


def _interpolate(knots: Array, rows: Array, columns: Array) -> Array:
    (row, down), (column, across) = divmod(rows, LATTICE), divmod(columns, LATTICE)
    upper, lower = (
        knots[line, column] + (knots[line, column + 1] - knots[line, column]) * (across / LATTICE)
        for line in (row, row + 1)
    )
    return np.asarray(upper + (lower - upper) * (down / LATTICE))
