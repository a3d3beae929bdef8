"""Validation points score any map, wherever they have been in the meantime."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProject, QgsVectorLayer

from attributeprofiles.core.files.grid import Grid
from attributeprofiles.core.files.outputs import Outputs
from attributeprofiles.core.files.vectors.sample_files import read_shapes
from attributeprofiles.core.files.vectors.styles import LayerStyle
from attributeprofiles.core.files.vectors.writer import Feature, LayerLayout, VectorOutput
from attributeprofiles.core.image import Window
from attributeprofiles.core.progress import SILENT

from support import geodata
from support.figures import BY_CLASS, OVERALL, class_at, figures, label, named_map, warp
from support.geodata import write_raster

FIXTURES = Path(__file__).parents[1] / "fixtures" / "points"

TRUTH = np.ones((300, 300), np.uint8)
TRUTH[:, :150], TRUTH[100:130, 200:290] = 2, 3
FIRST, SECOND = TRUTH.copy(), TRUTH.copy()
FIRST[100:130, 200:230], FIRST[200:230, 200:230] = 1, 3
SECOND[100:130, 215:290], SECOND[:30, :100] = 1, 1
PIXEL_HECTARES = 4e-4


@pytest.fixture
def maps(tmp_path):
    return [write_raster(tmp_path / f"{at}.tif", m, 0) for at, m in enumerate((FIRST, SECOND))]


@pytest.fixture
def draw(toolbox, maps):
    def points(name="points.gpkg", labelled=None, **settings):
        path = str(toolbox.folder / name)
        usual = {"INPUT": maps[0], "MIN_PER_CLASS": 100, "OUTPUT": path}
        toolbox.run("validationpoints", **usual | settings)
        if labelled != 0:
            label(path, TRUTH, labelled)
        return path

    return points


@pytest.fixture
def score(toolbox, maps):
    def table(points, **settings):
        usual = {"INPUT": maps[1], "REPORT": str(toolbox.folder / "report.html")}
        return figures(toolbox.run("accuracy", VALIDATION=points, **usual | settings)["TABLE"])

    return table


def page(toolbox):
    return (toolbox.folder / "report.html").read_text("utf-8")


def assert_true_of(table, mapped):
    on_map = mapped > 0
    truths = {OVERALL: (mapped == TRUTH)[on_map].mean()}
    for value in np.unique(TRUTH[on_map]):
        area = np.count_nonzero(TRUTH[on_map] == value) * PIXEL_HECTARES
        truths[BY_CLASS, str(value), "Adjusted area (ha)"] = area
    for key, truth in truths.items():
        assert table[key][2] <= truth <= table[key][3], key
    assert table[OVERALL][3] - table[OVERALL][2] < 0.14


def test_points_drawn_on_one_map_score_another(toolbox, draw, score):
    table = score(draw())
    assert_true_of(table, SECOND)
    assert table["Accuracy from plain counts", "Overall accuracy (OA)", "This map"][0] < 0.85
    assert table["Sampling design", "3", "Area (ha)"][0] == pytest.approx(2700 * PIXEL_HECTARES)
    assert "carry their sampling design" in page(toolbox)
    assert not toolbox.warnings


def test_a_map_of_a_part_of_the_ground_or_of_more(toolbox, draw, score, tmp_path):
    part = SECOND * (np.arange(300) > 100).astype(np.uint8)
    path = write_raster(tmp_path / "part.tif", part, 0)
    assert_true_of(score(draw(), INPUT=path), part)
    assert_true_of(score(draw("part.gpkg", INPUT=path)), part)
    assert "that both share" in toolbox.warnings
    clipped = str(tmp_path / "clipped.gpkg")
    gdal.VectorTranslate(clipped, draw(), layers=["points"], spatFilter=(500_202, 0, 6e5, 6e6))
    score(clipped, INPUT=path)
    assert "Keep them in the layer" in toolbox.warnings


@pytest.mark.parametrize("name", ["a.shp", "a.geojson", "a.fgb", "a.kml", "a.csv", "a.xlsx"])
def test_the_design_survives_a_copy(draw, score, tmp_path, name):
    points, copy = draw(labelled=200), str(tmp_path / name)
    columns = "SELECT *, ST_X(geom) AS x, ST_Y(geom) AS y FROM points ORDER BY design"
    gdal.VectorTranslate(copy, points, SQLStatement=columns, layerName="a")
    assert score(copy)[OVERALL] == pytest.approx(score(points)[OVERALL])


def test_the_design_survives_editing_and_does_not_show(toolbox, draw, score):
    expected, layer = score(draw(labelled=200)), QgsVectorLayer(draw("edited.gpkg"))
    assert layer.editorWidgetSetup(layer.fields().indexOf("design")).type() == "Hidden"
    columns = layer.attributeTableConfig().columns()
    assert [column.name for column in columns if column.hidden and column.name] == ["design"]
    layer.startEditing()
    layer.deleteFeatures(list(range(201, 400)))
    copy, added = layer.getFeature(1), layer.getFeature(2)
    added["design"] = None
    layer.addFeatures([copy, added])
    assert score(layer)[OVERALL] == pytest.approx(expected[OVERALL])
    assert "1 points left out, as they are copies" in toolbox.warnings
    assert "1 points left out, as they were not drawn" in toolbox.warnings
    layer.rollBack()


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_table_goes_through_a_spreadsheet(toolbox, draw, score, tmp_path, name):
    dataset = ogr.Open(draw(name, labelled=0))
    rows = [feature.items() for feature in dataset.GetLayer(0)]
    assert list(rows[0]) == ["lon", "lat", "x", "y", "number", "reference", "design"]
    with open(tmp_path / "back.csv", "w", encoding="utf-16", newline="") as file:
        sheet = csv.writer(file, delimiter=";")
        sheet.writerows([["Labelled in May"], ["Reference", "Design", "Lon", "Lat"]])
        for row in reversed(rows):
            degrees = (f"{float(row[axis]):.7f}".replace(".", ",") for axis in ("lon", "lat"))
            truth = class_at(TRUTH, float(row["x"]), float(row["y"]))
            sheet.writerow([truth if int(row["number"]) <= 200 else "NA", row["design"], *degrees])
    expected = score(draw(labelled=200))[OVERALL]
    assert score(str(tmp_path / "back.csv"))[OVERALL] == pytest.approx(expected)
    assert "no CRS" not in toolbox.warnings
    cut = re.sub(r"(d1_.{47})[\w-]*", r"\1", (tmp_path / "back.csv").read_text("utf-16"))
    (tmp_path / "cut.csv").write_text(cut)
    arguments = {"INPUT": str(tmp_path / "1.tif"), "VALIDATION": str(tmp_path / "cut.csv")}
    toolbox.refuses("accuracy", "damaged or cut short", **arguments)


@pytest.mark.parametrize("lacking", ["", "LIBKML"])
def test_kml_is_labelled_in_its_descriptions(draw, score, monkeypatch, lacking):
    driver = gdal.GetDriverByName
    monkeypatch.setattr(gdal, "GetDriverByName", lambda name: name != lacking and driver(name))
    path, dataset = Path(draw("a.kml", labelled=0)), ogr.Open(labelled := draw())
    labels = [feature["reference"] for feature in dataset.GetLayer(0)]
    described = re.sub(
        r"<name>(\d+)</name>",
        lambda found: f"{found[0]}<description>{labels[int(found[1]) - 1]}</description>",
        path.read_text(),
    )
    path.write_text(described)
    expected = pytest.approx(score(labelled)[OVERALL])
    for source in str(path), f"{path}|layername=a":
        assert score(source, CLASS_FIELD="description")[OVERALL] == expected


def test_formats_that_cannot_hold_the_layer(toolbox, maps, tmp_path):
    toolbox.refuses("tidy", "points only", INPUT=maps[0], POLYGONS=str(toolbox.folder / "a.csv"))
    nowhere = write_raster(tmp_path / "n.tif", FIRST, 0, epsg=None)
    files = {"INPUT": nowhere, "OUTPUT": str(toolbox.folder / "a.kml")}
    toolbox.refuses("validationpoints", "KML is in degrees", **files)


def test_few_points_give_words_and_wide_intervals(toolbox, draw, score, maps):
    table = score(draw(labelled=30, MIN_PER_CLASS=0), INPUT=maps[0])
    assert table["Sampling design", "3", "Scored"][0] < 2
    assert table[BY_CLASS, "3", "Adjusted area (ha)"][3] > 2700 * PIXEL_HECTARES
    assert table[BY_CLASS, "2", "User's accuracy"][::3] == [1, 1]
    assert table[BY_CLASS, "2", "User's accuracy"][2] < 0.85
    assert "too few samples" in page(toolbox)
    assert "± 0" not in page(toolbox)
    score(draw("two.gpkg", labelled=2))
    assert "Too few samples to give the map" in page(toolbox)


def test_the_report_says_what_was_left_out(toolbox, draw, score, tmp_path):
    near = geodata.write_vector(tmp_path / "t.gpkg", [(geodata.box(230, 100, 290, 130), 3)])
    points = draw(TRAINING=near, CLEARANCE=0)
    toolbox.at(0, lambda: None)  # Its feedback has the warnings with the dialogs' labels.
    feedback, table = toolbox.feedback, score(points)
    assert 'a lower "Distance from training samples, in pixels" (CLEARANCE)' in "".join(
        feedback.warnings
    )
    share = table["Sampling design", "3", "Left out near training samples"][0]
    assert share == pytest.approx(2 / 3, abs=1e-3)
    assert "leaves out 67% of 3" in page(toolbox)


def test_the_lead_over_another_map(toolbox, draw, maps, tmp_path):
    def lead(first, other, **samples):
        results = toolbox.run("accuracy", INPUT=first, OTHER=other, **samples or points)
        return results["LEAD"], results["LEAD_MARGIN"]

    points, true = (
        {"VALIDATION": draw(COUNT=2000)},
        (FIRST == TRUTH).mean() - (SECOND == TRUTH).mean(),
    )
    value, margin = lead(*maps)
    assert abs(value - true) < margin < value
    assert "ahead of 1.tif, which is beyond chance" in toolbox.log
    assert lead(*maps[::-1])[0] == pytest.approx(-value)
    assert lead(maps[0], maps[0])[0] == 0
    assert "within chance" in toolbox.log

    names = {1: "a", 2: "b", 3: "c"}
    first = named_map(tmp_path / "first.tif", FIRST, names)
    renumbered = named_map(tmp_path / "r.tif", 4 - SECOND, {4 - at: n for at, n in names.items()})
    warped = str(tmp_path / "warped.tif")
    warp(renumbered, warped, dstSRS="EPSG:3857", xRes=0.7, yRes=0.7)
    assert lead(first, warped) == pytest.approx((value, margin))

    whole = write_raster(tmp_path / "truth.tif", TRUTH, 0)
    assert lead(first, renumbered, VALIDATION_RASTER=whole) == pytest.approx((true, 0))
    half = write_raster(tmp_path / "half.tif", SECOND[150:], 0, (500_000, 2, 0, 4_999_700, 0, -2))
    assert lead(maps[0], half, VALIDATION_RASTER=whole) == pytest.approx((-0.02, 0))
    assert "ground that both cover" in toolbox.warnings


def test_train_and_classify_weights_points_as_assess_accuracy_does(toolbox, score):
    samples = {"VALIDATION": str(FIXTURES / "design-1.gpkg"), "VALIDATION_FIELD": "reference"}
    report = str(toolbox.folder / "report.html")
    results = toolbox.run("trainclassify", PROFILES=1, SMOOTHING=1, REPORT=report, **samples)
    trained = figures(results["TABLE"])
    assert f"Area-adjusted overall accuracy {trained[OVERALL][0]:.1%}" in page(toolbox)
    assert trained[OVERALL] == score(samples["VALIDATION"], INPUT=results["OUTPUT"])[OVERALL]
    assert trained[OVERALL][0] != pytest.approx(results["OA"])


def test_stored_points_give_the_figures_that_they_gave(toolbox, score, tmp_path):
    """The fixtures are never rewritten. The CSV is what release 1.1.0 made of its own points."""
    folder = shutil.copytree(FIXTURES, tmp_path / "points")
    then = figures(folder / "release-1.1.0.csv")
    for name in "design-1.gpkg", "release-1.1.0.gpkg":
        now = score(str(folder / name), INPUT=str(folder / "map.tif"))
        for key, numbers in then.items():
            assert now[key][:2] == pytest.approx(numbers, nan_ok=True), key
    assert "do not carry their sampling design" in page(toolbox)
    true_map = write_raster(tmp_path / "true.tif", geodata.truth(), 0)
    table = score(str(folder / "design-1.gpkg"), INPUT=true_map)
    assert table["Sampling design", "1", "Area (ha)"][0] == pytest.approx(960 * PIXEL_HECTARES)
    area = (BY_CLASS, "1", "Adjusted area (ha)")
    assert table[area][:2] == pytest.approx(then[area])


def test_names_stay_text_in_kml_and_in_tables(toolbox, tmp_path):
    names = {1: "=1+1", 2: "a <&> b", 3: "@x"}
    path, kml = named_map(tmp_path / "m.tif", FIRST, names), str(toolbox.folder / "p.kml")
    toolbox.run("tidy", INPUT=path, POLYGONS=kml)
    assert {shape.value for shape in read_shapes(kml, "name", "").shapes} == set(names.values())
    grid = Grid(Window(0, 0, 1, 1), geodata.TRANSFORM, "")
    for table in tmp_path / "a.csv", tmp_path / "a.xlsx":
        with Outputs() as outputs:
            output = VectorOutput(outputs, str(table), grid, of_points=True)
            features = [Feature(output.point(0, 0), [name]) for name in names.values()]
            output.write(LayerLayout("point", {"name": str}, LayerStyle("", [])), features, SILENT)
        shapes = read_shapes(str(table), "name", "").shapes
        assert [shape.value for shape in shapes] == list(names.values())
    assert ",'=1+1" in (tmp_path / "a.csv").read_text()


def test_the_design_is_known_under_any_name_and_on_plots(draw, score, tmp_path):
    points = draw(labelled=200)
    expected = pytest.approx(score(points)[OVERALL])
    copies = {
        "renamed.gpkg": "geom, design AS code",
        "joined.csv": "ST_X(geom) x, ST_Y(geom) y, 'me' designer, design AS points_design",
        "plots.gpkg": "ST_Buffer(geom, 5) AS geom, design",
    }
    for name, columns in copies.items():
        query = f"SELECT {columns}, reference FROM points"
        gdal.VectorTranslate(str(tmp_path / name), points, SQLStatement=query, layerName="a")
        assert score(str(tmp_path / name))[OVERALL] == expected, name


def test_designs_that_were_sorted_apart_from_their_points(toolbox, draw, score, tmp_path):
    points, mixed = draw(), str(tmp_path / "mixed.gpkg")
    query = "SELECT a.geom, a.reference, b.design FROM points a JOIN points b ON a.fid = b.fid + 1"
    gdal.VectorTranslate(mixed, points, SQLStatement=query, layerName="a")
    score(mixed)
    assert "do not lie where their designs were drawn" in toolbox.warnings
    gdal.Warp(turned := str(tmp_path / "turned.tif"), str(tmp_path / "1.tif"), dstSRS="EPSG:3995")
    score(points, INPUT=turned)
    assert "do not lie" not in toolbox.warnings


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb", ".csv", ".xlsx", ".kml"])
def test_drawing_again_keeps_a_file_that_has_labels(toolbox, draw, suffix):
    def again():
        return Path(draw(f"a{suffix}", labelled=0, COUNT=30, MIN_PER_CLASS=0))

    def labels(path):
        field = "description" if suffix == ".kml" else "reference"
        return [shape.value for shape in read_shapes(str(path), field, "").shapes if shape.value]

    again()
    path = again()
    assert not toolbox.warnings
    assert not list(toolbox.folder.glob("*_old*"))
    for kept, value in (f"a_old{suffix}", "fen"), (f"a_old_2{suffix}", "bog"):
        if suffix == ".kml":
            described = f"<name>1</name><description>{value}</description>"
            path.write_text(path.read_text().replace("<name>1</name>", described))
        else:
            dataset = ogr.Open(str(path), update=True)
            feature = dataset.GetLayer(0).GetNextFeature()
            feature["reference"] = value
            dataset.GetLayer(0).SetFeature(feature)
            del feature, dataset
        assert not labels(again())
        assert f"kept as {kept}" in toolbox.warnings
        assert labels(toolbox.folder / kept) == [value]
    assert labels(toolbox.folder / f"a_old{suffix}") == ["fen"]


def test_drawing_again_keeps_the_labels_of_a_layer_in_the_project(toolbox, draw):
    layer = QgsVectorLayer(draw(labelled=0))
    QgsProject.instance().addMapLayer(layer)
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("reference"), "fen")
    layer.commitChanges()
    draw(labelled=0)
    kept = QgsVectorLayer(str(toolbox.folder / "points_old.gpkg"))
    assert kept.getFeature(1)["reference"] == "fen"
    assert not layer.getFeature(1)["reference"]


def test_a_stratum_with_one_point_gives_no_absurd_standard_error(toolbox, draw, score, tmp_path):
    lone = str(tmp_path / "lone.gpkg")
    query = (
        "SELECT * FROM points WHERE ST_X(geom) > 500300 "
        "OR fid = (SELECT MIN(fid) FROM points WHERE ST_X(geom) < 500300)"
    )
    gdal.VectorTranslate(lone, draw(), SQLStatement=query, layerName="a")
    table = score(lone)
    assert "assume the worst of that area. Label more points." in toolbox.warnings
    assert table[BY_CLASS, "3", "User's accuracy"][1] > 1
    assert max(map(float, re.findall(r"; SE ([\d.]+)", page(toolbox)))) < 50


def test_the_report_says_why_unequal_polygons_give_a_wide_interval(toolbox, score, tmp_path):
    boxes = [geodata.box(0, 100, 100, 200), *(geodata.box(x, 0, x + 2, 2) for x in range(0, 80, 4))]
    score(
        geodata.write_vector(tmp_path / "v.gpkg", [(box, 2) for box in boxes]), CLASS_FIELD="class"
    )
    assert "21 polygons or patches, so unequal that they are worth only 1 of" in page(toolbox)
