"""Class maps and samples as other tools and people make them."""

import json
import zipfile

import numpy as np
import pytest
from osgeo import gdal, ogr, osr

from support import geodata
from support.figures import named_map, write_points
from support.geodata import NAMES, box, place, truth, write_raster, write_vector

NOISY = np.where(np.random.default_rng(0).random((60, 60)) < 0.2, truth() % 3 + 1, truth())
PIXELS = [divmod(int(at), 60) for at in np.random.default_rng(1).choice(3600, 200, replace=False)]
LABELS = [int(truth()[pixel]) for pixel in PIXELS]
RIGHT = np.array([NOISY[pixel] == truth()[pixel] for pixel in PIXELS])
INSIDE = np.hypot(*np.indices((60, 60)) - 30) < 28


@pytest.fixture
def score(toolbox, tmp_path):
    def overall(samples, mapped=None, **settings):
        if isinstance(samples, list):
            samples = write_points(
                tmp_path / f"{len(list(tmp_path.iterdir()))}.gpkg", PIXELS, samples
            )
        mapped = mapped or named_map(tmp_path / "named.tif", NOISY, NAMES)
        return toolbox.run("accuracy", INPUT=mapped, VALIDATION=str(samples), **settings)["OA"]

    return overall


def tidied(toolbox, path, **settings):
    """The names of the polygons' classes, and the map's nodata."""
    results = toolbox.run("tidy", INPUT=path, POLYGONS="TEMPORARY_OUTPUT", **settings)
    dataset = ogr.Open(results["POLYGONS"])
    names = {item["value"]: item["name"] for item in dataset.GetLayer(0)}
    return names, geodata.bands(results["OUTPUT"], "GetNoDataValue")[0]


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("surround", [np.nan, 1])
def test_a_float_map_that_declares_no_nodata(toolbox, tmp_path, dtype, surround):
    values = np.where(INSIDE, truth(), surround).astype(dtype)
    path = write_raster(tmp_path / "m.tif", values)
    assert set(tidied(toolbox, path, MIN_AREA=0)[0]) == {1, 2, 3}
    np.testing.assert_array_equal(geodata.read(toolbox.folder / "result.tif"), values)


@pytest.mark.parametrize(
    ("dtype", "fill"), [("uint8", 0), ("uint8", 254), ("uint8", 255), ("int16", -9999)]
)
def test_an_undeclared_surround_is_warned_of_and_nodata_removes_it(toolbox, tmp_path, dtype, fill):
    path = write_raster(tmp_path / "m.tif", np.where(INSIDE, truth(), np.int64(fill)).astype(dtype))
    assert fill in tidied(toolbox, path)[0]
    assert f"set NODATA to {fill}" in toolbox.warnings
    assert tidied(toolbox, path, NODATA=fill) == ({1: "1", 2: "2", 3: "3"}, fill)
    points = {"INPUT": path, "NODATA": fill, "COUNT": 9999, "OUTPUT": str(tmp_path / "p.gpkg")}
    assert toolbox.run("validationpoints", **points)["POINTS"] == INSIDE.sum()
    assert "edge" not in toolbox.warnings


@pytest.mark.parametrize("fill", [np.int32(-(2**31)), np.uint32(2**32 - 1), np.float32(-3.4e38)])
def test_the_end_of_a_type_is_no_class(toolbox, tmp_path, fill):
    path = write_raster(tmp_path / "m.tif", np.where(INSIDE, truth().astype(fill.dtype), fill))
    assert set(tidied(toolbox, path)[0]) == {1, 2, 3}
    assert "taken as missing data" in toolbox.warnings


def test_one_band_of_several(toolbox, score, tmp_path):
    path = write_raster(tmp_path / "years.tif", [truth() * INSIDE, NOISY])
    toolbox.refuses("tidy", r"has 2 bands.*as BAND: 1 \(B1\), 2", INPUT=path)
    toolbox.refuses("tidy", "has no band 3", INPUT=path, BAND=3)
    assert score(LABELS, path, BAND=2) == RIGHT.mean()
    assert score(LABELS, path, BAND=1, NODATA=0) == 1


@pytest.mark.parametrize("kind", ["erdas", "gdal", "arcgis", "arcgis with codes"])
def test_names_and_colours_of_an_attribute_table(toolbox, score, tmp_path, kind):
    path = write_raster(tmp_path / "m.tif", NOISY, 0)
    rows = [(value, name, 51 * value, 0, 255) for value, name in NAMES.items()]
    if kind.startswith("arcgis"):
        lines = ["Value,LandCover,Red,Green,Blue", *(",".join(map(str, row)) for row in rows)]
        if "codes" in kind:
            lines = ["ClassCode,Value,LC_Name,Red,Green,Blue", *(f"c,{row}" for row in lines[1:])]
        (tmp_path / "t.csv").write_text("\n".join(lines))
        table = gdal.OpenEx(str(tmp_path / "t.csv"), open_options=["AUTODETECT_TYPE=YES"])
        gdal.VectorTranslate(f"{path}.vat.dbf", table, format="ESRI Shapefile")
    else:
        table = gdal.RasterAttributeTable()
        if kind == "erdas":
            gdal.Translate(str(tmp_path / "m.img"), path)
            path = str(tmp_path / "m.img")
            rows = [("Unclassified", 0, 0, 0), *(row[1:] for row in rows)]
        else:
            table.CreateColumn("code", gdal.GFT_Integer, gdal.GFU_MinMax)
        table.CreateColumn("Class_Names", gdal.GFT_String, gdal.GFU_Name)
        for name in "Red", "Green", "Blue":
            table.CreateColumn(name, gdal.GFT_Integer, getattr(gdal, f"GFU_{name}"))
        for (row, column), cell in np.ndenumerate(rows):
            table.SetValueAsString(row, column, str(cell))
        dataset = gdal.Open(path, gdal.GA_Update)
        dataset.GetRasterBand(1).SetDefaultRAT(table)
        del dataset
    assert tidied(toolbox, path)[0] == NAMES
    entry = geodata.bands(toolbox.folder / "result.tif", "GetMetadata")[0]["CLASS_2"]
    assert json.loads(entry)["colour"] == "#6600ff"
    assert score([NAMES[value] for value in LABELS], path) == RIGHT.mean()


def test_numbers_names_and_missing_labels_in_one_field(toolbox, score, tmp_path):
    mixed = [
        (str(value), f"{NAMES[value].title()}.", f"{value}.0")[at % 3]
        for at, value in enumerate(LABELS)
    ]
    assert score(mixed) == RIGHT.mean()
    assert score(["wetland", *map(str, LABELS[1:])]) == RIGHT[1:].sum() / 200
    assert "count as errors: wetland." in toolbox.warnings
    for labels in mixed, list(map(str, LABELS)):
        assert score(["NA"] * 10 + ["#N/A"] * 10 + labels[20:]) == RIGHT[20:].mean()
    assert score(["NA", *mixed[1:]], named_map(tmp_path / "na.tif", NOISY, NAMES | {4: "NA"})) == (
        RIGHT[1:].sum() / 200
    )


def test_numbers_among_names_do_not_score_a_map_of_text_classes(toolbox, tmp_path):
    training = write_vector(tmp_path / "t.gpkg", geodata.polygons(NAMES))
    path = toolbox.run("trainclassify", TRAINING=training, PROFILES=1)["OUTPUT"]
    points = write_points(tmp_path / "p.gpkg", PIXELS[:3], ["water", "2", "forest"])
    toolbox.refuses("accuracy", r"numbers for some classes \(2\)", INPUT=path, VALIDATION=points)


def test_points_that_share_a_pixel_all_count(toolbox, score, tmp_path):
    coarse = NOISY[1::3, 1::3]
    path = write_raster(tmp_path / "m.tif", coarse, 0, (500_000, 6, 0, 5_000_000, 0, -6))
    right = [coarse[row // 3, column // 3] == truth()[row, column] for row, column in PIXELS]
    assert score(LABELS, path) == np.mean(right)
    assert "on 200 sample points" in toolbox.log


def test_samples_beyond_the_date_line(score, tmp_path):
    transform = (179.997, 1e-4, 0, -16.8, 0, -1e-4)
    path = write_raster(tmp_path / "m.tif", NOISY, 0, transform, 4326)
    places = [gdal.ApplyGeoTransform(transform, column + 0.5, row + 0.5) for row, column in PIXELS]
    rows = [f"{(x + 180) % 360 - 180},{y},{value}" for (x, y), value in zip(places, LABELS)]
    (tmp_path / "p.csv").write_text("\n".join(["lon,lat,reference", *rows]))
    assert score(tmp_path / "p.csv", path) == RIGHT.mean()
    across = box(20, 20, 40, 40, transform=transform).replace("180.001", "-179.999")
    (tmp_path / "a.csv").write_text(f'wkt,reference\n"{across}",1')
    assert score(tmp_path / "a.csv", path) == (NOISY[20:40, 20:40] == 1).mean()


def test_each_part_of_a_feature_is_a_sample(toolbox, tmp_path):
    corners = [(x + at, y + at) for x in (0, 20, 40) for y in (0, 20, 40) for at in (3, 12)]
    rings = {value: [] for value in NAMES}
    for number, (x, y) in enumerate(corners):
        rings[truth()[y, x] if number else 3].append(f"({geodata.ring(x, y, x + 5, y + 5)})")
    merged = [(f"MULTIPOLYGON ({', '.join(parts)})", value) for value, parts in rings.items()]
    results = toolbox.run(
        "trainclassify",
        INPUT=write_raster(tmp_path / "i.tif", 60 * truth() + geodata.scene()[0] % 7),
        TRAINING=write_vector(tmp_path / "t.gpkg", merged),
        DOUBTFUL="TEMPORARY_OUTPUT",
    )
    assert "in 18 polygons" in toolbox.log
    dataset, wrong = ogr.Open(results["DOUBTFUL"]), ogr.CreateGeometryFromWkt(box(3, 3, 8, 8))
    assert any(item.geometry().Equals(wrong) for item in dataset.GetLayer(0))


def write_workbook(path, sheets):
    dataset = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    for name, (header, *rows) in sheets.items():
        sheet = dataset.CreateLayer(name, geom_type=ogr.wkbNone)
        for column in header:
            sheet.CreateField(ogr.FieldDefn(column, ogr.OFTString))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for at, cell in enumerate(row):
                feature.SetField(at, str(cell))
            sheet.CreateFeature(feature)


@pytest.mark.parametrize("name", ["wkt.csv", "earth engine.csv", "a.xlsx", "a.ods", "a.scpx"])
def test_samples_as_other_tools_save_them(score, tmp_path, name):
    change = osr.CoordinateTransformation(geodata.reference(geodata.EPSG), geodata.reference(4326))
    places = [map(float, place(column + 0.5, row + 0.5).split()) for row, column in PIXELS]
    rows = [(*change.TransformPoint(*at)[:2], value) for at, value in zip(places, LABELS)]
    path = tmp_path / name
    if name == "wkt.csv":
        path.write_text("WKT,reference\n" + "".join(f"POINT ({x} {y}),{c}\n" for x, y, c in rows))
    elif name == "earth engine.csv":
        line = '{2},"{{""type"":""Point"",""coordinates"":[{0},{1}]}}"\n'
        path.write_text("reference,.geo\n" + "".join(line.format(*row) for row in rows))
    elif name == "a.scpx":
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(write_points(tmp_path / "p.gpkg", PIXELS, LABELS), "geometry.gpkg")
    else:
        titled = [("Survey", "of", "May"), ("lon ", " lat", "Reference "), *rows]
        write_workbook(path, {"notes": [("by",), ("the office",)], "points": titled})
        assert score(f"{path}|layername=points") == RIGHT.mean()
    assert score(path) == RIGHT.mean()
