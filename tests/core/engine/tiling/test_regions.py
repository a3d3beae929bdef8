"""Region profiles are higra's watershed by area, in a whole image and in tiles of any size."""

import higra as hg
import numpy as np
import pytest
from scipy import ndimage

from attributeprofiles.core.engine.bands import compute_array
from attributeprofiles.core.engine.blocks import PixelFunction
from attributeprofiles.core.engine.features import Features
from attributeprofiles.core.engine.fitting.stacks import fit_stack
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.engine.tiling.plan import Plan
from attributeprofiles.core.features.request import Request
from attributeprofiles.core.image import ArrayImage
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.trees.builders import area_cuts

AREAS = (2, 7, 30, 150)


def scene(seed, holes=0.0):
    random = np.random.default_rng(seed)
    shape = (1 + seed % 3, *random.integers(14, 40, 2))
    values = ndimage.uniform_filter(random.random(shape), (1, 1 + seed % 2, 1 + seed % 5))
    values = (values * [200, 3][seed % 4 == 1]).astype(np.uint8)
    values[:, 3:11, 2 : 2 + seed] = 1
    return ArrayImage(values, np.broadcast_to(random.random(shape[1:]) >= holes, shape))


def fitted(runner, image):
    return fit_stack(runner, image, Request(tuple(range(len(image.bands))), regions=AREAS), SILENT)


@pytest.mark.parametrize("seed", range(12))
def test_the_regions_are_higras(seed):
    image = scene(seed)
    with Runner() as runner:
        found = fitted(runner, image)
        bands = compute_array(runner, *found, SILENT)
    weights = found.stack.regions.weights(list(image.values), image.valid[0]).ravel()
    graph = hg.get_4_adjacency_graph(image.extent.shape)
    first, second = graph.edge_list()
    edges = 2 * first + (second - first > 1)
    untied = np.lexsort((edges, weights[edges])).argsort().astype(float)
    tree, heights = hg.watershed_hierarchy_by_area(graph, untied)
    for area, features in zip(AREAS, np.split(bands, len(AREAS))):
        labels = hg.labelisation_horizontal_cut_from_threshold(tree, heights, area - 0.5)
        sizes = np.bincount(labels.ravel())[labels]
        assert sizes.min() >= area
        np.testing.assert_array_equal(features[-1], sizes)
        for values, mean in zip(image.values, features):
            np.testing.assert_allclose(mean, ndimage.mean(values, labels, labels), 1e-6)
        edges = found.stack.regions.edges
        component = edges.components(image.values)[0].astype(float)
        with np.errstate(invalid="ignore"):
            deviation = ndimage.standard_deviation(component, labels, labels) / 1024
        np.testing.assert_allclose(features[-1 - edges.outputs], deviation, atol=1e-3)


@pytest.mark.parametrize("seed", range(16))
def test_tiles_with_any_margin_give_the_whole_images_regions(seed, monkeypatch):
    monkeypatch.setattr(area_cuts, "BATCH", 128)
    image = scene(seed, holes=[0, 0.05, 0.35][seed % 3])
    plan = Plan([5, 8, 13, 20][seed % 4], 3, 2, 0, 1 << 30)
    with Runner() as runner:
        surveyed, stack = fitted(runner, image)
        whole = compute_array(runner, surveyed, stack, SILENT)
        features = Features(runner, [surveyed], [stack], SILENT, plan=plan, margin=seed // 4 * 2)
        tiled = np.zeros_like(whole)
        for window, values in features.map(PixelFunction(np.asarray, len(whole)), SILENT):
            tiled[(slice(None), *window.slices)] = values
    np.testing.assert_array_equal(tiled, whole)
    np.testing.assert_array_equal(np.isnan(whole), np.broadcast_to(~image.valid[0], whole.shape))


def test_nodata_parts_regions_and_its_value_is_of_no_account():
    values, valid = scene(2).values.astype(np.float32), np.ones(scene(2).values.shape, bool)
    valid[:, :, 9] = False
    results = []
    for fill in (0, -3e38, np.nan):
        values[~valid] = fill
        with Runner() as runner:
            results.append(
                compute_array(runner, *fitted(runner, ArrayImage(values, valid)), SILENT)
            )
    np.testing.assert_array_equal(results[0], results[1])
    np.testing.assert_array_equal(results[0], results[2])
    assert results[0][-1, :, :9].max() <= 9 * values.shape[1]
