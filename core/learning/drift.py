"""Drift: what a model remembers of its training image, and how another image differs from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..arrays import Array
from ..engine.fitting.robust_statistics import RobustSample
from ..engine.scene import SurveyedScene
from ..errors import Message, ProfileError, first_few
from ..features.recipe import Stack
from ..files.products.dates import date_in
from ..files.products.names import band_word
from ..image import Band
from ..progress import Progress
from .novelty import Examples

PERCENTILES = (0.2, 0.5, 1, 2, *range(5, 100, 5), 98, 99, 99.5, 99.8)
MEDIAN = PERCENTILES.index(50)
MOST_OUTSIDE = 0.3
"""The share of a band's pixels that may lie outside its training range without a warning.

Other shares of the classes move pixels within that range, but not so many out of it.
"""
MOST_UNFAMILIAR = 0.55
MOST_SIZE_RATIO = 1.3
MOST_NEEDLESS_MOVE = 0.05


@dataclass(frozen=True)
class BandRecord:
    """A training band's distribution. `index` counts from 0, and `values` are its PERCENTILES."""

    index: int
    name: str
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.values) != len(PERCENTILES) or list(self.values) != sorted(self.values):
            raise ProfileError("a band's distribution is incomplete or out of order")


@dataclass(frozen=True)
class TrainingImage:
    """What a model remembers of its training image.

    `pixel_metres` is the side of a square of a pixel's ground area, or 0 if unknown. `samples` says
    where the training samples lay, as a map's record of them does.
    """

    bands: tuple[BandRecord, ...]
    examples: Optional[Examples] = None
    pixel_metres: float = 0.0
    samples: str = ""

    def __post_init__(self) -> None:
        if self.examples and len(self.examples.pixels) != len(self.bands):
            raise ProfileError("its example pixels have other bands than it remembers")

    @staticmethod
    def of(robust: RobustSample) -> TrainingImage:
        return TrainingImage(band_records(robust), Examples.of(robust.pixels))


def band_records(robust: RobustSample) -> tuple[BandRecord, ...]:
    """Measure the distribution of each band in a sample of an image."""
    values = np.sort(robust.pixels, axis=1)
    places = (np.array(PERCENTILES) / 100 * (values.shape[1] - 1)).round().astype(int)
    return tuple(
        BandRecord(band, _name_of(robust.scene.image.bands[band]), tuple(map(float, percentiles)))
        for band, percentiles in zip(robust.bands, values[:, places])
    )


def _name_of(band: Band) -> str:
    """Name a band. A band file goes by the part of its name that scenes share, such as B04."""
    return (band_word(band.file_name) or band.file_name) if band.file_name else band.name


def warn_of_unlike_bands(
    trained: TrainingImage, robust: RobustSample, matched: bool, progress: Progress
) -> None:
    """Warn if the bands' order or values differ from the training image's.

    Where they are `matched`, other values are only logged, and needless matching is warned of.
    """
    found = band_records(robust)
    is_misordered = _warn_of_order(trained.bands, found, progress)
    outside = np.array(list(map(_share_outside, trained.bands, robust.pixels)))
    unfamiliar = trained.examples.unfamiliar(robust.pixels) if trained.examples else 0
    moves = np.array(list(map(_move, trained.bands, found)))
    if outside.max() <= MOST_OUTSIDE and unfamiliar <= MOST_UNFAMILIAR:
        if matched and moves.max() > MOST_NEEDLESS_MOVE:
            progress.warn(
                Message(
                    "This image's pixels are like the training image's, but MATCH moves a band's "
                    f"median by {moves.max():.0%} of its range.",
                    "If the image only has another mix of classes, that makes the map wrong: turn "
                    "MATCH off.",
                )
            )
        return
    if not is_misordered:
        _warn_of_swapped_values(trained.bands, found, robust, progress)
    worst, *others = np.lexsort((-moves, outside <= MOST_OUTSIDE))
    before, now = trained.bands[worst].values[MEDIAN], found[worst].values[MEDIAN]
    also = [robust.scene.label(found[at].index) for at in others if outside[at] > MOST_OUTSIDE]
    text = (
        f"This image differs from the training image: {max(unfamiliar, outside.max()):.0%} of its "
        f"pixels are unlike those that the model knows. {robust.scene.label(found[worst].index)} "
        f"has a median of {now:.6g} against {before:.6g}, a shift of {now - before:+.4g}."
    )
    if also:
        text += f" Also shifted: {first_few(also, 6)}."
    if matched:
        progress.info(f"{text} The bands are matched to the training image's distributions.")
    else:
        progress.warn(
            Message(
                f"{text} The map is likely wrong.",
                "Check the bands' order and units.",
                "If the image has about the same mix of classes, turn MATCH on; otherwise train on "
                "this image.",
            )
        )


def warn_of_pixel_size(trained: TrainingImage, metres: float, progress: Progress) -> None:
    sizes = trained.pixel_metres, metres
    if min(sizes) > 0 and max(sizes) > MOST_SIZE_RATIO * min(sizes):
        progress.warn(
            Message(
                f"This image's pixel size is {metres:.3g} m, and the training image's was "
                f"{sizes[0]:.3g} m. Areas and windows count pixels, so the map may be poor.",
                f"Resample the image to {sizes[0]:.3g} m, or train on it.",
            )
        )


def warn_of_other_ranges(fitted: Sequence[tuple[SurveyedScene, Stack]], progress: Progress) -> None:
    """Warn if a band's mean lies outside the recipe's range, where no distribution is known."""
    for scene, stack in fitted:
        if stack.transform:
            continue
        for channel, found in zip(stack.channels, scene.summaries):
            mean = found.total / scene.valid_count
            if channel.low < channel.high and not channel.low <= mean <= channel.high:
                progress.warn(
                    Message(
                        f"{channel.name} averages {mean:g} here, outside the {channel.low:g} to "
                        f"{channel.high:g} of the training image.",
                        "Check the bands' order and units.",
                    )
                )
                return


def _share_outside(old: BandRecord, values: Array) -> float:
    low, high = old.values[0], old.values[-1]
    slack = 0.02 * (high - low)
    return float(np.mean((values < low - slack) | (values > high + slack)))


def _move(old: BandRecord, new: BandRecord) -> float:
    """Measure how far the median has moved, as a share of the training image's range."""
    return abs(new.values[MEDIAN] - old.values[MEDIAN]) / ((old.values[-1] - old.values[0]) or 1)


def _warn_of_order(
    trained: Sequence[BandRecord], found: Sequence[BandRecord], progress: Progress
) -> bool:
    """Warn if the bands have the known names in another order, and tell whether they do.

    New names alone mean nothing: dates and files' names differ from scene to scene.
    """
    known = [item.name for item in trained]
    moved = [(old, new) for old, new in zip(known, found) if old != new.name and new.name in known]
    # A series that starts a year later has some of the known dates, and rightly elsewhere.
    is_later = bool(date_in(known[0])) and set(known) != {item.name for item in found}
    is_misordered = bool(moved) and len(set(known)) == len(known) and not is_later
    if is_misordered:
        old, new = moved[0]
        progress.warn(
            Message(
                f"The bands are in another order than the training image's: band {new.index + 1} "
                f"is {new.name} here, and was {old}. The map is likely wrong.",
                f"Give them in the order {first_few(known, 15)}.",
            )
        )
    return is_misordered


def _warn_of_swapped_values(
    trained: Sequence[BandRecord],
    found: Sequence[BandRecord],
    robust: RobustSample,
    progress: Progress,
) -> None:
    """Warn if another order of the bands makes their distributions far more like the known ones."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and rarely needed.
    from scipy.spatial.distance import cdist

    before, now = (np.array([item.values for item in records]) for records in (trained, found))
    distances = np.nan_to_num(cdist(before, now, "cityblock"), posinf=1e38)
    places, order = linear_sum_assignment(distances)
    if distances[places, order].sum() < distances.trace() / 4:
        wrong = int(np.flatnonzero(order != places)[0])
        progress.warn(
            "The bands seem to be in another order than the training image's: "
            f"{robust.scene.label(found[order[wrong]].index)} has the values that the model "
            f"expects in place {trained[wrong].index + 1}. The map is likely wrong, and MATCH "
            "cannot mend that."
        )
