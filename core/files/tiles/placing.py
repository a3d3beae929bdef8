"""Chooses a mosaic's grid, and puts each tile on it: as it is, or through GDAL's warper."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import Message, ProfileError
from ...image import Window
from ...progress import Progress
from ..bindings import spatial_reference
from ..gdal_xml import vrt_text
from ..grid import Grid
from ..rasters.footprints import footprint
from ..rasters.source import RasterImage, RasterSource
from ..rasters.vrt import file_element, options_element, with_warped_file
from ..rasters.warping import warped_vrt
from .agreement import commonest, named
from .finding import LeftOut, TileFile

MOST_DRIFT = 0.25
"""The most pixels that an unwarped tile may drift across it. World files round a pixel's size."""

NOTABLE_SHIFT = 0.01
LONGEST_SIDE = 2**31 - 1


@dataclass(frozen=True)
class PlacedTile:
    """A tile at its window of the mosaic. `warp` is the XML of a warped VRT, if it needs one."""

    tile: TileFile
    window: Window
    warp: str = ""

    @property
    def source(self) -> RasterSource:
        """What to read for the pixels of the window."""
        source = self.tile.source
        if not self.warp:
            return source
        return replace(source, path=with_warped_file(self.warp, source.path, None), open_options=())

    def file(self, folder: Path | None) -> str:
        """The XML by which a VRT in that folder names the pixels of the window."""
        source = self.tile.source
        if self.warp:
            return file_element(with_warped_file(self.warp, source.path, folder), None)
        return file_element(source.path, folder) + options_element(source.open_options)


def place_tiles(
    tiles: Sequence[TileFile], left_out: LeftOut, progress: Progress
) -> tuple[Grid, list[PlacedTile]]:
    """Put the tiles on the grid that most of them have, continued as far as any reaches."""
    tiles = _with_usual_crs(tiles, progress)
    lattice = _usual_grid(tiles)
    placed, shifted = [], []
    for index, tile in enumerate(tiles):
        progress.advance(index / len(tiles))
        corner = _corner_on(tile.grid, lattice)
        if corner is None:
            try:
                placed.append(_warped(tile, lattice))
            except ProfileError:
                left_out.add(tile.name, "as they cannot be transformed to the other tiles' CRS")
            continue
        left, top = (math.ceil(at - 0.5) for at in corner)
        placed.append(PlacedTile(tile, tile.grid.extent.placed(Window(top, left, top, left))))
        if math.dist(corner, (left, top)) > NOTABLE_SHIFT:
            shifted.append(tile)
    if warped := [item.tile for item in placed if item.warp]:
        progress.info(
            f"Warped by nearest neighbour, from another CRS, pixel size or angle: {named(warped)}."
        )
    if shifted:
        progress.info(f"Moved by up to half a pixel, onto the others' grid: {named(shifted)}.")
    return lattice, placed


def cut_to(lattice: Grid, box: Window) -> Grid:
    """The mosaic's grid: the window of the lattice that holds all tiles."""
    if max(box.shape) > LONGEST_SIDE:
        raise ProfileError(
            f"The tiles span {box.shape[1]:,} x {box.shape[0]:,} pixels, more than a raster can "
            "have.",
            "Check their CRSs and world files, or join each area by itself.",
        )
    return lattice.cut(box)


def _with_usual_crs(tiles: Sequence[TileFile], progress: Progress) -> list[TileFile]:
    """Spell equal CRSs alike, and give the commonest to the tiles that have none."""
    spellings: dict[str, str] = {}
    for crs in dict.fromkeys(tile.grid.crs for tile in tiles if tile.grid.crs):
        reference = spatial_reference(crs)
        same = (known for known in spellings.values() if reference.IsSame(spatial_reference(known)))
        spellings[crs] = next(same, crs)
    if not spellings:
        progress.warn(
            Message("No tile has a CRS, so the result has none.", "Set the layer's CRS in QGIS.")
        )
        return list(tiles)
    spellings[""] = commonest(spellings[tile.grid.crs] for tile in tiles if tile.grid.crs)
    if unknown := [tile for tile in tiles if not tile.grid.crs]:
        progress.warn(
            Message(
                f"No CRS is given for {named(unknown)}, so that of most other tiles is taken.",
                "If that is wrong, load them as layers, set their CRS, and give them as INPUTS.",
            )
        )
    return [replace(tile, grid=replace(tile.grid, crs=spellings[tile.grid.crs])) for tile in tiles]


def _usual_grid(tiles: Sequence[TileFile]) -> Grid:
    """The grid of a tile with the commonest CRS and pixel size, or the finest of several such."""
    crs = commonest(tile.grid.crs for tile in tiles)
    grids = [tile.grid for tile in tiles if tile.grid.crs == crs]
    counts = Counter(map(_pixel_shape, grids))
    grid = min(grids, key=lambda grid: (-counts[_pixel_shape(grid)], math.sqrt(grid.pixel_area)))
    x, a, b, y, d, e = grid.transform or ()
    is_north_up = a > 0 > e and not (b or d)
    if not is_north_up and any(_corner_on(tile.grid, grid) is None for tile in tiles):
        # GDAL warps only to a grid with north up.
        side = math.sqrt(grid.pixel_area)
        return replace(grid, transform=(x, side, 0, y, 0, -side))
    return grid


def _pixel_shape(grid: Grid) -> str:
    """Spell a pixel's size and angle to six digits. Adding 0 turns -0.0 into 0.0."""
    _, a, b, _, d, e = grid.transform or ()
    return f"{a:.6g} {b + 0:.6g} {d + 0:.6g} {e:.6g}"


def _corner_on(grid: Grid, lattice: Grid) -> tuple[float, float] | None:
    """The column and row of a grid's first corner, or None if its pixels are not the lattice's."""
    if grid.crs != lattice.crs:
        return None
    shifts = grid.corners_on(lattice) - grid.corners
    if np.ptp(shifts, axis=1).max() > MOST_DRIFT:
        return None
    return float(shifts[0, 0]), float(shifts[1, 0])


def _warped(tile: TileFile, lattice: Grid) -> PlacedTile:
    """Describe a tile's warp to the lattice. An alpha band marks what the tile does not reach."""
    window = footprint(tile.grid, lattice)
    if window is None or max(window.shape) > LONGEST_SIDE:
        raise ProfileError
    nodata = tile.nodata[0]
    with closing(RasterImage(tile.source, raw=True)) as image, image.dataset() as dataset:
        warp = warped_vrt(
            "",
            dataset,
            tile.grid,
            lattice.cut(window),
            srcNodata=str(nodata),  # GDAL too spells it "None".
            dstNodata=nodata,
            warpOptions=[f"INIT_DEST={0 if nodata is None else 'NO_DATA'}"],
            dstAlpha=True,
            overviewLevel="NONE",
        )
        return PlacedTile(tile, window, vrt_text(warp))
