"""Averages probabilities with those of the pixels that no edge of the image parts them from.

It is the domain transform of Gastal and Oliveira (2011) with a finite reach: a few passes along
rows and columns, each with the two pixels at one distance. So a window with a margin gives the
whole image's result, bit for bit.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Mask, Plane, Planes
from ...jit import kernel
from ...trees.builders.area_cuts import NO_EDGE
from .edges import USUAL_STEP, blurred, edge_weights

DISTANCES = (4, 2, 1)
MARGIN = sum(DISTANCES) + 1
RESISTANCE = 0.2

_PASSING = np.exp(-RESISTANCE * (np.arange(NO_EDGE + 1) / USUAL_STEP) ** 2).astype(np.float32)
"""The share that crosses an edge of each weight."""
_PASSING[_PASSING < 1e-4] = 0  # Products of less would be subnormal, and slow.


def smoothed(shares: Planes, components: Planes, valid: Mask) -> Planes:
    """float32 probabilities after smoothing, and 0 at nodata."""
    weights = edge_weights(blurred(components, valid), valid)
    steps = 1, valid.shape[1]
    # For each direction, what passes from a pixel to the one 1, 2 and 4 further.
    passing: list[dict[int, Plane]] = [
        {1: _PASSING[weights[:, :, direction]].ravel()} for direction in range(2)
    ]
    for by_distance, step in zip(passing, steps):
        for distance in DISTANCES[:0:-1]:
            by_distance[2 * distance] = by_distance[distance] * np.roll(
                by_distance[distance], -distance * step
            )
    result: Planes = np.where(valid, shares, np.float32(0)).reshape(len(shares), -1)
    for distance in DISTANCES:
        for by_distance, step in zip(passing, steps):
            result = _average(result, by_distance[distance], min(distance * step, valid.size))
    return result.reshape(shares.shape)


@kernel
def _average(shares: Planes, passing: Plane, offset: int) -> Planes:
    """One pass over flat planes. Nothing passes the end of a row, where there is no edge."""
    size, one = passing.size, np.float32(1)
    total = one + passing
    total[offset:] += passing[: size - offset]
    result = shares.copy()
    for plane in range(len(shares)):
        source, target = shares[plane], result[plane]
        later, earlier = source[offset:], target[offset:]
        for pixel in range(size - offset):
            target[pixel] += passing[pixel] * later[pixel]
        for pixel in range(size - offset):
            earlier[pixel] += passing[pixel] * source[pixel]
        for pixel in range(size):
            target[pixel] /= total[pixel]
    return result
