import numpy as np
import pytest

from attributeprofiles import api
from attributeprofiles.core.features.profile import EXTINCTION_ATTRIBUTES

from support import oracle


def attribute(name, region, values):
    """Height and volume rise from the parent's level."""
    rise = np.abs(values[region.mask] - (region.parent or region).level)
    return {"height": rise.max, "volume": rise.sum}.get(
        name, lambda: oracle.measure(name, region.mask, values)
    )()


def extinction_values(tree, name, values):
    """For each leaf, the attribute of its last ancestor before a stronger branch joins."""
    measured = {region: attribute(name, region, values) for region in tree}
    strength = {r: max(measured[o] for o in tree if r.mask[o.mask].all()) for r in tree}
    found = {}
    for leaf in set(tree) - {region.parent for region in tree}:
        node = leaf
        while node.parent and strength[node] >= max(
            strength[r] for r in tree if r.parent is node.parent
        ):
            node = node.parent
        found[leaf] = strength[node] if node.parent else np.inf
    return found


@pytest.mark.parametrize("name", EXTINCTION_ATTRIBUTES)
def test_the_extrema_that_last_longest_are_kept(name):
    checked = 0
    for seed in range(25):
        image = np.ma.masked_array(np.random.default_rng(seed).random((7, 8)))
        planes = api.compute(image, api.profile(extinction=True, **{name: [1, 2, 4]})).values
        for kind, side in ("min", planes[:3]), ("max", planes[:3:-1]):
            tree = oracle.regions(kind, image)
            lasting = extinction_values(tree, name, image.data)
            ranked = sorted(lasting, key=lasting.get, reverse=True)
            for count, plane in zip((1, 2, 4), side):
                if len({lasting[leaf] for leaf in ranked[: count + 1]}) <= count:
                    continue  # A tie may go either way.
                kept = {r: any(r.mask[leaf.mask].all() for leaf in ranked[:count]) for r in tree}
                np.testing.assert_array_equal(plane, oracle.painted(tree, kept, image))
                checked += 1
    assert checked >= 15


def test_ties_still_keep_the_number_asked_for():
    image = np.zeros((3, 13))
    image[1, 1::2] = 5
    result = api.compute(image, api.profile(extinction=True, area="4, 2"))
    assert result.names[3:] == ["B1 thinning area extrema<=4", "B1 thinning area extrema<=2"]
    assert [np.count_nonzero(plane) for plane in result.values[3:]] == [4, 2]
