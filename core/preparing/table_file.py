"""The scene table as a CSV file: saved with each result, and read as spreadsheets save it."""

from __future__ import annotations

import csv
import io
import math
import os
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from pathlib import Path

from ..errors import ProfileError, prefixed
from ..files.formats import for_spreadsheet, from_spreadsheet
from ..files.products.cloud_codings import CODINGS, parse_clear
from ..files.products.dates import DAY_FIRST, EXACT_FORMS, MONTH_FIRST, date_in, year_last_forms
from ..files.products.listing import file_of, printable
from ..files.rasters.nodata import parse_nodata
from ..files.secrets import short_name, without_secrets
from ..files.vectors.spreadsheets import WORKBOOKS, read_table
from .rows import MASK, Row

COLUMNS = ("date", "scene", "file", "band", "name", "scale", "offset", "nodata", "clear", "note")
"""The scene table's columns, which serve as the format's version.

A later one may add columns, and changes the meaning of none.
"""

NEEDED = ("date", "file", "name")
CHECKSUM = r" ?\[checksum \w{8}\]"
SHARED = " in all bands"
"""The words after a nodata value that is missing only where all the scene's bands hold it."""


def is_table(path: str) -> bool:
    return path.lower().endswith((".csv", ".tsv", *WORKBOOKS))


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    """Save the table, with the byte-order mark by which Excel knows UTF-8.

    The last note ends with a checksum of the cells, by which a later run knows an edited table.
    """
    lines = [list(COLUMNS), *map(_cells, rows)]
    if len(lines) > 1:
        lines[-1][-1] += _checksum(lines)
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        csv.writer(file).writerows(lines)


def is_edited(path: Path) -> bool:
    """Tell whether a file is a scene table whose cells are not as this plugin saved them."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace").replace("\0", "")
        lines = list(csv.reader(io.StringIO(re.sub(CHECKSUM, "", text))))
    except (OSError, csv.Error):
        return False
    return all(column in text.lower() for column in NEEDED) and _checksum(lines) not in text


def _checksum(lines: Sequence[Sequence[str]]) -> str:
    cells = " ".join(word for line in lines for cell in line for word in (*cell.split(), ","))
    return f" [checksum {zlib.crc32(cells.encode(errors='replace')):08x}]"


def read_rows(path: str, warn: Callable[[str], None]) -> list[Row]:
    """Read a table. Relative paths in it start from its folder."""
    table = read_table(path, "", lambda cells: {"file", "name"} <= set(map(_column, cells)))
    columns = list(map(_column, table.columns))
    if any(columns.count(column) != 1 for column in NEEDED):
        raise ProfileError(
            f"{table.name} is no scene table, which has one column each of {', '.join(NEEDED)}. "
            f"Its columns are: {printable(', '.join(table.columns))[:200]}."
        )
    if unknown := [column for column in columns if column and column not in COLUMNS]:
        warn(f"{table.name} has columns that are not read: {printable(', '.join(unknown))[:200]}.")
    for warning in table.warnings:
        warn(warning)
    lines = [
        dict.fromkeys(COLUMNS, "")
        | {column: str(from_spreadsheet(cell)).strip() for column, cell in zip(columns, cells)}
        for cells in table.rows
    ]
    orders = year_last_forms(cells["date"] for cells in lines)
    rows = []
    for number, cells in enumerate(lines, 1):
        try:
            rows.append(_row(cells, os.path.dirname(os.path.abspath(path)), orders))
        except ProfileError as error:
            place = f"In row {number} below {table.name}'s header, "
            raise ProfileError(prefixed(place, error.message)) from error
    _check_numbered([row for row, cells in zip(rows, lines) if row.name and not cells["band"]])
    return rows


def _check_numbered(unnumbered: Sequence[Row]) -> None:
    """Refuse rows that name several bands of one file without their numbers."""
    names: dict[str, str] = {}
    for row in unnumbered:
        if (first := names.setdefault(row.file, row.name)) != row.name:
            raise ProfileError(
                f"The scene table takes both {first} and {row.name} from {short_name(row.file)}, "
                "but does not say from which bands.",
                "Give their numbers, from 1, in a column band.",
            )


def _column(title: str) -> str:
    return title.strip(' \t"\ufeff').lower()


def _cells(row: Row) -> list[str]:
    nodata = [*map(_number_text, row.nodata)]
    nodata += [_number_text(value) + SHARED for value in row.shared_nodata]
    return [
        row.day.isoformat() if row.day else "",
        for_spreadsheet(row.scene),
        for_spreadsheet(without_secrets(row.file)),
        str(row.band),
        for_spreadsheet(row.name),
        _number_text(row.scale),
        _number_text(row.offset),
        for_spreadsheet("; ".join(nodata)),
        for_spreadsheet(row.clear),
        for_spreadsheet(without_secrets(row.note)),
    ]


def _number_text(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else repr(float(value)).removesuffix(".0")


def _row(cells: dict[str, str], folder: str, orders: Sequence[str]) -> Row:
    if not cells["file"]:
        raise ProfileError("the file is missing.", "Fill it in, or delete the row.")
    band = _number(cells, "band")
    if band is not None and (band < 1 or band % 1):
        raise ProfileError(f"the band is {cells['band'][:40]!r}.", "Give its number, from 1.")
    nodata = parse_nodata(re.sub(f"[^;]*{SHARED}", "", cells["nodata"]), "nodata")
    shared = parse_nodata(";".join(re.findall(f"([^;]*){SHARED}", cells["nodata"])), "nodata")
    row = Row(
        _day(cells["date"], orders, f"{cells['scene']}/{cells['file']}"),
        _resolved(re.sub(r'^"(.*)"$', r"\1", cells["file"]), folder),
        printable("_".join(unicodedata.normalize("NFKC", cells["name"]).lower().split())),
        int(band or 1),
        printable(cells["scene"]),
        _number(cells, "scale"),
        _number(cells, "offset"),
        nodata,
        shared,
        cells["clear"].lower(),
        re.sub(CHECKSUM, "", cells["note"]),
    )
    if row.name and row.scale == 0:
        raise ProfileError(
            "the scale is 0.", "Leave it empty to take the values as the file has it."
        )
    if row.name == MASK:
        _check_mask(row)
    return row


def _check_mask(row: Row) -> None:
    if row.offset or row.nodata or row.shared_nodata:
        raise ProfileError(
            "a mask has an offset or nodata.", "Say in clear which values are clear."
        )
    try:
        if row.clear not in CODINGS:
            parse_clear(row.clear)
    except ProfileError:
        raise ProfileError(
            f"clear cannot be {row.clear[:40]!r}.",
            "Give the clear values, such as 0; 1, a limit, such as <0.4, or one of: "
            f"{', '.join(CODINGS)}.",
        ) from None


def _day(text: str, orders: Sequence[str], names: str) -> date | None:
    """Read a date. One with the year last needs the column to settle its order.

    Failing that, or with a year of two digits, the row's `names` must hold the same day.
    """
    if not text:
        return None
    if exact := date_in(text, EXACT_FORMS):
        return exact.day
    days = _days_by(text, orders[: 1 if "." in text else 2])  # With dots, the day comes first.
    if len(days) != 1:
        named = {dated.day for name in re.split(r"[/\\]", names) if (dated := date_in(name))}
        in_full = re.sub(r"^(\d+\W\d+\W)(\d\d)$", r"\g<1>20\2", text)
        if len(confirmed := named & _days_by(in_full, (DAY_FIRST, MONTH_FIRST))) == 1:
            return confirmed.pop()
        problem = "can be two days" if days else "is no date"
        raise ProfileError(f"{text[:40]!r} {problem}.", "Write dates year first, as 2024-06-15.")
    return days.pop()


def _days_by(text: str, forms: Sequence[str]) -> set[date]:
    return {dated.day for form in forms if (dated := date_in(text, [form]))}


def _number(cells: dict[str, str], column: str) -> float | None:
    """Read a number, with a decimal point or comma. 1,000 can be either, and is refused."""
    text = cells[column].replace("\N{MINUS SIGN}", "-")
    if not text:
        return None
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ProfileError(
            f"the {column} cannot be {text[:40]!r}.", "Give a plain number, such as 1000 or 0.0001."
        )
    return value


def _resolved(name: str, folder: str) -> str:
    """Make a relative path absolute, also inside an archive's or a subdataset's name."""
    if re.match(r"https?://", name):
        return f"/vsicurl/{name}"
    path = re.sub(r"^/vsi(zip|tar|gzip)/", "", file_of(name))
    if os.path.isabs(path) or re.match(r"/vsi|\w\w+:|[<{]", path):
        return name
    whole = os.path.join(folder, path)
    if not os.path.exists(whole):  # The table may have been written on Windows.
        whole = os.path.join(folder, path.replace("\\", "/"))
    return name.replace(path, whole, 1) if path != name else os.path.normpath(whole)
