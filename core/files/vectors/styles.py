"""How QGIS draws a vector output and lays out its form, as the elements of a .qml file."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import NamedTuple

SYMBOL_KINDS = {"point": ("marker", "SimpleMarker"), "line": ("line", "SimpleLine")}


class Symbol(NamedTuple):
    """A symbol's colours, as "#rrggbb" or empty for none, and its outline's width in mm."""

    fill: str = ""
    outline: str = ""
    width: float = 0.5


class Category(NamedTuple):
    """One value of a layer's attribute, with its label in the legend and its symbol."""

    value: str
    label: str
    symbol: Symbol


class LayerStyle(NamedTuple):
    """A layer's style and form. It is drawn by `attribute`, which is a field or an expression.

    `choices` has, for a field, the labels that its form offers and the value that each stores.
    `hidden` fields show neither in the form nor in the attribute table.
    """

    attribute: str
    categories: Sequence[Category]
    choices: Mapping[str, Sequence[tuple[str, str]]] = {}
    hidden: Sequence[str] = ()

    def xml(self, geometry: str) -> str:
        categories = "".join(
            f'<category symbol="{at}" render="true" value={_quoted(item.value)} '
            f"label={_quoted(item.label)}/>\n"
            for at, item in enumerate(self.categories)
        )
        symbols = "".join(
            _symbol(at, item.symbol, geometry) for at, item in enumerate(self.categories)
        )
        widgets = [*map(_value_map, self.choices.items()), *map(_hidden_widget, self.hidden)]
        columns = "".join(
            f'<column name={_quoted(field)} type="field" hidden="1"/>' for field in self.hidden
        )
        return (
            f'<renderer-v2 type="categorizedSymbol" attr={_quoted(self.attribute)}>\n'
            f"<categories>{categories}</categories><symbols>{symbols}</symbols></renderer-v2>\n"
            f"<attributetableconfig><columns>{columns}</columns></attributetableconfig>\n"
            f"<fieldConfiguration>{''.join(widgets)}</fieldConfiguration>"
        )


def _symbol(number: int, symbol: Symbol, geometry: str) -> str:
    kind, layer = SYMBOL_KINDS.get(geometry, ("fill", "SimpleFill"))
    settings = {
        "color": _rgba(symbol.fill),
        "outline_color": _rgba(symbol.outline),
        "outline_width": str(symbol.width),
        "line_color": _rgba(symbol.outline),
        "line_width": str(symbol.width),
        "size": "3.4",
    }
    options = "".join(_option(*item) for item in settings.items())
    return (
        f'<symbol name="{number}" type="{kind}" alpha="1"><layer class="{layer}" enabled="1">'
        f'<Option type="Map">{options}</Option></layer></symbol>\n'
    )


def _value_map(choice: tuple[str, Sequence[tuple[str, str]]]) -> str:
    field, entries = choice
    listed = "".join(f'<Option type="Map">{_option(*entry)}</Option>\n' for entry in entries)
    return (
        f'<field name={_quoted(field)}><editWidget type="ValueMap"><config><Option type="Map">'
        f'<Option name="map" type="List">{listed}</Option></Option></config></editWidget></field>'
    )


def _hidden_widget(field: str) -> str:
    return f'<field name={_quoted(field)}><editWidget type="Hidden"/></field>'


def _option(name: str, value: str) -> str:
    return f'<Option name={_quoted(name)} type="QString" value={_quoted(value)}/>'


def _rgba(colour: str) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), 255])) if colour else "0,0,0,0"


def _quoted(text: str) -> str:
    return f'"{html.escape(text)}"'
