"""MATCH: histogram matching of an image's bands to those of a model's training image."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Plane
from ..engine.fitting.robust_statistics import RobustSample
from ..image import Band, Image, ImageView, Pixels, Window
from .drift import TrainingImage, band_records


def matched_image(trained: TrainingImage, robust: RobustSample) -> Image:
    """Return the sampled image, with each band's percentiles moved to the training image's."""
    curves = {}
    for old, new in zip(trained.bands, band_records(robust)):
        knots, position = np.unique(new.values, return_inverse=True)
        curves[new.index] = knots, np.bincount(position, old.values) / np.bincount(position)
    return _Matched(robust.scene.image, curves)


@dataclass(frozen=True)
class _Matched(ImageView):
    curves: dict[int, tuple[Array, Array]]

    @property
    def bands(self) -> Sequence[Band]:
        return [band._replace(dtype="float64") for band in self.image.bands]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        return [
            Pixels(_interpolated(item.values, *self.curves[band]), item.valid)
            for band, item in zip(bands, self.image.read(window, bands))
        ]


def _interpolated(values: Plane, knots: Array, targets: Array) -> Plane:
    """Interpolate linearly between knots, and extrapolate with their overall slope."""
    slope = np.ptp(targets) / (np.ptp(knots) or 1)
    with np.errstate(invalid="ignore", over="ignore"):
        beyond: Plane = values - np.clip(values.astype(np.float64), knots[0], knots[-1])
        return np.asarray(np.interp(values, knots, targets) + slope * beyond)
