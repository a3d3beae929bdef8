"""Choosing the places whose labels would teach most, for questions and for suggestions."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Array

DOUBT_POWER = 3
MOST_BANDS = 12
ALIKE_SHARE = 0.1
"""The rough share of all pairs of spots that count as alike."""


def doubt_of(lead: Array) -> Array:
    """Return how unsure the map is, from 0 to 1, where its best class has such a lead."""
    return np.asarray(np.maximum(1 - lead, 0.01) ** DOUBT_POWER)


def compared_bands(bands: tuple[int, ...]) -> tuple[int, ...]:
    """Return the bands by which places are compared: at most MOST_BANDS, evenly spaced."""
    return bands[:: -(-len(bands) // MOST_BANDS)]


def ranks(table: Array) -> Array:
    """Return each value's rank within its column, from 0 to 1."""
    return np.asarray(table.argsort(axis=0).argsort(axis=0) / len(table))


def most_informative(
    places: Array, lead: Array, looks: Array, count: int, spacing: float
) -> list[int]:
    """Choose spots one by one, each like most of the doubt that those before it have left.

    A spot has a row in each array: its row and column, its best class's lead, and the figures by
    which spots are alike. Returns their positions in rising order.
    """
    distances = cdist(looks, looks, "sqeuclidean")
    likeness = np.exp(-distances / (np.quantile(distances, ALIKE_SHARE) + 1e-9)).astype(np.float32)
    doubt = doubt_of(lead).astype(np.float32)
    covered, clear = np.zeros(len(lead), np.float32), np.ones(len(lead), bool)
    chosen: list[int] = []
    while len(chosen) < count and clear.any():
        gains = np.maximum(likeness - covered, 0) @ doubt * np.sqrt(doubt)
        best = int(np.where(clear, gains, -1).argmax())
        chosen.append(best)
        covered = np.maximum(covered, likeness[best])
        clear &= np.abs(places - places[best]).max(axis=1) >= spacing
    return sorted(chosen)
