"""The radix sort against numpy's stable sort."""

import numpy as np
import pytest

from attributeprofiles.core.trees.builders.sorting import sort_by_key


@pytest.mark.parametrize("dtype", [np.uint32, np.int64, np.uint64])
def test_it_sorts_as_numpy_does(dtype):
    random = np.random.default_rng(0)
    for size in (0, 1, 2, 3000):
        for mask in (0, 5, 1 << 20 | 3, np.iinfo(dtype).max):
            keys = random.integers(0, np.iinfo(dtype).max, size, dtype) & dtype(mask)
            order = np.argsort(keys, kind="stable")
            found, payload = sort_by_key(keys.copy(), np.arange(size, dtype=np.uint32))
            assert np.array_equal(payload, order)
            assert np.array_equal(found, keys[order])


def test_negative_keys_are_refused():
    with pytest.raises(ValueError, match="non-negative"):
        sort_by_key(np.array([1, -1]), np.zeros(2, np.uint32))
