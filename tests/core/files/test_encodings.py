"""Rasters whose texts are not UTF-8, which GDAL's bindings give as bytes."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from attributeprofiles import api
from attributeprofiles.core.files.rasters.class_maps import ClassMap
from attributeprofiles.core.files.rasters.cubes import band_facts
from attributeprofiles.core.files.rasters.source import RasterImage, RasterSource
from attributeprofiles.core.files.rasters.stamps import stamps

from support import geodata

EDITS = {
    "copyright": lambda dataset: dataset.SetMetadataItem("TIFFTAG_COPYRIGHT", "QQQ"),
    "name": lambda dataset: dataset.GetRasterBand(1).SetDescription("QQQ"),
    "unit": lambda dataset: dataset.GetRasterBand(1).SetUnitType("QQQ"),
    "key": lambda dataset: dataset.GetRasterBand(1).SetMetadataItem("QQQ", "1"),
}


def in_latin_1(path):
    """Turn each QQQ in a file into "été"."""
    Path(path).write_bytes(Path(path).read_bytes().replace(b"QQQ", b"\xe9t\xe9"))
    return path


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_such_tiles_are_joined_and_warped(tmp_path, edit):
    for size in 2, 4:
        transform = 60 * (size - 2), size, 0, 0, 0, -size
        path = tmp_path / f"{size}.tif"
        in_latin_1(geodata.write_raster(path, geodata.scene(), transform=transform, edit=edit))
    api.join_tiles(tmp_path, tmp_path / "all.vrt")
    joined = geodata.read(tmp_path / "all.vrt")
    np.testing.assert_array_equal(joined[:, :60, :60], geodata.scene())
    np.testing.assert_array_equal(joined[:, ::2, 60::2], geodata.scene())
    assert "\\xe9" not in (tmp_path / "all.vrt").read_text("utf-8")


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_vrt_of_such_a_file_is_read_and_stamped(tmp_path, edit):
    file = in_latin_1(geodata.write_raster(tmp_path / "a.tif", geodata.scene(), edit=edit))
    vrt = str(tmp_path / "a.vrt")
    gdal.Translate(vrt, file).FlushCache()
    image = RasterImage(RasterSource(vrt))
    np.testing.assert_array_equal(image.read(image.extent, [0])[0].values, geodata.scene()[0])
    assert len(band_facts(image)) == 3
    assert [Path(name).name for name, _ in stamps([vrt])] == ["a.tif", "a.vrt"]


def test_such_class_names_are_warned_of(tmp_path):
    def edit(dataset):
        dataset.GetRasterBand(1).SetCategoryNames(["", "QQQ", "forest", "water"])

    file, warnings = geodata.write_raster(tmp_path / "map.tif", geodata.truth(), edit=edit), []
    in_latin_1(f"{file}.aux.xml")
    image = RasterImage(RasterSource(file), raw=True)
    legend = ClassMap.of(image, api.Progress(warn=warnings.append)).legend
    assert list(legend.names) == ["\ufffdt\ufffd", "forest", "water"]
    assert "wrong encoding" in warnings[0]
