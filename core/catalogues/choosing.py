"""Which of the scenes that were found are worth reading."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from ..arrays import Array
from ..preparing.rows import UNKNOWN_OFFSET
from .area import SearchArea
from .assets import Candidate
from .items import Item

SAME_TIME = timedelta(seconds=1)
SAME_FOOTPRINT = 0.9
VIEWS_A_STEP, VIEWS_A_COMPOSITE = 2, 6
"""How many clear views of each place are enough. A median needs more than a step of a series."""

LEAST_CLEAR_SHARE = 1 / 3
"""The least share of a view that a scene counts for, which bounds what a cloudy season fetches."""


def duplicates(scenes: Sequence[Candidate]) -> list[Candidate]:
    """Find the scenes of which the same acquisition is there in a later processing."""
    kept: dict[str, list[Candidate]] = defaultdict(list)
    found = []
    for scene in sorted(scenes, key=_recency, reverse=True):
        of_tile = kept[scene.item.tile]
        if any(_repeats(scene, better) for better in of_tile):
            found.append(scene)
        else:
            of_tile.append(scene)
    return found


def surplus(
    scenes: Sequence[Candidate], steps: Sequence[date], area: SearchArea
) -> list[Candidate]:
    """Find the scenes that are not needed, since clearer ones of their step show the same ground.

    Without `steps`, all scenes make one composite. Scenes with other bands, such as radar of
    each direction, are chosen apart.
    """
    days = sorted(scene.item.day for scene in scenes)
    middles = steps or days[len(days) // 2 :][:1]
    groups = defaultdict(list)
    for scene in scenes:
        nearest = min(middles, key=lambda middle: abs(middle - scene.item.day))
        groups[nearest, scene.names].append(scene)
    enough = VIEWS_A_STEP if steps else VIEWS_A_COMPOSITE
    return [
        scene
        for (middle, _), group in groups.items()
        for scene in _beyond_enough(group, middle, enough, area)
    ]


def _recency(scene: Candidate) -> tuple[float, bool, str]:
    """Return a key that sorts the processings of one acquisition, the best last."""
    has_known_offset = all(row.offset is not UNKNOWN_OFFSET for row in scene.rows)
    processed = scene.item.stated("s2:generation_time", "processing:datetime", "created")
    return scene.item.baseline or 0, has_known_offset, processed


def _repeats(scene: Candidate, better: Candidate) -> bool:
    """Tell whether a scene adds nothing to another of its tile. Two parts of one pass both do."""
    item, other = scene.item, better.item
    if abs(item.time - other.time) > SAME_TIME or not scene.names <= better.names:
        return False
    if not item.rings or not other.rings:
        return bool(item.tile) or item.id == other.id
    least = SAME_FOOTPRINT if item.tile else 1  # Neighbours in a mosaic may overlap much.
    places = _lattice(item)
    own = places.covered_by(item)
    return bool(places.covered_by(other)[own].sum() >= least * own.sum())


def _lattice(item: Item) -> SearchArea:
    """Spread places over the inside of the box round an item's footprint."""
    corners = np.vstack(item.rings)
    lon, lat = np.meshgrid(*np.linspace(corners.min(axis=0), corners.max(axis=0), 30)[1:-1].T)
    return SearchArea(lon.ravel(), lat.ravel())


def _beyond_enough(
    scenes: list[Candidate], middle: date, enough: int, area: SearchArea
) -> list[Candidate]:
    """Take scenes, the clearest first, until each place can expect `enough` clear views.

    The overlapping tiles of one day are one view.
    """
    views: dict[date, Array] = {}
    unneeded = []
    for scene in sorted(scenes, key=lambda at: (at.item.cloud, abs(at.item.day - middle))):
        item, covered = scene.item, area.covered_by(scene.item)
        others = (view for day, view in views.items() if day != item.day)
        if (sum(others, np.zeros(len(covered)))[covered] < enough).any():
            clear_share = max(1 - item.cloud / 100, LEAST_CLEAR_SHARE)
            views[item.day] = np.maximum(views.get(item.day, 0), covered * clear_share)
        else:
            unneeded.append(scene)
    return unneeded
