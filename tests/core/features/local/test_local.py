import numpy as np
import pytest
from scipy import ndimage

from attributeprofiles import api
from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.features.local.statistics import (
    local_deviation,
    local_histogram,
    local_mean,
    local_range,
    local_variance,
)
from attributeprofiles.core.features.local.sweep import STRIP

from support.windows import around, assert_position_free, brute_force, noise

ORACLES = {
    local_mean: np.mean,
    local_range: np.ptp,
    local_variance: np.var,
    local_deviation: np.std,
}
each_statistic = pytest.mark.parametrize("statistic", ORACLES)
each_type = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def run(statistic, plane, window, first_row=0):
    out = np.full_like(plane, -1)
    statistic(plane, window, out, first_row)
    return out


def histogram(plane, window, low, high, bins):
    out = np.full((bins, *plane.shape), -1, plane.dtype)
    local_histogram(plane, window, low, high, out)
    return out


@each_statistic
@each_type
@pytest.mark.parametrize("holes", [0, 0.3, 1])
def test_equals_brute_force(statistic, dtype, holes):
    cases = [((1, 1), 3), ((1, 20), 3), ((20, 1), 7), ((17, 15), 3), ((23, 14), 15), ((4, 6), 255)]
    for first_row, (shape, window) in enumerate([*cases, ((30, 9), 13), ((3, 90), 51)], -3):
        plane = noise(shape, dtype, holes)
        np.testing.assert_allclose(
            run(statistic, plane, window, first_row),
            brute_force(plane, window, ORACLES[statistic]),
            rtol=2e-7 if dtype == np.float32 else 1e-10,
        )


@pytest.mark.parametrize("window", [7, 13, 101, 255])
@pytest.mark.parametrize("extra", [-1, 0, 1, 2, 900])
def test_strips_leave_no_seams(window, extra):
    plane = noise((5, STRIP - window + 1 + extra))
    sums, counts = (
        ndimage.uniform_filter(values, window, mode="constant")
        for values in (plane.astype(float), np.ones(plane.shape))
    )
    spread = ndimage.maximum_filter(plane, window) - ndimage.minimum_filter(plane, window)
    np.testing.assert_allclose(run(local_mean, plane, window), sums / counts, 1e-6, 1e-10)
    np.testing.assert_array_equal(run(local_range, plane, window), spread)


@each_statistic
@each_type
@pytest.mark.parametrize("holes", [0, 0.001, 0.4])
@pytest.mark.parametrize("window", [3, 7, 21])
def test_crops_and_collars_change_no_bit(statistic, dtype, holes, window):
    plane = noise((60, STRIP + 50), dtype, holes)
    plane[10:40, 10:90] = np.copysign(0, plane[10:40, 10:90])
    plane[20:50, 100:190] = -0.0
    assert_position_free(lambda part, row: run(statistic, part, window, row), plane, window // 2)


@each_statistic
@each_type
@pytest.mark.parametrize("window", [7, 15])
def test_an_outlier_stays_in_its_windows(statistic, dtype, window):
    plane = noise((30, 30), dtype)
    clean = run(statistic, plane, window)
    plane[12, 12] = 1e30
    changed = run(statistic, plane, window) != clean
    assert changed.sum() == around(changed, 12, 12, window).sum() == window**2


def test_variance_ignores_a_large_offset():
    plane = 1e9 + np.random.default_rng(0).normal(0, 1e-3, (20, 20))
    expected = brute_force(plane - 1e9, 7, np.var)
    np.testing.assert_allclose(run(local_variance, plane, 7), expected, rtol=1e-12)


def test_variance_that_overflows_is_not_taken_for_nodata():
    assert np.isposinf(run(local_variance, np.array([[1e200, 0, -1e200]]), 3)).all()


@each_statistic
@each_type
@pytest.mark.parametrize("holes", [0, 0.2])
@pytest.mark.parametrize("window", [7, 15])
def test_flat_windows_are_exact(statistic, dtype, holes, window):
    for value in (0.1, -1e9 / 7, np.finfo(dtype).max):
        zeros = noise((25, 25), dtype, holes) * 0
        plane = zeros + dtype(value)
        expected = plane if statistic is local_mean else zeros
        np.testing.assert_array_equal(run(statistic, plane, window), expected)


@each_type
@pytest.mark.parametrize(("window", "bins"), [(3, 1), (5, 7), (41, 10)])
def test_histogram_equals_numpy(dtype, window, bins):
    plane = noise((14, 17), dtype, 0.2) * 0
    plane += np.random.default_rng(0).integers(-2, 14, plane.shape) / 10  # Many on bin edges.

    def fractions(values):
        return np.histogram(values.clip(0.1, 1.1), bins, (0.1, 1.1))[0] / len(values)

    expected = brute_force(plane, window, fractions, (bins,)).astype(dtype)
    np.testing.assert_array_equal(histogram(plane, window, 0.1, 1.1, bins), expected)


def test_histogram_of_an_empty_range_fills_the_first_bin():
    result = histogram(np.array([[1.0, 2.0, 3.0]]), 3, 2, 2, 3)
    assert result[:, 0].tolist() == [[1, 1, 1], [0, 0, 0], [0, 0, 0]]


def test_histogram_is_the_same_on_crops_and_in_collars():
    plane = noise((40, 50), holes=0.2)
    assert_position_free(lambda part, _: histogram(part, 7, -5, 5, 4), plane, 3)


@pytest.mark.parametrize("window", [-3, 1, 4, 7.5, 257])
def test_bad_windows_are_refused(window):
    with pytest.raises(ProfileError, match="odd number"):
        api.profile(area=[4], statistics=["mean"], window=window)


def test_bad_bins_and_ranges_are_refused():
    with pytest.raises(ProfileError, match="BINS is 0"):
        api.profile(area=[4], statistics=["histogram"], bins=0)
    with pytest.raises(ProfileError, match="finite range"):
        histogram(noise((4, 4)), 3, 1, 0, 2)
