"""Suggest Samples, on a scene with two kinds of ground that no sample shows."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from scipy import ndimage

from support import geodata

KINDS = np.kron(geodata.truth(), np.ones((10, 10), int))
KINDS[300:380, 100:180], KINDS[100:180, 420:500] = 4, 5
KINDS[:60, :60] = geodata.truth()
MEANS = np.array([[0, 40, 200, 40, 120, 40], [0, 40, 40, 200, 40, 120], [0, 90, 90, 90, 90, 90]])


@pytest.fixture
def given(toolbox, tmp_path):
    values = np.random.default_rng(0).normal(MEANS[:, KINDS], 5).astype(np.uint8)
    values[:, 300:330, 100:180] = 0
    image = geodata.write_raster(tmp_path / "image.tif", values, nodata=0)
    training = geodata.write_vector(tmp_path / "training.gpkg", geodata.polygons(geodata.NAMES))
    model, inputs = str(tmp_path / "m.apmodel"), {"INPUT": image, "TRAINING": training}
    toolbox.run("trainclassify", **inputs, PROFILES=1, TREES=60, CLASSIFIER=3, MODEL=model)
    return {**inputs, "MODEL": model, "OUTPUT": str(toolbox.folder / "points.gpkg")}


def points(toolbox, **parameters):
    dataset = ogr.Open(toolbox.run("suggest", **parameters)["OUTPUT"])
    layer, inverse = dataset.GetLayer(0), gdal.InvGeoTransform(geodata.TRANSFORM)
    assert layer.GetSpatialRef().GetAuthorityCode(None) == str(geodata.EPSG)
    features = list(layer)
    places = [
        gdal.ApplyGeoTransform(inverse, *point.geometry().GetPoint_2D()) for point in features
    ]
    return tuple(np.array(places, int).T[::-1]), [point.items() for point in features]


def test_the_points_are_unsure_varied_and_off_edges(toolbox, given):
    at, rows = points(toolbox, **given)
    assert [row["rank"] for row in rows] == list(range(1, 11))
    assert set(KINDS[at]) >= {4, 5}
    assert np.isin(KINDS[at], (4, 5)).sum() >= 7
    assert (ndimage.maximum_filter(KINDS, 3) == ndimage.minimum_filter(KINDS, 3))[at].all()
    confidence = str(toolbox.folder / "confidence.tif")
    mapped = toolbox.output(
        "classify", INPUT=given["INPUT"], MODEL=given["MODEL"], CONFIDENCE=confidence
    )
    assert [row["mapped"] for row in rows] == [geodata.NAMES[value] for value in mapped[at]]
    assert [row["confidence"] for row in rows] == pytest.approx(geodata.read(confidence)[at])
    assert points(toolbox, **given, MEMORY_MB=64)[1] == rows


def test_they_keep_to_the_mask_and_clear_of_samples(toolbox, given, tmp_path):
    mask = geodata.write_vector(tmp_path / "mask.gpkg", [(geodata.box(0, 0, 40, 30), 1)])
    (rows, columns), _ = points(toolbox, **given, MASK=mask, COUNT=1000)
    assert "room for" in toolbox.warnings
    assert rows.max() < 30
    assert columns.max() < 40
    assert not ndimage.maximum_filter(geodata.labels(), 7)[rows, columns].any()
    toolbox.refuses("suggest", "No valid pixel is left", **given, MASK=given["TRAINING"])


def test_mistakes_are_named(toolbox, given, tmp_path):
    toolbox.refuses("suggest", "MODEL is missing", **given | {"MODEL": None})
    toolbox.refuses("suggest", "COUNT", **given, COUNT=0)
    other = geodata.write_raster(tmp_path / "one.tif", geodata.truth())
    toolbox.refuses("suggest", "needs 3 bands", **given | {"INPUT": other})
