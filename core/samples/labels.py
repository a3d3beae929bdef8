"""Labelled pixels, a window at a time, whether they come from shapes or from a raster."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from ..arrays import Array, Codes, Indices, Mask
from ..coverage import Coverage, boxes_round, coverage_of
from ..errors import Message, ProfileError
from ..image import Image, Points, Window
from ..progress import Progress
from .legend import UNLABELLED, Legend, Styles, check_class_count

CONFLICT = -2
WINDOW_SIDE = 1024
WITHOUT_CLASS = "features without a class (NULL)"
"""The key under which `Labels.notes` counts the features that are not labelled yet."""


class LabelBlock(NamedTuple):
    """A window of labels.

    `codes` has each pixel's position in the legend, UNLABELLED, or CONFLICT where two classes claim
    it. `shapes` numbers the polygon, line or point that labels it, and is None for a raster.
    """

    codes: Array
    shapes: Array | None


class Labels(Protocol):
    """A source of labelled pixels, read a window at a time.

    `notes` counts what was skipped or mended. `by_shape` says that features are whole areas. Labels
    that know where they lie also have a `coverage`.
    """

    name: str
    extent: Window
    legend: Legend
    notes: Counter[str]
    by_shape: bool

    def read(self, window: Window) -> LabelBlock | None:
        """Read a window's labels, or return None if no label is near."""


class LabelledPoints(NamedTuple):
    """Samples that are all points, with those that have no class or lie outside the grid.

    `places` has each one's column and row, with fractions. `designs` has what each holds in the
    field that Draw Validation Points fills, or None.
    """

    places: Array
    codes: Codes
    designs: Sequence[object]

    @property
    def pixels(self) -> Points:
        columns, rows = np.floor(np.nan_to_num(self.places, nan=-1).clip(-1, 2**31)).T
        return Points(rows.astype(np.int64), columns.astype(np.int64))


@runtime_checkable
class _MayBePoints(Protocol):
    def points(self) -> LabelledPoints | None: ...


def points_of(labels: Labels) -> LabelledPoints | None:
    """Return the samples as points, or None for a raster or if any is a polygon or a line."""
    return labels.points() if isinstance(labels, _MayBePoints) else None


class ImageLabels:
    """Labels from an image of one band. Without a `legend`, one pass finds the classes.

    The ends of a large type, such as -3.4e38, can be no class, and are nodata even if undeclared.
    """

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
                f"{name} has {len(image.bands)} bands, but classes come in one.",
                "Choose a raster of class numbers.",
            )
        self.name, self.extent = name, image.extent
        self.notes: Counter[str] = Counter()
        self._image, self._zero_is_class = image, zero_is_class
        self.coverage = coverage_of(image)
        self.legend = legend or Legend.of(self._distinct(progress), styles or {}, name, progress)
        self._values = np.array([item.value for item in self.legend.classes], image.bands[0].dtype)

    def read(self, window: Window) -> LabelBlock | None:
        values, labelled = self._read(window)
        if values.itemsize >= 4:
            labelled = labelled & ~_is_extreme(values)
        if not labelled.any():
            return None
        codes = np.full(window.shape, UNLABELLED, np.int16)
        codes[labelled] = np.searchsorted(self._values, values[labelled])
        return LabelBlock(codes, None)

    def _read(self, window: Window) -> tuple[Array, Array]:
        values, valid = self._image.read(window, [0])[0]
        return values, valid if self._zero_is_class else valid & (values != 0)

    def _distinct(self, progress: Progress) -> list[int]:
        """Find the values that occur, and narrow the coverage to where they do."""
        found: set[float] = set()
        boxes = []
        for window in covered_windows(self, progress):
            values, labelled = self._read(window)
            boxes += boxes_round(labelled, window)
            distinct = np.unique(values[labelled])
            for value in distinct[_is_extreme(distinct)]:
                progress.warn(
                    Message(
                        f"{self.name} holds {value:.10g}, which can be no class, and is taken as "
                        "missing data.",
                        "Declare it as nodata, or give it as NODATA.",
                    )
                )
            found.update(value.item() for value in distinct[~_is_extreme(distinct)])
            if any(value != int(value) for value in found):
                raise ProfileError(
                    f"{self.name} holds fractions.", "Choose a raster of class numbers."
                )
            check_class_count(len(found), self.name)
        self.coverage = Coverage(boxes)
        return list(map(int, found))


def _is_extreme(values: Array) -> Mask:
    if values.itemsize < 4:
        return np.zeros(values.shape, bool)
    if values.dtype.kind == "f":
        return np.asarray((abs(values) > 1e30) | (abs(values) == 2**31))
    limits = np.iinfo(values.dtype)
    return np.asarray((values == limits.max) | ((values <= limits.min + 1) & (values < 0)))


def windows(
    extent: Window, progress: Progress, side: int = WINDOW_SIDE, coverage: Coverage | None = None
) -> Iterator[Window]:
    """Yield the fixed windows of an extent, or those that touch a coverage, with progress."""
    pieces = (Coverage([extent]) if coverage is None else coverage).pieces(extent, side, side)
    for index, window in enumerate(pieces):
        progress.advance(index / len(pieces))
        yield window


def covered_windows(
    raster: Labels | Image, progress: Progress, side: int = WINDOW_SIDE
) -> Iterator[Window]:
    """Yield the fixed windows in which labels or an image may have data."""
    return windows(raster.extent, progress, side, coverage_of(raster))


def labelled_blocks(
    labels: Labels, progress: Progress, side: int = WINDOW_SIDE
) -> Iterator[tuple[Window, LabelBlock]]:
    for window in covered_windows(labels, progress, side):
        if block := labels.read(window):
            yield window, block


def windows_holding(
    pixels: Points, extent: Window, progress: Progress
) -> Iterator[tuple[Window, Indices]]:
    """Yield windows round the pixels that lie in the extent, with the indices that each holds."""
    boxes = np.column_stack([*pixels, pixels.rows + 1, pixels.columns + 1])
    for window in windows(extent, progress, coverage=Coverage(boxes)):
        if len(held := np.flatnonzero(window.holds(*pixels))):
            yield Window.around(*pixels.chosen(held)), held


def codes_in(labels: Labels, window: Window) -> Codes:
    block = labels.read(window)
    return block.codes if block else np.full(window.shape, UNLABELLED, np.int16)


def is_labelled(labels: Labels, window: Window) -> Mask:
    return codes_in(labels, window) >= 0


def codes_at(labels: Labels, pixels: Points, progress: Progress) -> Codes:
    codes = np.full(len(pixels.rows), UNLABELLED)
    for window, held in windows_holding(pixels, labels.extent, progress):
        if block := labels.read(window):
            rows, columns = pixels.chosen(held)
            codes[held] = block.codes[rows - window.top, columns - window.left]
    return codes
