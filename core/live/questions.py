"""Which pixels to ask the analyst about: where the map is in doubt, and the answer is plain to see.

Some hundred pixels are drawn at random from an overview, with odds that grow with its doubt. The
rougher half is dropped, since a pixel on an edge has no one class. Of the rest, those are asked
about that together look like as much of the doubt as possible.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..engine.scene import SurveyedScene
from ..image import Points
from ..progress import Progress
from ..samples.clearance import points_near_samples
from ..samples.labels import Labels
from .doubt import compared_bands, doubt_of, most_informative, ranks
from .overview import Overview
from .patches import single_pixels

ANSWER_REACH = 1
"""The distance within which an answer labels the pixels: 1 gives 3 x 3."""

DRAWN_POINTS, SMOOTH_SHARE = 500, 0.5
SMOOTH_REACH = 2
CLEARANCE = 3
"""The pixels between an answer and any sample, validation point or earlier question."""

SPACING = 8
"""The least distance between two questions, in pixels."""


class Question(NamedTuple):
    """A pixel to be given its class.

    If it is asked because the other samples contradict the one that it lies in, `outline` is that
    sample as WKB, `labelled` its class and `suggested` the class that they give it. Both classes
    are named by their keys.
    """

    row: int
    column: int
    outline: bytes = b""
    labelled: str = ""
    suggested: str = ""


def choose_questions(
    overview: Overview,
    scene: SurveyedScene,
    bands: tuple[int, ...],
    labels: Labels,
    avoided: Points,
    count: int,
    seed: int,
    progress: Progress,
) -> list[Question]:
    """Return up to `count` questions, away from the samples and from the `avoided` pixels."""
    odds = doubt_of(overview.lead)
    # The smallest of these are a draw without replacement (Efraimidis and Spirakis 2006).
    lots = np.random.default_rng(seed).exponential(size=len(odds)) / odds
    most = min(2 * DRAWN_POINTS, len(lots))
    drawn = np.argpartition(lots, most - 1)[:most]
    drawn = drawn[np.argsort(lots[drawn])]
    drawn = drawn[~_are_near(overview.points.chosen(drawn), avoided)]
    reach = CLEARANCE + ANSWER_REACH
    drawn = drawn[~points_near_samples(labels, overview.points.chosen(drawn), reach, progress)]
    drawn = drawn[:DRAWN_POINTS]
    if not len(drawn):
        return []
    points = overview.points.chosen(drawn)
    means, deviations = _surroundings(scene, bands, points, progress)
    roughness = ranks(deviations).sum(axis=1)
    is_smooth = roughness <= np.quantile(roughness, SMOOTH_SHARE)
    looks = np.hstack([ranks(means) / np.sqrt(means.shape[1]), overview.shares[:, drawn].T])
    places, lead = np.column_stack(points)[is_smooth], overview.lead[drawn][is_smooth]
    chosen = most_informative(places, lead, looks[is_smooth], count, SPACING)
    return [Question(*place) for place in places[chosen].tolist()]


def is_clear_of(question: Question, avoided: Points) -> bool:
    """Tell whether a question's answer keeps its distance from all of the `avoided` pixels."""
    return not _are_near(Points(np.array([question.row]), np.array([question.column])), avoided)[0]


def _are_near(points: Points, others: Points) -> Mask:
    down, across = (np.abs(np.subtract.outer(*axes)) for axes in zip(points, others))
    return np.asarray((np.maximum(down, across) <= CLEARANCE + ANSWER_REACH).any(axis=1))


def _surroundings(
    scene: SurveyedScene, bands: tuple[int, ...], points: Points, progress: Progress
) -> tuple[Array, Array]:
    """Return some bands' means and standard deviations round each point, as (points, bands).

    Beside nodata, the deviations are infinite.
    """
    some, pixels = compared_bands(bands), single_pixels(points)
    means, deviations = np.empty((2, len(pixels), len(some)))
    for at in np.lexsort(points[::-1]):  # In reading order, which files give fastest.
        progress.check()
        around = pixels[at].grown(SMOOTH_REACH, SMOOTH_REACH, scene.image.extent)
        planes, valid = scene.read_bands(around, some)
        values = np.array([plane[valid] for plane in planes], float)
        means[at] = values.mean(axis=1)
        deviations[at] = values.std(axis=1) if valid.all() else np.inf
    return means, deviations
