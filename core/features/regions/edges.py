"""The strength of the edge between each two neighbours, from all bands at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Mask, Plane, Planes
from ...errors import ProfileError
from ...trees.builders.area_cuts import NO_EDGE
from ..reductions.projections import Projection

USUAL_STEP = 1024
"""The weight of the image's mean edge."""

BLUR = np.float32(1 / 3)
"""A neighbour's weight beside the pixel's own: about a Gaussian of 0.6 pixels."""


@dataclass(frozen=True)
class EdgeMeasure:
    """The fitted measure of edge strength between neighbouring pixels.

    Bands are held within `lows` and `highs`, projected to a few components, and blurred.
    An edge weighs the Euclidean distance between its pixels. `details` are the components' mean
    distances from their blurred selves.
    """

    lows: tuple[float, ...]
    highs: tuple[float, ...]
    projection: Projection
    details: tuple[float, ...]

    def __post_init__(self) -> None:
        sizes = len(self.lows), len(self.highs), len(self.details)
        if sizes != (self.inputs, self.inputs, self.outputs) or min(self.details) <= 0:
            raise ProfileError("the parts of the edges' description disagree")

    @property
    def inputs(self) -> int:
        return self.projection.inputs

    @property
    def outputs(self) -> int:
        return self.projection.outputs

    def limited(self, bands: Sequence[Array] | Array) -> Array:
        """Clip the bands, of any one shape, to their ranges, and return them as floats."""
        dtype = np.result_type(np.float32, *{band.dtype for band in bands})
        out = np.empty((len(bands), *bands[0].shape), dtype)
        with np.errstate(over="ignore"):
            for target, band, low, high in zip(out, bands, self.lows, self.highs):
                target[:] = band
                np.clip(target, dtype.type(low), dtype.type(high), out=target)
        return out

    def projected(self, limited: Array) -> Array:
        """Project limited bands to components: whole float32 numbers, which sum exactly."""
        flat = self.projection.apply(limited.reshape(len(limited), -1))
        return np.rint(flat, out=flat).reshape(self.outputs, *limited.shape[1:])

    def components(self, bands: Sequence[Array] | Array) -> Array:
        """Limit and project the bands, which gives the components in which edges are measured."""
        return self.projected(self.limited(bands))


def blurred(components: Planes, valid: Mask) -> Planes:
    """Blur planes by the weighted mean of the valid pixels among each 3 x 3."""
    shares = _sum_of_3_by_3(valid.astype(np.float32))
    return _sum_of_3_by_3(np.where(valid, components, np.float32(0))) / np.maximum(shares, BLUR)


def edge_weights(smooth: Planes, valid: Mask) -> Array:
    """Weigh each pixel's edges, rightwards and downwards: uint16 (rows, columns, 2), or NO_EDGE."""
    weights = np.full((*valid.shape, 2), NO_EDGE, np.uint16)
    ends = (np.s_[..., :-1], np.s_[..., 1:]), (np.s_[..., :-1, :], np.s_[..., 1:, :])
    for direction, (first, second) in enumerate(ends):
        steps = np.square(smooth[second] - smooth[first])
        distance = np.minimum(np.rint(np.sqrt(sum(steps))), NO_EDGE - 1)
        weights[:, :, direction][first] = np.where(valid[first] & valid[second], distance, NO_EDGE)
    return weights


def mean_weight(weights: Array) -> Plane:
    """Return the mean weight of each pixel's edges, of which it has up to four."""
    present = weights != NO_EDGE
    total, count = (
        _sum_of_four_edges(item.astype(np.float32)) for item in (weights * present, present)
    )
    return total / np.maximum(count, 1)


def _sum_of_four_edges(edges: Array) -> Plane:
    total = edges[:, :, 0] + edges[:, :, 1]
    total[:, 1:] += edges[:, :-1, 0]
    total[1:] += edges[:-1, :, 1]
    return total


def _sum_of_3_by_3(values: Array) -> Array:
    """Add its neighbours, times BLUR, to each pixel: along the rows, then down the columns."""
    for _ in range(2):
        side = values * BLUR
        values = values.copy(order="K")
        values[..., 1:] += side[..., :-1]
        values[..., :-1] += side[..., 1:]
        values = values.swapaxes(-1, -2)
    return values
