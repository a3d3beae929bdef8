"""A preview of an image of any size: patches from its corners, sides and middle."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...image import Image, Pixels, Window
from ...progress import Progress

PATCHES_A_SIDE = 5


def preview_patches(image: Image, bands: Sequence[int], progress: Progress) -> list[Pixels]:
    """The patches put together, so that the result's edges are parts of the image's edges."""
    side = 48 if len(bands) <= 256 else 16 if len(bands) <= 2000 else 4
    rows, columns = (_spans(length, side) for length in image.extent.shape)
    patches = []
    for top, bottom in rows:
        progress.check()
        patches.append(
            [image.read(Window(top, left, bottom, right), bands) for left, right in columns]
        )
    return [
        Pixels(
            np.block([[patch[at].values for patch in row] for row in patches]),
            np.block([[patch[at].valid for patch in row] for row in patches]),
        )
        for at in range(len(bands))
    ]


def _spans(length: int, side: int) -> list[tuple[int, int]]:
    if length <= PATCHES_A_SIDE * side:
        return [(0, length)]
    starts = map(int, np.linspace(0, length - side, PATCHES_A_SIDE))
    return [(start, start + side) for start in starts]
