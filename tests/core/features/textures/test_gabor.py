import numpy as np
import pytest
from skimage.filters import gabor_kernel

from attributeprofiles.core.features.textures.gabor import ORIENTATIONS, gabor_features, wavelengths

from support.windows import around, assert_position_free, noise


def direct_sums(plane, window, wavelength, angle):
    reach = min(len(gabor_kernel(1 / wavelength)) // 2, window // 2)
    kernel = gabor_kernel(1 / wavelength, np.radians(angle), n_stds=6)
    kernel = around(kernel, len(kernel) // 2, len(kernel) // 2, 2 * reach + 1)
    padded = np.pad(plane.astype(float), reach, constant_values=np.nan)
    result = np.full(plane.shape, np.nan)
    for row, column in np.argwhere(~np.isnan(plane)):
        patch = around(padded, row + reach, column + reach, 2 * reach + 1)
        values, taps = patch[~np.isnan(patch)], kernel[~np.isnan(patch)]
        mean = np.average(values, weights=abs(taps))
        result[row, column] = abs(taps @ (values - mean)) / abs(taps).sum()
    return result


@pytest.mark.parametrize("holes", [0, 0.3])
@pytest.mark.parametrize(
    ("shape", "window", "dtype"),
    [((1, 1), 3, "f4"), ((1, 9), 3, "f8"), ((20, 8), 15, "f4"), ((5, 28), 25, "f8")],
)
def test_equals_direct_sums(shape, window, dtype, holes):
    plane = noise(shape, dtype, holes)
    expected = [
        [direct_sums(plane, window, wavelength, angle) for angle in ORIENTATIONS]
        for wavelength in wavelengths(window)
    ]
    np.testing.assert_allclose(gabor_features(plane, window), expected, rtol=2e-7, atol=1e-10)


@pytest.mark.parametrize("scale", range(5))
@pytest.mark.parametrize("orientation", range(4))
def test_a_wave_excites_its_own_filter_most(scale, orientation):
    y, x = np.mgrid[:25, :25]
    angle = np.radians(ORIENTATIONS[orientation])
    wave = np.cos(2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / wavelengths(25)[scale])
    response = gabor_features(wave, 25)[..., 12, 12]
    assert response[scale, orientation] == response.max() == pytest.approx(0.5, abs=0.05)


def test_the_local_mean_has_no_effect():
    plane = noise((20, 20), np.float64, 0.2)
    np.testing.assert_allclose(
        gabor_features(plane + 1e6, 15), gabor_features(plane, 15), rtol=1e-6, atol=1e-6
    )
    assert np.nanmax(gabor_features(plane * 0 + 1234.567, 15)) == 0


@pytest.mark.parametrize("holes", [0, 0.001, 0.3])
@pytest.mark.parametrize("window", [3, 15])
def test_crops_and_collars_change_no_bit(window, holes):
    plane = noise((70, 50), holes=holes)
    assert_position_free(lambda part, _: gabor_features(part, window), plane, window // 2)


@pytest.mark.parametrize(("window", "ends"), [(3, (3, 6)), (15, (3, 7.5)), (161, (5.03, 80.5))])
def test_wavelengths_are_geometric(window, ends):
    np.testing.assert_allclose(wavelengths(window), np.geomspace(*ends, 5), rtol=1e-3)
