"""Lists the tiles in folders, and reads what each file says of itself."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...errors import ProfileError
from ...progress import Progress
from ..bindings import as_text, attempt, categories_of, gdal, metadata_of, osr, scaling_of
from ..disk import real_path
from ..grid import Grid
from ..products.listing import files_in, printable
from ..rasters.metadata import RECIPE_DOMAIN, is_computed, result_kind
from ..rasters.source import RasterImage, RasterSource
from ..rasters.vrt import BandMetadata
from ..secrets import short_name

SIDE_FILES = (
    *(".aux.xml", ".aux", ".ovr", ".rrd", ".msk", ".masks", ".hdr", ".prj", ".qml", ".qpj", ".wld"),
    *(".tfw", ".tifw", ".tiffw", ".jgw", ".jpgw", ".jpw", ".jpegw", ".pgw", ".pngw", ".j2w"),
)
"""The endings of files that describe a raster, and are read along with it."""

LOSSY = ("JPEG", "WEBP", "JXL", "JP2", "ECW", "MRSID")
"""Parts of the names of drivers and compressions that may alter values."""

MOSAIC_MARK = "ATTRIBUTEPROFILES_MOSAIC"


@dataclass(frozen=True)
class TileFile:
    """A raster file. `numbers` are its data bands, from 1, and `bands` and `nodata` describe each.

    `metadata` is by domain. `is_derived` marks a virtual raster, or one that this plugin computed.
    """

    source: RasterSource
    name: str
    grid: Grid
    dtype: str
    numbers: tuple[int, ...]
    bands: tuple[BandMetadata, ...]
    nodata: tuple[float | None, ...]
    metadata: dict[str, dict[str, str]]
    files: tuple[str, ...]
    is_lossy: bool
    is_derived: bool


class LeftOut:
    """The files that are not used, by reason."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {}

    def add(self, name: str, reason: str) -> None:
        self._names.setdefault(reason, []).append(name)

    def lines(self) -> list[str]:
        return [f"Left out, {why}: {', '.join(names)}." for why, names in self._names.items()]


def find_tiles(
    given: Sequence[RasterSource], output: str, left_out: LeftOut, progress: Progress
) -> list[TileFile]:
    """The georeferenced rasters among files and in folders, in order, and each only once."""
    listed: dict[str, tuple[RasterSource, str, bool]] = {}
    for source, name, was_searched in _listed(given, output, left_out):
        is_file = os.path.exists(source.path)
        listed.setdefault(
            str(real_path(source.path)) if is_file else source.path, (source, name, was_searched)
        )
    tiles, derived = [], []
    for index, (source, name, was_searched) in enumerate(listed.values()):
        progress.advance(index / len(listed))
        if was_searched and (reason := _why_no_raster(source.path)):
            left_out.add(name, reason)
            continue
        try:
            tile = read_tile(source, name)
        except ProfileError as error:
            left_out.add(f"{name} ({error})", "as they cannot be read")
            continue
        if not tile.grid.transform:
            left_out.add(name, "as they have no georeferencing or world file")
            continue
        tiles.append(tile)
        if was_searched and tile.is_derived:
            derived.append(tile)
    return _without_derived(tiles, derived, left_out)


def read_tile(source: RasterSource, name: str) -> TileFile:
    """Read what a raster says of itself, without its pixels. `name` is for the log."""
    with closing(RasterImage(source, raw=True)) as image:
        is_ours = is_computed(image) or bool(result_kind(image))
        with image.dataset() as dataset:
            driver = dataset.GetDriver().ShortName
            coding = f"{driver} {dataset.GetMetadataItem('COMPRESSION', 'IMAGE_STRUCTURE')}".upper()
            bands = [dataset.GetRasterBand(number) for number in image.numbers]
            nodata = [
                None if number in source.ignored_nodata else band.GetNoDataValue()
                for number, band in zip(image.numbers, bands)
            ]
            return TileFile(
                image.source,
                name,
                replace(image.grid, crs=image.grid.crs or _crs_beside(image.source.path)),
                image.unscaled().bands[0].dtype,
                tuple(image.numbers),
                tuple(map(_band_info, bands)),
                tuple(nodata),
                {domain: metadata_of(dataset, domain) for domain in ("", RECIPE_DOMAIN)},
                tuple(image.files),
                any(part in coding for part in LOSSY) and image.bands[0].dtype == "uint8",
                is_ours or driver == "VRT",
            )


def _listed(
    given: Sequence[RasterSource], output: str, left_out: LeftOut
) -> Iterator[tuple[RasterSource, str, bool]]:
    """Each file with its name for the log, and whether it was found by searching a folder."""

    def unlisted(error: OSError) -> None:
        left_out.add(printable(str(error.filename)), "as these folders cannot be listed")

    for source in given:
        if not os.path.isdir(source.path):
            yield source, printable(short_name(source.path)), False
            continue
        for file in files_in(Path(source.path), unlisted):
            is_output = real_path(file.path) == real_path(output)
            if not is_output and not file.path.lower().endswith(SIDE_FILES):
                yield replace(source, path=file.path), "/".join(file.names[1:]), True


def _why_no_raster(path: str) -> str | None:
    try:
        path.encode()
    except UnicodeEncodeError:
        return "as their names are not in UTF-8"
    with attempt():
        if os.path.isfile(path) and gdal.IdentifyDriverEx(path, gdal.OF_RASTER):
            return None
    return "as they are no rasters"


def _without_derived(
    tiles: list[TileFile], derived: list[TileFile], left_out: LeftOut
) -> list[TileFile]:
    """Leave out the mosaics and results that lie among the tiles, unless all tiles are such."""
    if len(derived) == len(tiles):
        derived = [tile for tile in derived if MOSAIC_MARK in tile.metadata[""]]
    for tile in derived:
        left_out.add(tile.name, "as they are virtual rasters or this plugin's results")
    unwanted = set(map(id, derived))
    return [tile for tile in tiles if id(tile) not in unwanted]


def _band_info(band: Any) -> BandMetadata:
    items, table = metadata_of(band), band.GetColorTable()
    return BandMetadata(
        as_text(band.GetDescription()),
        band.GetColorInterpretation(),
        as_text(band.GetUnitType() or ""),
        scaling_of(band),
        tuple(map(table.GetColorEntry, range(table.GetCount()))) if table else (),
        categories_of(band),
        {key: text for key, text in items.items() if not key.startswith("STATISTICS_")},
    )


def _crs_beside(path: str) -> str:
    """The CRS in the .prj file that often comes with a world file, and that GDAL does not read."""
    with suppress(OSError), attempt():
        crs = osr.SpatialReference()
        crs.ImportFromESRI(Path(path).with_suffix(".prj").read_text("latin-1").splitlines())
        return str(crs.ExportToWkt())
    return ""
