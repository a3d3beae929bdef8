"""Trees go to higra and come from it: against higra's own builders and filters."""

import sys

import higra as hg
import numpy as np
import pytest

from attributeprofiles import api

SHAPES = [(1, 2), (1, 9), (2, 2), (7, 1), (6, 11), (17, 13)]


def graph_of(image, connectivity=4):
    return getattr(hg, f"get_{connectivity}_adjacency_graph")(image.shape)


def on_differences(build):
    def builder(image, connectivity=4):
        graph = graph_of(image, connectivity)
        return build(graph, hg.weight_graph(graph, image.astype(float), hg.WeightFunction.L1))

    return builder


BUILDERS = {
    "max": lambda image, *more: hg.component_tree_max_tree(graph_of(image, *more), image),
    "min": lambda image, *more: hg.component_tree_min_tree(graph_of(image, *more), image),
    "shapes": lambda image, *_: hg.component_tree_tree_of_shapes_image2d(image.astype(float)),
    "alpha": on_differences(hg.quasi_flat_zone_hierarchy),
    "watershed": on_differences(hg.watershed_hierarchy_by_area),
}
BINARY = {
    "canonical": on_differences(hg.bpt_canonical),
    "average": on_differences(hg.binary_partition_tree_average_linkage),
    "ward": lambda c: hg.binary_partition_tree_ward_linkage(graph_of(c), c.reshape(-1, 1)),
}


def noise(shape=(20, 24), levels=12, dtype="u1", seed=0):
    values = np.random.default_rng(seed).integers(0, levels, shape)
    return (values / 7 if dtype[0] == "f" else values).astype(dtype)


def nodes(tree, altitudes):
    members = hg.accumulate_sequential(tree, np.eye(tree.num_leaves()), hg.Accumulators.sum)
    return sorted(zip(map(bytes, members.astype(bool)), altitudes.tolist()))


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize("kind", BUILDERS)
def test_our_trees_equal_higras(kind, connectivity):
    for seed, shape in enumerate(SHAPES):
        for levels, dtype in (1, "u1"), (3, "u1"), (200, "i2"), (9, "i8"), (9, "f4"), (999, "f8"):
            image = noise(shape, levels, dtype, seed)
            tree, altitudes = api.higra_tree(image, kind, connectivity=connectivity)
            expected, expected_altitudes = BUILDERS[kind](image, connectivity)
            assert tree.category() == expected.category()
            assert altitudes.dtype == expected_altitudes.dtype
            assert nodes(tree, altitudes) == nodes(expected, expected_altitudes)


@pytest.mark.parametrize("kind", BUILDERS)
def test_higras_functions_take_our_trees(kind):
    def results(tree, altitudes):
        return [
            hg.reconstruct_leaf_data(tree, altitudes, hg.attribute_area(tree) < 6),
            hg.reconstruct_leaf_data(tree, altitudes),
            np.sort(hg.attribute_contour_length(tree)),
            hg.saliency(tree, altitudes),
        ]

    image = noise().T  # Not in C order.
    for ours, theirs in zip(results(*api.higra_tree(image, kind)), results(*BUILDERS[kind](image))):
        assert np.array_equal(ours, theirs)
    assert api.higra_tree([[5]], kind)[0].num_leaves() == 1


@pytest.mark.parametrize("kind", ["shapes", "alpha", "watershed"])
@pytest.mark.parametrize(
    "settings",
    [
        {"area": [3, 20], "std": "auto", "inertia": 0.2, "rule": "subtractive"},
        {"area": "auto", "features": ["mean", "perimeter", "entropy"], "statistics": ["histogram"]},
        {"std": "20%", "diagonal": 4, "rule": "max", "differential": True},
    ],
)
def test_a_builder_of_one_of_our_trees_gives_our_profile(kind, settings):
    image, pca = noise((3, 20, 24), 200), api.Reduction(components=2)
    expected = api.compute(image, api.profile(**settings, tree=kind), reduction=pca)
    found = api.compute(image, api.profile(**settings), reduction=pca, builder=BUILDERS[kind])
    assert found.names == [name.replace(kind, "hierarchy") for name in expected.names]
    np.testing.assert_allclose(found.values, expected.values, 1e-6, 1e-4)


@pytest.mark.parametrize("settings", [{"area": [3, 20]}, {"height": [1, 4], "extinction": True}])
def test_component_trees_give_thinnings_and_thickenings(settings):
    image, profile = noise(levels=10**6, dtype="f4"), api.profile(**settings)
    both = api.compute(image, profile).values
    assert np.array_equal(api.compute(image, profile, builder=BUILDERS["max"]).values, both[2:])
    assert np.array_equal(api.compute(image, profile, builder=BUILDERS["min"]).values, both[2::-1])


@pytest.mark.parametrize("name", [*BINARY, "max"])
@pytest.mark.parametrize("holes", [False, True])
def test_filters_equal_higras_and_nodata_counts_nowhere(name, holes):
    image = noise(levels=200)
    valid = noise(levels=5, seed=1) > 0 if holes else np.ones(image.shape, bool)
    built = []

    def builder(channel):
        assert np.array_equal(channel[valid], image[valid])
        assert channel.max() < 200
        built.append((BINARY | BUILDERS)[name](channel))
        return built[0]

    masked = np.ma.array(np.where(valid, image, 255), mask=~valid)
    values = api.compute(masked, api.profile(area=[4, 30]), builder=builder).values
    ((tree, levels),) = built
    area, total = (
        hg.accumulate_sequential(tree, (valid * weight).ravel(), hg.Accumulators.sum)
        for weight in (1.0, image.astype(float))
    )
    levels = levels if name == "max" else total / np.maximum(area, 1)
    for plane, threshold in zip(values, (0, 4, 30)):
        expected = hg.reconstruct_leaf_data(tree, levels, area < threshold)
        np.testing.assert_allclose(plane, np.where(valid, expected, np.nan), 1e-6)


def superpixels(channel):
    return hg.Tree([2, 2, 2]), np.zeros(3)


@pytest.mark.parametrize(
    ("builder", "message"),
    [
        (superpixels, r"2 leaves, but they must be the pixels of the \(20, 24\)"),
        (lambda c: hg.component_tree_tree_of_shapes_image2d(c, original_size=False), "original_s"),
        (lambda c: BUILDERS["max"](c.T), r"grid of \(24, 20\)"),
        (lambda c: BUILDERS["max"](c)[0], r"returned \(Tree\)"),
        (lambda c: None, "NoneType"),
        (lambda c: (BUILDERS["max"](c)[0], c), "one finite number for each node"),
        ("max", "function of one channel"),
    ],
)
def test_a_wrong_builder_is_named(builder, message):
    with pytest.raises(api.ProfileError, match=message):
        api.compute(noise(), api.profile(area=4), builder=builder)


@pytest.mark.parametrize(
    ("image", "kind", "message"),
    [
        ([[1, np.nan]], "max", "1 NaN, infinite or masked"),
        (np.ma.masked_equal([[1, 2]], 2), "max", "know no nodata"),
        (np.ones((2, 3, 3)), "max", "one band"),
        ([[1, 2]], "omega", "watershed"),
    ],
)
def test_what_higra_cannot_hold_is_refused(image, kind, message):
    with pytest.raises(api.ProfileError, match=message):
        api.higra_tree(image, kind)


def test_without_higra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "higra", None)
    with pytest.raises(api.ProfileError, match="pip install higra"):
        api.higra_tree(noise(), "max")
    with pytest.raises(api.ProfileError, match="pip install higra"):
        api.compute(noise(), api.profile(area=4), builder=superpixels)
