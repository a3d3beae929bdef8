"""Local histograms of rotation-invariant uniform binary patterns (Ojala et al. 2002)."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Plane, Planes
from ...jit import inline, kernel
from ..local.label_counts import NO_LABEL, label_fractions

PATTERNS = 10
"""Patterns 0 to 8 have that many neighbours at or above the centre, in one arc. 9 is the rest."""
DIAGONAL = 0.70711
"""How far along each axis a diagonal neighbour lies, rounded as in scikit-image."""


def lbp_features(plane: Plane, window: int) -> Planes:
    """Each pattern's fraction of the window, as float32 of shape (patterns, rows, columns).

    `plane` is float32 or float64 with NaN at nodata, where the result is NaN. There are eight
    neighbours at radius 1. A pixel that is nodata or outside counts as equal to the centre.
    """
    labels = np.empty(plane.shape, np.int16)
    _find_patterns(np.pad(plane, 1, constant_values=np.nan), _pattern_of_bits(), labels)
    out = np.empty((PATTERNS, *plane.shape), np.float32)
    label_fractions(labels, window, out)
    return out


def _pattern_of_bits() -> Array:
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    changes = (bits != np.roll(bits, 1, axis=1)).sum(axis=1)
    return np.where(changes <= 2, bits.sum(axis=1), PATTERNS - 1).astype(np.int16)


@kernel
def _find_patterns(padded: Plane, pattern_of_bits: Array, labels: Plane) -> None:
    """Label each pixel with its local binary pattern.

    It interpolates differences from the centre, so that ties stay ties wherever they lie.
    """
    for row in range(labels.shape[0]):
        above, level, below = padded[row], padded[row + 1], padded[row + 2]
        for column in range(labels.shape[1]):
            centre = np.float64(level[column + 1])
            north, south = _rise(above[column + 1], centre), _rise(below[column + 1], centre)
            west, east = _rise(level[column], centre), _rise(level[column + 2], centre)
            circle = (
                east,
                _between(east, north, _rise(above[column + 2], centre)),
                north,
                _between(north, west, _rise(above[column], centre)),
                west,
                _between(west, south, _rise(below[column], centre)),
                south,
                _between(south, east, _rise(below[column + 2], centre)),
            )
            bits = 0
            for rise in circle:
                bits = 2 * bits + (rise >= 0)
            labels[row, column] = NO_LABEL if np.isnan(centre) else pattern_of_bits[bits]


@inline
def _rise(value: np.floating, centre: np.floating) -> float:
    return 0.0 if np.isnan(value) else float(value - centre)


@inline
def _between(side: float, other_side: float, corner: float) -> float:
    """Bilinear interpolation, up to a positive factor."""
    return (1 - DIAGONAL) * (side + other_side) + DIAGONAL * corner
