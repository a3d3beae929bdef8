"""Chooses rows to measure by name, and rewrites only those in a table under docs/."""

from __future__ import annotations

import argparse
import re
from pathlib import Path

from markdown import DOCS, fill, table


def slug(name: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", re.sub(r"(?<=\d),(?=\d)|'", "", name.lower())))


def parser_for(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder of scenes")
    parser.add_argument(
        "--only", nargs="+", metavar="NAME", help="tables or rows, by a name or its first words"
    )
    parser.add_argument("--list", action="store_true", help="print the chosen rows, and stop")
    return parser


def chosen(tables: dict[str, list[str]], arguments: argparse.Namespace) -> dict[str, list[str]]:
    """Of each table's rows, those that were asked for. Tables with none are left out."""
    found = {name: set() if arguments.only else set(rows) for name, rows in tables.items()}
    for word in map(slug, arguments.only or ()):
        hits = [
            (name, row)
            for name, rows in tables.items()
            for row in rows
            if word == name or f"{slug(row)}-".startswith(f"{word}-")
        ]
        if not hits:
            raise SystemExit(f"No row or table is called {word}. --list alone prints their names.")
        for name, row in hits:
            found[name].add(row)
    result = {name: [row for row in rows if row in found[name]] for name, rows in tables.items()}
    if arguments.list:
        print("\n".join(f"{name}: {slug(row)}" for name, rows in result.items() for row in rows))
        raise SystemExit
    return {name: rows for name, rows in result.items() if rows}


def read_rows(page: str, name: str, key_cells: int = 1) -> dict[str, list[str]]:
    """A table's rows, by their first cells."""
    text = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", (DOCS / page).read_text(), re.DOTALL)
    rows = [line[2:-2].split(" | ") for line in text[1].splitlines() if line.startswith("|")][2:]
    return {" ".join(row[:key_cells]): row for row in rows}


def put_row(page: str, name: str, header: list[str], order: list[str], row: list[str]) -> None:
    """At once, so that an interrupted run keeps what it has measured."""
    rows = read_rows(page, name) | {row[0]: row}
    fill(page, name, table(header, [rows[key] for key in order if key in rows]))
