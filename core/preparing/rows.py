"""A row of the scene table: all that the merging knows of one band of one file."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

MASK = "mask"
"""The name of a band that marks its scene's clouds."""

UNUSED = "not used, as "

UNKNOWN_OFFSET = math.nan
"""The placeholder for Sentinel-2's offset where its host misstates it, until the pixels decide."""

DIRECTIONS = {"ascending": "_asc", "descending": "_desc"}
"""What follows a radar band's name, as in vv_asc, to keep the two directions of flight apart."""


@dataclass
class Row:
    """One band of one file, and how it is used.

    `file` is any name that GDAL opens, and `band` counts from 1. `name` is the result's band, or
    MASK, or "" for a band that is not used. The rows of one `day` and `scene` share their masks.
    A band without a day, such as a height, holds for all dates.

    The true value is the stored one times `scale` plus `offset`; None is what the file declares.
    Besides the file's own nodata, a stored value in `nodata` is missing, and so is one in
    `shared_nodata` where all the scene's bands hold it. A mask's `clear` is a key of CODINGS or a
    rule such as "0; 1". The `note` says how all this was decided, and decides nothing.
    """

    day: date | None
    file: str
    name: str = ""
    band: int = 1
    scene: str = ""
    scale: float | None = None
    offset: float | None = None
    nodata: tuple[float, ...] = ()
    shared_nodata: tuple[float, ...] = ()
    clear: str = ""
    note: str = ""

    def add_nodata(self, values: Iterable[float] = (), shared: Iterable[float] = ()) -> None:
        """Add values to `nodata` and to `shared_nodata`, each only once."""
        self.nodata = tuple(dict.fromkeys([*self.nodata, *values]))
        self.shared_nodata = tuple(dict.fromkeys([*self.shared_nodata, *shared]))

    def leave_out(self, reason: str) -> None:
        """Stop using the band. The reason follows "not used, as", and the first one stands."""
        if self.name or not self.note:
            self.note = f"{self.name}, " if self.name else ""
            self.note += UNUSED + reason
        self.name = ""
