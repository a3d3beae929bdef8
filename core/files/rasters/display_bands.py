"""Which bands of an image make a picture of it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath

from ..bindings import gdal
from .source import RasterImage

COLOURS = {gdal.GCI_RedBand: "red", gdal.GCI_GreenBand: "green", gdal.GCI_BlueBand: "blue"}
WANTED = (
    (r"red(?![ _-]?edge)", "green", "blue"),
    ("b(and)?[ _]?0?4", "b(and)?[ _]?0?3", "b(and)?[ _]?0?2"),
)
"""By name; or as Sentinel-2 and Landsat 8 number them, which is false colour on most others."""

MANY_BANDS = 20


def display_bands(files: Sequence[RasterImage], usable: Sequence[int]) -> dict[int, str]:
    """The index and name of the red, green and blue bands, or of one band for a grey picture.

    They are chosen from `usable`, which counts the bands of all files from 0.
    """
    names, colours = [], []
    for file in files:
        in_file = [band.name for band in file.bands]
        names += [PurePath(file.name).stem] if len(in_file) == 1 and len(files) > 1 else in_file
        with file.dataset() as dataset:
            colours += [
                COLOURS.get(dataset.GetRasterBand(number).GetColorInterpretation(), "")
                for number in file.numbers
            ]
    count = len(usable)
    searches = [(names, WANTED[0]), (colours if count == 3 else [""] * len(names), WANTED[0])]
    if 3 < count < MANY_BANDS:
        searches.append((names, WANTED[1]))
    for texts, patterns in searches:
        found = [_first(pattern, texts, usable) for pattern in patterns]
        if len(set(found) - {-1}) == 3:
            return {band: names[band] for band in found}
    places = (0, 1, 2) if count == 3 else (count // 2, count // 4, count // 12)
    return {usable[at]: names[usable[at]] for at in (places if count >= 3 else (0,))}


def _first(pattern: str, texts: Sequence[str], usable: Sequence[int]) -> int:
    word = re.compile(f"(?<![a-z0-9]){pattern}(?![a-z0-9])", re.IGNORECASE)
    return next((band for band in usable if word.search(texts[band])), -1)
