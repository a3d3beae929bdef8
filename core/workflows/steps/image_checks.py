"""What is wrong with an image and would not show: gaps, an undeclared border, a map as input."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Mask
from ...engine.scene import blocks_of
from ...errors import ProfileError
from ...files.products.cloud_masks import CODINGS, coding_of
from ...files.rasters.metadata import is_computed, result_kind
from ...files.rasters.preview import preview_patches
from ...files.rasters.source import RasterImage
from ...image import Image, Pixels
from ...progress import Progress

NOTABLE_GAP = 0.05
FEW_VALUES = 24
FEW_UNUSED = 4
CORNER_SIDE = 6


class Place(NamedTuple):
    """A band of an image, as its file and its index there."""

    file: RasterImage
    band: int

    @property
    def number(self) -> int:
        return self.file.numbers[self.band]


def listed(places: Sequence[Place]) -> str:
    """Such as "bands 9, 10 of a.bsq and band 1 of b.tif"."""
    numbers: dict[str, dict[str, None]] = defaultdict(dict)
    for place in places:
        numbers[place.file.name][str(place.number)] = None
    return " and ".join(
        f"band{'s' * (len(in_file) > 1)} {', '.join(in_file)} of {name}"
        for name, in_file in numbers.items()
    )


def filled_bands(
    image: Image,
    places: Sequence[Place],
    bands: Sequence[int],
    chosen: Sequence[int],
    progress: Progress,
) -> tuple[int, ...]:
    """The bands that are not empty. Warns of those whose gaps take much from the others."""
    seen = [int(pixels.valid.sum()) for pixels in preview_patches(image, bands, progress)]
    enough = max(seen) * (1 - NOTABLE_GAP / 2)
    suspects = [band for band, count in zip(bands, seen) if count <= enough]
    if not suspects:
        return tuple(bands)
    counted = list(dict.fromkeys([*suspects, bands[seen.index(max(seen))]]))
    counts = dict.fromkeys(counted, 0)
    for block in blocks_of(image.extent, len(counted)):
        progress.check()
        for band, pixels in zip(counted, image.read(block, counted)):
            counts[band] += int(np.count_nonzero(pixels.valid))
    most, empty = max(counts.values()), [band for band in counted if not counts[band]]
    # A whole file that is empty is a mistake, where an empty band of a cube is not.
    filled = {places[band].file for band in bands if band not in empty}
    if refused := [band for band in empty if band in chosen or places[band].file not in filled]:
        raise ProfileError(
            f"All is nodata in {listed([places[band] for band in refused])}. Leave that out or "
            "give an image that has it, or correct the nodata value."
        )
    if empty:
        progress.info(f"Left out, as all is nodata: {listed([places[band] for band in empty])}.")
    if gappy := [band for band in counted if 0 < counts[band] < most * (1 - NOTABLE_GAP)]:
        lost = 1 - min(counts[band] for band in gappy) / most
        progress.warn(
            f"Nodata in {listed([places[band] for band in gappy])} empties {lost:.0%} of the "
            f"result{' or more' * (len(gappy) > 1)}, where other bands have data. To keep that "
            "area, leave out what has the gaps, or fill them first (Fill NoData)."
        )
    return tuple(band for band in bands if band not in empty)


def check_files(files: Sequence[RasterImage], used: Sequence[Place], progress: Progress) -> None:
    if files[0].grid.has_geolocation_arrays:
        progress.warn(
            f"{files[0].name} is placed by geolocation arrays, which the results do not get. To "
            "place them, warp the image first (GDAL's Warp)."
        )
    borders = defaultdict(list)
    for file in files:
        bands = [place.band for place in used if place.file is file]
        if not bands or _is_our_result(file, file is files[0], progress):
            continue
        if is_computed(file):  # Its source was checked, and features may have any values.
            continue
        seen = preview_patches(file.unscaled(), bands, progress)
        if len(seen) > 1 and _are_shares(seen):
            progress.warn(
                f"{file.name} looks like class probabilities, not an image: its bands add up to 1. "
                "If it was made from the same samples, the accuracy will be falsely high."
            )
        few = [at for at, pixels in enumerate(seen) if _has_few_values(pixels)]
        if len(few) == len(seen):
            if len(set(file.numbers)) == 1 and _has_patches(seen[0]):
                progress.warn(
                    f"{file.name} looks like a class map or a mask, not an image: it has few "
                    "values, in patches. If it was made from the same samples, the accuracy will "
                    "be falsely high. If it marks clouds, give it as QUALITY."
                )
            continue
        for at in few:
            _warn_of_quality(Place(file, bands[at]), seen[at], file is files[0], progress)
        measured = [pixels for at, pixels in enumerate(seen) if at not in few]
        if (value := _border_value(measured)) is not None:
            borders[value].append(file.name)
    for value, names in borders.items():
        progress.warn(
            f"Part of the edge is {value:.9g} in every band of {', '.join(names)}, and is taken "
            f"as data. If that marks missing data, set NODATA to {value:.9g}."
        )


def check_unused(first: RasterImage, unused: Sequence[Place], progress: Progress) -> None:
    """A band that a model or BANDS leaves out may mark clouds, which would then be mapped."""
    for place in unused if len(unused) <= FEW_UNUSED else ():
        (seen,) = preview_patches(place.file.unscaled(), [place.band], progress)
        _warn_of_quality(place, seen, place.file is first, progress)


def _warn_of_quality(place: Place, seen: Pixels, is_first: bool, progress: Progress) -> None:
    coding = coding_of(seen, None)
    if coding and np.ptp(seen.values[seen.valid]):
        progress.warn(
            f"Band {place.number} of {place.file.name} looks like {CODINGS[coding].title}. To mask "
            f"the clouds with it, set QUALITY_BAND to {place.number}"
            + ("." if is_first else " and QUALITY to that file.")
        )


def _is_our_result(file: RasterImage, is_first: bool, progress: Progress) -> bool:
    """An earlier map may be a fair extra feature, but it is never the image."""
    kind = result_kind(file)
    if kind is None:
        return False
    problem = f"{file.name} is a {kind} that this plugin made"
    if is_first:
        raise ProfileError(
            f"{problem}, not an image: a map of it would score falsely high. Choose the image "
            "that it was made from as INPUT."
        )
    progress.warn(
        f"{problem}. If it was made from the same samples, the accuracy will be falsely high: "
        "take it out of EXTRA."
    )
    return True


def _has_few_values(pixels: Pixels) -> bool:
    values = pixels.values[pixels.valid]
    return all(len(np.unique(part)) <= FEW_VALUES for part in (values[::97], values))


def _are_shares(seen: Sequence[Pixels]) -> bool:
    valid = np.logical_and.reduce([pixels.valid for pixels in seen])
    with np.errstate(over="ignore", invalid="ignore"):
        total = np.sum([pixels.values[valid] for pixels in seen], axis=0, dtype=np.float64)
    return bool(total.size and np.allclose(total, 1, atol=1e-3))


def _has_patches(pixels: Pixels) -> bool:
    pairs = pixels.valid[:, 1:] & pixels.valid[:, :-1]
    same = (pixels.values[:, 1:] == pixels.values[:, :-1])[pairs]
    return bool(same.size and 0.5 < same.mean() < 1)


def _border_value(seen: Sequence[Pixels]) -> float | None:
    """0 or an extreme, which all bands hold in a corner or, unbroken, along a sixth of a side."""
    values = seen[0].values
    valid = np.logical_and.reduce([pixels.valid for pixels in seen])
    if not valid.any():
        return None
    ends = slice(CORNER_SIDE), slice(-CORNER_SIDE, None)
    for value in dict.fromkeys((values[valid].min(), values[valid].max(), 0)):
        held = np.logical_and.reduce([valid, *(pixels.values == value for pixels in seen)])
        sides = held[0], held[-1], held[:, 0], held[:, -1]
        if any(_longest_run(side) > max(len(side) // 6, CORNER_SIDE) for side in sides) or any(
            held[rows, columns].all() for rows in ends for columns in ends
        ):
            return float(value)
    return None


def _longest_run(line: Mask) -> int:
    breaks = np.flatnonzero(~np.r_[False, line, False])
    return int(np.diff(breaks).max()) - 1
