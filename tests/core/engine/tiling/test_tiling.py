"""Tiles, down to a single pixel, give the whole image's result."""

import numpy as np
import pytest
from scipy import ndimage

from attributeprofiles import api
from attributeprofiles.core.engine.bands import compute_array
from attributeprofiles.core.engine.blocks import PixelFunction
from attributeprofiles.core.engine.features import Features
from attributeprofiles.core.engine.fitting.stacks import fit_stack
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.engine.tiling.plan import Plan
from attributeprofiles.core.features.profile import RULES
from attributeprofiles.core.features.request import Request
from attributeprofiles.core.image import ArrayImage, Points
from attributeprofiles.core.progress import SILENT

ALL_ATTRIBUTES = {"area": "3 20 150", "std": "4 11", "inertia": "0.2 0.4", "diagonal": "5 13"}
MERGED_FEATURES = [
    "mean",
    "std",
    "area",
    "inertia",
    "diagonal",
    "perimeter",
    "compactness",
    "elongation",
]


def scene(seed, dtype, bands=1):
    random = np.random.default_rng(seed)
    shape = (bands, *random.integers(9, 28, 2))
    values = ndimage.uniform_filter(
        random.random(shape), (1, 1 + seed % 3, 1 + seed % 4)
    ) * random.choice([8, 99])
    if dtype == "int32":
        values = values.astype(int) * 20_000_003
    return ArrayImage(values.astype(dtype), random.random(shape) >= [0, 0.05, 0.35][seed % 3])


def tiles(side, channels=1):
    return Plan(side, channels, threads=2, peak_bytes=0, forest_bytes=1 << 30)


def whole_and_tiled(image, side, **settings):
    with Runner() as runner:
        fitted = fit_stack(
            runner, image, Request(tuple(range(len(image.bands))), **settings), SILENT
        )
        return [compute_array(runner, *fitted, SILENT, plan) for plan in (None, tiles(side, 3))]


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "outputs",
    [
        {},
        {"statistics": ["mean", "range", "std", "histogram"], "window": 5},
        {"features": MERGED_FEATURES},
    ],
)
def test_integers_are_equal_bit_for_bit(outputs, rule, connectivity):
    profile = api.profile(**ALL_ATTRIBUTES, **outputs, rule=rule, connectivity=connectivity)
    for seed, (side, dtype) in enumerate(
        [(4, "uint8"), (5, "int32"), (7, "uint8"), (11, "int16")], connectivity + len(rule)
    ):
        np.testing.assert_array_equal(*whole_and_tiled(scene(seed, dtype), side, profile=profile))


@pytest.mark.parametrize("seed", range(24))
def test_area_filters_whose_boundaries_stop_at_the_largest_threshold(seed):
    statistics = ["mean"] * (seed % 2)
    profile = api.profile(
        area=[2, 5 + 4 * seed], statistics=statistics, connectivity=4 + seed // 12 * 4
    )
    image = scene(seed, "float32" if seed % 4 else "uint8")
    np.testing.assert_array_equal(
        *whole_and_tiled(image, 1 + seed % 7 if seed < 2 else 3 + seed % 7, profile=profile)
    )


@pytest.mark.parametrize("rule", RULES)
def test_floats_are_equal_up_to_rounding(rule):
    profile = api.profile(
        **ALL_ATTRIBUTES, features=["mean", "std"], statistics=["variance"], window=13, rule=rule
    )
    np.testing.assert_allclose(
        *whole_and_tiled(scene(len(rule), "float64"), 6, profile=profile), 1e-12
    )


@pytest.mark.parametrize(
    "source",
    [
        {"reduction": api.Reduction(components=2)},
        {"reduction": api.Reduction("kpca", 4, samples=100)},
        {"texture": api.Texture(measures=("entropy",), window=5)},
        {"texture": api.Texture("gabor", window=7), "components": 3},
        {"texture": api.Texture("lbp", window=3)},
    ],
)
def test_extended_and_texture_profiles(source):
    profile = api.profile(area="auto", std="10%", differential=True)
    np.testing.assert_array_equal(
        *whole_and_tiled(scene(1, "uint8", 2), 8, profile=profile, levels=50, **source)
    )


@pytest.mark.parametrize("plan", [None, tiles(6, 2)])
def test_a_classifier_sees_the_bands_that_a_file_would_hold(plan):
    image = scene(4, "uint8", 2)
    request = Request(
        (0, 1), api.profile(area="4 30", features=["area"], statistics=["mean"], rule="subtractive")
    )
    with Runner() as runner:
        fitted = fit_stack(runner, image, request, SILENT)
        expected = compute_array(runner, *fitted, SILENT)
        features = Features(runner, [fitted.scene], [fitted.stack], SILENT, plan=plan)
        mapped = np.zeros_like(expected)
        for window, values in features.map(PixelFunction(np.asarray, len(expected)), SILENT):
            mapped[:, window.top : window.bottom, window.left : window.right] = values
        rows, columns = np.random.default_rng(0).integers(image.extent.shape, size=(60, 2)).T
        table, valid = features.sample(Points(rows, columns), SILENT)
    np.testing.assert_array_equal(mapped, expected)
    np.testing.assert_array_equal(np.where(valid, table.T, np.nan), expected[:, rows, columns])


def test_an_input_that_changes_between_readings_is_noticed():
    class Restless(ArrayImage):
        def read(self, window, bands):
            return [
                item._replace(values=item.values + window.left)
                for item in super().read(window, bands)
            ]

    with pytest.raises(api.ProfileError, match="Two readings"):
        whole_and_tiled(Restless(scene(0, "uint8").values), 5, profile=api.profile(area=9))
