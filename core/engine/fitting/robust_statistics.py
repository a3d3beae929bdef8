"""Robust statistics: a sample of an image without its outliers, for all that is fitted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Columns, Mask
from ...errors import ProfileError
from ...image import ImageView, Pixels, Window
from ...progress import Progress
from ..runner import Runner
from ..scene import NoValidPixelError, SurveyedScene, survey
from .sampling import random_pixels

SAMPLED_PIXELS = 100_000
SAMPLED_VALUES = 6_000_000
OUTLYING_PERCENT = 0.2
"""The percent of the pixels, at each end of a band's values, that lie outside its usual range."""

FENCE = 3
"""How many usual ranges a value must lie outside the usual range to be extreme."""

Inside = Callable[[Window], Mask]


class RobustSample(NamedTuple):
    """A random sample of the `scene`'s `bands`, without values beyond `lows` and `highs`."""

    scene: SurveyedScene
    bands: tuple[int, ...]
    pixels: Columns
    lows: Array
    highs: Array

    def extremes(self) -> list[str]:
        """Describe the extreme values, in a phrase for each band that has any."""
        return [
            f"{self.scene.label(band)} reaches {found.low if found.low < low else found.high:g}"
            for band, found, low, high in zip(
                self.bands, self.scene.summaries, self.lows, self.highs
            )
            if found.low < low or found.high > high
        ]

    def without_extremes(self, runner: Runner, progress: Progress) -> SurveyedScene:
        """Return the scene with nodata in place of its extreme values."""
        if not self.extremes():
            return self.scene
        limits = dict(zip(self.bands, zip(self.lows, self.highs)))
        return survey(runner, _Restricted(self.scene.image, None, limits), self.bands, progress)


def sample_size(bands: int) -> int:
    return min(max(SAMPLED_VALUES // bands, 2000), SAMPLED_PIXELS)


def robust_sample(
    runner: Runner,
    scene: SurveyedScene,
    bands: tuple[int, ...],
    progress: Progress,
    inside: Inside | None = None,
) -> RobustSample:
    """Draw a repeatable sample, without outliers, of the scene or its pixels `inside` an area."""
    surveying, sampling = progress.split(1 if inside else 0, 1)
    if inside:
        try:
            scene = survey(runner, _Restricted(scene.image, inside, {}), bands, surveying)
        except NoValidPixelError as error:
            raise ProfileError(
                "MASK covers only nodata, such as the ground between tiles.",
                "Check the layer and its CRS.",
            ) from error
    pixels = random_pixels(runner, scene, bands, sample_size(len(bands)), 0, sampling)
    low, high = robust_range(pixels)
    with np.errstate(over="ignore"):
        lows, highs = low - FENCE * (high - low), high + FENCE * (high - low)
    # A band that is nearly constant has no range to judge by.
    lows = np.where(low < high, lows, [item.low for item in scene.summaries])
    highs = np.where(low < high, highs, [item.high for item in scene.summaries])
    within = ((lows <= pixels.T) & (highs >= pixels.T)).all(axis=1)
    return RobustSample(scene, bands, pixels[:, within] if within.any() else pixels, lows, highs)


def robust_range(pixels: Columns) -> Array:
    """Find each band's range without outliers, as float64 (2, bands).

    Of few pixels, the least and the greatest are left out all the same.
    """
    count = pixels.shape[1]
    skipped = max(int(count * OUTLYING_PERCENT / 100), min(3, count // 100))
    ends = [skipped, count - 1 - skipped]
    return np.partition(pixels, ends, axis=1)[:, ends].T.astype(np.float64)


@dataclass(frozen=True)
class _Restricted(ImageView):
    """An image with nodata outside an area, and beyond each band's limits."""

    inside: Inside | None
    limits: dict[int, tuple[float, float]]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        inside, result = self.inside(window) if self.inside else True, []
        for band, (values, valid) in zip(bands, self.image.read(window, bands)):
            low, high = self.limits.get(band, (-np.inf, np.inf))
            result.append(Pixels(values, valid & inside & (values >= low) & (values <= high)))
        return result
