"""Bands that are empty, or whose nodata costs the other bands much of their area."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...coverage import coverage_of
from ...engine.scene import blocks_of
from ...errors import Message, ProfileError, prefixed
from ...files.rasters.preview import preview_patches
from ...files.rasters.source import RasterImage
from ...image import Image
from ...progress import Progress
from .image_checks import Place, listed

NOTABLE_GAP = 0.05


class _ValidCounts(NamedTuple):
    """The numbers of valid pixels: of each band, in all bands at once, and in any band."""

    of_band: dict[int, int]
    in_all: int
    in_any: int


def filled_bands(
    image: Image,
    places: Sequence[Place],
    bands: Sequence[int],
    chosen: Sequence[int],
    progress: Progress,
) -> tuple[int, ...]:
    """Return the bands that are not empty, and warn of those whose gaps cost the others much."""
    seen = [pixels.valid for pixels in preview_patches(image, bands, progress)]
    if np.logical_and.reduce(seen).sum() > np.logical_or.reduce(seen).sum() * (1 - NOTABLE_GAP / 2):
        return tuple(bands)
    counts = _valid_counts(image, bands, progress)
    if empty := [band for band in bands if not counts.of_band[band]]:
        # A whole file that is empty is a mistake, where an empty band of a cube is not.
        filled = {places[band].file for band in bands if band not in empty}
        if refused := [band for band in empty if band in chosen or places[band].file not in filled]:
            raise ProfileError(
                f"All is nodata in {listed([places[band] for band in refused])}.",
                "Leave that out or give an image that has it, or correct the nodata value.",
            )
        progress.info(f"Left out, as all is nodata: {listed([places[band] for band in empty])}.")
        return filled_bands(image, places, [at for at in bands if at not in empty], (), progress)
    lost = counts.in_any - counts.in_all
    if lost > counts.in_any * NOTABLE_GAP:
        notable = counts.in_any - lost / len(bands) / 2
        gappy = [places[band] for band in bands if counts.of_band[band] < notable]
        message = _gaps_message(gappy, places[0].file, lost / counts.in_any)
        if not counts.in_all:
            raise ProfileError(prefixed("No pixel is valid in all bands at once. ", message))
        progress.warn(message)
    return tuple(bands)


def _valid_counts(image: Image, bands: Sequence[int], progress: Progress) -> _ValidCounts:
    of_band, in_all, in_any = dict.fromkeys(bands, 0), 0, 0
    for block in blocks_of(image.extent, len(bands), coverage_of(image)):
        progress.check()
        valid = [pixels.valid for pixels in image.read(block, bands)]
        for band, mask in zip(bands, valid):
            of_band[band] += int(np.count_nonzero(mask))
        in_all += int(np.count_nonzero(np.logical_and.reduce(valid)))
        in_any += int(np.count_nonzero(np.logical_or.reduce(valid)))
    return _ValidCounts(of_band, in_all, in_any)


def _gaps_message(gappy: Sequence[Place], first: RasterImage, share: float) -> Message:
    cures = []
    if any(place.file is not first and place.file.source.nodata for place in gappy):
        cures.append("If NODATA is not meant for the other files, set EXTRA_NODATA to none.")
    if any(place.file is not first for place in gappy):
        cures.append("If EXTRA holds neighbouring tiles, join them first with Join Tiles.")
    return Message(
        f"Nodata in {listed(gappy)} empties {share:.0%} of the result, where other bands have "
        "data.",
        *cures,
        "If these are dates with clouds, give a dated file of each to Prepare Satellite Image, "
        "which fills their gaps. Otherwise leave out what has the gaps, or fill them first "
        "(Fill NoData).",
    )
