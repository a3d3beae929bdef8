"""An output takes the place of its own side files, and of no other dataset's."""

import shutil
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication

from attributeprofiles.algorithms.support import held_layers
from attributeprofiles.algorithms.support.loading import LayerDestination
from attributeprofiles.core.files.qml import style_of

from support import figures, geodata
from support.geodata import NAMES, truth, write_raster, write_vector


def named_map(path, names=NAMES):
    """Of a type without a palette, so that only a .qml file can style it."""
    return figures.named_map(path, truth().astype(np.int32), names)


@pytest.fixture
def tidy(toolbox, tmp_path):
    def run(names=NAMES, **files):
        paths = {key: str(toolbox.folder / name) for key, name in files.items()}
        return toolbox.run("tidy", INPUT=named_map(tmp_path / "in.tif", names), **paths)

    return run


def raster_legend(path, style=None):
    layer = QgsRasterLayer(str(path))
    if style:
        layer.loadNamedStyle(str(style))
    return [item.label for item in layer.renderer().classes()]


def vector_legend(path):
    layer = QgsVectorLayer(str(path))
    return [item.label() for item in layer.renderer().categories()]


@pytest.mark.parametrize("owner", ["cover.shp", "cover.gpkg", "cover.img", None])
def test_the_users_style_of_a_namesake_stays(toolbox, tidy, owner):
    style, path = toolbox.folder / "cover.qml", toolbox.folder / (owner or "cover.geojson")
    if owner == "cover.img":
        gdal.Translate(str(path), toolbox.inputs["INPUT"])
        QgsRasterLayer(str(path)).saveNamedStyle(str(style))
    else:
        QgsVectorLayer(write_vector(path, geodata.polygons())).saveNamedStyle(str(style))
    if owner is None:
        path.unlink()
    before = style.read_bytes()
    for _ in range(2):
        result = Path(tidy(OUTPUT="cover.tif")["OUTPUT"])
        assert style.read_bytes() == before
        assert "new style is in cover.tif.qml" in toolbox.warnings
        assert raster_legend(result, style_of(result)) == list(NAMES.values())
    toolbox.run("texture", OUTPUT=str(result))
    assert list(toolbox.folder.glob("*.qml")) == [style]


def test_polygons_spare_the_users_style_of_a_raster(toolbox, tidy):
    image = shutil.copy(toolbox.inputs["INPUT"], toolbox.folder / "cover.tif")
    QgsRasterLayer(str(image)).saveNamedStyle(str(toolbox.folder / "cover.qml"))
    before = (toolbox.folder / "cover.qml").read_bytes()
    tidy(POLYGONS="cover.shp")
    assert (toolbox.folder / "cover.qml").read_bytes() == before
    assert "new style is in cover.shp.qml" in toolbox.warnings


def test_a_map_and_its_polygons_share_one_style_file(toolbox, tidy):
    raster, vector = toolbox.folder / "x.tif", toolbox.folder / "x.shp"
    tidy(OUTPUT="x.tif", POLYGONS="x.shp")
    assert raster_legend(raster) == vector_legend(vector) == list(NAMES.values())
    tidy({1: "a", 2: "b", 3: "c"}, OUTPUT="x.tif")
    assert (raster_legend(raster), vector_legend(vector)) == (list("abc"), list(NAMES.values()))
    toolbox.run("texture", OUTPUT=str(raster))
    assert QgsRasterLayer(str(raster)).renderer().type() == "multibandcolor"
    assert vector_legend(vector) == list(NAMES.values())
    assert not toolbox.warnings


def test_a_style_saved_for_the_old_map_goes_with_it(toolbox, tidy):
    path = tidy(OUTPUT="x.tif")["OUTPUT"]
    QgsRasterLayer(path).saveNamedStyle(str(toolbox.folder / "x.qml"))
    tidy({1: "a", 2: "b", 3: "c"}, OUTPUT="x.tif")
    assert raster_legend(path) == list("abc")


def test_an_old_header_of_either_name_goes(toolbox):
    path = str(toolbox.folder / "x.dat")
    small = {"srcWin": [0, 0, 9, 9], "format": "ENVI", "creationOptions": ["SUFFIX=ADD"]}
    gdal.Translate(path, toolbox.inputs["INPUT"], **small)
    assert toolbox.output("ap", OUTPUT=path).shape[1:] == (60, 60)


def test_the_header_or_table_of_another_dataset_is_not_replaced(toolbox, tmp_path):
    gdal.Translate(str(toolbox.folder / "x.bil"), toolbox.inputs["INPUT"], format="ENVI")
    toolbox.refuses("ap", "x.hdr, and so destroy x.bil", OUTPUT=str(toolbox.folder / "x.dat"))
    (toolbox.folder / "y.dbf").write_text("a table")
    files = {"INPUT": named_map(tmp_path / "m.tif"), "POLYGONS": str(toolbox.folder / "y.shp")}
    toolbox.refuses("tidy", "destroy y.dbf", **files)


@pytest.mark.parametrize("name", ["ap", "tidy"])
def test_blocks_of_nodata_are_in_the_file(toolbox, tmp_path, name):
    """Software other than GDAL cannot read a TIFF that lacks them."""
    image = np.zeros((300, 2100), np.uint8)
    image[:60, :60] = truth()
    path = toolbox.run(name, INPUT=write_raster(tmp_path / "a.tif", image, 0), AREA=9)["OUTPUT"]
    dataset = gdal.Open(path)
    band = dataset.GetRasterBand(1)
    for level in band, band.GetOverview(0):
        last = (level.XSize - 1) // level.GetBlockSize()[0]
        assert int(level.GetMetadataItem(f"BLOCK_SIZE_{last}_0", "TIFF")) > 0


@pytest.mark.parametrize(
    ("driver", "file"), [("HFA", {"OUTPUT": "a.img"}), ("FlatGeobuf", {"POLYGONS": "a.fgb"})]
)
def test_a_format_that_gdal_lacks(toolbox, tmp_path, driver, file):
    # The order is restored afterwards: GDAL 3.13's MiraMonRaster also claims .img.
    drivers = [gdal.GetDriver(index) for index in range(gdal.GetDriverCount())]
    removed, *later = drivers[[item.ShortName for item in drivers].index(driver) :]
    removed.Deregister()
    try:
        paths = {key: str(toolbox.folder / name) for key, name in file.items()}
        toolbox.refuses("tidy", f"lacks the {driver}", INPUT=named_map(tmp_path / "m.tif"), **paths)
    finally:
        removed.Register()
        for item in later:
            item.Deregister()
            item.Register()


def test_a_layer_comes_back_however_long_the_window_is_busy(toolbox, tmp_path, monkeypatch):
    path = named_map(tmp_path / "m.tif")
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(path))
    destination = LayerDestination(path, lambda _: None, "map", False, 0, None)
    held, busy = held_layers.HeldLayers([destination], toolbox.context), threading.Event()

    def replace_the_file():
        with held.released():
            monkeypatch.setattr(held_layers, "PATIENCE_SECONDS", 0.01)
            busy.wait(10)

    run = threading.Thread(target=replace_the_file)
    run.start()
    while layer.source() == path and run.is_alive():
        QCoreApplication.processEvents()
        time.sleep(0.01)
    busy.set()
    run.join()
    assert (layer.width(), held.updated) == (1, {path})
    QCoreApplication.processEvents()
    assert (layer.source(), layer.width()) == (path, 60)


def test_points_to_label_go_to_a_file_that_lasts(toolbox):
    def draw(source, output):
        return Path(toolbox.run("validationpoints", INPUT=source, OUTPUT=output)["OUTPUT"])

    source = named_map(toolbox.folder / "my map.tif")
    loaded = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    first = draw(source, loaded)
    assert first == toolbox.folder / "my_map_points.gpkg"
    assert toolbox.context.willLoadLayerOnCompletion(str(first))
    assert draw(source, None) == toolbox.folder / "my_map_points_2.gpkg"
    QgsProject.instance().setPresetHomePath(str(toolbox.folder))
    temporary = named_map(QgsProcessingUtils.generateTempFilename("OUTPUT.tif"))
    assert draw(temporary, loaded) == toolbox.folder / "OUTPUT_points.gpkg"
    assert draw(source, "TEMPORARY_OUTPUT").parent != toolbox.folder
    assert "in a temporary file" in toolbox.warnings
