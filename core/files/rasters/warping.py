"""GDAL's warper and its transformer, between grids."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ...arrays import Array, Planes
from ..bindings import checked, gdal, gdal_type, quietly, read_together
from ..grid import UNREFERENCED, Grid, starting_at

LARGEST_ERROR = 0.001
"""The error allowed in the positions that the warper interpolates, in source pixels."""

NUDGE = 1e-6
"""A shift, in pixels, by which a centre on the edge of two source pixels always takes the later."""


def source_places(source: Grid, target: Grid, places: Array) -> Array:
    """Convert (n, 2) columns and rows of the target grid to the source's. NaN beyond a CRS.

    A longitude is given as the one of its equivalents that lies nearest to the source.
    """
    with _checked():
        pair = _placed_pair("VRT", source, target, 0, gdal.GDT_Byte)
        transformer = gdal.Transformer(*pair, [])
        with quietly():
            return _transformed(transformer, [[float(x), float(y)] for x, y in places])


def warped(
    values: Planes, source: Grid, target: Grid, nodata: float, averaged: bool = False
) -> Planes:
    """Warp values to another grid, by nearest neighbour or as the mean of the valid ones.

    `nodata` marks the others, and fills the rest of the target.
    """
    numbers = list(range(1, len(values) + 1))
    with _checked():
        before, after = _placed_pair("MEM", source, target, len(values), gdal_type(values.dtype))
        before.WriteRaster(0, 0, *values.shape[:0:-1], np.ascontiguousarray(values).data)
        for number in numbers:
            after.GetRasterBand(number).Fill(nodata)
            if averaged:
                before.GetRasterBand(number).SetNoDataValue(nodata)
        if not averaged:
            after.SetGeoTransform(starting_at(target.transform or UNREFERENCED, NUDGE, NUDGE))
        method = gdal.GRA_Average if averaged else gdal.GRA_NearestNeighbour
        with quietly():
            failed = gdal.ReprojectImage(before, after, None, None, method, 0, LARGEST_ERROR)
        if failed:
            raise RuntimeError(gdal.GetLastErrorMsg())
        return read_together(after, numbers, target.extent, values.dtype)


def warped_vrt(path: str, dataset: Any, source: Grid, target: Grid, **options: object) -> Any:
    """Make a VRT that warps a dataset on the source grid to a target with north up.

    A grid without a CRS is taken to have the other's. `options` are those of `gdal.Warp`.
    """
    rows, columns = target.extent.shape
    (left, top), (right, bottom) = target.places_of(0, 0), target.places_of(columns, rows)
    return gdal.Warp(
        path,
        dataset,
        format="VRT",
        srcSRS=source.crs or target.crs or None,
        dstSRS=target.crs or source.crs or None,
        outputBounds=(left, bottom, right, top),
        width=columns,
        height=rows,
        **options,
    )


def _transformed(transformer: Any, places: list[list[float]]) -> Array:
    try:
        moved, succeeded = transformer.TransformPoints(1, places)
    except RuntimeError:  # With GDAL's exceptions on, one place off the globe fails them all.
        if len(places) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([_transformed(transformer, [place]) for place in places])
    return np.where(np.array(succeeded, bool)[:, None], np.array(moved)[:, :2], np.nan)


def _placed_pair(driver: str, source: Grid, target: Grid, bands: int, kind: int) -> list[Any]:
    """Create a dataset for each grid. A grid without a CRS is taken to have the other's."""
    datasets = []
    for grid in source, target:
        dataset = gdal.GetDriverByName(driver).Create("", *grid.extent.shape[::-1], bands, kind)
        dataset.SetGeoTransform(grid.transform)
        if source.crs and target.crs:
            dataset.SetProjection(grid.crs)
        datasets.append(dataset)
    return datasets


def _checked() -> AbstractContextManager[None]:
    return checked("A raster cannot be transformed to the input's CRS", "Check both CRSs.")
