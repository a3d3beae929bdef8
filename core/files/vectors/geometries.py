"""Samples' geometries made fit for a grid: simple, valid, and on its side of the date line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import Plane
from ..bindings import attempt, gdal, ogr, read_window, spatial_reference
from ..grid import Grid


def simple_parts(wkb: bytes, notes: Counter[str]) -> list[Any]:
    """Split a geometry into flat points, lines and valid polygons. `notes` counts the repairs."""
    with attempt():
        geometry = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry() if wkb else None
        return list(_parts(geometry, notes, repair=True)) if geometry else []
    return []


def burnt(
    shape: tuple[int, int], transform: Any, parts: list[tuple[int, Any]], *options: str
) -> Plane:
    """Rasterise numbered geometries: each pixel gets the number of the last one on it, or -1."""
    raster = gdal.GetDriverByName("MEM").Create("", *shape[::-1], 1, gdal.GDT_Int32)
    raster.SetGeoTransform(transform)
    raster.GetRasterBand(1).Fill(-1)
    vectors = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    layer = vectors.CreateLayer("parts")
    layer.CreateField(ogr.FieldDefn("part", ogr.OFTInteger))
    for number, part in parts:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetField(0, number)
        feature.SetGeometry(part)
        layer.CreateFeature(feature)
    gdal.RasterizeLayer(raster, [1], layer, options=["ATTRIBUTE=part", *options])
    return read_window(raster.GetRasterBand(1), (0, 0, *shape), np.int32)


def middle_beyond_date_line(grid: Grid) -> float | None:
    """The middle longitude of a grid in degrees that reaches beyond 180. None for any other."""
    if not grid.transform or not grid.crs or not spatial_reference(grid.crs).IsGeographic():
        return None
    ends, _ = grid.places_of(*np.array([[0, grid.extent.right], [0, grid.extent.bottom]]))
    return float(ends.mean()) if np.abs(ends).max() > 180 + abs(grid.transform[1]) / 100 else None


def move_near(part: Any, meridian: float | None) -> None:
    """Shift a geometry by whole turns towards a meridian: near 180, -179 becomes 181."""
    if meridian is None or np.ptp(part.GetEnvelope()[:2]) >= 360:
        return
    for line in [part.GetGeometryRef(at) for at in range(part.GetGeometryCount())] or [part]:
        x, y = np.array(line.GetPoints()).T
        x = np.unwrap(x, period=360)
        x += 360 * np.round((meridian - x.mean()) / 360)
        for at, place in enumerate(zip(x, y)):
            line.SetPoint_2D(at, *place)


def _parts(geometry: Any, notes: Counter[str], repair: bool) -> Iterator[Any]:
    geometry.FlattenTo2D()
    if geometry.IsEmpty() or not np.isfinite(geometry.GetEnvelope()).all():
        return
    if geometry.GetGeometryType() not in (ogr.wkbPoint, ogr.wkbLineString, ogr.wkbPolygon):
        for index in range(geometry.GetGeometryCount()):
            yield from _parts(geometry.GetGeometryRef(index), notes, repair)
        return
    geometry.CloseRings()
    if repair and not geometry.IsValid():
        notes["invalid geometries repaired"] += 1
        parts = list(_parts(geometry.MakeValid(), notes, repair=False))
        yield from [part for part in parts if part.GetDimension() == 2] or parts
    else:
        yield geometry.Clone()
