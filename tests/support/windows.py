"""Planes and brute-force checks for the sliding-window features."""

import numpy as np


def noise(shape, dtype=np.float32, holes=0.0, seed=0):
    """Values of many magnitudes, so that the order of additions shows, and a share of NaN."""
    random = np.random.default_rng(seed)
    plane = random.normal(size=shape) * 10.0 ** random.uniform(-3, 3, shape)
    plane[random.random(shape) < holes] = np.nan
    return plane.astype(dtype)


def around(plane, row, column, window):
    """A pixel's window, cut at the edge."""
    radius = window // 2
    top, left = max(row - radius, 0), max(column - radius, 0)
    return plane[top : row + radius + 1, left : column + radius + 1]


def brute_force(plane, window, function, shape=()):
    """`function` of the valid values of each valid pixel's window."""
    result = np.full(shape + plane.shape, np.nan)
    for row, column in np.argwhere(~np.isnan(plane)):
        values = around(plane, row, column, window).astype(np.float64)
        result[..., row, column] = function(values[~np.isnan(values)])
    return result


def assert_position_free(compute, plane, halo, nodata=np.nan):
    """`compute(plane, first_row)` gives the same bits on crops and inside nodata collars."""
    whole = compute(plane, 0)
    random = np.random.default_rng(1)
    for _ in range(8):
        top, bottom = np.sort(random.choice(plane.shape[0] + 1, 2, replace=False))
        left, right = np.sort(random.choice(plane.shape[1] + 1, 2, replace=False))
        y, x = max(top - halo, 0), max(left - halo, 0)
        crop = compute(plane[y : bottom + halo, x : right + halo].copy(), y)
        inner = crop[..., top - y : bottom - y, left - x : right - x]
        assert inner.tobytes() == whole[..., top:bottom, left:right].tobytes()
    for y, x in ((1, 2), (halo + 3, halo + 4)):
        collared = compute(np.pad(plane, ((y, y), (x, x)), constant_values=nodata), -y)
        assert collared[..., y:-y, x:-x].tobytes() == whole.tobytes()
