"""The cells of a spreadsheet or of delimited text, in whatever dialect it was saved."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...errors import Message, ProfileError
from ..bindings import checked, layers_of, open_vector, settings

TEXTS = (".csv", ".tsv", ".txt")
WORKBOOKS = (".xlsx", ".ods", ".xls")
MOST_TITLE_LINES = 20
SEPARATORS = ",;\t|"
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
RAW_CELLS = {
    f"OGR_{driver}_{name}": value
    for driver in ("XLSX", "ODS", "XLS")
    for name, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}

IsHeader = Callable[[Sequence[str]], object]
"""A test of whether a row's cells are the columns' names. The rows above that are a title."""


class Spreadsheet(NamedTuple):
    """A table's header and rows, with the name of its file and any doubts about reading it."""

    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    warnings: Sequence[str] = ()

    @staticmethod
    def of(name: str, cells: Sequence[Sequence[object]], is_header: IsHeader) -> Spreadsheet:
        """Make a table of cells, without its title, empty rows and the spaces round texts."""
        trimmed = (
            [cell.strip() if isinstance(cell, str) else cell for cell in row] for row in cells
        )
        rows = [row for row in trimmed if any(cell not in (None, "") for cell in row)]
        heads = [[str(cell or "") for cell in row] for row in rows[:MOST_TITLE_LINES]]
        start = next((at for at, names in enumerate(heads) if is_header(names)), 0)
        if len(rows) < start + 2:
            raise ProfileError(
                f"{name} has no rows.", "Choose a table with a header and rows below it."
            )
        padding = [""] * len(heads[start])
        return Spreadsheet(
            name, heads[start], [row + padding[len(row) :] for row in rows[start + 1 :]]
        )


def read_table(path: str, sheet: str, is_header: IsHeader) -> Spreadsheet:
    """Read delimited text, or a workbook's chosen `sheet` or else its first with such a header."""
    if path.lower().endswith(WORKBOOKS):
        return _read_workbook(path, sheet, is_header)
    name = Path(path).name
    try:
        text, warnings = _decoded(Path(path).read_bytes(), name)
        text, separator = _from_header(text, is_header)
        # A polygon's WKT can be of any length. The limit is the process's, so it is only raised.
        csv.field_size_limit(max(csv.field_size_limit(), len(text)))
        lines = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        table = Spreadsheet.of(name, list(lines), is_header)
    except (OSError, csv.Error) as error:
        raise ProfileError(f"Cannot read {path} ({error}).", "Check that it is a table.") from error
    for number, row in enumerate(table.rows, 1):
        if any(row[len(table.columns) :]):
            raise ProfileError(
                f"Row {number} of {name} has more cells than its header.",
                f"Put quotes round a cell that holds {separator!r}, or use decimal points.",
            )
    return table._replace(warnings=warnings)


def _read_workbook(path: str, sheet: str, is_header: IsHeader) -> Spreadsheet:
    name = Path(path).name
    with checked(f"Cannot read {path}", "Save it as CSV."), settings(RAW_CELLS):
        dataset = open_vector(path)
        sheets = {
            layer.GetName(): [[cell or "" for cell in row.items().values()] for row in layer]
            for layer in layers_of(dataset)
        }
    if sheet and sheet not in sheets:
        raise ProfileError(f"{name} has no sheet {sheet!r}. Its sheets are: {', '.join(sheets)}.")
    fitting = [key for key, rows in sheets.items() if any(map(is_header, rows[:MOST_TITLE_LINES]))]
    chosen = sheet or next(iter(fitting or sheets), "")
    table = Spreadsheet.of(name, sheets.get(chosen, []), is_header)
    if sheet or len(fitting) < 2:
        return table
    warning = Message(
        f"{name} has the sheets {', '.join(fitting)}, and only {chosen!r} is read.",
        "To choose another, add it to the project.",
    )
    return table._replace(warnings=[warning])


def _from_header(text: str, is_header: IsHeader) -> tuple[str, str]:
    """The text from its header on, and the separator of the cells."""
    lines = list(islice(re.finditer(r"[^\r\n]+", text), MOST_TITLE_LINES))
    for line in (*lines, *lines[:1]):  # If no line looks like a header, the first is taken.
        separator = max(SEPARATORS, key=line[0].count)
        if is_header(line[0].split(separator)):
            break
    return (text[line.start() :], separator) if lines else ("", ",")


def _decoded(data: bytes, name: str) -> tuple[str, list[str]]:
    """Decode a table's bytes, and list a warning if their encoding had to be guessed."""
    encoding = next((codec for mark, codec in MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding), []
    except UnicodeDecodeError:
        warning = Message(
            f"{name} is not UTF-8, and is read as Windows-1252.",
            "If that is the wrong encoding for its names, save it as UTF-8.",
        )
        return data.decode("cp1252", "replace"), [warning]
