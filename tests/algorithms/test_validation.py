"""Draw Validation Points, and Assess Accuracy on them and on samples that mislead."""

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsVectorLayer
from scipy import ndimage

from support import geodata
from support.figures import figures
from support.geodata import TRANSFORM, box, polygons, truth, write_raster, write_vector

NAMES = {1: "meadow", 2: "forest", 3: "water"}


def draw(toolbox, name="points.gpkg", **parameters):
    """The layer's path, and its points' rows and columns."""
    path = toolbox.run("validationpoints", OUTPUT=str(toolbox.folder / name), **parameters)[
        "OUTPUT"
    ]
    dataset = ogr.Open(path)
    x, y = np.transpose([item.geometry().GetPoint_2D() for item in dataset.GetLayer(0)])
    return path, (((TRANSFORM[3] - y) // 2).astype(int), ((x - TRANSFORM[0]) // 2).astype(int))


def fill_in(path, classes):
    dataset = ogr.Open(path, update=True)
    layer = dataset.GetLayer(0)
    layer.StartTransaction()
    for feature, value in zip(list(layer), classes):
        feature["reference"] = value
        layer.SetFeature(feature)
    layer.CommitTransaction()


@pytest.fixture
def rare_map(tmp_path):
    values = np.ones((100, 100), np.uint8)
    values[:, 70:], values[:2, :50], values[90:] = 2, 3, 0
    return write_raster(tmp_path / "rare.tif", values, 0)


@pytest.fixture
def text_map(toolbox, tmp_path):
    training = write_vector(tmp_path / "named.gpkg", polygons(NAMES))
    settings = {"TRAINING": training, "OUTPUT": str(tmp_path / "text.tif"), "PROFILES": 1}
    return toolbox.run("trainclassify", **settings)["OUTPUT"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [170, 74, 30]),
        ({"MARGIN": 0.05}, [170, 74, 30]),
        ({"MARGIN": 10, "MIN_PER_CLASS": 0}, [43, 19, 1]),
        ({"COUNT": 200, "MIN_PER_CLASS": 22}, [124, 54, 22]),
        ({"COUNT": 600, "MIN_PER_CLASS": 150}, [348, 152, 100]),
    ],
)
def test_points_are_shared_by_area_with_a_floor(toolbox, rare_map, settings, expected):
    _, places = draw(toolbox, INPUT=rare_map, **settings)
    mapped = geodata.read(rare_map)[places]
    assert np.bincount(mapped).tolist() == [0, *expected]
    assert len(set(zip(*places))) == len(mapped)
    assert np.count_nonzero(np.diff(mapped)) > len(mapped) / 4
    assert not toolbox.warnings


def test_the_seed_decides_and_too_few_points_are_said_to_be(toolbox, rare_map):
    first, again, other = (draw(toolbox, INPUT=rare_map, COUNT=20, SEED=n)[1] for n in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert len(first[0]) == 20
    assert "Raise COUNT to 90" in toolbox.warnings


def test_points_keep_clear_of_given_training_samples(toolbox, tmp_path):
    settings = {
        "INPUT": write_raster(tmp_path / "m.tif", truth()),
        "TRAINING": toolbox.inputs["TRAINING"],
    }
    drawn = np.zeros((60, 60), bool)
    drawn[draw(toolbox, COUNT=3600, **settings)[1]] = True
    assert (drawn != ndimage.maximum_filter(geodata.labels() > 0, 7)).all()
    assert "leaves out 36% of 1" in toolbox.warnings
    path = str(toolbox.folder / "points.gpkg")
    toolbox.refuses("validationpoints", "no room", CLEARANCE=30, OUTPUT=path, **settings)


@pytest.mark.parametrize("name", ["points.gpkg", "points.shp"])
def test_the_form_lists_the_names_and_a_half_filled_layer_is_scored(toolbox, text_map, name):
    path, places = draw(toolbox, name, INPUT=text_map)
    layer = QgsVectorLayer(path)
    assert set(layer.fields().names()) - {"fid"} == {"number", "reference", "design"}
    widget = layer.editorWidgetSetup(layer.fields().indexOf("reference"))
    assert widget.type() == "ValueMap"
    assert widget.config()["map"] == [{name: name} for name in sorted(NAMES.values())]
    del layer
    toolbox.refuses("accuracy", "no sample with a class", INPUT=text_map, VALIDATION=path)
    fill_in(path, [NAMES[value] for value in truth()[places][:150]])
    results = toolbox.run("accuracy", INPUT=text_map, VALIDATION=path)
    right = np.array([0, 2, 1, 3])[geodata.read(text_map)] == truth()
    assert results["OA"] == pytest.approx(right[places][:150].mean())
    assert abs(results["ADJUSTED_OA"] - right.mean()) < results["ADJUSTED_MARGIN"] < 0.1
    assert "overlaps" not in toolbox.warnings


def test_a_polygon_counts_as_one_sample(toolbox, tmp_path):
    corners = [(x, y) for x in range(0, 120, 12) for y in range(0, 120, 12)]
    labels, plots = np.zeros((120, 120), np.uint8), []
    for number, (x, y) in enumerate(corners):
        labels[y : y + 10, x : x + 10] = value = 1 if (x < 60) == (number % 5 > 0) else 2
        plots.append((box(x, y, x + 10, y + 10), value))
    mapped = np.repeat([[1, 2]] * 120, 60, axis=1).astype(np.uint8)
    common = {"INPUT": write_raster(tmp_path / "m.tif", mapped), "TABLE": str(tmp_path / "t.csv")}
    for samples in (
        {"VALIDATION": write_vector(tmp_path / "v.gpkg", plots), "CLASS_FIELD": "class"},
        {"VALIDATION_RASTER": write_raster(tmp_path / "v.tif", labels)},
    ):
        table = figures(toolbox.run("accuracy", **common, **samples)["TABLE"])
        for key in (
            ("Area-adjusted accuracy", "Overall accuracy", "Estimate"),
            ("Accuracy from plain counts", "Overall accuracy (OA)", "This map"),
        ):
            assert table[key][:2] == pytest.approx([0.8, 0.08], abs=0.003)


def test_points_side_by_side_are_warned_of(toolbox, tmp_path):
    labelled = np.argwhere(geodata.labels())
    points = [
        (f"POINT ({geodata.place(x + 0.5, y + 0.5)})", int(truth()[y, x])) for y, x in labelled
    ]
    samples = {"VALIDATION": write_vector(tmp_path / "v.gpkg", points), "CLASS_FIELD": "class"}
    toolbox.run("accuracy", INPUT=write_raster(tmp_path / "m.tif", truth()), **samples)
    assert "side by side" in toolbox.warnings


def test_areas_in_mercator_are_those_on_the_ground(toolbox, tmp_path):
    place = {"transform": (1_113_000, 40, 0, 6_800_000, 0, -40), "epsg": 3857}
    path, table = write_raster(tmp_path / "m.tif", truth(), **place), str(tmp_path / "t.csv")
    results = toolbox.run("accuracy", INPUT=path, VALIDATION_RASTER=path, TABLE=table)
    assert results["ADJUSTED_MARGIN"] == 0  # The reference covers the whole map.
    hectares = figures(table)["Area-adjusted figures by class", "1", "Mapped area (ha)"][0]
    assert hectares == pytest.approx(54.69 * 4 / 3, 1e-3)


def test_numbers_do_not_score_a_map_of_names(toolbox, text_map, tmp_path):
    samples = {
        "VALIDATION": write_vector(tmp_path / "v.gpkg", polygons(offset=11)),
        "CLASS_FIELD": "class",
    }
    for path in text_map, toolbox.run("tidy", INPUT=text_map)["OUTPUT"]:
        toolbox.refuses("accuracy", "only the sorted places", INPUT=path, **samples)
    labels = write_raster(tmp_path / "v.tif", truth())
    toolbox.refuses("accuracy", "only the sorted places", INPUT=text_map, VALIDATION_RASTER=labels)


def test_a_map_that_has_lost_its_names(toolbox, tmp_path):
    bare = write_raster(tmp_path / "bare.tif", np.array([0, 2, 1, 3], np.uint8)[truth()])
    names, numbers = (
        {
            "VALIDATION": write_vector(tmp_path / f"{at}.gpkg", polygons(classes)),
            "CLASS_FIELD": "class",
        }
        for at, classes in enumerate((NAMES, None))
    )
    toolbox.refuses("accuracy", "has lost them.*Tidy Map", INPUT=bare, **names)
    toolbox.run("accuracy", INPUT=bare, **numbers)
    assert "number their classes differently" in toolbox.warnings
    assert "100% instead of 33%" in toolbox.warnings


def test_zero_in_a_reference_is_a_class_if_the_map_has_it(toolbox, tmp_path):
    def score(mapped, nodata=None):
        path = write_raster(tmp_path / f"m{mapped.min()}.tif", mapped.astype(np.uint8))
        reference = write_raster(
            tmp_path / f"r{nodata}.tif", (truth() == 1).astype(np.uint8), nodata
        )
        return toolbox.run("accuracy", INPUT=path, VALIDATION_RASTER=reference)["OA"]

    assert score(truth() <= 2) == pytest.approx(2 / 3)
    assert "0 is read as a class" in toolbox.warnings
    assert score(truth()) == 1
    assert "0 is read as unlabelled" in toolbox.log
    assert score(truth() <= 2, nodata=0) == 1
    assert "has no sample of it" in toolbox.warnings
