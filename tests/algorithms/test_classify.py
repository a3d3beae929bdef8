"""A saved model repeats its training run's map."""

import numpy as np
import pytest

from support.geodata import read, scene, truth, write_raster


@pytest.fixture
def model(tmp_path):
    return str(tmp_path / "a model.apmodel")


@pytest.mark.parametrize("classifier", [0, 1, 2, 3])
def test_the_raw_image(toolbox, tmp_path, model, classifier):
    first, second = str(tmp_path / "1.tif"), str(tmp_path / "2.tif")
    expected = toolbox.output(
        "trainclassify", CLASSIFIER=classifier, MODEL=model, PROBABILITIES=first, MAX_SAMPLES=30
    )
    assert (toolbox.output("classify", MODEL=model, PROBABILITIES=second) == expected).all()
    assert (read(first) == read(second)).all()


def test_another_image_is_mapped_with_the_stored_components_and_ranges(toolbox, tmp_path, model):
    expected = toolbox.output("trainclassify", MODEL=model, LEARNED=1)
    # Beyond a nodata gap, which only the network sees across, lie pixels that would change any fit.
    wider = np.dstack([scene(), np.zeros((3, 60, 15)), scene(1)[::-1] * 1.3]).astype(np.float32)
    result = toolbox.output(
        "classify", INPUT=write_raster(tmp_path / "w.tif", wider, 0), MODEL=model
    )
    assert (result[:, :60] == expected).all()
    toolbox.run("classify", INPUT=write_raster(tmp_path / "dim.tif", scene() / 1000), MODEL=model)
    assert "order and units" in toolbox.warnings


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("lfap", {"AREA": "auto", "BANDS": [3, 1], "STATISTICS": [0, 4]}),
        ("extended", {"REDUCTION": 1, "COMPONENTS": 4, "KPCA_SAMPLES": 60, "STD": "5%"}),
        ("extended", {"COMPONENTS": 3, "PROFILE": 3}),
        ("textureprofiles", {"MEASURES": [0], "COMPONENTS": 5}),
    ],
)
@pytest.mark.parametrize("with_extra", [False, True])
def test_a_profile_raster_or_its_source(toolbox, tmp_path, model, name, parameters, with_extra):
    profiles = toolbox.run(name, OUTPUT=str(tmp_path / "p.tif"), **parameters)["OUTPUT"]
    heights = np.where(np.eye(60), np.nan, truth() + scene(5)[0] / 20)
    extra = [write_raster(tmp_path / "e.tif", heights)] * with_extra
    expected = toolbox.output("trainclassify", INPUT=profiles, EXTRA=extra, MODEL=model)
    assert "the bands as they are" in toolbox.log
    for source in profiles, toolbox.inputs["INPUT"]:
        assert (
            toolbox.output("classify", INPUT=source, EXTRA=extra, MODEL=model) == expected
        ).all()
        assert not toolbox.warnings


def test_other_profiles_are_noticed(toolbox, tmp_path, model):
    path = str(tmp_path / "p.tif")
    toolbox.run("trainclassify", INPUT=toolbox.run("extended", OUTPUT=path)["OUTPUT"], MODEL=model)
    toolbox.run("extended", OUTPUT=path, AREA="1 2 3 4")
    toolbox.refuses("classify", "holds other profiles", INPUT=path, MODEL=model)
    toolbox.run("extended", INPUT=write_raster(tmp_path / "other.tif", scene(9)), OUTPUT=path)
    toolbox.run("classify", INPUT=path, MODEL=model)
    assert "fitted to another image" in toolbox.warnings


def test_refusals(toolbox, tmp_path, model):
    toolbox.refuses("classify", "MODEL is missing")
    toolbox.refuses("classify", "no model file", MODEL=model)
    toolbox.refuses("classify", "not a model file", MODEL=toolbox.inputs["INPUT"])
    toolbox.run("trainclassify", MODEL=model)
    toolbox.refuses(
        "classify",
        "needs 3 bands, but INPUT and EXTRA have 2",
        INPUT=write_raster(tmp_path / "a.tif", scene()[:2]),
        MODEL=model,
    )
