"""Whole profiles against their definitions."""

import numpy as np
import pytest
from skimage import morphology

from attributeprofiles import api
from attributeprofiles.core.features.profile import NODE_FEATURES, RULES

from support import oracle
from support.windows import brute_force

SHAPES = [(1, 1), (1, 9), (9, 1), (2, 2)]


def thresholds_for(image):
    spread = float(f"{np.ptp(image.compressed().astype(float)) / 7 + 0.123:.6g}")
    return {
        "area": [2, 5, 17],
        "std": [spread, 2 * spread],
        "inertia": [0.125, 0.2, 0.4],
        "diagonal": [3, 5],
    }


def computed(image, thresholds, **settings):
    return api.compute(image, api.profile(**thresholds, **settings)).values


def assert_close(actual, expected):
    scale = np.nanmax(np.abs(expected))
    np.testing.assert_allclose(
        actual, expected, 2e-6 if actual.itemsize == 4 else 1e-9, scale * 1e-13 + 1e-9
    )


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("dtype", oracle.DTYPES)
def test_attribute_profiles(dtype, rule):
    for seed, shape in enumerate([*SHAPES, None, None, None, None], len(dtype) * 100):
        image = oracle.random_image(seed, dtype, shape, holes=0.3 * (seed % 3 == 0))
        settings = {"rule": rule, "connectivity": 8 if seed % 2 else 4}
        actual = computed(image, thresholds_for(image), **settings)
        expected = oracle.profile(image, thresholds_for(image), **settings)
        if rule == "subtractive" and "float" in dtype:
            assert_close(actual, expected)
        else:
            np.testing.assert_array_equal(actual, expected)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("tree", ["shapes", "alpha", "watershed"])
def test_profiles_of_other_trees(tree, rule):
    for seed, dtype in enumerate(oracle.DTYPES):
        image = oracle.random_image(seed, dtype, (1 + seed, 7))
        settings = {"tree": tree, "rule": rule}
        assert_close(
            computed(image, thresholds_for(image), **settings),
            oracle.profile(image, thresholds_for(image), **settings),
        )


@pytest.mark.parametrize("tree", ["min-max", "shapes", "alpha"])
@pytest.mark.parametrize("feature", NODE_FEATURES)
def test_feature_profiles(feature, tree):
    thresholds = {"area": [1, 4, 20], "inertia": [0.2]}
    for seed, dtype in enumerate(["uint8", "int32", "float32", "float64", "int16"]):
        image = oracle.random_image(
            seed, dtype, (8, 2 + 2 * seed), 0.2 * (tree == "min-max" and seed % 2)
        )
        actual = computed(image, thresholds, features=[feature], tree=tree, rule=RULES[seed % 4])
        assert_close(
            actual, oracle.profile(image, thresholds, tree, RULES[seed % 4], feature=feature)
        )


@pytest.mark.parametrize("tree", ["min-max", "shapes"])
@pytest.mark.parametrize("dtype", ["uint8", "int32", "float32", "float64"])
def test_local_feature_profiles(dtype, tree):
    image = oracle.random_image(5, dtype, (9, 10), 0.2 * (tree == "min-max"))
    thresholds = {"area": [3, 12], "inertia": [0.2]}
    planes = oracle.profile(image, thresholds, tree)
    expected = [
        brute_force(plane, 5, f) for f in (np.mean, np.ptp, np.std, np.var) for plane in planes
    ]
    actual = computed(
        image, thresholds, statistics=["mean", "range", "std", "variance"], window=5, tree=tree
    )
    assert len(actual) == len(expected)
    for band, reference in zip(actual, expected):
        np.testing.assert_allclose(band, reference, 1e-5, np.nanmax(np.abs(reference)) * 1e-6)


def test_histograms_span_the_bands_percentiles_and_follow_each_other():
    image = oracle.random_image(3, "uint16", (8, 9), 0.1) // 300
    image[0, 0] = 60_000
    span = np.percentile(image.compressed(), (2, 98))
    expected = [
        brute_force(
            plane,
            3,
            lambda values: np.histogram(values.clip(*span), 4, span)[0] / len(values),
            (4,),
        )
        for plane in oracle.profile(image, {"area": [4]})
    ]
    assert_close(
        computed(image, {"area": 4}, statistics=["histogram"], window=3, bins=4),
        np.concatenate(expected),
    )


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
@pytest.mark.parametrize("connectivity", [4, 8])
def test_a_larger_image_equals_scikit_image(dtype, connectivity):
    image = (np.random.default_rng(0).random((90, 110)) * 60000).astype(dtype)
    closed, _, opened = computed(image, {"area": 40}, connectivity=connectivity)
    np.testing.assert_array_equal(opened, morphology.area_opening(image, 40, connectivity // 4))
    np.testing.assert_array_equal(
        -closed, morphology.area_opening(-image.astype(float), 40, connectivity // 4)
    )


@pytest.mark.parametrize("tree", ["min-max", "shapes", "alpha", "omega", "watershed"])
def test_a_flat_image_stays_flat(tree):
    result = computed(
        np.full((5, 6), 7), {"area": "3, 100", "std": "auto"}, tree=tree, statistics=["mean"]
    )
    assert (result == 7).all()


@pytest.mark.parametrize("dtype", ["uint8", "float32", "float64"])
@pytest.mark.parametrize(
    "reduction", [None, api.Reduction(components=2), api.Reduction("kpca", 3, samples=50)]
)
def test_a_nodata_collar_changes_nothing_whatever_it_holds(dtype, reduction):
    image = (np.random.default_rng(1).random((2, 21, 17)) * 200).astype(dtype)
    profile = api.profile(
        area="auto",
        std="10%",
        inertia=0.2,
        statistics=["mean", "std", "histogram"],
        features=NODE_FEATURES,
        window=13,
    )
    expected = api.compute(image, profile, reduction=reduction).values
    for marker in (0, 255):
        framed = np.ma.masked_array(np.full((2, 30, 25), marker, dtype), True)
        framed[:, 4:25, 7:24] = image
        actual = api.compute(framed, profile, reduction=reduction).values
        np.testing.assert_array_equal(actual[:, 4:25, 7:24], expected)
        assert np.isnan(actual[:, framed.mask[0]]).all()


def test_nan_and_infinity_in_one_band_are_nodata_in_all():
    image = np.random.default_rng(2).random((2, 6, 6))
    image[0, 1, 1], image[1, 4, 4] = np.nan, -np.inf
    missing = np.isnan(computed(image, {"area": 3}))
    assert (missing == ~np.isfinite(image).all(axis=0)).all()


@pytest.mark.parametrize(
    ("dtype", "base"), [("int64", -(2**62)), ("uint64", 2**64 - 300), ("float64", 2.0**45)]
)
def test_huge_values_stay_exact(dtype, base):
    small = np.random.default_rng(3).integers(0, 9, (9, 9))
    image, thresholds = small.astype(dtype) + np.dtype(dtype).type(base), {"area": 5, "std": 1.3}
    actual = computed(image, thresholds, rule="subtractive")
    assert actual.dtype == dtype
    np.testing.assert_array_equal(
        actual - actual.dtype.type(base), computed(small, thresholds, rule="subtractive")
    )
    assert_close(
        computed(small, thresholds, features=["std"])[0],
        computed(image, thresholds, features=["std"])[0],
    )


def test_what_cannot_be_exact_is_refused():
    with pytest.raises(api.ProfileError, match=r"beyond 2\^53"):
        computed(np.array([[2**60, 2**60 + 1]]), {"area": 2}, tree="shapes")
    with pytest.raises(api.ProfileError, match="nodata value"):
        computed(np.array([[-1.7e308, 1.0]]), {"std": 2})


@pytest.mark.parametrize("tree", ["min-max", "shapes"])
def test_a_differential_profile_has_the_steps_between_filterings(tree):
    image = oracle.random_image(4, "uint8", (9, 9), 0.1)
    planes = computed(image, {"area": [3, 9]}, tree=tree)
    np.testing.assert_array_equal(
        computed(image, {"area": [3, 9]}, tree=tree, differential=True), -np.diff(planes, axis=0)
    )


def test_levels_round_to_the_nearest():
    image = np.array([[-1.0, 0.0, 0.1, 3.0, np.nan]])
    np.testing.assert_array_equal(api.compute(image, levels=11).values[0, 0], [0, 2, 3, 10, np.nan])


def test_percentages_are_of_the_rescaled_bands_mean():
    image = np.random.default_rng(5).random((12, 12))
    scaled = api.compute(image, levels=100).values
    expected = computed(scaled, {"std": scaled.mean(dtype=float) * 0.2})
    np.testing.assert_array_equal(
        api.compute(image, api.profile(std="20%"), levels=100).values, expected
    )


def test_automatic_thresholds_follow_the_size_of_the_objects():
    def thresholds(side):
        image = np.kron(np.random.default_rng(0).integers(0, 99, (60, 60)), np.ones((side, side)))
        names = api.compute(image, api.profile(area="auto")).names
        return np.array([float(name.split(">=")[1]) for name in names[9:]])

    assert (np.diff(thresholds(2)) > 0).all()
    np.testing.assert_allclose(thresholds(6), 9 * thresholds(2), rtol=0.01)


TEN, FOUR = "1:10:1", "1:4:1"


@pytest.mark.parametrize(
    ("count", "settings", "source"),
    [
        *(
            (
                count,
                {"area": TEN, "std": TEN, "inertia": TEN, "tree": tree, "statistics": statistics},
                {},
            )
            for tree, counts in {"min-max": (63, 126, 441), "shapes": (33, 66, 231)}.items()
            for count, statistics in zip(counts, ([], ["mean", "range"], ["histogram"]))
        ),
        (152, {"area": "1:14:1", "inertia": FOUR}, {"reduction": api.Reduction(components=4)}),
        (
            456,
            {"area": "1:14:1", "inertia": FOUR, "features": ["mean", "std", "area"]},
            {"reduction": api.Reduction(components=4)},
        ),
        (
            740,
            {"area": "50:500:50", "std": "2.5%:20%:2.5%", "repeat_original": False},
            {"reduction": api.Reduction("kpca", 20)},
        ),
        (
            300,
            {"area": FOUR, "std": FOUR, "inertia": FOUR, "tree": "shapes"},
            {"texture": api.Texture()},
        ),
    ],
)
def test_the_papers_band_counts(count, settings, source):
    image = np.random.default_rng(0).random((5 if "reduction" in source else 1, 12, 12))
    result = api.compute(image, api.profile(**settings), **source)
    assert len(result.values) == len(set(result.names)) == count


def test_band_names():
    image = np.random.default_rng(0).random((2, 6, 6))
    profile = api.profile(area="500, 100", statistics=["mean"])
    assert api.compute(image, profile, reduction=api.Reduction(components=1)).names == [
        "PC1 mean7 thickening area>=500",
        "PC1 mean7 thickening area>=100",
        "PC1 mean7 original",
        "PC1 mean7 thinning area>=100",
        "PC1 mean7 thinning area>=500",
    ]
