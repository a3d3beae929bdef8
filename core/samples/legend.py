"""Classes as people write them, and the values, names and colours that they get in a map."""

from __future__ import annotations

import colorsys
import math
import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from typing import NamedTuple, Union

import numpy as np

from ..arrays import Array
from ..errors import Message, ProfileError
from ..limits import MAX_CLASSES
from ..progress import Progress

Key = Union[int, str]
"""A class as the samples give it."""

UNLABELLED = -1
UNREADABLE = "\ufffd"
WHOLE_NUMBER = re.compile(r"\s*([+-]?[0-9]{1,18})(?:\.0*)?\s*")
MISSING = ("na", "n/a", "#n/a", "#na", "<na>", "nan", "null", "<null>", "?", "-", "")
COLOUR = re.compile(r"#[0-9a-f]{6}")
LARGEST_VALUE = 2**31 - 2
PALETTE = (
    *("#f08a24", "#41b67a", "#8e6bbf", "#fde047", "#17becf", "#f781bf", "#8c564b", "#a6cee3"),
    *("#bcbd22", "#a50f63", "#08306b", "#b0b0b0", "#fdbf9f", "#00706b", "#5e2a84", "#d9f0a3"),
)
SUGGESTED_COLOURS = {
    "water|river|lake|sea$|ocean|subtidal": "#2166c4",
    "forest|wood|tree": "#146b2e",
    "grass|meadow|herb|pasture": "#9bd35a",
    "urban|built|building|roof": "#d7301f",
    "bare|barren|soil|sand": "#dfc27d",
    "road|asphalt|street": "#55595e",
    "shadow": "#17171f",
    "snow|cloud": "#f4f6f8",
}
"""Colours by patterns of words.

Each goes to the first class whose name has a word that starts so.
"""


class Style(NamedTuple):
    """A class's name and "#rrggbb" colour. Either may be empty."""

    name: str = ""
    colour: str = ""


Styles = dict[Key, Style]


@dataclass(frozen=True)
class MapClass:
    value: int
    name: str
    colour: str

    def __post_init__(self) -> None:
        if abs(self.value) > LARGEST_VALUE:
            raise ProfileError(
                f"The class {self.value} is beyond the {LARGEST_VALUE:,} that a map can hold.",
                "Choose another field, or renumber the classes.",
            )
        if not COLOUR.fullmatch(self.colour) or self.name != _plain(self.name):
            raise ProfileError(f"class {self.value} has an invalid name or colour")

    @property
    def rgb(self) -> tuple[int, ...]:
        return tuple(bytes.fromhex(self.colour[1:]))


@dataclass(frozen=True)
class Legend:
    """Classes by ascending value. If `textual`, their values are only their sorted positions."""

    classes: tuple[MapClass, ...]
    textual: bool = False

    def __post_init__(self) -> None:
        values = [item.value for item in self.classes]
        if not 0 < len(values) <= MAX_CLASSES or values != sorted(set(values)):
            raise ProfileError("the list of classes is empty, too long or out of order")

    @staticmethod
    def of(keys: Iterable[Key | None], styles: Styles, source: str, progress: Progress) -> Legend:
        distinct = sorted({key for key in keys if key is not None})  # All of one type.
        if not distinct:
            raise ProfileError(
                f"{source} has no sample with a class.",
                "Fill in its classes, or check the class field, the layer's filter and selection, "
                "or the raster's nodata value.",
            )
        check_class_count(len(distinct), source)
        by_text = {str(key): style for key, style in styles.items()}
        classes, suggestions = [], dict(SUGGESTED_COLOURS)
        for index, key in enumerate(distinct):
            name, colour = by_text.get(str(key), Style())
            name = key if isinstance(key, str) else _plain(name).strip() or str(key)
            if not COLOUR.fullmatch(colour):
                hint = next(
                    (words for words in suggestions if re.search(rf"\b({words})", name.lower())), ""
                )
                colour = suggestions.pop(hint, "") or _default_colour(index)
            classes.append(MapClass(index + 1 if isinstance(key, str) else key, name, colour))
        legend = Legend(tuple(classes), isinstance(distinct[0], str))
        _warn_of_odd_names(legend, source, progress)
        return legend

    @property
    def names(self) -> list[str]:
        return [item.name for item in self.classes]

    @property
    def keys(self) -> list[Key]:
        """Each class as the samples give it: its name, or its value."""
        return [item.name if self.textual else item.value for item in self.classes]

    @property
    def dtype(self) -> str:
        low, high = self.classes[0].value, self.classes[-1].value
        fitting = (
            name
            for name in ("uint8", "uint16", "int16", "int32")
            if np.iinfo(name).min <= low and high <= np.iinfo(name).max
        )
        return next(fitting)

    @property
    def nodata(self) -> int:
        """The map's nodata value: 0, or else the type's largest value that is no class."""
        taken, top = {item.value for item in self.classes}, int(np.iinfo(self.dtype).max)
        return next(
            value for value in (0, *range(top, top - MAX_CLASSES, -1)) if value not in taken
        )

    def codes(self, keys: Iterable[Key | None]) -> list[int]:
        """Find each key's position in the legend, or UNLABELLED."""
        known: dict[Key | None, int] = {key: code for code, key in enumerate(self.keys)}
        return [known.get(key, UNLABELLED) for key in keys]

    def values_of(self, codes: Array) -> Array:
        """Turn positions in the legend into the map's values. NaN and UNLABELLED give nodata."""
        values = np.array([item.value for item in self.classes] + [self.nodata], self.dtype)
        return values[np.nan_to_num(codes, nan=-1).astype(np.int16)]

    def only(self, codes: Iterable[int]) -> Legend:
        return replace(self, classes=tuple(self.classes[code] for code in codes))

    def match(self, other: Legend) -> list[int | None]:
        """Find each of the other legend's classes in this one: by value, or by name for text.

        Text may mix names with numbers, as when one name is typed among a form's numbers. Names
        that are codes, such as CORINE's 311, are used if more classes match by them than by value.
        """
        if self.textual or other.textual:
            return [self.code_named(name) for name in other.names]
        codes = self.codes(item.value for item in other.classes)
        by_value = [None if code == UNLABELLED else code for code in codes]
        by_name = [self._code_named_as_number(name) for name in other.names]
        return by_name if by_name.count(None) < by_value.count(None) else by_value

    def code_named(self, name: str) -> int | None:
        """Find the position of the class of that name, however it is spelled, or of that value."""
        names, loose = self.names, [_loose(known) for known in self.names]
        if name in names:
            return names.index(name)
        if loose.count(_loose(name)) == 1:
            return loose.index(_loose(name))
        if (code := self._code_named_as_number(name)) is not None or self.textual:
            return code
        code = self.codes([_whole_number(name)])[0]
        return None if code == UNLABELLED else code

    def _code_named_as_number(self, name: str) -> int | None:
        """Find the class whose name is the same number: a table reads "011" as 11."""
        number, known = _whole_number(name), [_whole_number(known) for known in self.names]
        return known.index(number) if number is not None and known.count(number) == 1 else None


def class_keys(values: Sequence[object]) -> list[Key | None]:
    """Turn a field's values into classes: whole numbers if all are such or missing, else text.

    None stands for no class.
    """
    texts = {value: _text(value) for value in set(values)}
    whole = {text: _whole_number(text) for text in texts.values() if text}
    are_numbers = all(number is not None or is_missing(text) for text, number in whole.items())
    keys: dict[str | None, Key | None] = {
        text: number if are_numbers else text for text, number in whole.items()
    }
    return [keys.get(texts.get(value)) for value in values]


def is_missing(value: object) -> bool:
    """Whether a value is a text that R, a spreadsheet or a person writes for an empty cell."""
    return isinstance(value, str) and _loose(value) in MISSING


def free_colour(wanted: str, classes: Iterable[MapClass]) -> str:
    """Return the wanted colour, or another if one of the classes has it."""
    taken = {item.colour for item in classes}
    return next(
        colour for colour in chain([wanted], map(_default_colour, count())) if colour not in taken
    )


def check_class_count(classes: int, source: str) -> None:
    if classes > MAX_CLASSES:
        raise ProfileError(
            f"{source} has {classes:,} classes or more, and the limit is {MAX_CLASSES}.",
            "Check that the field or raster holds classes, not unique ids or measurements.",
        )


def _whole_number(text: str) -> int | None:
    found = WHOLE_NUMBER.fullmatch(text)
    return int(found[1]) if found else None


def _text(value: object) -> str | None:
    if isinstance(value, numbers.Real):
        if not math.isfinite(value):
            return None
        return str(math.floor(value)) if value == math.floor(value) else repr(float(value))
    text = "" if value is None else _plain(str(value))
    return text if text.strip() else None


def _plain(text: str) -> str:
    """Normalise a text's accents, and replace the characters that XML cannot hold."""
    text = re.sub("[\ud800-\udfff\ufffe\uffff]", UNREADABLE, unicodedata.normalize("NFC", text))
    return re.sub("[\x00-\x1f]", " ", text)


def _loose(name: str) -> str:
    """Strip a name of what varies with the typist: case, spaces, letters' width and a full stop."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _default_colour(index: int) -> str:
    if index < len(PALETTE):
        return PALETTE[index]
    rgb = colorsys.hsv_to_rgb(index * 0.618034 % 1, 0.45 + index % 3 * 0.2, 0.95 - index % 4 * 0.15)
    return "#" + bytes(round(255 * part) for part in rgb).hex()


def _warn_of_odd_names(legend: Legend, source: str, progress: Progress) -> None:
    """Warn of names that are garbled, that may mean no class, or that look alike."""
    if garbled := [name for name in legend.names if UNREADABLE in name]:
        progress.warn(
            Message(
                f"{source} is read in the wrong encoding ({garbled[0]}), which can merge classes.",
                "Set its data source encoding in the layer's properties, or save it as UTF-8.",
            )
        )
    if not legend.textual:
        return
    if missing := list(filter(is_missing, legend.names)):
        progress.warn(
            Message(
                f"In {source}, {missing[0]!r} is taken as a class.",
                "If it means that the class is not known, empty those cells.",
            )
        )
    spellings = defaultdict(list)
    for name in legend.names:
        spellings[_loose(name)].append(repr(name))
    for names in spellings.values():
        if len(names) > 1:
            progress.warn(
                Message(
                    f"In {source}, {' and '.join(names)} differ only by case or spaces, and are "
                    "taken as separate classes.",
                    "If they are one class, spell them alike.",
                )
            )
