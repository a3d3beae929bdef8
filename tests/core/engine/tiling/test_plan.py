import tracemalloc

import numpy as np
import pytest

from attributeprofiles import api
from attributeprofiles.core.engine.bands import compute_bands
from attributeprofiles.core.engine.fitting.stacks import check_fits, fit_stack
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.engine.tiling.plan import Plan
from attributeprofiles.core.features.request import Request
from attributeprofiles.core.image import ArrayImage, Window
from attributeprofiles.core.progress import SILENT, Progress


def noise(side, dtype="uint16"):
    return (np.random.default_rng(0).random((side, side)) * 4000).astype(dtype)


def test_the_budget_chooses_the_plan_and_changes_no_pixel():
    profile, results, plans = api.profile(area="auto", std="30%", statistics=["mean"]), [], []
    for budget in (16_000, 40):
        log = []
        results.append(
            api.compute(
                noise(600), profile, levels=500, memory_mb=budget, progress=Progress(log.append)
            )
        )
        plans += [line for line in log if line.startswith("Plan")]
    assert "the whole image" in plans[0]
    assert "9 tiles of 256 x 256" in plans[1]
    assert results[0].names == results[1].names
    np.testing.assert_array_equal(results[0].values, results[1].values)


@pytest.mark.parametrize(
    ("settings", "obstacle"),
    [
        ({"tree": "shapes", "extinction": True}, "extinction profile"),
        ({"tree": "omega"}, "omega tree"),
        ({"extinction": True}, "extinction profile"),
        ({"features": ["entropy"]}, "entropy"),
    ],
)
def test_what_cannot_be_tiled_is_refused_with_a_budget_that_would_do(settings, obstacle):
    request, extent = Request(profile=api.profile(area=100, **settings)), Window(0, 0, 5000, 5000)
    with pytest.raises(
        api.ProfileError, match=f"{obstacle} cannot be computed exactly in tiles"
    ) as refusal:
        check_fits(Runner(500), extent, request)
    assert "min-tree and max-tree" in str(refusal.value)
    needed = str(refusal.value).split("needs about ")[1].split(" MB")[0]
    check_fits(Runner(int(needed.replace(",", ""))), extent, request)


def test_shapes_of_64_bit_values_are_tiled_only_with_levels():
    extent, profile = Window(0, 0, 5000, 5000), api.profile(area=100, tree="shapes")
    with pytest.raises(api.ProfileError, match=r"need 64 bits cannot be.*only with LEVELS"):
        check_fits(Runner(500), extent, Request(profile=profile), ["float64"])
    check_fits(Runner(500), extent, Request(profile=profile, levels=1000), ["float64"])


def test_seams_too_long_for_the_budget_are_refused_before_any_work():
    with pytest.raises(api.ProfileError, match=r"Joining the tiles.*Raise MEMORY_MB"):
        check_fits(
            Runner(200), Window(0, 0, 300_000, 300_000), Request(profile=api.profile(area=9))
        )


def test_inertia_is_refused_where_its_sums_would_overflow():
    with pytest.raises(api.ProfileError, match="77,000"):
        check_fits(
            Runner(10**6), Window(0, 0, 90_000, 90_000), Request(profile=api.profile(inertia=0.2))
        )


def test_boundaries_that_outgrow_the_budget_stop_the_run():
    request = Request(profile=api.profile(std=9))
    with Runner() as runner, pytest.raises(api.ProfileError, match="set LEVELS"):
        fitted = fit_stack(runner, ArrayImage(noise(200, "float32")[None]), request, SILENT)
        list(compute_bands(runner, *fitted, SILENT, Plan(50, 1, 1, 0, 100_000)))


def test_levels_are_not_advised_to_a_run_that_has_them():
    """Train and Classify has no such setting."""
    request = Request(profile=api.profile(std=9), levels=1000)
    with Runner() as runner, pytest.raises(api.ProfileError, match=r"Raise MEMORY_MB to \d+\.$"):
        fitted = fit_stack(runner, ArrayImage(noise(200, "float32")[None]), request, SILENT)
        list(compute_bands(runner, *fitted, SILENT, Plan(50, 1, 1, 0, 100_000)))


@pytest.mark.parametrize("budget", [120, 16_000])
@pytest.mark.parametrize(
    "settings",
    [
        {"statistics": ["mean", "range"]},
        {"inertia": 0.3, "std": 9, "features": ["mean", "diagonal"]},
    ],
)
def test_the_planned_memory_is_an_upper_bound(settings, budget):
    log, request = [], Request(profile=api.profile(area="9 99", **settings))
    api.compute(noise(300), request.profile, memory_mb=1)  # Loads the kernels.
    with Runner(budget) as runner:
        fitted = fit_stack(runner, ArrayImage(noise(1100)[None]), request, SILENT)
        tracemalloc.start()
        for piece in compute_bands(runner, *fitted, Progress(log.append)):
            del piece
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
    planned = int(log[0].split("about ")[1].split(" MB")[0])
    assert planned / 5 < peak < (planned if "whole" in log[0] else budget)
