"""The dates in the names of files, folders and bands, and on a netCDF file's time axis."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
SECONDS_IN: dict[str, float] = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
SECONDS_IN |= {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}

_YEAR = r"(?P<year>19[7-9]\d|20\d\d)"
_MONTH = rf"(?<![a-z])(?P<month>{'|'.join(f'{at[:3]}(?:{at[3:]})?' for at in MONTHS)})(?![a-z])"
_GAP = r"[-_./ ]?"
_TIME = (
    r"(?:[T_ -]?(?P<time>[0-2]\d(?P<colon>[-:_]?)[0-5]\d(?P=colon)[0-5]\d)"
    r"|T?(?P<minute>[0-2]\d[0-5]\d))?"
)
EXACT_FORMS = (
    rf"(?<!\d){_YEAR}(?P<mark>{_GAP})(?P<month>\d\d)(?P=mark)(?P<day>\d\d){_TIME}",
    rf"(?<!\d){_YEAR}(?P<mark>[-./])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    rf"(?<!\d)(?P<day>\d\d?){_GAP}{_MONTH}{_GAP}{_YEAR}",
    rf"(?<!\d){_YEAR}{_GAP}{_MONTH}{_GAP}(?P<day>\d\d?)",
    rf"{_MONTH}{_GAP}(?P<day>\d\d?),?[-_. ]{_YEAR}",
    # Also after a path and a row, as in Landsat's LE7 022 049 1999 322 EDC01.
    rf"(?:(?<!\d)|(?<=l[cote]\d{{7}})){_YEAR}(?P<day>[0-3]\d\d){_TIME}",
)
DAY_FIRST = rf"(?<!\d)(?P<day>\d\d?)(?P<mark>[-_./ ])(?P<month>\d\d?)(?P=mark){_YEAR}"
MONTH_FIRST = rf"(?<!\d)(?P<month>\d\d?)(?P<mark>[-_./ ])(?P<day>\d\d?)(?P=mark){_YEAR}"
LOOSE_FORMS = {
    rf"(?<!\d){_YEAR}[-_.](?P<day>[0-3]\d\d)": "a year and its day",
    rf"(?<!\d){_YEAR}{_GAP}m?(?P<month>\d\d)": "the middle of a month",
    rf"(?<![a-z\d])(?P<month>\d\d)[-_.]{_YEAR}": "the middle of a month",
    rf"(?<!\d){_YEAR}{_GAP}{_MONTH}": "the middle of a month",
    rf"{_MONTH}{_GAP}{_YEAR}": "the middle of a month",
    rf"(?<!\d){_YEAR}{_GAP}q(?P<quarter>[1-4])": "the middle of a quarter",
    rf"(?<![a-z])q(?P<quarter>[1-4]){_GAP}{_YEAR}": "the middle of a quarter",
}
"""Forms of dates that other numbers have too, which count only where no name has an exact date."""

YEAR_ALONE = rf"(?<!\d){_YEAR}"


class Dated(NamedTuple):
    """The date in a name, the time of day as HHMM[SS] if that follows, and the rest of the name."""

    day: date
    time: str
    rest: str


def date_in(name: str, forms: Iterable[str] = EXACT_FORMS) -> Dated | None:
    """Find a name's first date, such as 20240615, 2024-6-15, 15Jun2024 or 2024167.

    01-02-2024 is in none of the exact forms, as it can be two days.
    """
    for form in forms:
        for found in re.finditer(rf"{form}(?!\d)", name, re.IGNORECASE):
            parts = found.groupdict()
            time = re.sub(r"\D", "", parts.get("time") or parts.get("minute") or "")
            with suppress(ValueError):
                return Dated(_day_of(parts), time, f"{name[: found.start()]} {name[found.end() :]}")
    return None


def year_last_forms(texts: Iterable[str]) -> list[str]:
    """List the orders of day and month that fit all the texts that have the year last.

    One day above 12 leaves a single order.
    """
    both = [DAY_FIRST, MONTH_FIRST]
    dated = [text for text in texts if date_in(text, both)]
    return [form for form in both if dated and all(date_in(text, [form]) for text in dated)]


class Dating:
    """Dates files by their names, with what only all the names together can tell.

    A file is given as its folders' names and, last, its stem. `guess` says what the dates are
    taken for, where the names have no exact ones.
    """

    def __init__(self, files: Sequence[Sequence[str]] = ()) -> None:
        self.guess = ""
        self._forms: Sequence[str] = EXACT_FORMS
        paths = ["/".join(names) for names in files]
        orders = year_last_forms(paths)
        if len(orders) == 1:
            self._forms = [*EXACT_FORMS, *orders]
        elif not orders and not any(map(date_in, paths)):
            self._choose_loose_form(paths)
        self._stamps = _export_stamps(names[-1] for names in files)
        # A folder named for the day of the download does not date the files in it.
        self._other_days = {
            folder
            for *folders, stem in files
            if (dated := date_in(stem, self._forms))
            for folder in folders
            if (of_folder := date_in(folder, self._forms)) and of_folder.day != dated.day
        }

    def date_of(self, names: Sequence[str]) -> Dated | None:
        """Find a file's date in its stem, or else in its folders. `rest` is of the stem."""
        *folders, stem = names
        dated = date_in(stem, self._forms)
        later = dated and date_in(dated.rest)
        if dated and later and (dated.day, later.rest) in self._stamps:
            return later
        if dated:
            return dated
        folders = [folder for folder in folders if folder not in self._other_days]
        for name in [*folders[::-1], "/".join(folders)]:
            if of_folder := date_in(name, self._forms):
                return of_folder._replace(rest=stem)
        return None

    def _choose_loose_form(self, paths: Sequence[str]) -> None:
        for form, meaning in LOOSE_FORMS.items():
            if any(date_in(path, [form]) for path in paths):
                self._forms, self.guess = [form], meaning
                return
        self._forms = [YEAR_ALONE]
        years = {dated.day for path in paths if (dated := date_in(path, self._forms))}
        if len(years) > 1:
            self.guess = "the middle of a year"
        else:
            self._forms = EXACT_FORMS


def time_on_axis(value: str, units: str) -> datetime | None:
    """Convert a value on a CF time axis, whose units are such as "days since 1990-01-01"."""
    found = re.match(
        r"\s*(\w+?)s? since (\d+)-(\d+)-(\d+)(?:[ T](\d+):(\d+))?", units, re.IGNORECASE
    )
    if found is None:
        return None
    year, month, day, hour, minute = (int(number or 0) for number in found.groups()[1:])
    try:
        elapsed = timedelta(seconds=float(value) * SECONDS_IN[found[1].lower()])
        return datetime(year, month, day, hour, minute) + elapsed
    except (KeyError, ValueError, OverflowError):
        return None


def _export_stamps(stems: Iterable[str]) -> set[tuple[date, str]]:
    """Find the first dates that tell no files apart, while a second date does.

    Such is the day of an export. Each comes with what its names have besides both dates.
    """
    seconds = defaultdict(set)
    for stem in stems:
        if (first := date_in(stem)) and (second := date_in(first.rest)):
            seconds[first.day, second.rest].add(second.day)
    return {stamp for stamp, days in seconds.items() if len(days) > 1}


def _day_of(parts: dict[str, str]) -> date:
    """Make a date of a form's groups. A month, a quarter or a year is dated at its middle."""
    year, month, day = int(parts["year"]), parts.get("month"), parts.get("day")
    if month:
        short_names = [name[:3] for name in MONTHS]
        number = int(month) if month.isdigit() else short_names.index(month[:3].lower()) + 1
        return date(year, number, int(day or 15))
    if "quarter" in parts:
        return date(year, 3 * int(parts["quarter"]) - 1, 15)
    result = date(year, 1, 1) + timedelta(int(day or 183) - 1)
    if result.year != year:
        raise ValueError(day)
    return result
