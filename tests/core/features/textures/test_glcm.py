import numpy as np
import pytest
from scipy.special import entr
from skimage.feature import graycomatrix, graycoprops

from attributeprofiles import api
from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.features.textures.glcm import ANGLES, MEASURES, glcm_features

from support.windows import around, assert_position_free


def random_grey(shape, levels, holes):
    random = np.random.default_rng(0)
    grey = random.integers(0, levels, shape).astype(np.int16)
    grey[:5, :5] = levels - 1
    grey[random.random(shape) < holes] = -1
    return grey


def scikit_image(patch, levels):
    """Nodata becomes a level of its own, which is then cut from the matrix."""
    patch = np.where(patch < 0, levels, patch).astype(np.uint16)
    matrix = graycomatrix(patch, [1], np.radians(ANGLES), levels + 1, symmetric=True)[:-1, :-1]
    entropy = entr(matrix / np.maximum(matrix.sum(axis=(0, 1)), 1)).sum(axis=(0, 1))
    return np.concatenate([*(graycoprops(matrix, name) for name in MEASURES[:4]), entropy])


@pytest.mark.parametrize("holes", [0, 0.5])
@pytest.mark.parametrize(
    ("shape", "levels", "window"),
    [
        ((1, 1), 2, 3),
        ((1, 12), 4, 3),
        ((12, 1), 4, 5),
        ((11, 12), 2, 3),
        ((12, 11), 8, 7),
        ((4, 18), 32, 15),
        ((2, 7), 256, 255),
    ],
)
def test_equals_scikit_image(shape, levels, window, holes):
    grey = random_grey(shape, levels, holes)
    expected = np.full((5, 4, *shape), np.nan)
    for row, column in np.argwhere(grey >= 0):
        expected[..., row, column] = scikit_image(around(grey, row, column, window), levels)
    result = glcm_features(grey, levels, window, MEASURES)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result, expected, rtol=2e-7, atol=1e-12)


@pytest.mark.parametrize("dark", [0, 0.5])
def test_the_largest_sums_do_not_overflow(dark):
    grey = np.where(np.random.default_rng(0).random((255, 255)) < dark, 0, 255).astype(np.int16)
    result = glcm_features(grey, 256, 255, MEASURES)[..., 127, 127]
    np.testing.assert_allclose(result, scikit_image(grey, 256), rtol=2e-7)


@pytest.mark.parametrize("measures", [["entropy", "contrast"], ["homogeneity"], ["energy"]])
def test_measures_come_in_the_order_asked(measures):
    grey = random_grey((9, 9), 8, 0.1)
    expected = glcm_features(grey, 8, 5, MEASURES)[[MEASURES.index(name) for name in measures]]
    np.testing.assert_array_equal(glcm_features(grey, 8, 5, measures), expected)


@pytest.mark.parametrize("window", [3, 15])
def test_crops_and_collars_change_no_bit(window):
    grey = random_grey((50, 60), 16, 0.1)
    assert_position_free(
        lambda part, _: glcm_features(part, 16, window, MEASURES), grey, window // 2, nodata=-1
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grey_levels": 257}, "2 to 256"),
        ({"grey_levels": 8.5}, "2 to 256"),
        ({"window": 4}, "odd number"),
        ({"measures": ("beauty",)}, "MEASURES is 'beauty'"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ProfileError, match=message):
        api.compute(np.eye(8), texture=api.Texture("glcm", **settings))
