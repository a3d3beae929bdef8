"""Compute Region Profiles, and the default's parameters in the toolbox."""

import numpy as np
import pytest

from attributeprofiles import api

from support import geodata


def test_the_raster_holds_what_the_api_computes(toolbox):
    path = toolbox.run("regions", AREA="50; 8", BANDS=[1, 3])["OUTPUT"]
    values, names = api.compute(geodata.scene()[[0, 2]], regions=[8, 50])
    np.testing.assert_array_equal(geodata.read(path), values)
    assert geodata.bands(path, "GetDescription") == [name.replace("B2", "B3") for name in names]


@pytest.mark.parametrize(("area", "message"), [("", "is empty"), ("1", "from 2"), ("x", "read")])
def test_unusable_areas(toolbox, area, message):
    toolbox.refuses("regions", message, AREA=area)


def test_a_model_of_the_raster_maps_the_image_alike(toolbox, tmp_path):
    regions, model = str(tmp_path / "regions.tif"), str(tmp_path / "a.apmodel")
    toolbox.run("regions", OUTPUT=regions)
    mapped = toolbox.output("trainclassify", INPUT=regions, SMOOTHING=2, MODEL=model)
    np.testing.assert_array_equal(toolbox.output("classify", MODEL=model), mapped)


def test_on_the_bands_as_they_are_automatic_is_the_unsmoothed_random_forest(toolbox):
    forest = toolbox.output("trainclassify", PROFILES=1, CLASSIFIER=0, SMOOTHING=1)
    assert (toolbox.output("trainclassify", PROFILES=1) == forest).all()
    assert (toolbox.output("trainclassify", PROFILES=1, SMOOTHING=2) != forest).mean() > 0.1


def test_a_saved_models_map_knows_the_training_samples(toolbox, inputs, tmp_path):
    model, mapped = str(tmp_path / "a.apmodel"), str(tmp_path / "map.tif")
    toolbox.run("trainclassify", MODEL=model)
    toolbox.run("classify", MODEL=model, OUTPUT=mapped)
    toolbox.run("accuracy", INPUT=mapped, VALIDATION=inputs["TRAINING"], CLASS_FIELD="class")
    assert "overlaps training" in toolbox.warnings
