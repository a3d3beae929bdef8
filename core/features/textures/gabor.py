"""Magnitudes of a bank of Gabor filters, by separable normalised convolution.

With g a Gaussian that is 0 at nodata and outside the image, and m the mean of the values v
weighted by g, the response to a wave w is |sum(g w (v - m))| / sum(g).
"""

from __future__ import annotations

import math

import numpy as np
from numba import uint64

from ...arrays import Array, Plane
from ...jit import inline, kernel

SCALES = 5
ORIENTATIONS = (0, 45, 90, 135)
"""The direction in which the wave travels: 0 is to the right, 45 down and to the right."""
SIGMA_PER_WAVELENGTH = 3 / math.pi * math.sqrt(math.log(2) / 2)
"""The Gaussian's standard deviation over the wavelength, for a bandwidth of one octave."""
ROUNDING = 2.0**-44
"""The share of the local mean below which a response is rounding error, and is given as 0."""

# The 1-D filters, all under the Gaussian. A diagonal wave is slower along each axis.
FLAT, COSINE, SINE, SLOW_COSINE, SLOW_SINE = range(5)
PARITY = (1.0, 1.0, -1.0, 1.0, -1.0)
# The 2-D filters, as (down the columns, along the rows).
PRODUCTS = (
    (FLAT, FLAT),
    (FLAT, COSINE),
    (FLAT, SINE),
    (COSINE, FLAT),
    (SINE, FLAT),
    (SLOW_COSINE, SLOW_COSINE),
    (SLOW_SINE, SLOW_SINE),
    (SLOW_COSINE, SLOW_SINE),
    (SLOW_SINE, SLOW_COSINE),
)


def wavelengths(window: int) -> tuple[float, ...]:
    """Return the wavelengths in pixels: a geometric series up to half the window (at least 6).

    It starts at 3, below which waves alias, or four octaves below its end if that is longer.
    """
    longest = max(window / 2, 6.0)
    shortest = max(longest / 16, 3.0)
    return tuple(shortest * (longest / shortest) ** (i / (SCALES - 1)) for i in range(SCALES))


def gabor_features(plane: Plane, window: int) -> Array:
    """Compute Gabor magnitudes, as float32 of shape (scales, orientations, rows, columns).

    `plane` is float32 or float64 with NaN at nodata, where the result is NaN. Each kernel is cut
    to a square that reaches three standard deviations, or to the window if that is smaller.
    """
    valid = ~np.isnan(plane)
    out = np.empty((SCALES, len(ORIENTATIONS), *plane.shape), np.float32)
    margin = window // 2
    values = np.pad(np.where(valid, plane, 0).astype(np.float64, order="C"), margin)
    mask = np.pad(valid.astype(np.float64, order="C"), margin)
    mask_changes = np.append(0, np.cumsum((mask[1:] != mask[:-1]).any(axis=1), dtype=np.int64))
    for scale, wavelength in enumerate(wavelengths(window)):
        _filter_scale(values, mask, mask_changes, margin, _taps(wavelength, margin), out[scale])
    np.copyto(out, np.float32(np.nan), where=~valid)
    return out


def _taps(wavelength: float, reach: int) -> Array:
    """The 1-D filters from their centre outwards."""
    sigma = SIGMA_PER_WAVELENGTH * wavelength
    distance = np.arange(min(math.ceil(3 * sigma), reach) + 1)
    phase = 2 * np.pi * distance / wavelength
    slow = phase / math.sqrt(2)
    waves = [np.ones_like(phase), np.cos(phase), np.sin(phase), np.cos(slow), np.sin(slow)]
    return np.asarray(np.stack(waves) * np.exp(-0.5 * (distance / sigma) ** 2))


@kernel
def _filter_scale(
    values: Plane, mask: Plane, mask_changes: Array, margin: int, taps: Array, out: Array
) -> None:
    """Fill `out` with the Gabor magnitudes of one scale, in all four orientations.

    The mask is filtered again only where it differs from that round the row above.
    """
    rows, columns = out.shape[1:]
    down = np.empty((len(PARITY), values.shape[1]))
    sums, weights = np.empty((len(PRODUCTS), columns)), np.empty((len(PRODUCTS), columns))
    for row in range(rows):
        if row == 0 or mask_changes[row + 2 * margin] != mask_changes[row - 1]:
            _filter_row(mask, row, margin, taps, down, weights)
        _filter_row(values, row, margin, taps, down, sums)
        for column in range(columns):  # Take the local mean out of every wave.
            sums[0, column] /= weights[0, column]
        for product in range(1, len(PRODUCTS)):
            for column in range(columns):
                sums[product, column] -= sums[0, column] * weights[product, column]
        for column in range(columns):
            mean, weight = sums[0, column], weights[0, column]
            cc, ss, cs, sc = sums[5, column], sums[6, column], sums[7, column], sums[8, column]
            out[0, row, column] = _magnitude(sums[1, column], sums[2, column], mean, weight)
            out[1, row, column] = _magnitude(cc - ss, sc + cs, mean, weight)
            out[2, row, column] = _magnitude(sums[3, column], sums[4, column], mean, weight)
            out[3, row, column] = _magnitude(cc + ss, sc - cs, mean, weight)


@inline
def _magnitude(real: float, imaginary: float, mean: float, weight: float) -> float:
    magnitude = math.sqrt(real * real + imaginary * imaginary) / weight
    return 0.0 if magnitude < ROUNDING * abs(mean) else magnitude


@kernel
def _filter_row(padded: Plane, row: int, margin: int, taps: Array, down: Array, out: Array) -> None:
    """One row of each 2-D filter's response."""
    width = padded.shape[1]
    for wave in range(len(PARITY)):
        start = (row + margin) * width
        _correlate(padded.reshape(-1), start, width, taps[wave], PARITY[wave], down[wave])
    for product in range(len(PRODUCTS)):
        first, second = PRODUCTS[product]
        start = first * width + margin
        _correlate(down.reshape(-1), start, 1, taps[second], PARITY[second], out[product])


@kernel
def _correlate(
    source: Array, start: int, stride: int, taps: Array, parity: float, out: Array
) -> None:
    """An even or odd filter, with its taps `stride` apart. Unsigned indices let it vectorise."""
    count, centre, tap = uint64(len(out)), uint64(start), taps[0]
    for i in range(count):
        out[i] = tap * source[centre + i]
    for distance in range(1, len(taps)):
        after, before = uint64(start + distance * stride), uint64(start - distance * stride)
        tap = taps[distance]
        for i in range(count):
            out[i] += tap * (source[after + i] + parity * source[before + i])
