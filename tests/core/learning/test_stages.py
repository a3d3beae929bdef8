"""The share of the progress bar that each stage of Train and Classify gets."""

from contextlib import nullcontext

import numpy as np
import pytest

from attributeprofiles import api
from attributeprofiles.core.coverage import Coverage, CoveredImage
from attributeprofiles.core.image import ArrayImage, Window
from attributeprofiles.core.learning.stages import train_and_classify_stages, training_stages
from attributeprofiles.core.workflows.steps import run

from support import geodata

OVER_THE_IMAGE = "Measuring the image", "Building the trees", "Mapping"


def blank(side):
    return ArrayImage(np.broadcast_to(np.uint8(0), (1, side, side)))


def weights(image):
    """Each stage that a user sees, in order."""
    _, *after_learning = train_and_classify_stages(image).items()
    return training_stages(image) | dict(after_learning)


def test_only_the_passes_over_the_image_grow_with_it():
    small, large, twice_as_wide = (weights(blank(side)) for side in (2048, 20_480, 40_960))
    assert weights(blank(100)) == small
    assert tuple(name for name in small if large[name] != small[name]) == OVER_THE_IMAGE
    for name in OVER_THE_IMAGE:
        assert twice_as_wide[name] == pytest.approx(4 * large[name], rel=0.05)
    assert 0.6 < large["Mapping"] / sum(large.values()) < 0.8


def test_empty_ground_has_no_weight():
    island = CoveredImage(blank(100_000), Coverage([Window(0, 0, 5000, 5000)]))
    assert weights(island) == weights(blank(5000))


def test_a_run_moves_the_bar_by_each_stages_weight(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "announcing_compilation", nullcontext)  # It would hide stages.
    image = geodata.write_raster(tmp_path / "scene.tif", geodata.scene())
    samples = geodata.write_vector(tmp_path / "samples.gpkg", geodata.polygons())
    stages, shown = [], {}
    progress = api.Progress(
        show=lambda fraction: shown.setdefault(stages[-1], []).append(fraction),
        announce=stages.append,
    )
    options = {"class_field": "class", "classifier": "random forest", "trees": 5}
    api.train_and_classify_file(image, samples, tmp_path / "map.tif", progress=progress, **options)
    assert shown[stages[-1]].pop() == 1

    expected = weights(ArrayImage(geodata.scene()))
    ends = np.cumsum(list(expected.values())) / sum(expected.values())
    assert {"Building the trees", "Training", "Mapping", "Cross-validating"} <= set(shown)
    for name, start, end in zip(expected, [0, *ends], ends):
        assert all(start - 1e-9 <= fraction <= end + 1e-9 for fraction in shown.get(name, [])), name
    assert max(shown["Mapping"]) == pytest.approx(dict(zip(expected, ends))["Mapping"])
