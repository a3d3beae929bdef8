"""Rasters as people have them give the clean input's result, or a message."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange

from attributeprofiles import api

from support import geodata
from support.geodata import polygons, read, scene, write_raster, write_vector

HOLE = np.zeros((60, 60), bool)
HOLE[12:18, 10:50] = True


def profiles_of(image):
    return api.compute(image, api.profile(area=30)).values


@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("a.vrt", "VRT", []),
        ("a.dat", "ENVI", []),
        ("a.jp2", "JP2OpenJPEG", ["QUALITY=100", "REVERSIBLE=YES"]),
        ("ü 影像 & 'x'.tif", "GTiff", []),
    ],
)
def test_formats(toolbox, tmp_path, clean_map, name, driver, options):
    gdal.Translate(
        str(tmp_path / name), toolbox.inputs["INPUT"], format=driver, creationOptions=options
    )
    assert (toolbox.output("trainclassify", INPUT=str(tmp_path / name)) == clean_map).all()


def test_subdatasets(toolbox, tmp_path):
    path = str(tmp_path / "a.nc")
    gdal.Translate(
        path, write_raster(tmp_path / "a.tif", scene().astype(np.int16)), format="netCDF"
    )
    assert (
        toolbox.output("ap", INPUT=f'NETCDF:"{path}":Band2', AREA=30) == profiles_of(scene()[1])
    ).all()
    toolbox.refuses("ap", "subdataset", INPUT=path)


def with_nan(path):
    return write_raster(path, np.where(HOLE, np.nan, scene()).astype(np.float32))


def with_lowest_float(path):
    lowest = np.finfo(np.float32).min
    return write_raster(path, np.where(HOLE, lowest, scene()).astype(np.float32), float(lowest))


def with_nodata_in_one_band(path):
    image = scene()
    image[2, HOLE] = 255
    return write_raster(path, image, 255)


def with_alpha(path):
    def edit(dataset):
        dataset.GetRasterBand(4).SetColorInterpretation(gdal.GCI_AlphaBand)

    return write_raster(path, np.vstack([scene(), [~HOLE * 255]]).astype(np.float32), edit=edit)


def with_mask(path):
    def edit(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(~HOLE * 255)

    return write_raster(path, scene(), edit=edit)


def with_layer_nodata(path):
    layer = QgsRasterLayer(write_raster(path, np.where(HOLE, 0, scene()).astype(np.uint8)))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 0)])
    return layer


@pytest.mark.parametrize(
    "write",
    [
        with_nan,
        with_lowest_float,
        with_nodata_in_one_band,
        with_alpha,
        with_mask,
        with_layer_nodata,
    ],
)
def test_every_kind_of_nodata(toolbox, tmp_path, write):
    source, masked = write(tmp_path / "a.tif"), np.ma.masked_array(scene(), [HOLE] * 3)
    np.testing.assert_array_equal(toolbox.output("ap", INPUT=source, AREA=30), profiles_of(masked))
    expected = api.classify(masked, api.train(masked, geodata.labels(), trees=15))
    assert (toolbox.output("trainclassify", INPUT=source) == expected).all()
    assert ((expected == 0) == HOLE).all()


def test_an_alpha_band_is_data_when_chosen(toolbox, tmp_path):
    source, model = with_alpha(tmp_path / "a.tif"), str(tmp_path / "m.apmodel")
    result = toolbox.output("trainclassify", INPUT=source, BANDS=[1, 2, 3, 4], MODEL=model)
    assert result.all()
    assert (toolbox.output("classify", INPUT=source, MODEL=model) == result).all()


def test_a_constant_band(toolbox, tmp_path):
    source = write_raster(
        tmp_path / "a.tif", np.vstack([scene()[:2], np.full((1, 60, 60), 9, np.uint8)])
    )
    assert (toolbox.output("trainclassify", INPUT=source) == geodata.truth()).mean() > 0.85
    assert (toolbox.output("ap", INPUT=source, BANDS=[3], STD="5%") == 9).all()


def test_scale_and_offset(toolbox, tmp_path):
    def edit(dataset):
        for number in (1, 2, 3):
            dataset.GetRasterBand(number).SetScale(-0.25)
            dataset.GetRasterBand(number).SetOffset(300)

    source = write_raster(tmp_path / "a.tif", (300 - scene().astype(np.int16)) * 4, edit=edit)
    assert (toolbox.output("ap", INPUT=source, AREA=30) == profiles_of(scene())).all()


@pytest.mark.parametrize("channels", [1, 3])
def test_a_palette_is_looked_up(toolbox, tmp_path, channels):
    colours = np.random.default_rng(0).integers(0, 256, (256, channels))

    def edit(dataset):
        table = gdal.ColorTable()
        for index, colour in enumerate(np.broadcast_to(colours, (256, 3)).tolist()):
            table.SetColorEntry(index, (*colour, 255))
        dataset.GetRasterBand(1).SetColorTable(table)

    source = write_raster(tmp_path / "a.tif", scene()[0], edit=edit)
    assert (
        toolbox.output("ap", INPUT=source, AREA=30) == profiles_of(colours.T[:, scene()[0]])
    ).all()


def test_int64_beyond_floats_is_written_exactly(tmp_path):
    image = scene()[0].astype(np.int64) + 2**60
    api.write_profiles(
        write_raster(tmp_path / "a.tif", image), tmp_path / "b.tif", api.profile(area=30)
    )
    assert (read(tmp_path / "b.tif") - 2**60 == profiles_of(scene()[0])).all()


@pytest.mark.parametrize(
    ("transform", "drawn"),
    [
        ((500_000, 1.6, 1.2, 5_000_000, 1.2, -1.6), None),
        ((500_000, 2, 0, 5_000_000, 0, -5), None),
        ((500_000, 2, 0, 5_000_000, 0, 2), None),
        (None, (0, 1, 0, 0, 0, -1)),
        (None, (0, 1, 0, 0, 0, 1)),
    ],
)
def test_rotated_stretched_or_missing_georeferencing(
    toolbox, tmp_path, clean_map, transform, drawn
):
    epsg = transform and geodata.EPSG
    source = write_raster(tmp_path / "a.tif", scene(), transform=transform, epsg=epsg)
    training = write_vector(tmp_path / "a.shp", polygons(transform=transform or drawn), epsg)
    assert (toolbox.output("trainclassify", INPUT=source, TRAINING=training) == clean_map).all()
    assert (
        gdal.Open(str(toolbox.folder / "result.tif")).GetGeoTransform(can_return_null=True)
        == transform
    )


def test_control_points_are_kept_by_profiles_and_refused_for_polygons(toolbox, tmp_path):
    points = [
        gdal.GCP(500_000 + 2 * x, 5_000_000 - 2 * y, 0, x, y) for x, y in ((0, 0), (60, 0), (0, 60))
    ]
    crs = geodata.reference(geodata.EPSG)
    source = write_raster(
        tmp_path / "a.tif", scene(), None, None, None, edit=lambda d: d.SetGCPs(points, crs)
    )
    toolbox.refuses("trainclassify", "Warp it first", INPUT=source)
    assert gdal.Open(toolbox.run("ap", INPUT=source)["OUTPUT"]).GetGCPCount() == 3


@pytest.mark.parametrize(
    "warp",
    [
        {"xRes": 1, "yRes": 1, "outputBounds": (499_990, 4_999_870, 500_130, 5_000_006)},
        {"dstSRS": "EPSG:4326", "width": 600, "height": 600},
    ],
)
def test_extra_rasters_on_another_grid(toolbox, tmp_path, warp):
    first, rest = (
        write_raster(tmp_path / "1.tif", scene()[0]),
        write_raster(tmp_path / "23.tif", scene()[1:]),
    )
    gdal.Warp(str(tmp_path / "other.tif"), rest, **warp)
    expected = toolbox.output("trainclassify", INPUT=first, EXTRA=[rest])
    assert "aligned" not in toolbox.log
    assert (
        toolbox.output("trainclassify", INPUT=first, EXTRA=[str(tmp_path / "other.tif")])
        == expected
    ).all()
    assert "other.tif is on another grid: aligned" in toolbox.log


def test_unusable_rasters(toolbox, tmp_path):
    empty = scene()
    empty[1] = 0
    far = write_raster(tmp_path / "far.tif", scene(), transform=(0, 2, 0, 0, 0, -2))
    cut = tmp_path / "cut.tif"
    write_raster(cut, np.tile(scene(), (8, 8)))
    cut.write_bytes(cut.read_bytes()[:300_000])
    tiles = QgsRasterLayer(
        f"type=xyz&url=file://{tmp_path}/%7Bz%7D/%7Bx%7D/%7By%7D.png", "tiles", "wms"
    )
    toolbox.refuses("ap", "web or database layer", INPUT=tiles)
    toolbox.refuses(
        "ap",
        "complex numbers",
        INPUT=write_raster(tmp_path / "c.tif", scene().astype(np.complex64)),
    )
    toolbox.refuses(
        "ap",
        "nodata in band 2 of e.tif",
        INPUT=write_raster(tmp_path / "e.tif", empty, 0),
        BANDS=[2],
    )
    toolbox.refuses("ap", "Cannot read .*cut.tif", INPUT=str(cut))
    toolbox.refuses("trainclassify", "far.tif does not overlap", EXTRA=[far])
