"""A layer's classes. They are kept as its categories, where Train and Classify reads them too."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsRendererCategory,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)
from qgis.PyQt.QtGui import QColor

from ...algorithms.support.base import tr
from ...algorithms.support.values import is_unset
from ...core.errors import ProfileError
from ...core.progress import SILENT
from ...core.samples.legend import PALETTE, Legend, check_class_count, class_keys
from ..choices import OLD_FAVOUR

HIDDEN = "attributeprofiles/hidden"
"""A property of the layer: the keys of its hidden classes, one a line."""

SAMPLE_ALPHA, FIX_ALPHA = 150, 230
DISTINCT = 110
"""The distance in red, green and blue from which two colours are easy to tell apart."""


class Entry(NamedTuple):
    """A class. `value` is what the class field holds. A hidden one is clear in the live map.

    `favour` is the factor on its probability, which belongs to the job and not to the layer.
    """

    value: Any
    name: str
    colour: str
    samples: int = 0
    is_hidden: bool = False
    favour: float = 1

    @property
    def key(self) -> str:
        return key_of(self.value)

    @property
    def text(self) -> str:
        """The class as a text field or parameter holds it: its name, or its number."""
        return self.value if isinstance(self.value, str) else self.key


def key_of(value: object) -> str:
    """Return a class value's key: the same for 1, 1.0 and "1", and empty for no class."""
    key = None if is_unset(value) else class_keys([value])[0]
    return "" if key is None else str(key)


def read_classes(layer: QgsVectorLayer, field: str) -> list[Entry]:
    """Return a layer's classes: its categories, even without a sample, then the field's others."""
    values = QgsVectorLayerUtils.getValues(layer, _quoted(field))[0]
    counts: Counter[str] = Counter()
    plain = Counter(value for value in values if isinstance(value, (int, float, str)))
    check_class_count(len(plain), f"{layer.name()} ({field})")
    for value, count in plain.items():
        counts[key_of(value)] += count
    entries = {
        key_of(item.value()): Entry(
            item.value(), item.label() or key_of(item.value()), item.symbol().color().name()
        )
        for item in _categories(layer, field)
        if item.symbol() and not isinstance(item.value(), list)
    }
    for value in sorted(plain, key=lambda value: (isinstance(value, str), value)):
        if (key := key_of(value)) not in entries:
            entries[key] = Entry(value, key, _colour_for(key, entries.values()))
    hidden = str(layer.customProperty(HIDDEN) or "").splitlines()
    return [
        entry._replace(samples=counts[key], is_hidden=key in hidden)
        for key, entry in entries.items()
        if key
    ]


def write_classes(
    layer: QgsVectorLayer, field: str, entries: Sequence[Entry], are_fixes: bool = False
) -> None:
    """Set the layer's categories. Symbols that the user has styled keep all but their colour."""
    old = {key_of(item.value()): item for item in _categories(layer, field) if item.symbol()}
    categories = []
    for entry in entries:
        known = old.get(entry.key)
        symbol = known.symbol().clone() if known else _new_symbol(layer, are_fixes)
        colour = QColor(entry.colour)
        colour.setAlpha(symbol.color().alpha())
        symbol.setColor(colour)
        is_drawn = known.renderState() if known else True
        categories.append(QgsRendererCategory(entry.value, symbol, entry.name, is_drawn))
    others = [old[""]] if "" in old else []
    layer.setCustomProperty(HIDDEN, "\n".join(entry.key for entry in entries if entry.is_hidden))
    layer.removeCustomProperty(OLD_FAVOUR)
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories + others))
    layer.emitStyleChanged()
    layer.triggerRepaint()


def shown_classes(legend: Legend, entries: Sequence[Entry]) -> list[Entry]:
    """Return a legend's classes with the names, colours and factors that `entries` give them."""
    known = {entry.key: entry for entry in entries}
    mapped = (Entry(key, item.name, item.colour) for key, item in zip(legend.keys, legend.classes))
    return [known.get(entry.key, entry) for entry in mapped]


def favour_text(entries: Sequence[Entry]) -> str:
    """Return the factors as Train and Classify's FAVOUR, which names only classes with samples.

    An equals sign in a name is written as the wide one, which matches it and ends no name.
    """
    return "; ".join(
        "{}={}".format(entry.text.replace("=", "\N{FULLWIDTH EQUALS SIGN}"), entry.favour)
        for entry in entries
        if entry.samples and entry.favour != 1
    )


def is_styled(layer: QgsVectorLayer, field: str, entries: Sequence[Entry]) -> bool:
    known = {key_of(item.value()) for item in _categories(layer, field)}
    return known >= {entry.key for entry in entries}


def styled_field(layer: QgsVectorLayer) -> str | None:
    renderer = layer.renderer()
    if not isinstance(renderer, QgsCategorizedSymbolRenderer):
        return None
    name = renderer.classAttribute().strip('"')
    return name if name in layer.fields().names() else None


def named_class(
    layer: QgsVectorLayer, field: str, entries: Sequence[Entry], name: str, old: Entry | None = None
) -> Entry:
    """Return a new class of this name, or `old` renamed.

    Where classes are numbers, a name that is a number is the class's, and any other only its label.
    """
    name, definition = " ".join(name.split()), layer.fields().field(field)
    if not name:
        raise ProfileError(tr("Type a name for the class."))
    if (typed := class_keys([name])[0]) is None:
        raise ProfileError(
            tr("{0} is read as no class at all.").format(name), tr("Choose another name.")
        )
    if any(entry.name.casefold() == name.casefold() for entry in entries if entry != old):
        raise ProfileError(
            tr("There is a class {0} already.").format(name), tr("Merge them, if they are one.")
        )
    numbers = [
        key for key in class_keys([entry.value for entry in entries]) if isinstance(key, int)
    ]
    value: Any = name
    if definition.isNumeric() or numbers:
        usual = old.value if old else max(numbers, default=0) + 1
        number = typed if isinstance(typed, int) else usual
        holders = [entry for entry in entries if entry != old and entry.key == key_of(number)]
        if holders:
            raise ProfileError(
                tr("{0} is the number of the class {1}.").format(number, holders[0].name),
                tr("Choose another name."),
            )
        value = number if definition.isNumeric() else str(number)
    elif 0 < definition.length() < len(name.encode()):
        raise ProfileError(
            tr("The field {0} holds {1} letters at most.").format(field, definition.length()),
            tr("Choose a shorter name."),
        )
    if old:
        return old._replace(value=value, name=name)
    check_class_count(len(entries) + 1, layer.name())
    return Entry(value, name, _colour_for(name, entries))


def parsed_factors(text: str) -> dict[str, float]:
    """Return the more-or-less factors in a job's `favour`, by the keys of their classes."""
    try:
        stored = json.loads(text or "{}")
        return {key: float(factor) for key, factor in stored.items() if 0 < factor < math.inf}
    except (ValueError, TypeError, AttributeError):  # Someone has changed the project's text.
        return {}


def factors_text(factors: dict[str, float]) -> str:
    """Return the text that `parsed_factors` reads, which is empty if all factors are 1."""
    kept = {key: factor for key, factor in factors.items() if factor != 1}
    return json.dumps(kept, sort_keys=True) if kept else ""


def _colour_for(name: str, entries: Iterable[Entry]) -> str:
    """The colour that the name suggests, as blue for water, or else one that stands apart."""
    taken = [entry.colour for entry in entries]
    suggested = Legend.of([name], {}, name, SILENT).classes[0].colour

    def distance(colour: str) -> float:
        points = [bytes.fromhex(code[1:]) for code in (colour, *taken)]
        return min([DISTINCT, *(math.dist(points[0], other) for other in points[1:])])

    is_suggested = suggested != PALETTE[0] and suggested not in taken
    return suggested if is_suggested else max(PALETTE, key=distance)


def _quoted(field: str) -> str:
    return '"{}"'.format(field.replace('"', '""'))


def _categories(layer: QgsVectorLayer, field: str) -> list[Any]:
    return layer.renderer().categories() if styled_field(layer) == field else []


def _new_symbol(layer: QgsVectorLayer, is_fix: bool) -> QgsSymbol:
    """Return a new class's symbol.

    Its outline stands out against the live map: white for a sample, black for a fix.
    """
    symbol = QgsSymbol.defaultSymbol(layer.geometryType())
    if symbol.symbolLayer(0).layerType() == "SimpleFill":
        symbol.setColor(QColor(0, 0, 0, FIX_ALPHA if is_fix else SAMPLE_ALPHA))
        symbol.symbolLayer(0).setStrokeColor(QColor("black" if is_fix else "white"))
        symbol.symbolLayer(0).setStrokeWidth(0.4)
    return symbol
