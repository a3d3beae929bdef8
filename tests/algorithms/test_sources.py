"""Archives, containers, web addresses and odd georeferencing."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import Qgis, QgsRasterLayer

from attributeprofiles.algorithms.support.layers import _gdal_source
from attributeprofiles.core.files.secrets import short_name, without_secrets

from support import file_server, geodata
from support.geodata import scene, write_raster


def test_an_archive_opens_and_is_left_as_it_was(toolbox, tmp_path, clean_map):
    path = tmp_path / "a.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(toolbox.inputs["INPUT"], "in/a.tif")
        archive.write(toolbox.inputs["INPUT"], "in/a.tif.ovr")
        archive.writestr("in/a.tif.aux.xml", "<PAMDataset/>")
        archive.writestr("readme.txt", "An image")
    before = path.read_bytes()
    for source in (f"/vsizip/{path}/in/a.tif", f"/vsizip/{path}", str(path)):
        assert (toolbox.output("trainclassify", INPUT=source, MASK=source) == clean_map).all()
        toolbox.run("trainclassify", EXTRA=[source], PROFILES=1)
    toolbox.refuses("trainclassify", "also an input", INPUT=str(path), MODEL=str(path))
    toolbox.context.temporaryLayerStore().removeAllMapLayers()
    assert path.read_bytes() == before
    with zipfile.ZipFile(path, "a") as archive:
        archive.write(toolbox.inputs["INPUT"], "b.tif")
    toolbox.refuses("ap", "2 rasters.*a.zip/b.tif; .*a.zip/in/a.tif$", INPUT=str(path))


def test_nothing_is_written_into_or_beside_an_input(toolbox, tmp_path):
    for name, driver in ("a.tif", "GTiff"), ("b.img", "HFA"), ("c.vrt", "VRT"), ("d.gpkg", "GPKG"):
        gdal.Translate(str(tmp_path / name), toolbox.inputs["INPUT"], format=driver)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    for name in ("a.tif", "b.img", "c.vrt", "d.gpkg"):
        toolbox.run("ap", INPUT=str(tmp_path / name), AREA=9)
    toolbox.context.temporaryLayerStore().removeAllMapLayers()
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


def test_a_containers_rasters_are_listed_and_open(toolbox, tmp_path, clean_map):
    path = str(tmp_path / "two.gpkg")
    for table in "ab":
        options = [f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES", "TILE_FORMAT=PNG"]
        gdal.Translate(path, toolbox.inputs["INPUT"], format="GPKG", creationOptions=options)
    toolbox.refuses("ap", f"GPKG:{path}:a; GPKG:{path}:b", INPUT=path)
    assert (toolbox.output("trainclassify", INPUT=f"GPKG:{path}:b") == clean_map).all()


def test_a_subdataset_serves_wherever_a_raster_does(toolbox, tmp_path):
    path, values = str(tmp_path / "a.nc"), np.vstack([scene(), [geodata.truth() > 1]])
    gdal.Translate(path, write_raster(tmp_path / "a.tif", values.astype(np.int16)), format="netCDF")
    first, *others, mask = (f'NETCDF:"{path}":Band{number}' for number in (1, 2, 3, 4))
    result = toolbox.output("trainclassify", INPUT=first, EXTRA=others, MASK=mask, PROFILES=1)
    assert ((result > 0) == values[3]).all()
    assert (result == geodata.truth())[result > 0].mean() > 0.7


def test_all_bands_as_qgis_lists_them_may_include_the_mask(toolbox, tmp_path):
    def edit(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().Fill(255)

    layer = QgsRasterLayer(write_raster(tmp_path / "a.tif", scene(), edit=edit))
    assert layer.bandCount() == 4
    assert (toolbox.output("ap", INPUT=layer, BANDS=[1, 2, 3, 4]) == toolbox.output("ap")).all()
    toolbox.refuses("ap", "is its mask", INPUT=layer, BANDS=[4])


def test_a_virtual_raster_is_called_that(toolbox):
    source = (
        "?crs=EPSG:32632&extent=500000,4999880,500120,5000000&width=60&height=60"
        f"&formula=%22a@1%22&a:uri={toolbox.inputs['INPUT']}&a:provider=gdal"
    )
    layer = QgsRasterLayer(source, "sum", "virtualraster")
    toolbox.refuses("ap", "sum is a virtual raster.*Save it", INPUT=layer)


def test_control_points_keep_their_own_crs(toolbox, tmp_path):
    path = str(tmp_path / "a.vrt")
    dataset = gdal.Translate(path, toolbox.inputs["INPUT"], format="VRT")
    dataset.SetGeoTransform((0, 1, 0, 0, 0, 1))
    points = [gdal.GCP(9 + x / 7000, 50 - y / 11000, 0, x, y) for x in (0, 60) for y in (0, 60)]
    dataset.SetGCPs(points, geodata.reference(4326).ExportToWkt())
    del dataset
    result = gdal.Open(toolbox.run("ap", INPUT=path)["OUTPUT"])
    assert result.GetGCPSpatialRef().GetAuthorityCode(None) == "4326"
    assert result.GetGCPs()[0].GCPX == 9


def test_geolocation_arrays_are_warned_of(toolbox, tmp_path):
    places = write_raster(tmp_path / "p.tif", np.indices((60, 60)) / 100, None, None, None)
    arrays = {"X_DATASET": places, "Y_DATASET": places, "X_BAND": "2", "Y_BAND": "1"}
    source = write_raster(
        tmp_path / "a.tif",
        scene(),
        None,
        None,
        None,
        edit=lambda d: d.SetMetadata(arrays, "GEOLOCATION"),
    )
    toolbox.run("ap", INPUT=source)
    assert "a.tif is placed by geolocation arrays" in toolbox.warnings
    toolbox.refuses("trainclassify", "Warp it first", INPUT=source)


@pytest.mark.parametrize(
    "source",
    [
        "/vsicurl/https://me:hunter2@example.org/a.tif",
        "/vsicurl/https://example.org/a.tif?se=2030&sig=ab/hunter2%3D",
        "/vsicurl?header.Authorization=hunter2&url=https://example.org/a.tif",
        "/vsis3/bucket/a.tif|credential:AWS_SECRET_ACCESS_KEY=hunter2/x+y|option:A=B",
        "PG:dbname=a password='my hunter2' table=b",
        "PLMosaic:api_key=hunter2,mosaic=a",
    ],
)
def test_secrets_are_hidden(source):
    said = without_secrets(f"Cannot read {source}. Check it.")
    assert said.endswith(". Check it.")
    assert without_secrets(said) == said
    assert "hunter2" not in said + short_name(source) + repr(_gdal_source(source))


def test_what_qgis_adds_to_a_source_is_taken_off():
    source = _gdal_source("/vsis3/b/a.tif|option:A=B|credential:KEY=x|option:C=D authcfg='abc1234'")
    assert (source.path, source.open_options) == ("/vsis3/b/a.tif", ("A=B", "C=D"))


@pytest.fixture
def server(toolbox):
    with file_server.serving(Path(toolbox.inputs["INPUT"]).parent) as address:
        yield address


def test_a_signed_address_is_read_and_never_shown(toolbox, clean_map, server):
    source = f"/vsicurl/http://me:hunter2@{server}/scene.tif?sig=hunter2"
    files = {"REPORT": str(toolbox.folder / "r.html"), "MODEL": str(toolbox.folder / "m.apmodel")}
    assert (toolbox.output("trainclassify", INPUT=source, **files) == clean_map).all()
    assert "hunter2" not in toolbox.log + toolbox.warnings
    assert [path for path in toolbox.folder.iterdir() if b"hunter2" in path.read_bytes()] == []
    toolbox.refuses("ap", "^Cannot read(?!.*hunter2)", INPUT=source.replace("scene", "gone"))


@pytest.mark.skipif(Qgis.QGIS_VERSION_INT < 34000, reason="QGIS 3.40 brought credentials")
def test_a_layer_with_credentials(toolbox, server):
    settings = {
        "AWS_S3_ENDPOINT": server,
        "AWS_HTTPS": "NO",
        "AWS_VIRTUAL_HOSTING": "FALSE",
        "AWS_ACCESS_KEY_ID": "me",
        "AWS_SECRET_ACCESS_KEY": "hunter2",
    }
    source = "/vsis3/bucket/scene.tif" + "".join(
        f"|credential:{a}={b}" for a, b in settings.items()
    )
    assert (toolbox.output("ap", INPUT=source) == toolbox.output("ap")).all()
