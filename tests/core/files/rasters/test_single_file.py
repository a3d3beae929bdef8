"""A raster that is converted from its working GeoTIFF to another format."""

import pytest
from osgeo import gdal

from attributeprofiles.core.errors import Cancelled
from attributeprofiles.core.files.grid import Grid
from attributeprofiles.core.files.outputs import Outputs
from attributeprofiles.core.files.rasters.single_file import FileOutput
from attributeprofiles.core.image import Window
from attributeprofiles.core.progress import SILENT, Progress

from support import geodata


@pytest.fixture(params=[gdal.UseExceptions, gdal.DontUseExceptions])
def either_exceptions(request):
    before = gdal.GetUseExceptions()
    request.param()
    yield
    (gdal.UseExceptions if before else gdal.DontUseExceptions)()


@pytest.mark.skipif(not gdal.GetDriverByName("HFA"), reason="This GDAL lacks the format.")
def test_cancelling_the_conversion_is_no_error(tmp_path, either_exceptions):
    grid, answers = Grid(Window(0, 0, 60, 60), geodata.TRANSFORM, ""), iter([False])
    with pytest.raises(Cancelled), Outputs() as outputs:
        output = FileOutput(outputs, str(tmp_path / "a.img"))
        with output.writing(grid, ["a"], "uint8", 0, 1, SILENT):
            output.write(0, grid.extent, geodata.truth()[None])
        output.finish(Progress(is_cancelled=lambda: next(answers, True)))
    assert not list(tmp_path.iterdir())
