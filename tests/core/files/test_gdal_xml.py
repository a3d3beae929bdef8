"""What is read from a VRT's XML: its stamp, and the parts that it needs."""

import pytest
from osgeo import gdal

from attributeprofiles.core.files.gdal_xml import serialised_vrt
from attributeprofiles.core.files.parts_folder import PartsFolder
from attributeprofiles.core.files.rasters.stamps import stamps

from support import geodata

NEEDED, UNNEEDED = (f"{key * 12}_b1-1_y0-60_x0-60_01234567.tif" for key in "ab")


def test_a_parsed_vrt_is_written_as_gdal_wrote_it(tmp_path):
    warped = gdal.Warp("", geodata.write_raster(tmp_path / "a.tif", geodata.truth()), format="VRT")
    warped.GetRasterBand(1).SetCategoryNames(["", "forêt <&>"])
    text = warped.GetMetadata("xml:VRT")[0]
    assert serialised_vrt(gdal.ParseXMLString(text)) == text


def test_a_stamp_has_the_released_words_of_the_vrt_without_its_statistics(tmp_path):
    (tmp_path / "a.vrt").write_text(
        '<VRTDataset rasterXSize="2" rasterYSize="2"><Metadata><MDI key="A">b</MDI></Metadata>'
        '<VRTRasterBand dataType="Byte"><Metadata><MDI key="STATISTICS_MEAN">1</MDI></Metadata>'
        "</VRTRasterBand></VRTDataset>"
    )
    ((_, words),) = stamps([str(tmp_path / "a.vrt")])
    assert " ".join(words) == (
        '<VRTDataset rasterXSize="2" rasterYSize="2"> <MDI key="A">b</MDI> '
        '<VRTRasterBand dataType="Byte" band="1" /> </VRTDataset>'
    )


@pytest.mark.parametrize(
    "source",
    [
        "<SourceFilename>C:\\maps\\p.parts\\{}</SourceFilename>",
        "<SourceDataset>vrt://p.parts/{}?bands=1</SourceDataset>",
        "<SourceFilename>&lt;VRTDataset>&lt;SourceFilename>p.parts/{}&lt;/SourceFilename>"
        "&lt;/VRTDataset></SourceFilename>",
        "<Description>\xe9</Description><SourceFilename>p.parts/{}</SourceFilename>",
        "<Unclosed><SourceFilename>p.parts/{}</SourceFilename>",
    ],
)
def test_a_part_stays_however_another_vrt_names_it(tmp_path, source):
    text = f'<?xml version="1.0"?><VRTDataset>{source.format(NEEDED)}</VRTDataset>'
    (tmp_path / "other.vrt").write_text(text, "latin-1")
    folder = PartsFolder(tmp_path / "p.vrt")
    for name in NEEDED, UNNEEDED:
        (folder.path / name).touch()
    folder.remove_unwanted(())
    folder.close()
    assert [file.name for file in folder.files()] == [NEEDED]


def test_another_format_that_is_named_as_a_vrt_is_stamped_as_a_file(tmp_path):
    file = geodata.write_raster(tmp_path / "a.vrt", geodata.truth())
    status = (tmp_path / "a.vrt").stat()
    assert stamps([file]) == [(file, (status.st_size, status.st_mtime_ns))]
