"""What a model remembers of its training image, and how another image differs from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Plane
from ..engine.scene import Scene
from ..engine.usual import Usual
from ..errors import ProfileError
from ..features.recipe import Stack
from ..image import Band, Image, Pixels, Window
from ..progress import Progress

PERCENTILES = (0.2, 0.5, 1, 2, *range(5, 100, 5), 98, 99, 99.5, 99.8)
MEDIAN = PERCENTILES.index(50)
MOST_OUTSIDE = 0.3
"""Other shares of the classes move pixels within a band's range, but not so many out of it."""
MOST_SIZE_RATIO = 1.3


@dataclass(frozen=True)
class BandRecord:
    """`index` counts from 0, and `values` are the band's PERCENTILES."""

    index: int
    name: str
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.values) != len(PERCENTILES) or list(self.values) != sorted(self.values):
            raise ProfileError("a band's distribution is incomplete or out of order")


@dataclass(frozen=True)
class TrainingImage:
    """`pixel_metres` is the side of a square of a pixel's ground area, or 0 if unknown."""

    bands: tuple[BandRecord, ...]
    pixel_metres: float = 0.0


def records_of(usual: Usual) -> tuple[BandRecord, ...]:
    values = np.sort(usual.pixels, axis=1)
    places = (np.array(PERCENTILES) / 100 * (values.shape[1] - 1)).round().astype(int)
    return tuple(
        BandRecord(band, usual.scene.image.bands[band].name, tuple(own))
        for band, own in zip(usual.bands, values[:, places].astype(np.float64).tolist())
    )


def warn_of_unlike_bands(
    trained: TrainingImage, usual: Usual, matched: bool, progress: Progress
) -> None:
    found = records_of(usual)
    _warn_of_order(trained.bands, found, progress)
    shifts = []
    for old, new, pixels in zip(trained.bands, found, usual.pixels):
        slack = 0.02 * (old.values[-1] - old.values[0])
        outside = np.mean((pixels < old.values[0] - slack) | (pixels > old.values[-1] + slack))
        if outside > MOST_OUTSIDE:
            shifts.append((outside, old, new))
    if not shifts:
        return
    outside, old, new = max(shifts, key=lambda item: item[0])
    before, now = old.values[MEDIAN], new.values[MEDIAN]
    others = ", ".join(
        usual.scene.label(item.index) for _, item, _ in shifts[:7] if item is not old
    )
    text = (
        f"This image differs from the training image. {usual.scene.label(new.index)} has a median "
        f"of {now:.6g} against {before:.6g}, a shift of {now - before:+.4g}, and {outside:.0%} of "
        "its pixels lie outside the range that the model knows."
        + (f" Also shifted: {others}{', and more' * (len(shifts) > 7)}." if others else "")
    )
    if matched:
        progress.info(f"{text} The bands are matched to the training image's distributions.")
    else:
        progress.warn(
            f"{text} The map is likely wrong. Check the bands' order and units. If the image has "
            "about the same mix of classes, turn MATCH on; otherwise train on this image."
        )


def warn_of_pixel_size(trained: TrainingImage, metres: float, progress: Progress) -> None:
    sizes = trained.pixel_metres, metres
    if min(sizes) > 0 and max(sizes) > MOST_SIZE_RATIO * min(sizes):
        progress.warn(
            f"This image's pixel size is {metres:.3g} m, and the training image's was "
            f"{sizes[0]:.3g} m. Areas and windows count pixels, so the map may be poor. Resample "
            f"the image to {sizes[0]:.3g} m, or train on it."
        )


def warn_of_other_ranges(fitted: Sequence[tuple[Scene, Stack]], progress: Progress) -> None:
    """For bands of which only the recipe's minimum and maximum are known."""
    for scene, stack in fitted:
        for channel, found in zip(() if stack.transform else stack.channels, scene.summaries):
            mean = found.total / scene.valid_count
            if channel.low < channel.high and not channel.low <= mean <= channel.high:
                progress.warn(
                    f"{channel.name} averages {mean:g} here, outside the {channel.low:g} to "
                    f"{channel.high:g} of the training image. Check the bands' order and units."
                )
                return


def matched_image(trained: TrainingImage, usual: Usual) -> Image:
    """The scene's image, with each band's percentiles moved to the training image's."""
    curves = {}
    for old, new in zip(trained.bands, records_of(usual)):
        knots, position = np.unique(new.values, return_inverse=True)
        curves[new.index] = knots, np.bincount(position, old.values) / np.bincount(position)
    return _Matched(usual.scene.image, curves)


def _warn_of_order(
    trained: Sequence[BandRecord], found: Sequence[BandRecord], progress: Progress
) -> None:
    """New names alone mean nothing: dates and files' names differ from scene to scene."""
    known = [item.name for item in trained]
    moved = [(old, new) for old, new in zip(known, found) if old != new.name and new.name in known]
    if moved and len(set(known)) == len(known):
        old, new = moved[0]
        progress.warn(
            f"The bands are in another order than the training image's: band {new.index + 1} is "
            f"{new.name} here, and was {old}. The map is likely wrong. Give them in the order "
            f"{', '.join(known[:15])}{', ...' * (len(known) > 15)}."
        )


@dataclass(frozen=True)
class _Matched:
    image: Image
    curves: dict[int, tuple[Array, Array]]

    @property
    def extent(self) -> Window:
        return self.image.extent

    @property
    def bands(self) -> Sequence[Band]:
        return [band._replace(dtype="float64") for band in self.image.bands]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        return [
            Pixels(_along(item.values, *self.curves[band]), item.valid)
            for band, item in zip(bands, self.image.read(window, bands))
        ]


def _along(values: Plane, knots: Array, targets: Array) -> Plane:
    """Piecewise linear, and beyond the knots with their overall slope."""
    slope = np.ptp(targets) / (np.ptp(knots) or 1)
    with np.errstate(invalid="ignore", over="ignore"):
        beyond: Plane = values - np.clip(values.astype(np.float64), knots[0], knots[-1])
        return np.asarray(np.interp(values, knots, targets) + slope * beyond)
