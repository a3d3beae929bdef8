import numpy as np
import pytest
from skimage.feature import local_binary_pattern

from attributeprofiles.core.features.textures.lbp import lbp_features

from support.windows import assert_position_free, brute_force, noise


def scikit_image(plane, row, column):
    """One pixel's pattern, with the centre's value in place of missing neighbours."""
    patch = np.pad(plane, 1, constant_values=np.nan)[row : row + 3, column : column + 3]
    rises = np.nan_to_num(patch.astype(float) - patch[1, 1])
    return local_binary_pattern(rises, 8, 1, "uniform")[1, 1]


def fractions(patterns, window):
    def count(values):
        return np.bincount(values.astype(int), minlength=10) / len(values)

    return brute_force(patterns, window, count, (10,)).astype(np.float32)


@pytest.mark.filterwarnings("ignore:Applying `local_binary_pattern`")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_interior_equals_scikit_image(dtype):
    plane = noise((30, 33), dtype)
    expected = fractions(local_binary_pattern(plane, 8, 1, "uniform"), 5)
    np.testing.assert_array_equal(lbp_features(plane, 5)[:, 3:-3, 3:-3], expected[:, 3:-3, 3:-3])


@pytest.mark.filterwarnings("ignore:Applying `local_binary_pattern`")
@pytest.mark.parametrize(
    ("shape", "window"), [((1, 1), 3), ((1, 9), 3), ((12, 13), 7), ((5, 4), 99)]
)
def test_missing_neighbours_equal_the_centre(shape, window):
    plane = noise(shape, holes=0.2)
    patterns = np.full(shape, np.nan)
    for row, column in np.argwhere(~np.isnan(plane)):
        patterns[row, column] = scikit_image(plane, row, column)
    np.testing.assert_array_equal(lbp_features(plane, window), fractions(patterns, window))


def test_flat_ground_is_one_pattern():
    assert (lbp_features(np.full((9, 300), 0.1), 3)[8] == 1).all()


def test_crops_and_collars_change_no_bit_even_with_ties():
    plane = np.sign(noise((50, 60), holes=0.1).round()) + np.float32(0.1)
    assert_position_free(lambda part, _: lbp_features(part, 7), plane, 4)
