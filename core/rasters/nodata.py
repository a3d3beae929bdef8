"""NODATA as people type it. Imports nothing heavy."""

from __future__ import annotations

import math
import re

from ..errors import ProfileError


def parse_nodata(text: str) -> tuple[float, ...]:
    """Numbers apart by semicolons, spaces or commas. NaN and infinity are nodata anyway."""
    plain = text.replace("\N{MINUS SIGN}", "-").strip().strip("{}[]()")
    if plain.lower() == "none":
        return ()
    items = [item.strip(",") for item in re.split(r"[;\s]+|,(?=[-+])", plain)]
    values = []
    for item in filter(None, items):
        if item.count(",") == 1 and "." not in item:
            if ";" not in plain and "e" not in item.lower():
                raise ProfileError(
                    f"NODATA {item!r} can be one number or two. Write {item.replace(',', '.')}, "
                    f"{item.replace(',', '')} or {item.replace(',', '; ')}."
                )
            item = item.replace(",", ".")
        try:
            values += [float(part) for part in item.split(",")]
        except ValueError:
            raise ProfileError(
                f"NODATA cannot be {text[:100]!r}. Give numbers, such as 0, or 0; -9999."
            ) from None
    return tuple(dict.fromkeys(filter(math.isfinite, values)))
