"""Labelled pixels, a window at a time, whether they come from shapes or from a raster."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..errors import ProfileError
from ..image import Image, Window
from ..progress import Progress
from .legend import UNLABELLED, Legend, Styles, check_class_count

CONFLICT = -2
WINDOW_SIDE = 1024


class LabelBlock(NamedTuple):
    """A window of labels.

    `codes` has each pixel's position in the legend, UNLABELLED, or CONFLICT where two classes claim
    it. `shapes` numbers the polygon, line or point that labels it, and is None for a raster.
    """

    codes: Array
    shapes: Array | None


class Labels(Protocol):
    """`notes` counts what was skipped or mended. `by_shape` says that features are whole areas."""

    name: str
    extent: Window
    legend: Legend
    notes: Counter[str]
    by_shape: bool

    def read(self, window: Window) -> LabelBlock | None:
        """None if no label is near."""


class ImageLabels:
    """The whole numbers in an image of one band. Without a `legend`, one pass finds the classes."""

    by_shape = False

    def __init__(
        self,
        image: Image,
        name: str,
        zero_is_class: bool,
        progress: Progress,
        styles: Styles | None = None,
        legend: Legend | None = None,
    ) -> None:
        if len(image.bands) != 1:
            raise ProfileError(
                f"{name} has {len(image.bands)} bands, but classes come in one. Choose a raster "
                "of class numbers."
            )
        self.name, self.extent = name, image.extent
        self.notes: Counter[str] = Counter()
        self._image, self._zero_is_class = image, zero_is_class
        self.legend = legend or Legend.of(self._distinct(progress), styles or {}, name, progress)
        self._values = np.array([item.value for item in self.legend.classes], image.bands[0].dtype)

    def read(self, window: Window) -> LabelBlock | None:
        values, labelled = self._read(window)
        if not labelled.any():
            return None
        codes = np.full(window.shape, UNLABELLED, np.int16)
        codes[labelled] = np.searchsorted(self._values, values[labelled])
        return LabelBlock(codes, None)

    def _read(self, window: Window) -> tuple[Array, Array]:
        values, valid = self._image.read(window, [0])[0]
        return values, valid if self._zero_is_class else valid & (values != 0)

    def _distinct(self, progress: Progress) -> list[int]:
        found: set[float] = set()
        for window in windows(self.extent, progress):
            values, labelled = self._read(window)
            found.update(value.item() for value in np.unique(values[labelled]))
            if any(value != int(value) for value in found):
                raise ProfileError(
                    f"{self.name} holds fractions. Choose a raster of class numbers."
                )
            check_class_count(len(found), self.name)
        return list(map(int, found))


def windows(extent: Window, progress: Progress, side: int = WINDOW_SIDE) -> Iterator[Window]:
    """The fixed windows in which labels are read, with progress."""
    pieces = list(extent.split(side, side))
    for index, window in enumerate(pieces):
        progress.advance(index / len(pieces))
        yield window


def labelled_blocks(
    labels: Labels, progress: Progress, side: int = WINDOW_SIDE
) -> Iterator[tuple[Window, LabelBlock]]:
    for window in windows(labels.extent, progress, side):
        if block := labels.read(window):
            yield window, block
