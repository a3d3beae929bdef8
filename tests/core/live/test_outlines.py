"""Against GDAL's judgement of a polygon, and its burning of it."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from scipy import ndimage

from attributeprofiles.core.live.outlines import rings_of


@pytest.mark.parametrize("seed", range(20))
def test_the_rings_are_a_valid_polygon_of_just_those_pixels(seed):
    labels = ndimage.label(np.random.default_rng(seed).random((24, 31)) < 0.5 + seed / 50)[0]
    patch = labels == 1 + np.bincount(labels.ravel())[1:].argmax()
    rings = (", ".join(f"{x} {y}" for y, x in ring) for ring in rings_of(patch))
    polygon = ogr.CreateGeometryFromWkt(f"POLYGON (({'), ('.join(rings)}))")
    assert polygon.IsValid()
    assert polygon.GetArea() == patch.sum()
    raster = gdal.GetDriverByName("MEM").Create("", 31, 24)
    raster.SetGeoTransform((0, 1, 0, 0, 0, 1))
    gdal.Rasterize(raster, polygon.ExportToJson(), burnValues=[1])
    assert (raster.ReadAsArray() == patch).all()
