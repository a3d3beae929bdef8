"""Samples and classes as people have them give the clean input's map, or a message."""

import numpy as np
import pytest
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from support import geodata
from support.geodata import box, place, polygons, ring, squares, write_raster, write_vector

WRONG = (box(30, 30, 38, 38), 3)


def mapped(toolbox, tmp_path, features, name="samples.gpkg", **options):
    return toolbox.output(
        "trainclassify", TRAINING=write_vector(tmp_path / name, features, **options)
    )


def scratch(features):
    layer = QgsVectorLayer(
        f"Polygon?crs=EPSG:{geodata.EPSG}&field=class:integer", "scratch", "memory"
    )
    layer.dataProvider().addFeatures([feature(layer, *item) for item in features])
    return QgsProject.instance().addMapLayer(layer)


def feature(layer, wkt, value):
    result = QgsFeature(layer.fields())
    result.setGeometry(QgsGeometry.fromWkt(wkt))
    result["class"] = value
    return result


@pytest.mark.parametrize(
    ("name", "epsg"), [("a.shp", 32632), ("a.geojson", 4326), ("a.gpkg", 3857), ("a.shp", None)]
)
def test_formats_and_crs(toolbox, tmp_path, clean_map, name, epsg):
    assert (mapped(toolbox, tmp_path, polygons()[::-1], name, epsg=epsg) == clean_map).all()
    assert ("has no CRS" in toolbox.warnings) == (epsg is None)


def test_a_scratch_layer_with_unsaved_edits(toolbox, clean_map):
    layer = scratch([WRONG, *polygons()[1:]])
    layer.startEditing()
    layer.deleteFeature(1)
    layer.addFeature(feature(layer, *polygons()[0]))
    assert (toolbox.output("trainclassify", TRAINING=layer) == clean_map).all()


def test_a_selection_and_a_filter(toolbox, clean_map):
    layer = scratch([(WRONG[0], 9), *polygons()])
    layer.selectByExpression("class < 9")
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    assert (toolbox.output("trainclassify", TRAINING=selected) == clean_map).all()
    layer.setSubsetString("class < 9")
    assert (toolbox.output("trainclassify", TRAINING=layer.id()) == clean_map).all()
    layer.removeSelection()
    toolbox.refuses("trainclassify", "no sample with a class.*selection", TRAINING=selected)


def bowtie(left, top, right, bottom):
    """The square, with a twisted tail too thin to hold a pixel's centre."""
    corners = [
        (left, top),
        (right, top),
        (right + 0.3, top + 0.2),
        (right + 0.3, top - 0.2),
        (right, top + 0.1),
        (right, bottom),
        (left, bottom),
        (left, top),
    ]
    return "POLYGON ((" + ", ".join(place(*corner) for corner in corners) + "))"


def curved(left, top, right, bottom):
    arc = ", ".join([place(left, top), place(left + 3, top - 0.2), place(right, top)])
    rest = ", ".join(
        [place(right, top), place(right, bottom), place(left, bottom), place(left, top)]
    )
    return f"CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING ({arc}), ({rest})))"


def each_pixel(draw):
    return [
        (draw(column, row), int(geodata.labels()[row, column]))
        for row, column in np.argwhere(geodata.labels()).tolist()
    ]


GEOMETRIES = {
    "multipart": [
        (
            "MULTIPOLYGON (" + ", ".join(f"({ring(*e)})" for e, v in squares() if v == value) + ")",
            value,
        )
        for value in (1, 2, 3)
    ],
    "overlapping parts": [
        (f"MULTIPOLYGON (({ring(*edges)}), ({ring(*edges)}))", value) for edges, value in squares()
    ],
    "duplicates": polygons() * 2,
    "curved": [(curved(*edges), value) for edges, value in squares()],
    "z": [
        (wkt.replace("POLYGON", "POLYGON Z").replace(",", " 7,").replace("))", " 7))"), value)
        for wkt, value in polygons()
    ],
    "invalid": [(bowtie(*edges), value) for edges, value in squares()],
    "empty": [*polygons(), ("POLYGON EMPTY", 1), (None, 2)],
    "outside": [*polygons(), (box(100, 100, 120, 120), 1)],
    "points": each_pixel(lambda x, y: f"POINT ({place(x + 0.3, y + 0.8)})"),
    "sub-pixel": each_pixel(lambda x, y: box(x + 0.1, y + 0.1, x + 0.3, y + 0.3)),
    "lines": [
        (f"LINESTRING ({place(left + 0.5, row + 0.5)}, {place(right - 0.5, row + 0.5)})", value)
        for (left, top, right, bottom), value in squares()
        for row in range(top, bottom)
    ],
}
NOTES = {
    "empty": "2 features with an empty",
    "outside": "1 features outside",
    "invalid": "9 invalid",
    "sub-pixel": "324 polygons smaller",
}


@pytest.mark.parametrize("kind", GEOMETRIES)
def test_geometries(toolbox, tmp_path, clean_map, kind):
    toolbox.context.setInvalidGeometryCheck(
        QgsFeatureRequest.InvalidGeometryCheck.GeometryAbortOnInvalid
    )
    assert (mapped(toolbox, tmp_path, GEOMETRIES[kind]) == clean_map).all()
    assert NOTES.get(kind, "") in toolbox.warnings


def test_pixels_of_two_classes_are_dropped_and_counted(toolbox, tmp_path, clean_map):
    assert (
        mapped(toolbox, tmp_path, [*polygons(), WRONG, (WRONG[0], 1), WRONG]) == clean_map
    ).all()
    assert "64 pixels claimed by two classes" in toolbox.warnings


def test_polygons_partly_outside_or_on_nodata(toolbox, tmp_path):
    image = geodata.scene()
    image[1, :2] = 0
    training = write_vector(tmp_path / "a.gpkg", [*polygons(), (box(-5, -5, 3, 3), 1)])
    result = toolbox.output(
        "trainclassify", INPUT=write_raster(tmp_path / "a.tif", image, 0), TRAINING=training
    )
    assert "327 samples" in toolbox.log
    assert "6 pixels on nodata" in toolbox.warnings
    assert ((result == 0) == (image[1] == 0)).all()


@pytest.mark.parametrize(
    ("classes", "values", "nodata"),
    [
        (["Acker", "Forêt <&>", "水"], [1, 2, 3], 0),
        (["1", " 2", "10"], [1, 2, 10], 0),
        ([1.0, 2.0, 3.0], [1, 2, 3], 0),
        ([0, 7, 255], [0, 7, 255], 254),
        ([-5, 0, 3], [-5, 0, 3], 32767),
        ([10, 300, 5000], [10, 300, 5000], 0),
        ([1, 2, 3_000_000], [1, 2, 3_000_000], 0),
        ([0.5, 1.0, 1.5], [1, 2, 3], 0),
    ],
)
def test_classes(toolbox, tmp_path, clean_map, classes, values, nodata):
    result = mapped(
        toolbox, tmp_path, [*polygons(dict(zip((1, 2, 3), classes))), (WRONG[0], None)], "a.shp"
    )
    assert (result == np.array([0, *values])[clean_map]).all()
    assert geodata.bands(toolbox.folder / "result.tif", "GetNoDataValue") == [nodata]
    assert "1 features without a class" in toolbox.warnings


def test_names_that_differ_by_case_or_spaces(toolbox, tmp_path):
    mapped(toolbox, tmp_path, polygons({1: "Water", 2: "forest", 3: "water "}))
    assert "'Water' and 'water ' differ only by case or spaces" in toolbox.warnings


@pytest.mark.parametrize(
    ("nodata", "background", "shift"), [(None, 0, 0), (255, 255, 1), (np.nan, np.nan, 0)]
)
def test_a_label_raster(toolbox, tmp_path, clean_map, nodata, background, shift):
    labels = np.where(geodata.labels(), geodata.labels() - float(shift), background)
    result = toolbox.output(
        "trainclassify",
        TRAINING=None,
        TRAINING_RASTER=write_raster(tmp_path / "l.tif", labels, nodata),
    )
    assert (result + shift == clean_map).all()


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (polygons({2: 1, 3: 1}), r"only one class \(1\)"),
        (
            [(box(100, 100, 110, 110), 1), (box(-20, 0, -9, 9), 2)],
            "No feature of .* lies on the image",
        ),
        ([polygons()[0], (box(100, 100, 110, 110), 2)], "only one class"),
        ([(box(n, 0, n + 1, 9), n) for n in range(60)], "unique id"),
        (
            [(box(n % 60, n // 60, n % 60 + 1, n // 60 + 1), n // 2) for n in range(600)],
            "limit is 255",
        ),
        (polygons({3: 2**40}), "beyond the 2,147,483,646"),
    ],
)
def test_unusable_samples(toolbox, tmp_path, features, message):
    toolbox.refuses("trainclassify", message, TRAINING=write_vector(tmp_path / "a.gpkg", features))


def test_missing_and_contradictory_parameters(toolbox, tmp_path):
    fractions = write_raster(tmp_path / "f.tif", geodata.labels() / 2)
    toolbox.refuses("trainclassify", "Samples are missing", TRAINING=None)
    toolbox.refuses("trainclassify", "gone.gpkg.*No such layer", TRAINING="gone.gpkg")
    toolbox.refuses("trainclassify", "CLASS_FIELD is missing", CLASS_FIELD=None)
    toolbox.refuses("trainclassify", "no field 'kind'.*class", CLASS_FIELD="kind")
    toolbox.refuses("trainclassify", "Both TRAINING and", TRAINING_RASTER=fractions)
    toolbox.refuses("trainclassify", "holds fractions", TRAINING=None, TRAINING_RASTER=fractions)
    toolbox.refuses(
        "trainclassify", "has 3 bands", TRAINING=None, TRAINING_RASTER=toolbox.inputs["INPUT"]
    )


def test_a_csv_in_another_encoding_is_pointed_out(toolbox, tmp_path, clean_map):
    rows = [f'"{wkt}",{name}' for wkt, name in polygons({1: "Blé", 2: "Forêt", 3: "Lac"})]
    (tmp_path / "a.csv").write_text("\n".join(["WKT,class", *rows]), "cp1252")
    assert (toolbox.output("trainclassify", TRAINING=str(tmp_path / "a.csv")) == clean_map).all()
    assert "wrong encoding" in toolbox.warnings
