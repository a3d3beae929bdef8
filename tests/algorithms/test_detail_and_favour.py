"""DETAIL, FAVOUR and LEARNED, from the dialog to a saved model and the report."""

import csv

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from attributeprofiles import api
from attributeprofiles.core.learning.favour import parse_favour

from support import geodata


def patches(classes):
    return sum(ndimage.label(classes == value)[1] for value in np.unique(classes))


@pytest.fixture
def named(toolbox, tmp_path):
    """The training polygons with the classes' names."""
    path = geodata.write_vector(tmp_path / "named.gpkg", geodata.polygons(geodata.NAMES))
    return {"TRAINING": path, "MODEL": str(toolbox.folder / "a.apmodel")}


def test_fine_keeps_a_stream_of_one_pixel_and_the_model_keeps_fine(toolbox, tmp_path):
    truth = geodata.truth()
    truth[np.arange(45), np.arange(45) // 9 + 33] = 3
    means = np.array([[0, 90, 110, 130], [0, 120, 100, 110], [0, 100, 120, 100]])[:, truth]
    image = geodata.write_raster(tmp_path / "a.tif", (means + geodata.scene() % 13).astype("uint8"))
    stream, model = truth != geodata.truth(), str(toolbox.folder / "a.apmodel")
    usual = toolbox.output("trainclassify", INPUT=image)
    fine = toolbox.output("trainclassify", INPUT=image, DETAIL=1, MODEL=model)
    assert (usual[stream] == 3).mean() < 0.9 < (fine[stream] == 3).mean()
    np.testing.assert_array_equal(toolbox.output("classify", INPUT=image, MODEL=model), fine)
    assert api.load_model(model).detail == "fine"


@pytest.mark.parametrize(
    "features", [{}, {"PROFILES": 1, "CLASSIFIER": 0}], ids=["default", "bands"]
)
def test_coarse_has_fewer_patches(toolbox, tmp_path, features):
    speckled, random = geodata.scene(), np.random.default_rng(1)
    for row, column in random.integers(57, size=(40, 2)):
        speckled[:, row : row + 3, column : column + 3] = geodata.scene()[:, 2:5, 42:45]
    image = geodata.write_raster(tmp_path / "a.tif", speckled)
    usual, coarse = (
        toolbox.output("trainclassify", INPUT=image, DETAIL=at, **features) for at in (0, 2)
    )
    assert patches(coarse) < patches(usual)
    assert (coarse == geodata.truth()).mean() > 0.9


@pytest.mark.parametrize("chosen", [{"PROFILES": 1, "DETAIL": 1}, {"SMOOTHING": 1, "DETAIL": 2}])
def test_a_detail_without_effect_is_said(toolbox, chosen):
    toolbox.run("trainclassify", **chosen)
    assert "DETAIL changes nothing" in toolbox.warnings


@pytest.mark.parametrize("features", [{}, {"PROFILES": 1, "CLASSIFIER": 1}], ids=["default", "svm"])
def test_favour_multiplies_the_probabilities_and_classify_replaces_it(toolbox, named, features):
    shares = {"PROBABILITIES": str(toolbox.folder / "p.tif")}
    plain = toolbox.output("trainclassify", **named, **features, **shares)
    expected = geodata.read(shares["PROBABILITIES"]) * np.array([1, 6, 0.5])[:, None, None]
    favour = {"FAVOUR": " Forest = 6 ; 3=0,5;"}
    favoured = toolbox.output("trainclassify", **named, **features, **shares, **favour)
    found = geodata.read(shares["PROBABILITIES"])
    np.testing.assert_allclose(found, expected / expected.sum(axis=0), atol=1e-6)
    np.testing.assert_array_equal(favoured, found.argmax(axis=0) + 1)
    assert (favoured == 2).sum() > (plain == 2).sum()
    np.testing.assert_array_equal(toolbox.output("classify", MODEL=named["MODEL"]), favoured)
    replaced = toolbox.output("classify", MODEL=named["MODEL"], FAVOUR="field=1")
    np.testing.assert_array_equal(replaced, plain)


@pytest.mark.parametrize("features", [{}, {"PROFILES": 1}], ids=["default", "bands"])
def test_cross_validation_scores_the_favoured_map(toolbox, features):
    plain, favoured = (
        toolbox.run("trainclassify", FAVOUR=text, **features) for text in ("", "2=900")
    )
    assert favoured["OA"] < plain["OA"] - 0.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("marsh=2", "FAVOUR names the class 'marsh', but the classes are: field, forest, water"),
        ("forest", "cannot be read at 'forest'"),
        ("forest=nan", "cannot be read"),
        ("forest=-1", "cannot be read"),
        ("forest=; water=2", "cannot be read|names the class"),
        ("forest=0", "from 0.001 to 1000"),
        ("forest=2; 2=3", "has forest twice"),
    ],
)
def test_a_wrong_favour_is_refused(toolbox, named, text, message):
    toolbox.refuses("trainclassify", message, **named, FAVOUR=text)


def test_names_in_favour_may_hold_anything():
    text = "wet; low=2, a=b = .5\nrock, bare=1e1"
    assert parse_favour(text) == (("wet; low", 2), ("a=b", 0.5), ("rock, bare", 10))


def scores(toolbox, **options):
    """The map's overall accuracy, and those of the report's "What each part adds"."""
    table = toolbox.folder / "a.csv"
    accuracy = toolbox.run("trainclassify", TABLE=str(table), **options)["OA"]
    with open(table, encoding="utf-8-sig") as file:
        rows = [row for row in csv.reader(file) if row[0] == "What each part adds"]
    return accuracy, [float(row[3]) for row in rows if row[2] == "OA"]


@pytest.fixture(params=["held out", "raster"])
def validation(request, tmp_path):
    truth = geodata.write_raster(tmp_path / "v.tif", geodata.truth())
    return {"VALIDATION_RASTER": truth} if request.param == "raster" else {}


def test_the_report_shows_what_each_part_adds(toolbox, validation):
    whole, parts = scores(toolbox, **validation)
    without, none = scores(toolbox, **validation, LEARNED=1)
    assert parts[0] < parts[1] - 0.1
    assert parts[1:] == pytest.approx([without, whole], abs=1e-3)
    assert not none


def test_what_favour_costs_is_not_blamed_on_the_profiles(toolbox, validation):
    plain, favoured = (scores(toolbox, **validation, FAVOUR=text)[1] for text in ("", "2=900"))
    assert favoured[0] < plain[0] - 0.03


def test_all_parts_are_scored_on_the_same_points_where_some_share_a_pixel(toolbox, tmp_path):
    truth = geodata.truth()
    samples = [(at, at, int(truth[at, at])) for at in (5, 15, 45, 55)]
    samples += [(10, 10, int(truth[10, 10]) % 3 + 1)] * 4
    points = [
        ("POINT ({} {})".format(*gdal.ApplyGeoTransform(geodata.TRANSFORM, x + 0.5, y + 0.5)), code)
        for y, x, code in samples
    ]
    whole, parts = scores(toolbox, VALIDATION=geodata.write_vector(tmp_path / "v.gpkg", points))
    assert parts[1:] == [whole, whole] == [0.5, 0.5]
