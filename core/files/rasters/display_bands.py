"""Which bands make a picture of an image: those of one date, by the light that each has seen."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple, TypeVar

from ..bindings import gdal
from ..products.cloud_codings import has_word
from ..products.dates import date_in
from ..products.names import band_word
from ..products.sensors import SENSORS
from .source import RasterImage

COLOURS = ("blue", "green", "red", "nir")
THEMATIC_MAPPER, OLI, SENTINEL_2 = (1, 2, 3, 4), (2, 3, 4, 5), (2, 3, 4, 8)
"""The numbers of COLOURS on Landsat 4 to 7, on Landsat 8 and 9, and on Sentinel-2."""

USUAL_ORDERS = {
    3: (3, 2, 1),
    4: (1, 2, 3, 4),
    5: (1, 2, 3, 5),
    6: THEMATIC_MAPPER,
    7: THEMATIC_MAPPER,
    8: (2, 3, 5, 7),
    10: (1, 2, 3, 7),
    12: SENTINEL_2,
    13: SENTINEL_2,
}
"""The usual places of COLOURS among nameless bands, by the number of bands.

They are those of photographs, and of the files of PlanetScope, RapidEye, Landsat, WorldView and
Sentinel-2.
"""

INTERPRETATIONS = {gdal.GCI_BlueBand: "blue", gdal.GCI_GreenBand: "green", gdal.GCI_RedBand: "red"}
VIEWS = {"natural": ("red", "green", "blue"), "false": ("nir", "red", "green")}

AnyBand = TypeVar("AnyBand")


class ImageBand(NamedTuple):
    """A band of one of an image's files.

    `position` counts the bands of all files from 0. `name` is empty if it has none.
    """

    position: int
    file: RasterImage
    number: int
    name: str


class Acquisition(NamedTuple):
    """The bands of one date. `date` may be a file's name, and is empty if there is no other."""

    date: str
    bands: list[ImageBand]
    colours: dict[str, ImageBand]

    def views(self) -> Iterator[tuple[str, list[ImageBand]]]:
        return views(self.colours, self.bands)


def views(
    colours: Mapping[str, AnyBand], bands: Sequence[AnyBand]
) -> Iterator[tuple[str, list[AnyBand]]]:
    """List at least one way to show a date's bands: its kind, and its red, green and blue.

    The kind is a key of VIEWS, or "bands" where too few `colours` are known.
    """
    known = {
        kind: [colours[colour] for colour in shown]
        for kind, shown in VIEWS.items()
        if set(shown) <= set(colours)
    }
    yield from known.items()
    count = len(bands)
    if not known and count >= 3:
        places = (0, 1, 2) if count == 3 else (count // 2, count // 4, count // 12)
        yield "bands", [bands[at] for at in places]
    elif not known:
        yield from (("bands", [band] * 3) for band in bands)


def display_bands(files: Sequence[RasterImage], usable: Sequence[int]) -> dict[int, str]:
    """Pick the red, green and blue bands of an image, or one for grey, each with its name.

    They are chosen from `usable`, which counts the bands of all files from 0.
    """
    dates = acquisitions(files, usable)
    dates = [date for date in dates if any(band.file is files[0] for band in date.bands)] or dates
    dates = [date for date in dates if date.colours] or dates
    _, bands = next(dates[len(dates) // 2].views())
    return {band.position: band.name or f"B{band.number}" for band in bands}


def acquisitions(files: Sequence[RasterImage], usable: Sequence[int]) -> list[Acquisition]:
    """Group the `usable` bands by date, in order. An undated file of several counts as one."""
    places = [(file, at) for file in files for at in range(len(file.bands))]
    by_date = defaultdict(list)
    for position in usable:
        file, at = places[position]
        number, name, stem = file.numbers[at], file.bands[at].name, PurePath(file.name).stem
        is_band_file = len(file.bands) == 1
        dated = date_in(name) or date_in(stem)
        undated = "" if is_band_file else stem
        date = str(dated.day) if dated else undated
        if all(band.name == f"B{at}" for at, band in zip(file.numbers, file.bands)):
            name = ""  # Those are the names that nameless bands are given.
        if is_band_file and not _word(name):
            name = stem
        by_date[date].append(ImageBand(position, file, number, name))
    return [
        Acquisition(date if len(by_date) > 1 else "", bands, _colours(bands))
        for date, bands in sorted(by_date.items())
    ]


def _colours(bands: list[ImageBand]) -> dict[str, ImageBand]:
    """Find the colours by the bands' names or numbers, the file's marks, or else their order."""
    by_word = {_word(band.name): band for band in reversed(bands)}
    if "red" in by_word:
        narrow = {"nir": by_word["nir08"]} if "nir08" in by_word else {}
        return narrow | {colour: by_word[colour] for colour in COLOURS if colour in by_word}
    # In this order, B8A serves only where there is no B8.
    numbered = {_number(word): by_word[word] for word in sorted(by_word)[::-1] if _number(word)}
    sensor = _named_sensor(bands[0].file.name, by_word)
    if len(numbered) >= 3:
        return _picked(numbered, sensor or _likely_sensor(set(numbered)))
    if any(by_word) or any(band.file is not bands[0].file for band in bands):
        return {}
    marked = {INTERPRETATIONS.get(_interpretation(band), "nir"): band for band in reversed(bands)}
    if len(marked) >= 3 and len(bands) <= 4:
        return marked
    is_whole_landsat = sensor in (THEMATIC_MAPPER, OLI) and len(bands) >= 7
    order = sensor if is_whole_landsat else USUAL_ORDERS.get(len(bands), ())
    return _picked(dict(enumerate(bands, 1)), order)


def _word(name: str) -> str:
    """Spell a band's name as `band_word` does, also Landsat's "band 3 reflectance"."""
    return band_word(name.lower().replace("band ", "band"))


def _picked(bands: dict[int, ImageBand], numbers: Sequence[int]) -> dict[str, ImageBand]:
    return {colour: bands[number] for colour, number in zip(COLOURS, numbers) if number in bands}


def _named_sensor(file_name: str, words: Collection[str]) -> tuple[int, ...]:
    """The numbers of COLOURS on the sensor that a file is named for and that has most `words`."""
    name = re.sub(r"^(L[TEC]\d)(?=\d{13})", r"\1_", file_name)  # Landsat's names before 2017.
    named = [
        sensor.bands
        for sensor in SENSORS
        if any(pattern and has_word(pattern, name) for pattern in (sensor.product, sensor.hint))
    ]
    bands = max(named, key=lambda known: len(known.keys() & words), default={})
    numbers = {colour: _number(word) for word, colour in bands.items() if _number(word)}
    return tuple(numbers[colour] for colour in COLOURS if colour in numbers)


def _number(word: str) -> int:
    """Read a band's number: 4 for b4 and sr_b4, 8 for b8a, and 0 where it has none."""
    found = re.search(r"(?:b|band)(\d+)a?$", word)
    return int(found[1]) if found else 0


def _likely_sensor(numbers: set[int]) -> tuple[int, ...]:
    if numbers & {8, 12}:
        return SENTINEL_2
    # Band 6 is the thermal one on the older Landsats, and is mostly left out.
    return THEMATIC_MAPPER if 1 in numbers and 6 not in numbers else OLI


def _interpretation(band: ImageBand) -> int:
    """Read GDAL's code for the colour that a file states for a band."""
    with band.file.dataset() as dataset:
        return int(dataset.GetRasterBand(band.number).GetColorInterpretation())
