"""The bands may lie on any axis."""

import numpy as np
import pytest

from attributeprofiles import api

IMAGE = np.ma.masked_less(np.random.default_rng(0).random((3, 20, 24)), 0.02)
PROFILE = api.profile(area=[4, 20], statistics=["mean"])


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
def test_the_result_has_its_bands_where_the_image_has(axis):
    expected = api.compute(IMAGE, PROFILE)
    found = api.compute(np.moveaxis(IMAGE, 0, axis).copy(), PROFILE, channel_axis=axis)
    np.testing.assert_array_equal(np.moveaxis(found.values, axis, 0), expected.values)
    assert found.names == expected.names
    assert api.compute(IMAGE[0], PROFILE, channel_axis=axis).values.shape[axis] == 5


def test_training_and_classifying_with_the_bands_last():
    labels, last = 1 + (IMAGE.data[0] > 0.5), np.moveaxis(IMAGE, 0, -1).copy()
    expected = api.classify(IMAGE, api.train(IMAGE, labels, trees=5))
    model = api.train(last, labels, trees=5, channel_axis=-1)
    assert np.array_equal(api.classify(last, model, channel_axis=-1), expected)


def test_an_image_that_looks_bands_last_is_warned_of():
    with pytest.warns(UserWarning, match="read as 20 bands.*channel_axis=-1") as caught:
        api.compute(np.ones((20, 24, 3)), PROFILE)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("axis", [3, -4, "band", 1.0])
def test_a_wrong_axis_is_refused(axis):
    with pytest.raises(api.ProfileError, match="channel_axis is"):
        api.compute(IMAGE, PROFILE, channel_axis=axis)
