"""What the name of a file or a band tells: a date, and which band it is."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

SPECTRAL_BANDS = (
    *("coastal", "blue", "green1", "green", "yellow", "red", "rededge1", "rededge2", "rededge3"),
    *("nir", "nir08", "nir09", "cirrus", "swir1", "swir2"),
)
"""Our names for the bands, by wavelength."""

NOT_OF_LAND = ("coastal", "nir09", "cirrus")
SYNONYMS = {
    "coastal_blue": "coastal",
    "green_i": "green1",
    "rededge": "rededge1",
    "nir_narrow": "nir08",
    "swir16": "swir1",
    "swir22": "swir2",
}
INDICES = ("ndvi", "evi", "savi", "ndwi", "mndwi", "ndmi", "nbr", "ndbi", "vv", "vh", "hh", "hv")

_START, _END = "(?<![a-z0-9])", "(?![a-z0-9])"
_NUMBERED = re.compile(
    rf"{_START}((?:sr|st|toa|bt|gm|msk_[a-z]+)_)?"
    rf"(b|band_?|band (?=\d reflectance))0*(\d\d?a?){_END}",
    re.IGNORECASE,
)
_WORDS = sorted((*SPECTRAL_BANDS, *SYNONYMS, *INDICES), key=len, reverse=True)
_WORD = re.compile(f"{_START}(?:{'|'.join(_WORDS)}){_END}")
_YEAR = r"(?P<year>19[7-9]\d|20\d\d)"
_TIME = r"(?:[T_ -]?(?P<time>[0-2]\d(?P<colon>[-:_]?)[0-5]\d(?P=colon)[0-5]\d))?(?!\d)"
_CALENDAR_DATE = re.compile(
    rf"(?<!\d){_YEAR}(?P<mark>[-_./ ]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d){_TIME}", re.IGNORECASE
)
_AFTER_PATH_AND_ROW = r"(?<=l[cote]\d{7})"  # As in Landsat's LE7 022 049 1999 322 EDC01.
_DAY_OF_YEAR = re.compile(
    rf"(?:(?<!\d)|{_AFTER_PATH_AND_ROW}){_YEAR}(?P<day>[0-3]\d\d){_TIME}", re.IGNORECASE
)


class Dated(NamedTuple):
    """The date in a name, the time of day if that follows, and the rest of the name."""

    day: date
    time: str
    rest: str


def date_in(name: str) -> Dated | None:
    """The first date that starts with its year: 20240615, 2024-06-15, or 2024167 by day of year.

    01-02-2024 is none, as it can be two days.
    """
    for pattern in _CALENDAR_DATE, _DAY_OF_YEAR:
        for found in pattern.finditer(name):
            with suppress(ValueError):
                rest = f"{name[: found.start()]} {name[found.end() :]}"
                return Dated(_day_of(found), re.sub(r"\D", "", found["time"] or ""), rest)
    return None


def band_word(name: str) -> str:
    """The band that a name holds, if any, in one spelling: b4, b8a, sr_b4, swir1 or ndvi."""
    if numbered := _NUMBERED.findall(name):
        prefix, word, number = (part.lower() for part in numbered[-1])
        # Landsat's sr_band4 and SR_B4 are of two collections, with two scales.
        return f"{prefix}{word.rstrip('_ ') if prefix else 'b'}{number}"
    plain = re.sub(r"red[ _-]edge(?:[ _-](?=\d))?", "rededge", name.lower())
    plain = re.sub(r"(?<=swir)[ _-](?=\d)", "", plain)
    words = _WORD.findall(plain)
    return SYNONYMS.get(words[-1], words[-1]) if words else ""


def words_in(name: str) -> list[str]:
    """Its runs of letters and digits, in lower case."""
    return re.findall(r"[^\W_]+", name.lower())


def _day_of(found: re.Match[str]) -> date:
    year, day = int(found["year"]), int(found["day"])
    if "month" in found.groupdict():
        return date(year, int(found["month"]), day)
    result = date(year, 1, 1) + timedelta(day - 1)
    if result.year != year:
        raise ValueError(day)
    return result
