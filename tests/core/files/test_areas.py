import numpy as np
import pytest
from osgeo import ogr, osr

from attributeprofiles.core.files.areas import GroundAreas
from attributeprofiles.core.files.grid import Grid
from attributeprofiles.core.image import Window

from support.geodata import box, reference

EXTENT = Window(0, 0, 180, 360)


def areas_of(epsg, transform):
    return GroundAreas.of(Grid(EXTENT, transform, reference(epsg).ExportToWkt()))


@pytest.mark.parametrize(
    ("epsg", "transform", "equal_area"),
    [
        (3857, (1_113_000, 10, 0, 6_800_000, 0, -10), 6933),
        (3857, (0, 20_000, 0, 12_000_000, 0, -20_000), 6933),
        (4326, (9, 0.001, 0, 60, 0, -0.002), 6933),
        (4326, (-180, 1, 0, 90, 0, -1), 6933),
        (32632, (900_000, 8, 6, 5_000_000, 6, -8), 6933),  # Rotated, and far outside its zone.
        (3413, (-900_000, 5000, 0, 450_000, 0, -5000), 6931),  # Around the pole.
        (3832, (3_300_000, 500, 0, -1_900_000, 0, -500), 6932),  # Across the date line.
        (2263, (1_000_000, 3, 0, 200_000, 0, -3), 6933),  # In feet.
    ],
)
def test_areas_equal_those_in_an_equal_area_projection(epsg, transform, equal_area):
    areas = areas_of(epsg, transform)
    for window in Window(10, 20, 170, 300), Window(30, 70, 31, 71):
        top, left, bottom, right = window
        shape = ogr.CreateGeometryFromWkt(box(left, top, right, bottom, transform=transform))
        shape.Segmentize(abs(transform[1]) / 4)
        shape.Transform(osr.CoordinateTransformation(reference(epsg), reference(equal_area)))
        ring = np.array([top, top, bottom, bottom, top]), np.array([left, right, right, left, left])
        assert areas.of_pixels(window).sum() == pytest.approx(shape.Area() / 1e4, 1e-4)
        assert areas.of_ring(*ring) == pytest.approx(shape.Area() / 1e4, 1e-4)


def test_a_true_projection_keeps_its_round_figures():
    areas = areas_of(32632, (500_000, 10, 0, 5_000_000, 0, -10))
    assert areas.of_pixels(Window(0, 0, 10, 10)).sum() == pytest.approx(1, 1e-12)


@pytest.fixture(params=[False, True])
def exceptions(request):
    before = osr.GetUseExceptions()
    (osr.UseExceptions if request.param else osr.DontUseExceptions)()
    yield
    (osr.UseExceptions if before else osr.DontUseExceptions)()


def test_a_world_map_with_corners_off_the_globe(exceptions):
    crs = osr.SpatialReference()
    crs.ImportFromProj4("+proj=moll +R=6371000")
    areas = GroundAreas.of(Grid(EXTENT, (-18e6, 1e5, 0, 9e6, 0, -1e5), crs.ExportToWkt()))
    np.testing.assert_allclose(areas.of_pixels(EXTENT), 1e6, 1e-2)  # The poles are singular.
    np.testing.assert_allclose(areas.of_pixels(Window(20, 0, 160, 360)), 1e6, 1e-3)


def test_no_areas_without_a_crs_or_outside_it():
    assert GroundAreas.of(Grid(EXTENT, (0, 1, 0, 0, 0, -1), "")) is None
    assert areas_of(4326, (500_000, 10, 0, 5_000_000, 0, -10)) is None
