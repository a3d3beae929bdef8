"""Tidy Map, and with it the vector outputs of all algorithms."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from scipy import ndimage

from support import geodata
from support.geodata import truth, write_raster, write_vector

NAMES = {1: 'pré <&> "a"', 2: "forest", 3: "water"}


def name_classes(dataset):
    band, table = dataset.GetRasterBand(1), gdal.ColorTable()
    band.SetCategoryNames(["", *NAMES.values()])
    for value in NAMES:
        table.SetColorEntry(value, (10 * value, 20, 30, 255))
    band.SetColorTable(table)


@pytest.fixture
def speckled(tmp_path):
    values = truth()
    values[3::20, 3:5], values[50:, 50:] = 3, 255
    return write_raster(tmp_path / "speckled.tif", values, 255, edit=name_classes)


def features(path):
    dataset = ogr.Open(path)
    return [(item.items(), item.geometry().Clone()) for item in dataset.GetLayer(0)]


def colours(layer):
    return {item.label(): item.symbol().color().name() for item in layer.renderer().categories()}


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson", "fgb"])
def test_names_colours_and_nodata_reach_the_map_and_the_polygons(toolbox, speckled, extension):
    results = toolbox.run("tidy", INPUT=speckled, POLYGONS=str(toolbox.folder / f"p.{extension}"))
    expected = truth()
    expected[50:, 50:] = 255
    assert (geodata.read(results["OUTPUT"]) == expected).all()
    assert geodata.bands(results["OUTPUT"], "GetNoDataValue") == [255]
    assert geodata.bands(results["OUTPUT"], "GetCategoryNames") == [["", *NAMES.values()]]
    found = features(results["POLYGONS"])
    assert results["PATCHES"] == len(found) == 9
    assert {fields["value"]: fields["name"] for fields, _ in found} == NAMES
    assert sorted(fields["hectares"] for fields, _ in found) == pytest.approx([0.12] + [0.16] * 8)
    layer = QgsVectorLayer(results["POLYGONS"])
    assert layer.crs().authid() == "EPSG:32632"
    assert colours(layer) == dict(zip(NAMES.values(), ("#0a141e", "#14141e", "#1e141e")))
    assert not list(toolbox.folder.glob("*partial*"))


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("uint8", None), ("int16", -9999), ("float32", np.nan), ("uint16", 7)]
)
def test_the_type_and_nodata_stay_and_zero_can_be_a_class(toolbox, tmp_path, dtype, nodata):
    values = truth().astype(dtype) - 1
    values[:5, :5] = 0 if nodata is None else nodata
    results = toolbox.run(
        "tidy",
        INPUT=write_raster(tmp_path / "m.tif", values, nodata),
        WINDOW=0,
        POLYGONS="TEMPORARY_OUTPUT",
    )
    assert geodata.read(results["OUTPUT"]).dtype == dtype
    np.testing.assert_equal(geodata.read(results["OUTPUT"]), values)
    np.testing.assert_equal(geodata.bands(results["OUTPUT"], "GetNoDataValue"), [nodata])
    assert sorted(fields["value"] for fields, _ in features(results["POLYGONS"])) == [
        0,
        0,
        0,
        1,
        1,
        1,
        2,
        2,
        2,
    ]


def test_polygons_of_noise_are_valid_and_have_their_ground_area(toolbox, tmp_path):
    values = np.random.default_rng(0).choice([0, 1, 2], (40, 40), p=[0.1, 0.65, 0.25])
    transform = (1_113_000, 10, 0, 6_800_000, 0, -10)
    path = write_raster(tmp_path / "m.tif", values.astype(np.uint8), 0, transform, 3857)
    found = features(toolbox.run("tidy", INPUT=path, MIN_AREA=0, POLYGONS="memory:")["POLYGONS"])
    assert len(found) == sum(ndimage.label(values == value)[1] for value in (1, 2))
    assert sum(shape.Area() for _, shape in found) == 100 * np.count_nonzero(values)
    for fields, shape in found:
        assert shape.IsValid()
        shape.TransformTo(geodata.reference(6933))
        assert fields["hectares"] == pytest.approx(shape.Area() / 1e4, 1e-5)


def test_a_map_of_several_tiles_has_no_seam_under_any_budget(toolbox, tmp_path):
    noise = np.random.default_rng(0).normal(size=(3, 40, 2100))
    values = ndimage.gaussian_filter(noise, (0, 1, 1)).argmax(axis=0).astype(np.uint8) + 1
    values[:, 1000:1040:9] = 0
    settings = {"MIN_AREA": 30, "WINDOW": 5}
    tidied = toolbox.output("tidy", INPUT=write_raster(tmp_path / "a.tif", values, 0), **settings)
    assert geodata.bands(toolbox.folder / "result.tif", "GetOverviewCount") == [3]
    shifted = write_raster(tmp_path / "b.tif", np.pad(values, ((0, 0), (500, 0))), 0)
    assert (toolbox.output("tidy", INPUT=shifted, MEMORY_MB=1, **settings)[:, 500:] == tidied).all()
    assert ((tidied == 0) == (values == 0)).all()
    for value in 1, 2, 3:
        assert np.bincount(ndimage.label(tidied == value)[0].ravel()).min() >= 30


def test_a_map_without_georeferencing(toolbox, tmp_path):
    path = write_raster(tmp_path / "m.tif", truth(), transform=None, epsg=None)
    found = features(toolbox.run("tidy", INPUT=path, POLYGONS="TEMPORARY_OUTPUT")["POLYGONS"])
    assert "no usable CRS" in toolbox.warnings
    assert {fields["hectares"] for fields, _ in found} == {None}
    assert (0, 20, -20, 0) in [shape.GetEnvelope() for _, shape in found]


def test_a_class_that_vanishes_is_named(toolbox, speckled):
    toolbox.run("tidy", INPUT=speckled, MIN_AREA=5000)
    assert "Nothing is left of these classes" in toolbox.warnings


def test_a_temporary_layer_loads_with_its_style(toolbox, speckled):
    wanted = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    path = toolbox.run("tidy", INPUT=speckled, POLYGONS=wanted)["POLYGONS"]
    layer = QgsProcessingUtils.mapLayerFromString(path, toolbox.context)
    details = toolbox.context.layerToLoadOnCompletionDetails(path)
    details.postProcessor().postProcessLayer(layer, toolbox.context, QgsProcessingFeedback())
    assert list(colours(layer)) == list(NAMES.values())


@pytest.mark.parametrize("percent", [30, 60, 75])
def test_cancelling_keeps_the_old_files(toolbox, speckled, percent):
    paths = {"POLYGONS": str(toolbox.folder / "p.gpkg")}
    toolbox.run("tidy", INPUT=speckled, MIN_AREA=0, **paths)
    toolbox.cancel_at(percent)
    toolbox.refuses("tidy", "Cancelled", INPUT=speckled, **paths)


def test_mistakes(toolbox, speckled, tmp_path):
    def refuses(message, **parameters):
        toolbox.refuses("tidy", message, **{"INPUT": speckled} | parameters)

    project = write_vector(toolbox.folder / "project.gpkg", geodata.polygons())
    gdal.VectorTranslate(
        project, toolbox.inputs["TRAINING"], accessMode="update", layerName="roads"
    )
    refuses("holds several layers", POLYGONS=project)
    refuses("formats: .gpkg|supported", POLYGONS=str(toolbox.folder / "p.dxf"))
    refuses("file of its own|supported", POLYGONS=f"ogr:dbname='{project}' table=\"a\" (geom)")
    refuses("must be odd", WINDOW=4)
    refuses("FIELD cannot be", FIELD="Name")
    refuses("also an input", OUTPUT=speckled)
    refuses("has 3 bands", INPUT=toolbox.inputs["INPUT"])
    noise = np.indices((120, 120)).sum(axis=0).astype(np.uint8) % 2
    many = {"INPUT": write_raster(tmp_path / "n.tif", noise), "MIN_AREA": 0, "MEMORY_MB": 1}
    refuses("14,400 patches.*Raise MIN_AREA", POLYGONS="TEMPORARY_OUTPUT", **many)
