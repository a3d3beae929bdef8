"""Opens a job's image: its files on one grid, the bands worth using, and clouds as nodata."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from ...errors import ProfileError
from ...files.grid import Grid
from ...files.products.cloud_masks import CODINGS, ClearImage, ClearSky
from ...files.rasters.aligned import on_grid
from ...files.rasters.source import RasterImage, RasterSource
from ...image import Image, StackedImage
from .image_checks import Place, check_files, check_unused, filled_bands, listed
from .masks import chosen_sky, coding_by_name, named_sky
from .run import Run


@dataclass(frozen=True)
class OpenImage:
    """`pixels` has every band of `files` but alpha, so that a model's band indices always hold.

    `bands` are those of them to use, from 0: no bad, empty or quality band, unless it was chosen.
    """

    pixels: Image
    bands: tuple[int, ...]
    files: tuple[RasterImage, ...]

    @property
    def grid(self) -> Grid:
        return self.files[0].grid


def open_image(
    run: Run,
    source: RasterSource,
    bands: Sequence[int] = (),
    extras: Sequence[RasterSource] = (),
) -> OpenImage:
    """`bands` are those chosen of the first file, from 1."""
    files = (run.raster(source, bands), *map(run.raster, extras))
    chosen = files[0].indices(bands) if bands else ()
    free = range(len(files[0].bands) if bands else 0, sum(len(file.bands) for file in files))
    return _combined(run, files, chosen, free)


def image_for_model(run: Run, files: Sequence[RasterImage], needed: Collection[int]) -> OpenImage:
    """`needed` are the bands, from 0, that a model reads. They are data, whatever they hold."""
    return _combined(run, tuple(files), sorted(needed), ())


def _combined(
    run: Run, files: tuple[RasterImage, ...], chosen: Sequence[int], free: Sequence[int]
) -> OpenImage:
    """All `chosen` bands are used, and those of the `free` ones that hold data."""
    places = [Place(file, index) for file in files for index in range(len(file.bands))]
    aligned = [on_grid(file, files[0].grid, run.progress, features=True) for file in files[1:]]
    pixels: Image = StackedImage((files[0], *aligned)) if aligned else files[0]
    skies = list(_skies(run, files[0], places, chosen))
    if not skies and files[0].source.quality.coding in CODINGS:
        raise ProfileError(
            "QUALITY_KIND is chosen, but no quality band was found. Give QUALITY or QUALITY_BAND."
        )
    masks = {band for band, _ in skies}
    bad = [band for band in free if places[band].number in places[band].file.bad_bands]
    if bad:
        run.progress.info(
            f"Left out, as the file marks them as bad: {listed([places[band] for band in bad])}."
        )
    wanted = [*chosen, *(band for band in free if band not in masks and band not in bad)]
    if not wanted:
        raise ProfileError("The image has no band but its quality band. Choose another image.")
    bands = filled_bands(pixels, places, wanted, chosen, run.progress.still)
    check_files(files, [places[band] for band in bands], run.progress.still)
    if not (skies or free or files[0].source.quality.coding == "none"):
        unused = [place for band, place in enumerate(places) if band not in bands]
        check_unused(files[0], unused, run.progress.still)
    if skies:
        pixels = ClearImage(pixels, tuple(sky for _, sky in skies))
    return OpenImage(pixels, bands, files)


def _skies(
    run: Run, first: RasterImage, places: Sequence[Place], chosen: Sequence[int]
) -> Iterator[tuple[int | None, ClearSky]]:
    """Each quality band, with its place among the image's bands if it has one."""
    quality, taken = first.source.quality, None
    if quality.coding == "none":
        return
    if quality.source or quality.band:
        file = run.raster(quality.source, raw=True) if quality.source else first
        number = quality.band or _only_quality_band(file)
        same = (file.source.path, number)
        taken = next(
            (
                at
                for at, place in enumerate(places)
                if (place.file.source.path, place.number) == same
            ),
            None,
        )
        yield taken, chosen_sky(run, file, number, quality.coding, first.grid)
    for band, place in enumerate(places if len(places) > 1 else ()):
        if band in chosen or band == taken:
            continue
        if quality.coding != "automatic" and not (quality.source or quality.band):
            if coding_by_name(place.file, place.number):
                yield band, chosen_sky(run, place.file, place.number, quality.coding, first.grid)
        elif sky := named_sky(run, place.file, place.number, first.grid):
            yield band, sky


def _only_quality_band(file: RasterImage) -> int:
    named = [number for number in file.numbers if coding_by_name(file, number)] or file.numbers
    if len(named) > 1:
        raise ProfileError(
            f"{file.name} has {len(file.bands)} bands. Say in QUALITY_BAND which marks the clouds."
        )
    return named[0]
