"""Edges and smoothing against their definitions, pixel by pixel."""

import numpy as np
import pytest
from scipy import ndimage

from attributeprofiles.core.features.differences import Differences
from attributeprofiles.core.features.regions.edges import blurred, edge_weights
from attributeprofiles.core.features.regions.smoothing import Strength, smoothed

each_strength = pytest.mark.parametrize("strength", [Strength(), Strength(8, 0.05), Strength(1, 3)])


def scene(seed, shape):
    random = np.random.default_rng(seed)
    shares = random.dirichlet(np.ones(3), shape).transpose(2, 0, 1).astype(np.float32)
    components = np.rint(random.normal(0, 1500, (2, *shape))).astype(np.float32)
    return shares, components, random.random(shape) > 0.1 * (seed % 2)


@pytest.mark.parametrize(
    ("seed", "shape"), [*enumerate([(9, 12), (11, 7), (1, 9), (5, 1), (1, 1)])]
)
@each_strength
def test_smoothing_by_brute_force(seed, shape, strength):
    shares, components, valid = scene(seed, shape)
    kernel = np.outer([1, 3, 1], [1, 3, 1])
    smooth = [ndimage.convolve(plane * valid, kernel, float, "constant") for plane in components]
    smooth = np.array(smooth) / ndimage.convolve(valid * 1.0, kernel, mode="constant").clip(1)
    np.testing.assert_allclose(blurred(components, valid)[:, valid], smooth[:, valid], atol=0.01)

    def passing(place, step, distance):
        share = 1.0
        for _ in range(distance):
            after = tuple(np.add(place, step))
            if not all(0 <= at < end for at, end in zip(after, shape)) or not valid[after]:
                return 0, place
            gap = np.linalg.norm(smooth[(..., *after)] - smooth[(..., *place)]) / 1024
            share, place = share * np.exp(-strength.resistance * gap**2), after
        return share, place

    expected = shares * valid
    for distance in [step for step in (8, 4, 2, 1) if step <= strength.longest_step]:
        for step in np.array([[0, 1], [1, 0]]):
            before = expected.copy()
            for place in zip(*np.nonzero(valid)):
                near = [(1, place), *(passing(place, way, distance) for way in (step, -step))]
                total = sum(weight * before[(..., *at)] for weight, at in near)
                expected[(..., *place)] = total / sum(weight for weight, _ in near)
    np.testing.assert_allclose(smoothed(shares, components, valid, strength), expected, atol=1e-3)


@each_strength
def test_a_window_with_its_margin_is_enough(strength):
    (shares, components, valid), margin = scene(1, (60, 60)), strength.margin
    window, inner = np.s_[..., 5:50, 9:53], np.s_[..., margin:-margin, margin:-margin]
    part = smoothed(shares[window], components[window], valid[window], strength)
    whole = smoothed(shares, components, valid, strength)
    np.testing.assert_array_equal(part[inner], whole[window][inner])


def test_no_edge_leaves_the_image_or_meets_nodata():
    weights = edge_weights(np.float32([[[0, 3, 9]], [[0, 4, 9]]]), np.array([[True, True, False]]))
    assert weights.tolist() == [[[5, 65535], [65535, 65535], [65535, 65535]]]


def test_differences():
    pixels = np.float32([[3, 0, 3e38], [1, 0, -3e38], [-1, 0, 0]])
    assert Differences(3).apply(pixels).tolist() == [[0.5, 0, 0], [1, 0, 1], [1, 0, -1]]
    assert Differences(8).apply(np.ones((8, 1), np.float32)).ravel().tolist() == [0.125] * 8
    assert [Differences(count).outputs for count in (1, 2, 6, 7, 13, 14)] == [0, 1, 15, 7, 13, 0]
