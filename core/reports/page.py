"""Tables that render as HTML and as CSV. All text is escaped here, and nowhere else."""

from __future__ import annotations

import csv
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import NamedTuple, Union

from ... import __version__
from ..files.formats import for_spreadsheet

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d252b; background: #fff;
       max-width: 1050px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin: 1.8em 0 .4em }
p { max-width: 50em; margin: .4em 0 } .note { color: #56626b }
.warning { border-left: 4px solid #e0a100; background: #fff8e1; padding: .3em .8em }
.scroll { overflow-x: auto } table { border-collapse: collapse; margin: .5em 0 }
th, td { padding: .25em .7em; border-bottom: 1px solid #dde2e6; text-align: left }
thead th { border-bottom: 2px solid #8794a0; vertical-align: bottom }
thead th.number { white-space: normal }
tbody th { font-weight: normal } .span { text-align: center; border: 0 }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
td, tbody th { vertical-align: top } small { display: block; color: #56626b }
.swatch { display: inline-block; width: .85em; height: .85em; margin-right: .45em;
          border: 1px solid #0004; vertical-align: -.1em }
figure { display: inline-block; margin: .5em 1em .5em 0; vertical-align: top;
         max-width: min(502px, 100%) }
img { image-rendering: pixelated; border: 1px solid #ccd; max-width: 100% }
.legend { display: flex; flex-wrap: wrap; gap: .1em 1.4em; padding: 0; list-style: none }
.finding { font-size: 1.2em; font-weight: 600 } ol { max-width: 48em; margin: .4em 0 }
"""


PERCENT, POINTS = ".1%", "points"


class Number(NamedTuple):
    """A figure with its format, and perhaps a ± part. That of a percentage is in points.

    The format POINTS shows a difference of two fractions. `shade` is a background: blue up to 1,
    and red down to -1. A figure with an `interval` has its `spread` in the CSV only. The page shows
    the interval and the standard `error` below it, unless it is `quiet`. `instead` are words that
    the page shows in place of a figure that would mislead.
    """

    value: float
    format: str = ",.0f"
    spread: float = math.nan
    shade: float = 0.0
    quiet: bool = False
    interval: tuple[float, float] = (math.nan, math.nan)
    error: float = math.nan
    instead: str = ""

    def text(self) -> str:
        if self.instead or math.isnan(self.value):
            return self.instead or "n/a"
        bare = math.isnan(self.spread) or not math.isnan(self.interval[0])
        spread = "" if bare else f" ± {self._bare(self.spread).lstrip('+')}"
        if self.format == POINTS:
            return f"{self._bare(self.value)}{spread} points"
        return f"{self.value:{self.format}}{spread}"

    def detail(self) -> str:
        low, high = self.interval
        if self.quiet or not low < high:
            return ""
        text = f"{self._bare(low)} to {self._bare(high)}"
        if self.instead or math.isnan(self.error):
            return text
        return f"{text}; SE {self._bare(self.error).lstrip('+')}"

    def _bare(self, value: float) -> str:
        """Write a value in the figure's format, without its unit."""
        text = f"{100 * value:+.1f}" if self.format == POINTS else f"{value:{self.format}}"
        return text.rstrip("%")


class Swatch(NamedTuple):
    """A class's name with its colour, which may be empty."""

    name: str
    colour: str


TableCell = Union[str, Number, Swatch]


class Table(NamedTuple):
    """A titled table of a report.

    The first cell of a row is its label. `across` labels the other columns together.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[TableCell]]
    note: str = ""
    across: str = ""

    def html(self) -> str:
        numeric = [any(isinstance(cell, Number) for cell in cells) for cells in zip(*self.rows)]
        head = "".join(
            f'<th class="{"number" if right else ""}">{escape(text)}</th>'
            for text, right in zip(self.header, numeric)
        )
        span = f'<tr><th class="span"></th><th class="span" colspan="{len(self.header) - 1}">'
        across = f"{span}{escape(self.across)}</th></tr>" if self.across else ""
        body = "\n".join(
            f"<tr><th>{_inline(row[0])}</th>{''.join(map(_cell, row[1:], numeric[1:]))}</tr>"
            for row in self.rows
        )
        return (
            f'{heading(self.title)}{paragraph(self.note, "note")}<div class="scroll"><table>'
            f"<thead>{across}<tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>"
        )


@dataclass(frozen=True)
class Report(ABC):
    """A report, whose page starts with its title and warnings, and ends with its settings."""

    title: str
    warnings: Sequence[str]
    settings: dict[str, str]

    @abstractmethod
    def sections(self) -> Iterable[str]:
        """Return the HTML between the warnings and the tables."""

    @abstractmethod
    def tables(self) -> Iterable[Table]:
        """Return the tables that follow the sections."""

    def csv_rows(self) -> Iterable[Sequence[str | float]]:
        """Yield a row for each figure of the tables. Accuracies are fractions."""
        yield "table", "row", "column", "value", "margin_95", "low_95", "high_95"
        for table in self.tables():
            for label, *cells in table.rows:
                for column, cell in zip(table.header[1:], cells):
                    if isinstance(cell, Number):
                        figures = cell.value, cell.spread, *cell.interval
                        yield table.title, _plain(label), column, *figures

    def write(self, html: Path | None, table: Path | None) -> None:
        if html:
            settings = [*self.settings.items(), ("Attribute Profiles", __version__)]
            parts = [
                *(paragraph(text, "warning") for text in self.warnings),
                *self.sections(),
                *map(Table.html, self.tables()),
                Table("Settings", ["Setting", "Value"], settings).html(),
            ]
            _write_page(html, self.title, parts)
        if table:
            _write_csv(table, self.csv_rows())


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>' if text else ""


def figure(data_address: str, width: int, caption: str) -> str:
    text = escape(caption)
    image = f'<img src="{data_address}" width="{width}" alt="{text}">'
    return f"<figure>{image}<figcaption>{text}</figcaption></figure>"


def numbered(texts: Iterable[str]) -> str:
    return f"<ol>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ol>"


def legend_list(swatches: Iterable[Swatch]) -> str:
    return f'<ul class="legend">{"".join(f"<li>{_inline(item)}</li>" for item in swatches)}</ul>'


def _write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    body = "\n".join(parts)
    page = (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f"<title>{escape(title)}</title><style>{STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{body}\n</body></html>\n"
    )
    path.write_text(page, "utf-8", errors="replace")


def _write_csv(path: Path, rows: Iterable[Sequence[str | float]]) -> None:
    """Write a CSV file with a byte-order mark, by which Excel knows UTF-8."""
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        csv.writer(file).writerows([list(map(_csv_field, row)) for row in rows])


def _plain(cell: TableCell) -> str:
    return cell if isinstance(cell, str) else cell.name if isinstance(cell, Swatch) else cell.text()


def _csv_field(value: str | float) -> str:
    if isinstance(value, str):
        return for_spreadsheet(value)
    return "" if math.isnan(value) else f"{value:.10g}"


def _inline(cell: TableCell) -> str:
    colour = cell.colour if isinstance(cell, Swatch) else ""
    swatch = f'<span class="swatch" style="background:{escape(colour)}"></span>' if colour else ""
    return swatch + escape(_plain(cell))


def _cell(cell: TableCell, numeric: bool) -> str:
    if not isinstance(cell, Number):
        return f'<td class="{"number" if numeric else ""}">{_inline(cell)}</td>'
    style = ""
    if cell.shade > 0:
        style = f"background:rgba(49,130,189,{0.55 * cell.shade:.2f})"
    elif cell.shade < 0:
        style = f"background:rgba(227,50,35,{-0.7 * cell.shade:.2f});font-weight:bold"
    elif cell.instead:
        style = "font-style:italic"
    elif cell.value == 0 and not cell.detail():
        style = "color:#9aa5ad"
    detail = f"<small>{cell.detail()}</small>" if cell.detail() else ""
    return f'<td class="number" style="{style}">{escape(cell.text())}{detail}</td>'
