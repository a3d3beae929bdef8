"""Samples in folders, tables and coded fields."""

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsEditorWidgetSetup, QgsVectorLayer

from attributeprofiles.core.files.vectors.sample_files import read_shapes

from support import geodata
from support.geodata import NAMES, polygons, write_vector

TO_DEGREES = osr.CoordinateTransformation(geodata.reference(geodata.EPSG), geodata.reference(4326))
POINTS = [
    (*gdal.ApplyGeoTransform(geodata.TRANSFORM, column + 0.5, row + 0.5), NAMES[value])
    for (row, column), value in np.ndenumerate(geodata.labels())
    if value
]


def learnt(toolbox, training, field="class"):
    """The number of samples, and the map's names."""
    path = toolbox.run("trainclassify", TRAINING=training, CLASS_FIELD=field, PROFILES=1)["OUTPUT"]
    count = next(line for line in toolbox.log.split("\n") if " samples of " in line).split()[0]
    return int(count), geodata.bands(path, "GetCategoryNames")[0][1:]


WHOLE = (324, list(NAMES.values()))


def test_all_folders_of_a_kml_file_are_read(toolbox, tmp_path):
    folders = ""
    for day, names in enumerate([("field", "forest"), ("water",)]):
        folders += f"<Folder><name>day {day}</name>"
        for wkt, name in polygons(NAMES):
            shape = ogr.CreateGeometryFromWkt(wkt)
            shape.Transform(TO_DEGREES)
            placemark = f"<Placemark><name>{name}</name>{shape.ExportToKML()}</Placemark>"
            folders += placemark * (name in names)
        folders += "</Folder>"
    path = tmp_path / "a.kml"
    path.write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    assert learnt(toolbox, str(path), "Name") == WHOLE
    assert learnt(toolbox, f"{path}|layername=day 0", "Name") == (216, ["field", "forest"])
    assert "layers day 0, day 1, and only 'day 0' is read. To use all" in toolbox.warnings


def test_the_other_layers_of_a_file_are_named(toolbox, tmp_path):
    path = write_vector(tmp_path / "a.gpkg", polygons(NAMES))
    gdal.VectorTranslate(path, toolbox.inputs["TRAINING"], accessMode="update", layerName="more")
    learnt(toolbox, path)
    assert "only 'samples' is read" in toolbox.warnings
    assert "a.gpkg|layername=NAME" in toolbox.warnings
    assert learnt(toolbox, f"{path}|layername=more") == (324, ["1", "2", "3"])
    assert "is read" not in toolbox.warnings
    assert read_shapes(f"{path}|layername=more", "class", "").shapes[0].value == 1


def table(header="x,y,class", separator=",", points=POINTS):
    return "\n".join([header, *(separator.join(map(str, point)) for point in points)]) + "\n"


IN_DEGREES = [(*TO_DEGREES.TransformPoint(x, y)[:2], name) for x, y, name in POINTS]
TABLES = {
    "plain": table().encode(),
    "utf-16": table("X\tY\tClass", "\t").encode("utf-16"),
    "spaces": table("x, y, class", ", ").encode(),
    "excel": table("Easting (m);Northing (m);class", ";").replace(".", ",").encode("utf-8-sig"),
    "title and thousands": table(
        "Survey, May\n\nx;y;class", ";", [(f"{x:,}", f"{y:,}", c) for x, y, c in POINTS]
    ).encode(),
    "degrees": table("lat,lon,class", points=[(b, a, c) for a, b, c in IN_DEGREES]).encode(),
    "degrees as x and y": table(points=IN_DEGREES).encode(),
    "wkt": table("WKT, class", ", ", [(f"POINT ({x} {y})", c) for x, y, c in POINTS]).encode(),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_with_coordinates(toolbox, tmp_path, kind):
    (tmp_path / "a.csv").write_bytes(TABLES[kind])
    assert learnt(toolbox, str(tmp_path / "a.csv")) == WHOLE


def test_a_table_that_is_a_layer(toolbox, tmp_path):
    (tmp_path / "a.csv").write_text(table())
    uri = f"{(tmp_path / 'a.csv').as_uri()}?geomType=none"
    assert learnt(toolbox, QgsVectorLayer(uri, "a", "delimitedtext")) == WHOLE


def test_what_a_table_lacks_is_named(toolbox, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(table("a,b,class"))
    toolbox.refuses("trainclassify", "no coordinates.*columns are: a, b, class", TRAINING=str(path))
    path.write_text(table().replace(".", ","))
    toolbox.refuses("trainclassify", "Row 1 of a.csv has more cells", TRAINING=str(path))
    path.write_text(table().replace("forest", "forêt"), "cp1252")
    assert learnt(toolbox, str(path))[1][1] == "forêt"
    assert "read as Windows-1252" in toolbox.warnings


def test_a_coded_domain_or_a_value_map_names_the_classes(toolbox, tmp_path):
    path = str(tmp_path / "a.gpkg")
    dataset = gdal.GetDriverByName("GPKG").Create(path, 0, 0, 0, gdal.GDT_Unknown)
    dataset.AddFieldDomain(ogr.CreateCodedFieldDomain("cover", "", ogr.OFTInteger, 0, NAMES))
    layer = dataset.CreateLayer("a", geodata.reference(geodata.EPSG), ogr.wkbPolygon)
    field = ogr.FieldDefn("class", ogr.OFTInteger)
    field.SetDomainName("cover")
    layer.CreateField(field)
    for wkt, value in polygons():
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
        feature["class"] = value
        layer.CreateFeature(feature)
    del feature, layer, dataset
    assert learnt(toolbox, path) == WHOLE
    assert read_shapes(path, "class", "").styles[3].name == "water"

    layer = QgsVectorLayer(toolbox.inputs["TRAINING"])
    names = {"map": [{"Acker": "1"}, {"Wald": "2"}]}
    layer.setEditorWidgetSetup(1, QgsEditorWidgetSetup("ValueMap", names))
    assert learnt(toolbox, layer)[1] == ["Acker", "Wald", "3"]
