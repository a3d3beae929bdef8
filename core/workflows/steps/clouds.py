"""An image's quality bands: which they are, how each is read, and what the user is told of it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import Message, ProfileError
from ...files.grid import Grid
from ...files.products.cloud_codings import (
    CODINGS,
    has_word,
    is_mask_name,
    mask_file_bands,
    named_kinds,
)
from ...files.products.cloud_masks import CloudMask
from ...files.products.cloud_readings import Reading, fitting, options_text, reading_as
from ...files.rasters.aligned import AlignedImage, on_grid
from ...files.rasters.preview import preview_patches
from ...files.rasters.quality_bands import QualityBand, band_names, decide, has_strays
from ...files.rasters.source import Quality, RasterImage, RasterSource
from ...progress import SILENT, Progress
from ...samples.labels import windows
from .image_checks import Place
from .run import Run

COMPOSITE_NAMES = "median|mean|composite"
NOTABLE_SHARE = 0.02
FEWEST_UNUSUAL = 0.25
"""The least share of truly cloudy pixels that lie outside the clear pixels' usual range."""


class Clouds(NamedTuple):
    """An image's cloud masks, and its quality `bands`, from 0, which are no features."""

    cloud_masks: list[CloudMask]
    bands: set[int]


def open_clouds(run: Run, places: Sequence[Place], chosen: Collection[int]) -> Clouds:
    """Find and open an image's quality bands. Those `chosen` as data are never found by name."""
    first, clouds = places[0].file, Clouds([], set())
    quality = first.source.quality
    if quality.coding == "none":
        return clouds
    given = None
    if quality.source or quality.band:
        file = run.raster(quality.source, raw=True) if quality.source else first
        number = quality.band or _only_quality_band(file)
        given = QualityBand(file, number, run.progress)
        clouds.bands.update(_bands_of(file, number, places))
        if mask := _cloud_mask(run, given, quality, first.grid):
            clouds.cloud_masks.append(mask)
    named = {
        at: QualityBand(place.file, place.number, run.progress)
        for at, place in enumerate(places)
        if len(places) > 1 and at not in chosen and at not in clouds.bands
        if is_mask_name(*band_names(place.file, place.number))
    }
    meant = () if given else _meant_by(quality, named)
    if not (given or meant) and quality.is_specified:
        raise ProfileError(
            f"{'CLEAR is given' if quality.clear else 'QUALITY_KIND is chosen'}, but no quality "
            "band was found.",
            "Give QUALITY or QUALITY_BAND.",
        )
    for at, band in named.items():
        if at not in meant and not _is_as_named(band, run.progress):
            continue
        clouds.bands.update(_bands_of(places[at].file, places[at].number, places))
        if at not in meant and _is_of_a_composite(band, places[at], run.progress):
            continue
        if mask := _cloud_mask(run, band, quality if at in meant else Quality(), first.grid):
            clouds.cloud_masks.append(mask)
    return clouds


def named_cloud_mask(run: Run, file: RasterImage, grid: Grid) -> CloudMask | None:
    """Open a file as a cloud mask, if its first band has a quality band's name and values."""
    if not is_mask_name(*band_names(file, file.numbers[0])):
        return None
    band = QualityBand(file, file.numbers[0], run.progress)
    return _cloud_mask(run, band, Quality(), grid) if _is_as_named(band, run.progress) else None


def readings_to_choose(source: RasterSource, number: int = 0) -> list[Reading]:
    """List the readings of a quality band that the user must choose from, the likeliest first.

    There are none if its name decides. `number` is 0 for the file's only quality band.
    """
    file = RasterImage(source, raw=True)
    band = QualityBand(file, number or _only_quality_band(file), SILENT)
    decision = decide([band], Quality())
    return [] if decision.is_settled or band.is_empty else decision.choices or _all_readings(band)


def _all_readings(band: QualityBand) -> list[Reading]:
    return sorted((reading_as(kind, band.counts) for kind in CODINGS), key=lambda item: item.strays)


def _only_quality_band(file: RasterImage) -> int:
    numbers = list(dict.fromkeys(file.numbers))
    named = [number for number in numbers if named_kinds(*band_names(file, number))] or numbers
    if len(named) > 1:
        raise ProfileError(
            f"{file.name} has {len(file.bands)} bands.",
            "Say in QUALITY_BAND which marks the clouds.",
        )
    return named[0]


def _bands_of(file: RasterImage, number: int, places: Sequence[Place]) -> list[int]:
    """Find a quality band in the image, with the rest of a file that is all about quality."""
    return [
        at
        for at, place in enumerate(places)
        if place.file.source.path == file.source.path
        if place.number == number or mask_file_bands(file.name)
    ]


def _meant_by(quality: Quality, named: dict[int, QualityBand]) -> list[int]:
    """Pick the named bands that QUALITY_KIND and CLEAR apply to: SCL's rule is not for QA60."""
    if not quality.is_specified:
        return []
    filled = [at for at, band in named.items() if not band.is_empty] or list(named)
    of_kind = [at for at in filled if quality.coding in named[at].named]
    return of_kind or [at for at in filled if named[at].named != ("flag",)] or filled


def _is_as_named(band: QualityBand, progress: Progress) -> bool:
    """Tell whether a quality band's values fit its name, and warn if not.

    A study area's raster of 0 and 1 is no SCL, whatever its name: it has no ground or cloud.
    """
    if band.is_empty or any(
        reading.share < 1 or np.isin(band.counts.values, CODINGS[reading.kind].cloud).any()
        for reading in fitting(band.counts, band.named)
    ):
        return True
    progress.warn(
        Message(
            f"{band.label} is named like {CODINGS[band.named[0]].title} but holds other values, so "
            "it masks no clouds.",
            "If it should, give it as QUALITY or QUALITY_BAND, with CLEAR.",
        )
    )
    return False


def _is_of_a_composite(band: QualityBand, place: Place, progress: Progress) -> bool:
    """Tell whether a quality band is a composite's, and warn if its clouds look like ground.

    The median of several dates' codes says "cloud" where the median of their bands is clear.
    """
    file = place.file
    data = [at for at, item in enumerate(file.bands) if not named_kinds(item.name)][:3]
    if band.is_empty or not data or len(set(file.numbers)) == 1:
        return False
    reading = decide([band], Quality()).readings[0]
    seen = preview_patches(file, data, progress)
    valid = np.logical_and.reduce([pixels.valid for pixels in seen])
    clear = preview_patches(band.flags(reading), [0], progress)[0].values[valid] > 0
    if not NOTABLE_SHARE < (clear.mean() if clear.size else 0) < 1 - NOTABLE_SHARE:
        return False
    brightness = np.array([pixels.values[valid] for pixels in seen], np.float64).sum(axis=0)
    low, high = np.percentile(brightness[clear], (5, 95))
    if np.mean((brightness[~clear] < low) | (brightness[~clear] > high)) > FEWEST_UNUSUAL:
        return False
    is_composite = has_word(COMPOSITE_NAMES, file.name) or bool(
        (band.counts.values % 1 == 0.5).any()
    )
    cause = (
        f"{band.label} marks {1 - clear.mean():.0%} of the image as cloud or shadow, but those "
        "pixels look like the others."
    )
    if is_composite:
        cause += " In a composite such a band means nothing, so it is left out."
        cure = f"To mask with it all the same, set QUALITY_BAND to {place.number}."
    else:
        cure = "If the image is a composite of several dates, set CLEAR to >=0 to map all of it."
    progress.warn(Message(cause, cure))
    return is_composite


def _cloud_mask(run: Run, band: QualityBand, quality: Quality, grid: Grid) -> CloudMask | None:
    """Make a band's mask on the grid, and log how it is read. An empty band gives None."""
    progress = run.progress
    run.runner.at_end(band.file.close)
    if band.is_empty:
        progress.info(f"{band.label} is empty, and is left out: it masks nothing.")
        return None
    reading = _reading(band, quality, progress)
    flags = band.flags(reading, is_chosen=quality.coding == reading.kind)
    aligned = on_grid(band.file, grid, progress)
    cloud_mask = CloudMask(
        flags if aligned is band.file else AlignedImage(flags, band.file.grid, grid)
    )
    if not any(cloud_mask.inside(window).any() for window in windows(grid.extent, progress.still)):
        raise ProfileError(
            f"{band.label}, read as {reading.title}, calls no pixel clear.",
            "Choose another QUALITY_KIND or CLEAR, or a clearer image.",
        )
    gaps = band.counts.gaps / float(band.counts.gaps + band.counts.counts.sum())
    left_out = reading.share if flags.keep_gaps else reading.share + gaps
    text = (
        f"{band.label} is read as {reading.title} and serves as a mask: {reading.hidden} are "
        f"left out, roughly {left_out:.0%} of the image."
    )
    if flags.keep_gaps and gaps >= 0.01:
        text += f" Where it has no value, on {gaps:.0%}, it masks nothing."
    (progress.warn if reading.share > 0.5 else progress.info)(text)
    return cloud_mask


def _reading(band: QualityBand, quality: Quality, progress: Progress) -> Reading:
    """Take the reading that is decided, or the likeliest with a warning."""
    readings, choices, is_settled = decide([band], quality)
    if not readings:
        raise ProfileError(
            f"{band.label} does not hold the values of a known quality band.",
            "Check that it is the right one.",
            options_text(choices),
        )
    (reading,) = readings
    if has_strays(reading):
        progress.warn(
            Message(
                f"{band.label} holds values that {reading.title} does not have, on "
                f"{reading.strays:.0%} of its pixels.",
                options_text(choices),
            )
        )
    if not is_settled:
        progress.warn(
            Message(
                f"{band.label} does not say how it marks clouds, and is taken for {reading.title}.",
                "If that is wrong, so is the map.",
                options_text(choices),
            )
        )
    return reading
