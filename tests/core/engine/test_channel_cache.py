"""Slow channels are computed once, whatever the plan, and are those that a pass would compute."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from attributeprofiles import api
from attributeprofiles.core.engine import scene as scenes
from attributeprofiles.core.engine.bands import compute_array
from attributeprofiles.core.engine.fitting.stacks import fit_stack
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.engine.tiling.plan import Plan
from attributeprofiles.core.features.request import Request
from attributeprofiles.core.image import ArrayImage
from attributeprofiles.core.progress import SILENT

TILES = Plan(100, 9, threads=2, peak_bytes=0, forest_bytes=1 << 30)


@pytest.mark.parametrize(
    "source",
    [
        {"reduction": api.Reduction("kpca", 2, samples=50)},
        {"texture": api.Texture(measures=("contrast",), window=3)},
    ],
)
def test_each_pixel_is_computed_once(source, monkeypatch):
    values = np.random.default_rng(0).random((1, 300, 40))
    valid = values > 0.1
    valid[:, :7] = valid[:, :, :3] = False
    computed, compute = [], scenes.compute_channels

    def counting(stack, chosen, bands, valid):
        computed.append(int(valid.sum()) if stack.transform else 0)
        return compute(stack, chosen, bands, valid)

    def passes():
        total = sum(computed) / valid.sum()
        computed.clear()
        return round(total)

    monkeypatch.setattr(scenes, "compute_channels", counting)
    request = Request((0,), api.profile(area="auto", std="9%"), levels=50, **source)
    with Runner() as runner:
        scene, stack = fit_stack(runner, ArrayImage(values, valid), request, SILENT)
        results = [compute_array(runner, scene, stack, SILENT, plan) for plan in (None, TILES)]
        assert passes() == 1
        stored = replace(scene, cache=None)  # As with a saved model.
        results.append(compute_array(runner, stored, stack, SILENT, TILES))
        assert passes() == 1
        full = shutil.disk_usage(".")._replace(free=0)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: full)
        expected = compute_array(runner, stored, stack, SILENT, TILES)
        assert passes() == 2
    for result in results:
        np.testing.assert_array_equal(result, expected)
