"""The design that validation points carry, by which they can score any map.

Each point has one text that tells all about its stratum, so the design outlasts whatever happens
to the other points. The text is scrambled, so that it cannot sway whoever labels the point.
docs/formats.md describes it.
"""

from __future__ import annotations

import base64
import hashlib
import re
import struct
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, Indices, Mask
from ..errors import ProfileError
from .area_adjustment import overall_accuracy
from .clusters import Clusters
from .stratified import Estimate, Strata

VERSION = 1
PREFIX = re.compile(r"d([0-9]{1,3})_")
RECORD = struct.Struct("<IIiffe?30s")
"""The binary layout of a point's design: its pixel, and then the fields of its Stratum."""

SAME_GROUND = 0.02
"""The share by which two areas may differ and still be taken for the same ground."""

FEWEST_TO_FIT = 10

NO_DESIGN = "points left out, as they were not drawn with the others or their design is damaged"
COPIES = "points left out, as they are copies of others"


class Stratum(NamedTuple):
    """A class of the map on which points were drawn.

    `design` is the same number for all strata of one map, and `map_area` is their sum. `left_out`
    is the share of the class that was too near training samples to be drawn from.
    """

    design: int
    value: int
    area: float
    map_area: float
    left_out: float
    in_hectares: bool
    name: str

    def text_for(self, pixel: int) -> str:
        """Encode the design text of the point on a pixel, which is numbered in reading order."""
        record = RECORD.pack(pixel % 2**32, *self[:-1], self.name.encode())
        check = struct.pack("<I", zlib.crc32(record))
        return f"d{VERSION}_{base64.urlsafe_b64encode(check + _scrambled(record, check)).decode()}"


@dataclass(frozen=True)
class Design:
    """The sampling design of a layer of validation points.

    `of_point` has each point's place among the `strata`, or -1 for those that `notes` counts.
    `pixels` numbers the pixel on which each was drawn.
    """

    strata: list[Stratum]
    of_point: Indices
    notes: Counter[str]
    pixels: Indices

    @staticmethod
    def of(texts: Sequence[object], labelled: Sequence[bool] | Array) -> Design | None:
        """Read the design from the points' texts, or return None if none carries one.

        Of a point's copies, a labelled one is kept.
        """
        records = [_read(str(text).strip()) for text in texts]
        strata = sorted({record[1] for record in records if record})
        if not strata:
            return None
        if not np.allclose([item.map_area for item in strata], strata[0].map_area, SAME_GROUND):
            raise ProfileError(
                "The validation points were drawn on several maps of different ground.",
                "Score each set of points by itself.",
            )
        places = {stratum: at for at, stratum in enumerate(strata)}
        of_point, seen, notes = np.full(len(records), -1), set(), Counter[str]()
        for at in np.argsort(np.logical_not(labelled), kind="stable"):
            if (record := records[at]) and record not in seen:
                seen.add(record)
                of_point[at] = places[record[1]]
            elif labelled[at]:
                notes[COPIES if record else NO_DESIGN] += 1
        pixels = np.array([record[0] if record else -1 for record in records])
        return Design(strata, of_point, notes, pixels)

    @property
    def area(self) -> float:
        return self.strata[0].map_area

    @property
    def names(self) -> list[str]:
        """The names of the strata that `sample` returns."""
        return [*(stratum.name for stratum in self.strata), "classes whose points are all gone"]

    def counts(self, chosen: Array | bool = True) -> Array:
        """Count the `chosen` points of each stratum."""
        return np.bincount(self.of_point[(self.of_point >= 0) & chosen], minlength=len(self.strata))

    def sample(self, reference: Codes, mapped: Codes) -> Strata:
        """Build the stratified sample from each point's reference and mapped class.

        These are negative if it is unlabelled or off the map. Points off the map tell how much of
        their stratum it covers, and need no label for that. They are counted at the rate at which
        the stratum's other points were labelled.
        """
        scored = (self.of_point >= 0) & (reference >= 0) & (mapped >= 0)
        columns = np.array([self.of_point, reference, mapped])[:, scored]
        rows, repeats = np.unique(columns, axis=1, return_counts=True)
        on_map, labelled = self.counts(mapped >= 0), self.counts(scored)
        off_map = self.counts(mapped < 0) * np.where(on_map, labelled / np.maximum(on_map, 1), 1)
        (partial,) = np.nonzero(off_map)
        stratum, truth, found = np.hstack([rows, [partial, *np.full((2, len(partial)), -1)]])
        clusters = Clusters.of_alike_points(truth, found, np.r_[repeats, off_map[partial]])
        return Strata(clusters, stratum, self._areas(labelled))

    def fits(self, places: Array, on_map: Mask) -> bool:
        """Whether the designs are still with their points, whose `places` are on any map's grid.

        A pixel's number in reading order is close to a linear function of its place.
        """
        of_first_map = np.array([item.design == self.strata[0].design for item in self.strata])
        known = (self.of_point >= 0) & of_first_map[self.of_point] & on_map
        pixels = self.pixels[known]
        if len(pixels) < FEWEST_TO_FIT:
            return True
        terms = np.c_[places[known], np.ones(len(pixels))]
        expected = terms @ np.linalg.lstsq(terms, pixels, rcond=None)[0]
        return bool(np.median(abs(pixels - expected)) <= pixels.std() / 4)

    def is_of_map(self, mapped: Codes, mapped_areas: Array) -> bool:
        """Whether the strata are the classes of this map, as far as areas and points can tell."""
        known = self.of_point >= 0
        stratum, code = np.unique([self.of_point[known], mapped[known]], axis=1)
        return bool(
            len(stratum) == len(set(code)) == len(self.strata)
            and code.min() >= 0
            and np.allclose([item.area for item in self.strata], mapped_areas[code], 1e-6, 0)
            and np.isclose(self.area, mapped_areas.sum(), 1e-6, 0)
        )

    def _areas(self, labelled: Array) -> Array:
        """Return each stratum's area, and last that of the strata of which no point is left.

        Points drawn on several maps each sample all of the ground. Their estimates are averaged,
        by the number of labelled points.
        """
        design = np.unique([item.design for item in self.strata], return_inverse=True)[1]
        weights = np.bincount(design, labelled) / max(labelled.sum(), 1)
        areas = np.array([item.area / item.map_area for item in self.strata]) * weights[design]
        missing = 1 - areas.sum()
        return np.r_[areas, missing if missing > 1e-6 else 0] * self.area


def accuracy_from_points(
    designs: Sequence[object], labels: Sequence[object], mapped: Sequence[object]
) -> Estimate | None:
    """Estimate any map's area-adjusted overall accuracy, from its classes at validation points.

    Give all points of the layer: the text of each one's field `design`; its label, or None; and
    the map's class there, or None where it has none. A point is right if the two are equal. The
    result is None until a point with a design has both.
    """
    is_labelled, is_mapped = (
        np.array([item is not None for item in column], bool) for column in (labels, mapped)
    )
    design = Design.of(designs, is_labelled)
    if design is None or not design.counts(is_labelled & is_mapped).any():
        return None
    is_wrong = np.array([label != found for label, found in zip(labels, mapped)])
    reference, codes = np.where(is_labelled, 0, -1), np.where(is_mapped, is_wrong, -1)
    return overall_accuracy(design.sample(reference, codes))


def _read(text: str) -> tuple[int, Stratum] | None:
    """Decode a point's pixel and stratum. Return None for any other text, or a damaged one."""
    prefix = PREFIX.match(text)
    if not prefix:
        return None
    if int(prefix[1]) > VERSION:
        raise ProfileError(
            "The validation points are from a newer version of this plugin.", "Update the plugin."
        )
    try:
        data = base64.urlsafe_b64decode(text[prefix.end() :])
        record = _scrambled(data[4:], data[:4])
        pixel, *fields, name = RECORD.unpack(record)
    except (ValueError, struct.error):
        return None
    stratum = Stratum._make([*fields, name.rstrip(b"\0").decode(errors="ignore")])
    is_whole = data[:4] == struct.pack("<I", zlib.crc32(record))
    return (pixel, stratum) if is_whole and 0 < stratum.area <= stratum.map_area < np.inf else None


def _scrambled(record: bytes, key: bytes) -> bytes:
    """Scramble a record, or unscramble it. This hides it from the eye, and is no encryption."""
    return bytes(a ^ b for a, b in zip(record, hashlib.shake_128(key).digest(len(record))))
