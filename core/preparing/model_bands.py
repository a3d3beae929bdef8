"""Finds the bands that a model was trained on in another year's series, by their names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from ..errors import ProfileError

MOST_DAYS_APART = 3
MOST_LISTED = 12
YEAR_DAYS = 365.25

DatedBand = tuple[str, date]


def matching_bands(trained: Mapping[int, str], names: Sequence[str]) -> dict[int, int] | None:
    """For the position of each band of a model's series, that of the same band at the same time
    of year among these `names`. None if the model is not of a series."""
    wanted = {at: band for at, name in trained.items() if (band := _dated(name))}
    offered = {at: band for at, name in enumerate(names) if (band := _dated(name))}
    if not wanted:
        return None
    if not offered:
        raise ProfileError(
            "The model is of a series, and this image is a composite. Run Prepare Satellite Image "
            "on scenes from the same months, with TIME=2 and the same STEP."
        )
    steps, days = (sorted({day for _, day in bands.values()}) for bands in (wanted, offered))
    places = {band: at for at, band in offered.items()}
    shifts = range(days[0].year - steps[-1].year - 1, days[-1].year - steps[0].year + 2)
    years = max(shifts, key=lambda years: _fit(steps, days, years))
    found = _same_days(steps, days, years)
    if len(found) < len(steps):
        raise ProfileError(_other_steps(steps, days, found, years))
    if lacking := {name for name, day in wanted.values() if (name, found[day]) not in places}:
        needed = "; ".join(dict.fromkeys(name for name, _ in wanted.values()))
        raise ProfileError(
            f"The series lacks {', '.join(sorted(lacking))}, which the model needs. Run Prepare "
            f"Satellite Image with BANDS='{needed}'."
        )
    return {at: places[name, found[day]] for at, (name, day) in wanted.items()}


def _dated(name: str) -> DatedBand | None:
    found = re.fullmatch(r"(\S+) (\d{4}-\d\d-\d\d)", name)
    try:
        return (found[1], date.fromisoformat(found[2])) if found else None
    except ValueError:
        return None


def _shifted(day: date, years: int) -> date:
    return day + timedelta(round(years * YEAR_DAYS))


def _same_days(steps: Sequence[date], days: Sequence[date], years: int) -> dict[date, date]:
    """The one of the `days` that each step has, so many years later."""
    found = {}
    for step in steps:
        apart, nearest = min((abs((day - _shifted(step, years)).days), day) for day in days)
        if apart <= MOST_DAYS_APART:
            found[step] = nearest
    return found


def _fit(steps: Sequence[date], days: Sequence[date], years: int) -> tuple[int, int, bool, int]:
    """The most steps in the series' time, so that its scenes can give the rest; then the most
    found; then the model's own year; then the nearest start."""
    slack = timedelta(MOST_DAYS_APART)
    spanned = sum(days[0] - slack <= _shifted(step, years) <= days[-1] + slack for step in steps)
    start = abs((_shifted(steps[0], years) - days[0]).days)
    return spanned, len(_same_days(steps, days, years)), years == 0, -start


def _other_steps(
    steps: Sequence[date], days: Sequence[date], found: Mapping[date, date], years: int
) -> str:
    def listed(some: Sequence[date]) -> str:
        return ", ".join(map(str, some[:MOST_LISTED])) + ", ..." * (len(some) > MOST_LISTED)

    step = (steps[1] - steps[0]).days if len(steps) > 1 else 1
    first = _shifted(steps[0], years)
    return (
        "This series has other steps than the model's. Nothing in it is at the time of year of "
        f"the model's {listed([day for day in steps if day not in found])}. It has {listed(days)}. "
        f"Run Prepare Satellite Image with STEP={step} and PERIOD={first}/"
        f"{first + (steps[-1] - steps[0])}, on scenes from all of that time."
    )
