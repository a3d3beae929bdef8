"""Cloud and quality bands: which they are, and which pixels they call clear."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Mask, Plane
from ...image import Image, ImageView, Pixels, Window


class Coding(NamedTuple):
    title: str
    hidden: str
    clear: Callable[[Plane], Mask]


CODINGS = {
    "scl": Coding(
        "Sentinel-2's SCL",
        "missing, defective, shadow, cloud and cirrus pixels",
        lambda codes: np.isin(codes, (2, 4, 5, 6, 7, 11)),
    ),
    "qa_pixel": Coding(
        "Landsat's QA_PIXEL",
        "fill, cloud, dilated cloud, cirrus and shadow pixels",
        lambda codes: codes & 0b11111 == 0,
    ),
    "fmask": Coding(
        "Fmask", "missing, shadow and cloud pixels", lambda codes: np.isin(codes, (0, 1, 3))
    ),
    "hls": Coding(
        "HLS's Fmask",
        "missing, cloud, near-cloud and shadow pixels",
        lambda codes: codes & 0b1110 == 0,
    ),
    "flag": Coding("a cloud flag", "the pixels that are not 0", lambda codes: codes == 0),
}
NAMES = {"scl": "scl", "qa_pixel": "qa_pixel", "fmask": "fmask", "cfmask": "fmask", "qa60": "flag"}
NAME = re.compile(rf"(?:^|[_. :-])({'|'.join(NAMES)})(?:_\d+m)?(?:\.\w+|,.*)?$", re.IGNORECASE)
FMASK_CODES = {0, 1, 2, 3, 4, 255}
MOST_CODES = 100


def named_coding(*names: str) -> str | None:
    """From a band's or a file's name, as products and their exports spell it."""
    return next((NAMES[found[1].lower()] for name in names if (found := NAME.search(name))), None)


def coding_of(seen: Pixels, named: str | None) -> str | None:
    """The coding that both the name, if any, and the values allow. None if that is not just one."""
    found: Array = np.unique(seen.values[seen.valid])
    if len(found) > MOST_CODES or (found != np.floor(found)).any():
        return None
    codes = {int(code) for code in found if code >= 0}
    if named == "fmask":  # Two products use this name.
        return "fmask" if codes <= FMASK_CODES else "hls" if max(codes) < 256 else None
    if named == "scl":
        return named if codes <= {*range(12), 255} else None
    if named or not codes:
        return named
    if codes == {0}:  # Under a clear sky all that start at 0 agree.
        return "fmask"
    if codes <= FMASK_CODES:
        return "fmask" if 0 in codes and codes & {2, 4} else None
    if max(codes) <= 11:
        return "scl"
    # Landsat rates the confidence in shadow and in snow as at least low, unless the pixel is fill.
    rated = all(code <= 1 or (code >> 10 & 3 and code >> 12 & 3) for code in codes)
    return "qa_pixel" if rated else None


@dataclass(frozen=True)
class ClearSky:
    """The pixels that a quality band calls clear."""

    image: Image
    band: int
    coding: str

    def inside(self, window: Window) -> Mask:
        return self.among(self.image.read(window, [self.band])[0])

    def among(self, pixels: Pixels) -> Mask:
        codes = np.where(pixels.valid, pixels.values, 0).astype(np.int32)
        return np.asarray(pixels.valid & CODINGS[self.coding].clear(codes))


@dataclass(frozen=True)
class ClearImage(ImageView):
    """An image that is nodata wherever a quality band does not call it clear."""

    skies: tuple[ClearSky, ...]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        if not bands:
            return []
        clear = np.logical_and.reduce([sky.inside(window) for sky in self.skies])
        return [Pixels(values, valid & clear) for values, valid in self.image.read(window, bands)]
