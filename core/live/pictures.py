"""The pictures to label on: natural colour, false colour, components, and each date.

Each is stretched for the image's clear pixels, as seen in a preview of it. The darkest of them
become black and the brightest white, and a gamma lifts the middle where a few are far brighter.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..files.rasters.composite import ColourChannel, Composite, Term
from ..files.rasters.display_bands import Acquisition, ImageBand, acquisitions
from ..files.rasters.preview import preview_patches
from ..files.rasters.source import RasterImage
from ..image import Image, Pixels
from ..progress import Progress

PERCENTILES = (1, 50, 99)
MIDDLE_GREY, LEAST_GAMMA = 0.4, 0.45
CURVE = np.linspace(0, 1, 17) ** 2
"""The shares of the range at which the brightness is given: close together where it bends most."""

MOST_COMPONENT_BANDS = 24
HAZE_TOLERANCE = 0.1
"""The share by which a date's blue may be brighter than the darkest date's, and count as clear."""


class Picture(NamedTuple):
    """A way to show the image in colour.

    `kind` is "natural", "false", "components", or "bands" where their colours are not known.
    `bands` name or number those shown, unless the kind says it all.
    """

    kind: str
    date: str
    bands: tuple[str, ...]
    raster: Composite


def pictures_of(
    files: Sequence[RasterImage], image: Image, usable: Sequence[int], progress: Progress
) -> list[Picture]:
    """Return the pictures of an image, the best first.

    `image` has all the files' bands on the first one's grid. There are none for a file that QGIS
    colours by its palette or places by control points.
    """
    grid = files[0].grid
    if grid.control_points or _has_palette(files[0]):
        return []
    dates = acquisitions(files, usable)
    every = [band for date in dates for band in date.bands]
    spread = every[:: -(-len(every) // MOST_COMPONENT_BANDS)]
    shown = [band for date in dates for _, bands in date.views() for band in bands]
    wanted = sorted({band.position for band in (*shown, *spread)})
    preview = dict(zip(wanted, preview_patches(image, wanted, progress)))
    of_first_file = [date for date in dates if any(band.file is files[0] for band in date.bands)]
    main = _clearest(of_first_file or dates, preview)
    views = [(main, kind, bands) for kind, bands in main.views()]
    if len(spread) >= 3:
        is_grey = len(main.bands) < 3
        views.insert(0 if is_grey else len(views), (main._replace(date=""), "components", spread))
    views += [(date, *next(date.views())) for date in dates if date is not main]
    pictures = []
    for date, kind, bands in views:
        progress.check()
        values = _ground_values([preview[band.position] for band in bands])
        if values.size:
            raster = Composite(_channels(kind, bands, values), grid)
            pictures.append(Picture(kind, date.date, _titles(kind, bands), raster))
    return pictures


def _clearest(dates: list[Acquisition], preview: dict[int, Pixels]) -> Acquisition:
    """Return the date nearest the middle of the series among those with little haze.

    Haze and cloud brighten the blue band most.
    """
    by_place = sorted(dates, key=lambda date: abs(dates.index(date) - len(dates) // 2))
    blues = [date.colours.get("blue") for date in by_place]
    planes = [preview.get(band.position) if band else None for band in blues]
    brightness = np.array(
        [
            plane.values[plane.valid].mean() if plane and plane.valid.any() else np.inf
            for plane in planes
        ]
    )
    least = brightness.min()
    return by_place[int(np.argmax(brightness <= least + HAZE_TOLERANCE * abs(least)))]


def _channels(kind: str, bands: list[ImageBand], values: Array) -> list[ColourChannel]:
    """Return a picture's stretched red, green and blue channels. `values` has a row a band."""
    weights = _component_weights(values) if kind == "components" else np.eye(3)
    low, middle, high = np.percentile(weights @ values, PERCENTILES, axis=1)
    span = np.maximum(high - low, 1e-5 * np.maximum(np.abs(low), 1e-3))
    if kind == "natural":  # Each band loses its haze, but one gain for all keeps the hues.
        span[:] = span.max()
    shares = np.clip((middle - low) / span, 1e-3, 0.99)
    gammas = np.log(MIDDLE_GREY) / np.log(shares if kind != "natural" else [shares.mean()] * 3)
    return [
        ColourChannel(
            [Term(band.file, band.number, weight) for band, weight in zip(bands, row) if weight],
            list(zip(start + length * CURVE, 1 + 254 * CURVE**gamma)),
        )
        for row, start, length, gamma in zip(weights, low, span, gammas.clip(LEAST_GAMMA, 1))
    ]


def _component_weights(values: Array) -> Array:
    """Return the weights of the first three principal components of the standardised bands."""
    deviations = values.std(axis=1)
    deviations[deviations == 0] = 1
    axes = np.linalg.eigh(np.cov(values / deviations[:, None], bias=True))[1].T[::-1][:3]
    axes *= np.where(axes.sum(axis=1, keepdims=True) < 0, -1, 1)  # Bright ground stays bright.
    return np.asarray(axes / deviations)


def _ground_values(planes: Sequence[Pixels]) -> Array:
    """Return a row of values for each band, without nodata or a black or white surround."""
    valid = np.logical_and.reduce([plane.valid for plane in planes])
    values = np.array([plane.values[valid] for plane in planes], np.float64)
    if not values.size:
        return values
    inner = values[:, (values != values.min()).any(axis=0) & (values != values.max()).any(axis=0)]
    return inner if inner.size else values


def _titles(kind: str, bands: list[ImageBand]) -> tuple[str, ...]:
    """Return the names of the bands for a picture's title, if it needs any.

    Bands without names are given by number, as their colours are only a guess.
    """
    is_plain = kind == "components" or (kind != "bands" and all(band.name for band in bands))
    return () if is_plain else tuple(dict.fromkeys(band.name or str(band.number) for band in bands))


def _has_palette(file: RasterImage) -> bool:
    with file.dataset() as dataset:
        return dataset.GetRasterBand(file.numbers[0]).GetColorTable() is not None
