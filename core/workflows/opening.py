"""What the panel must know to open an image: are its files tiles, and how are clouds marked?"""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..catalogues.known import CATALOGUES
from ..errors import ProfileError
from ..files.grid import Grid
from ..files.products.cloud_codings import is_mask_name
from ..files.products.identity import is_product
from ..files.products.listing import files_in
from ..files.rasters.footprints import is_same_place
from ..files.rasters.quality_bands import band_names
from ..files.rasters.source import RasterImage, RasterSource
from ..files.tiles.finding import SIDE_FILES, read_tile
from ..live.session import Session
from ..progress import Progress
from .live import LiveJob
from .steps.clouds import readings_to_choose

CATALOGUE_NAMES = tuple(catalogue.name for catalogue in CATALOGUES)
MOST_COMPARED = 24


def are_tiles(paths: Sequence[str], progress: Progress) -> bool:
    """Tell whether files, or those in folders, are rasters that lie side by side.

    They are not if a satellite product is among them, or if most have another on the same ground.
    """
    files = [file for path in paths for file in _files_of(path)]
    if any(map(is_product, files)):
        return False
    grids: list[Grid] = []
    for file in files:
        progress.check()
        with suppress(ProfileError):
            tile = read_tile(RasterSource(file), file)
            if tile.grid.transform and not (tile.is_derived and file not in paths):
                grids.append(tile.grid)
        if len(grids) == MOST_COMPARED:
            break
    twins = sum(
        any(is_same_place(grid, other) for other in grids if other is not grid) for grid in grids
    )
    return len(grids) > 1 and twins < len(grids) / 2


def _files_of(path: str) -> list[str]:
    if not os.path.isdir(path):
        return [path]
    return [
        file.path for file in files_in(Path(path)) if not file.path.lower().endswith(SIDE_FILES)
    ]


def open_or_ask(job: LiveJob, progress: Progress) -> Session:
    """Open a session, or ask how clouds are marked by a ProfileError that lists the codings.

    An algorithm would guess, and warn.
    """
    quality = job.source.quality
    if quality.coding == "automatic" and not quality.clear:
        for source, number in _cloud_bands(job):
            progress.check()
            if readings := readings_to_choose(source, number):
                name = (f"band {number} of " if number else "") + RasterImage(source).name
                options = "; ".join(f"{item.title} masks {item.share:.0%}" for item in readings)
                raise ProfileError(
                    f"How does {name} mark clouds?",
                    "Choose QUALITY_KIND, or give CLEAR.",
                    f"{options}.",
                )
    return job.open(progress)


def _cloud_bands(job: LiveJob) -> list[tuple[RasterSource, int]]:
    """List the quality band that is chosen or, without one, the bands that are named as such."""
    quality = job.source.quality
    if quality.source or quality.band:
        return [(quality.source or job.source, quality.band)]
    files = [RasterImage(source) for source in (job.source, *job.extras)]
    return [
        (file.source, number)
        for file in files
        for number in file.numbers
        if is_mask_name(*band_names(file, number))
    ]
