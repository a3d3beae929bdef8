"""The tree of shapes in tiles, down to a single pixel, against the whole image's."""

import tracemalloc

import numpy as np
import pytest
from scipy import ndimage

from attributeprofiles import api
from attributeprofiles.core.engine.bands import compute_array, compute_bands
from attributeprofiles.core.engine.blocks import PixelFunction
from attributeprofiles.core.engine.features import Features
from attributeprofiles.core.engine.fitting.stacks import fit_stack
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.engine.tiling.plan import Plan
from attributeprofiles.core.features.profile import RULES
from attributeprofiles.core.features.request import Request
from attributeprofiles.core.image import ArrayImage
from attributeprofiles.core.progress import SILENT, Progress

FEATURES = ["mean", "std", "area", "inertia", "diagonal", "perimeter", "elongation"]


def threads(random, shape):
    """Lines one pixel wide, straight and diagonal, which wander over flat zones."""
    values = (
        np.kron(random.integers(0, 4, (4, 4)), np.ones((8, 8), int))[: shape[0], : shape[1]] * 3
    )
    for _ in range(4):
        steps = np.repeat(random.integers(-1, 2, (6, 2)), 9, axis=0)
        rows, columns = ((random.integers(shape) + steps.cumsum(axis=0)) % shape).T
        values[rows, columns] = random.integers(-3, 14)
    return values


def rings(random, shape):
    rows, columns = np.indices(shape) - random.integers(shape)[:, None, None]
    distance = random.choice([np.maximum, np.add])(abs(rows), abs(columns))
    return random.integers(0, 9, 64)[distance] + (random.random(shape) < 0.05) * 4


KINDS = {
    "noise": lambda random, shape: random.integers(0, random.choice([2, 4, 60_000]), shape),
    "hills": lambda random, shape: ndimage.uniform_filter(random.random(shape), 3) * 30 - 15,
    "checks": lambda random, shape: (
        np.indices(shape).sum(axis=0) % 2 * 6
        + random.integers(0, 7, shape) * (random.random(shape) < 0.2)
    ),
    "threads": threads,
    "rings": rings,
    "flat": lambda _, shape: np.full(shape, 0.1),
}


def picture(kind, seed, dtype="int32"):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(1 if seed % 5 == 0 else 8, 25, 2))
    valid = random.random(shape) >= [0, 0.05, 0.4][seed % 3]
    if seed % 4 == 1:
        valid[:5] = valid[:, -3:] = False
    valid[-1, 0] = True
    return ArrayImage(KINDS[kind](random, shape).astype(dtype)[None], valid[None])


def assert_tiles_agree(image, side, profile, **settings):
    with Runner() as runner:
        request = Request(tuple(range(len(image.bands))), profile, **settings)
        fitted = fit_stack(runner, image, request, SILENT)
        plans = None, Plan(side, 2, threads=1, peak_bytes=0, forest_bytes=1 << 30)
        np.testing.assert_array_equal(*(compute_array(runner, *fitted, SILENT, p) for p in plans))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_area_filters_are_equal_bit_for_bit(kind, seed):
    statistics = ["mean", "range"] * (seed % 2)
    areas = [2, 5, 11 + seed**3]
    profile = api.profile(area=areas, statistics=statistics, window=3, tree="shapes")
    image = picture(kind, seed, "float32" if seed % 4 == 2 else "int32")
    assert_tiles_agree(image, 1 if seed == 0 else 3 + seed % 6, profile)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", RULES)
def test_all_attributes_rules_and_merged_features(kind, rule):
    thresholds = {"area": "3 40", "std": "1.1 3.1", "inertia": "0.21 0.41", "diagonal": "5 13"}
    profile = api.profile(**thresholds, features=FEATURES, rule=rule, tree="shapes")
    levels = api.profile(**thresholds, rule=rule, tree="shapes")
    for seed, chosen in enumerate([profile, levels, profile], len(rule) + len(kind)):
        assert_tiles_agree(picture(kind, seed), 4 + seed % 4, chosen)


def test_a_diagonal_line_carries_a_level_across_many_tiles():
    values = np.full((40, 40), 5, np.uint8)
    values[1:-1, 1:-1] = 0
    values[np.arange(1, 35), np.arange(1, 35)] = 9
    profile = api.profile(area=2, tree="shapes")
    assert api.compute(values, profile).values[1, 34, 34] == 5  # Though all round it is 0.
    assert_tiles_agree(ArrayImage(values[None]), 4, profile)


def test_textures_on_the_tree_of_shapes():
    texture = api.Texture(measures=("entropy",), window=5)
    profile = api.profile(area="4 30", tree="shapes")
    assert_tiles_agree(picture("hills", 1), 6, profile, texture=texture, levels=50)


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_noise_stays_within_the_budget(dtype):
    log, profile = [], api.profile(area="9 99", statistics=["mean"], tree="shapes")
    assert_tiles_agree(picture("noise", 1, dtype), 8, profile)  # Loads the kernels.
    values = (np.random.default_rng(0).random((1, 1000, 1000)) * 60_000).astype(dtype)
    with Runner(80) as runner:
        fitted = fit_stack(runner, ArrayImage(values), Request(profile=profile), SILENT)
        tracemalloc.start()
        for piece in compute_bands(runner, *fitted, Progress(log.append)):
            del piece
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
    assert "tiles" in log[0]
    assert peak < 80 + 128 * (dtype == "float32")  # Continuous values use the forests' allowance.


def test_a_classifier_with_a_margin_sees_the_whole_images_features():
    profile = api.profile(area="4 30", statistics=["mean"], window=3, tree="shapes")
    with Runner() as runner:
        scene, stack = fit_stack(runner, picture("threads", 1), Request(profile=profile), SILENT)
        expected = compute_array(runner, scene, stack, SILENT)
        plan = Plan(5, 1, threads=2, peak_bytes=0, forest_bytes=1 << 30)
        features = Features(runner, [scene], [stack], SILENT, plan=plan, margin=2)
        for window, values in features.map(PixelFunction(np.asarray, len(expected)), SILENT):
            np.testing.assert_array_equal(values, expected[(slice(None), *window.slices)])
