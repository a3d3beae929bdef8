"""What Train and Classify learns by holding its samples out, and what its map remembers of them."""

import re

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsVectorLayer
from scipy import ndimage

from support import geodata
from support.geodata import NAMES, box, place, polygons, truth, write_raster, write_vector

CORNERS = [
    (x + 20 * across, y + 20 * down)
    for across in range(3)
    for down in range(3)
    for x, y in ((3, 3), (12, 12))
]


def plots(shape, wrong=None):
    """Two in each square. The `wrong` one is a field that is labelled water."""
    return [
        (shape(x, y), NAMES[3 if at == wrong else truth()[y, x]])
        for at, (x, y) in enumerate(CORNERS)
    ]


def square(x, y):
    return box(x, y, x + 5, y + 5)


SHAPES = {
    "polygons": square,
    "points": lambda x, y: f"POINT ({place(x + 0.5, y + 0.5)})",
    "lines": lambda x, y: f"LINESTRING ({place(x + 0.5, y + 0.5)}, {place(x + 4.5, y + 0.5)})",
}


@pytest.fixture
def clear_image(tmp_path):
    return write_raster(tmp_path / "clear.tif", 60 * truth() + geodata.scene()[0] % 7)


@pytest.mark.parametrize("kind", [*SHAPES, "raster", "validated"])
def test_a_mislabelled_sample_is_doubtful(toolbox, tmp_path, clear_image, kind):
    features = plots(SHAPES.get(kind, square), wrong=0)
    samples, names = {"TRAINING": write_vector(tmp_path / "t.gpkg", features)}, ["water", "field"]
    if kind == "validated":
        samples["VALIDATION"] = write_vector(tmp_path / "v.gpkg", polygons(NAMES, offset=8))
    if kind == "raster":
        labels, names = np.zeros((60, 60), np.uint8), ["3", "1"]
        for at, (x, y) in enumerate(CORNERS):
            labels[y : y + 5, x : x + 5] = truth()[y, x] if at else 3
        samples = {"TRAINING": None, "TRAINING_RASTER": write_raster(tmp_path / "l.tif", labels)}
    outputs = {"DOUBTFUL": str(toolbox.folder / "d.gpkg"), "REPORT": str(toolbox.folder / "r.html")}
    dataset = ogr.Open(
        toolbox.run("trainclassify", INPUT=clear_image, **samples, **outputs)["DOUBTFUL"]
    )
    found = list(dataset.GetLayer(0))
    expected = ogr.CreateGeometryFromWkt(features[0][0])
    (doubt,) = (item for item in found if item.geometry().Intersects(expected))
    assert doubt.geometry().SymDifference(expected).IsEmpty()
    assert [doubt["labelled"], doubt["mapped"]] == names
    assert len(found) <= 3
    assert "cross-validation gives another class" in (toolbox.folder / "r.html").read_text()
    layer = QgsVectorLayer(outputs["DOUBTFUL"])
    assert f"Looks like {names[1]}" in [item.label() for item in layer.renderer().categories()]


def test_sound_or_untestable_samples_give_an_empty_layer(toolbox, tmp_path, clear_image):
    single = [(box(5, 5, 6, 6), 1), (box(25, 5, 26, 6), 2)]
    for at, features in enumerate((plots(square), single)):
        training = write_vector(tmp_path / f"{at}.gpkg", features)
        results = toolbox.run(
            "trainclassify", INPUT=clear_image, TRAINING=training, DOUBTFUL="TEMPORARY_OUTPUT"
        )
        layer = QgsVectorLayer(results["DOUBTFUL"])
        assert layer.isValid()
        assert layer.featureCount() == 0
    assert "too few polygons to be checked: 1, 2" in toolbox.log


def test_labels_shuffled_by_polygon_score_near_chance(toolbox, tmp_path):
    """On a smooth image, where a pixel's neighbours would give its label away."""
    random = np.random.default_rng(0)
    image = ndimage.gaussian_filter(random.normal(size=(3, 120, 120)), (0, 2, 2)).astype("float32")
    corners = [(x, y) for x in range(2, 120, 12) for y in range(2, 120, 12)]
    features = [(square(*at), int(c)) for at, c in zip(corners, random.permutation(100) % 2 + 1)]
    results = toolbox.run(
        "trainclassify",
        INPUT=write_raster(tmp_path / "i.tif", image),
        TRAINING=write_vector(tmp_path / "t.gpkg", features),
    )
    low, high = map(float, re.search(r"interval ([\d.]+)% to ([\d.]+)%", toolbox.log).groups())
    assert 0.35 < results["OA"] < 0.6
    assert low < 50 < high
    assert 14 < high - low < 22


def test_cross_validation_scores_the_map_as_it_is_smoothed(toolbox, tmp_path):
    training, scores = write_vector(tmp_path / "t.gpkg", plots(square)), []
    for smoothing in 1, 2:
        results = toolbox.run("trainclassify", TRAINING=training, PROFILES=1, SMOOTHING=smoothing)
        scores.append(results["OA"])
        assert results["OA"] == pytest.approx(
            (geodata.read(results["OUTPUT"]) == truth()).mean(), abs=0.07
        )
    assert scores[1] > scores[0] + 0.15


@pytest.mark.parametrize("extension", ["tif", "img", "dat"])
def test_a_map_remembers_its_training_pixels_also_when_tidied(toolbox, tmp_path, extension):
    made = toolbox.run("trainclassify", PROFILES=1, OUTPUT=str(tmp_path / f"m.{extension}"))[
        "OUTPUT"
    ]
    samples = {"VALIDATION": toolbox.inputs["TRAINING"], "CLASS_FIELD": "class"}
    for path in made, toolbox.run("tidy", INPUT=made)["OUTPUT"]:
        toolbox.run("accuracy", INPUT=path, **samples)
        assert "324 of 324 validation pixels are training pixels" in toolbox.warnings
    shifted = write_vector(tmp_path / "v.gpkg", polygons(offset=8))
    toolbox.run("accuracy", INPUT=path, **samples | {"VALIDATION": shifted})
    assert "36 of 324" in toolbox.warnings
    drawn = toolbox.run("validationpoints", INPUT=path, COUNT=3600, OUTPUT="TEMPORARY_OUTPUT")
    assert drawn["POINTS"] == 3600 - 9 * 12 * 12
