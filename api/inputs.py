"""From what callers pass to what the core takes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Union

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import ProfileError
from ..core.features.profile import Profile
from ..core.features.request import DERIVED_LEVELS, Reduction, Request, Texture, region_areas
from ..core.features.thresholds import threshold_text
from ..core.image import ArrayImage
from .warning import warn_caller

PathLike = Union[str, os.PathLike]
Thresholds = Union[str, float, Sequence[float], None]

MOST_COLOURS = 4
"""The longest last axis that is taken for colours (RGB or RGBA), and not for an image's width."""


def array_image(image: ArrayLike, channel_axis: int | None = None) -> ArrayImage:
    """Turn anything that numpy reads as a 2-D or 3-D array into an image with its bands first."""
    values = np.asarray(np.ma.getdata(image))
    if (
        values.ndim not in (2, 3)
        or not values.size
        or values.dtype.kind not in "biuf"
        or values.itemsize > 8
    ):
        raise ProfileError(
            f"The image is {values.dtype} of shape {values.shape}.",
            "Pass integers or floats, as (rows, columns) or (bands, rows, columns).",
        )
    _check_axis(channel_axis, values.shape)

    def bands_first(array: np.ndarray) -> np.ndarray:
        return array[None] if array.ndim == 2 else np.moveaxis(array, channel_axis or 0, 0)

    dtype = {"bool": "uint8", "float16": "float32"}.get(values.dtype.name, values.dtype.name)
    valid = (
        bands_first(~np.ma.getmaskarray(np.asanyarray(image))) if np.ma.is_masked(image) else None
    )
    return ArrayImage(bands_first(values.astype(dtype, copy=False)), valid)


def label_image(labels: ArrayLike, image: ArrayImage) -> ArrayImage:
    if np.shape(labels) != image.extent.shape:
        raise ProfileError(
            f"The labels have shape {np.shape(labels)} and the image {image.extent.shape}.",
            "Pass labels for every pixel, and channel_axis=-1 if the image has its bands last.",
        )
    return array_image(labels)


def all_bands(image: ArrayImage) -> tuple[int, ...]:
    return tuple(range(len(image.bands)))


def nodata_values(nodata: float | Sequence[float]) -> tuple[float, ...]:
    return tuple(map(float, np.atleast_1d(nodata)))


def stack_request(
    profile: Profile | None,
    reduction: Reduction | None,
    texture: Texture | None,
    levels: int | None,
    regions: Thresholds,
    seed: int,
) -> Request:
    if regions is not None:
        if profile or reduction or texture or levels:
            raise ProfileError(
                "Region profiles take no profile, reduction, texture or levels.",
                "Compute those in another call.",
            )
        return Request(regions=region_areas(threshold_text(regions)))
    if levels is None:
        levels = DERIVED_LEVELS if profile and (reduction or texture) else 0
    return Request(profile=profile, reduction=reduction, texture=texture, levels=levels, seed=seed)


def _check_axis(channel_axis: int | None, shape: tuple[int, ...]) -> None:
    if channel_axis is None:
        if len(shape) == 3 and shape[2] <= MOST_COLOURS and min(shape[:2]) > 4 * MOST_COLOURS:
            warn_caller(
                f"The image of shape {shape} is read as {shape[0]} bands. Pass channel_axis=-1 "
                "if its bands are last, or channel_axis=0 if they are first."
            )
    elif not isinstance(channel_axis, (int, np.integer)) or not -3 <= channel_axis < 3:
        raise ProfileError(
            f"channel_axis is {channel_axis!r}.",
            "Pass the axis of the bands: 0 if they are first, or -1 if they are last.",
        )
