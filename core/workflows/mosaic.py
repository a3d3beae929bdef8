"""Join Tiles: folders and files in, one virtual raster out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median_low

from ..coverage import Coverage
from ..errors import Message, ProfileError
from ..files.rasters.borders import border_warning
from ..files.rasters.source import RasterSource
from ..files.tiles.agreement import Bands, agree_on_bands, named
from ..files.tiles.finding import LeftOut, find_tiles
from ..files.tiles.mosaic import Mosaic, nodata_candidates, stacked_layers, storage_for
from ..files.tiles.placing import PlacedTile, cut_to, place_tiles
from ..files.tiles.scanning import Scan, scan_tile
from ..progress import Progress
from .steps.run import AUTOMATIC, Run, running

STAGES = {"Finding the tiles": 2, "Placing them": 0.2, "Reading them": 5, "Making overviews": 3}
OTHER_UNITS = 20
"""The factor between a tile's largest value and the usual one that suggests other units."""


@dataclass(frozen=True)
class MosaicJob:
    """The settings of Join Tiles.

    Each of `inputs` is a raster or a folder. Later tiles lie on top of earlier ones.
    """

    inputs: tuple[RasterSource, ...]
    output: str
    nodata: tuple[float, ...] = ()


def join_tiles(job: MosaicJob, progress: Progress) -> list[str]:
    """Write the VRT, and return the paths of the tiles in it."""
    if Path(job.output).suffix.lower() != ".vrt":
        raise ProfileError(
            f"OUTPUT is a virtual raster, so its name must end in .vrt, and {job.output} does not.",
            "To get one file of all pixels, export the result afterwards.",
        )
    with running(AUTOMATIC, progress) as run:
        finding, placing, reading, writing = run.progress.stages(STAGES)
        staged, left_out = run.outputs.stage(job.output), LeftOut()
        tiles = find_tiles(job.inputs, job.output, left_out, finding)
        run.outputs.protect(file for tile in tiles for file in tile.files)
        _check_any(tiles, left_out)
        bands, tiles = agree_on_bands(tiles, left_out, placing)
        lattice, placed = place_tiles(tiles, left_out, placing)
        candidates = nodata_candidates(tiles, job.nodata, bands.dtype)
        scans = _scanned(run, placed, bands, job.nodata, candidates, left_out, reading)
        _check_any(scans, left_out)
        for line in left_out.lines():
            run.progress.warn(line)
        _warn_of_values(scans, bands, run.progress)

        coverage = Coverage(scan.placed.window for scan in scans)
        grid = cut_to(lattice, coverage.box)
        has_gaps = not all(scan.is_whole for scan in scans) or not coverage.fills(coverage.box)
        dtype, nodata = storage_for(scans, bands.dtype, candidates, has_gaps)
        mosaic = Mosaic(grid, coverage.box, bands, dtype, nodata, stacked_layers(scans))
        mosaic.write(staged, staged.parent.with_name(staged.name), writing)
        if dtype != bands.dtype:
            run.progress.info(
                f"The tiles leave no value of {bands.dtype} free to mark nodata, so they are read "
                f"as {dtype}. No value changes."
            )
        run.progress.info(
            f"Joined {len(scans):,} tile(s) into {grid.extent.right:,} x {grid.extent.bottom:,} "
            f"pixels of {len(bands.infos)} band(s)."
        )
    return [scan.placed.tile.source.shown for scan in scans]


def _check_any(usable: Sequence[object], left_out: LeftOut) -> None:
    if not usable:
        reasons = "".join(f" {line}" for line in left_out.lines())
        raise ProfileError(
            "There is no tile to join.",
            f"Choose georeferenced rasters as INPUTS, or a FOLDER that holds some.{reasons[:2000]}",
        )


def _scanned(
    run: Run,
    placed: Sequence[PlacedTile],
    bands: Bands,
    typed: Sequence[float],
    candidates: Sequence[float],
    left_out: LeftOut,
    progress: Progress,
) -> list[Scan]:
    """Read every tile, and leave out those that are damaged or empty."""
    scans = []
    task = partial(_scan_or_error, bands, typed, candidates)
    for item, scan in zip(placed, run.runner.map_here(task, placed, len(placed), progress)):
        if isinstance(scan, str):
            left_out.add(f"{item.tile.name} ({scan})", "as they cannot be read")
        elif scan.low > scan.high:
            left_out.add(item.tile.name, "as all of their pixels are nodata")
        else:
            scans.append(scan)
    return scans


def _scan_or_error(
    bands: Bands,
    typed: Sequence[float],
    candidates: Sequence[float],
    placed: PlacedTile,
    progress: Progress,
) -> Scan | str:
    """Scan a tile, or return the reason why it cannot be read."""
    try:
        return scan_tile(bands, typed, candidates, placed, progress)
    except ProfileError as error:
        # GDAL's name for a warped tile is a page of XML.
        return str(error).replace(placed.source.shown, placed.tile.name)


def _warn_of_values(scans: Sequence[Scan], bands: Bands, progress: Progress) -> None:
    """Warn of undeclared collars, data marked as alpha, hidden tiles and other units."""
    for value in {scan.collar for scan in scans if scan.collar is not None}:
        tiles = [scan.placed.tile for scan in scans if scan.collar == value]
        taken_as = "data, though it hides no other tile"
        progress.warn(border_warning(f"every band of {named(tiles)}", value, taken_as))
    if translucent := [scan.placed.tile for scan in scans if scan.translucent_lead > 0]:
        progress.warn(
            Message(
                f"The alpha band of {named(translucent)} looks like data, such as near infrared, "
                "but serves only as a mask.",
                "To keep it as a band, remove its mark as alpha, as with gdal_edit -colorinterp_4 "
                "undefined.",
            )
        )
    on_top = {scan.placed.window: scan for scan in scans}
    covering = ((scan, on_top[scan.placed.window]) for scan in scans)
    if hidden := [scan.placed.tile for scan, top in covering if top is not scan and top.is_whole]:
        progress.warn(
            Message(
                f"Hidden by a later tile of the same ground: {named(hidden)}.",
                "If these are other bands or dates, join each set by itself, and give one result "
                "as INPUT and the rest as EXTRA, as Train and Classify takes them.",
            )
        )
    largest = [max(-scan.low, scan.high) for scan in scans]
    usual = median_low(largest)
    odd = [
        scan.placed.tile
        for scan, value in zip(scans, largest)
        if value and not usual / OTHER_UNITS < value < usual * OTHER_UNITS
    ]
    if odd and usual and bands.dtype != "uint8" and not bands.rescales:
        progress.warn(
            Message(
                f"The values of {named(odd)} are far from those of most tiles, which reach about "
                f"{usual:.4g}.",
                "If they are in other units, convert them first.",
                "If they hold a mark for missing data, give it as NODATA.",
            )
        )
