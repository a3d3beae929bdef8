"""Class maps, labelled points and the figures of a report."""

import csv

import numpy as np
from osgeo import gdal, ogr

from .geodata import TRANSFORM, bands, place, write_raster, write_vector

OVERALL = "Area-adjusted accuracy", "Overall accuracy", "Estimate"
BY_CLASS = "Area-adjusted figures by class"


def figures(path):
    """For each table, row and column: the value, its margin and its interval's ends."""
    with open(path, encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))[1:]
    return {tuple(row[:3]): [float(cell or "nan") for cell in row[3:]] for row in rows}


def named_map(path, values, names, nodata=0, **place):
    def name(dataset):
        listed = [names.get(value, "") for value in range(max(names) + 1)]
        dataset.GetRasterBand(1).SetCategoryNames(listed)

    return write_raster(path, values, nodata, edit=name, **place)


def warp(source, target, **options):
    """With its classes' names, which not every GDAL passes on."""
    dataset = gdal.Warp(target, source, **options)
    dataset.GetRasterBand(1).SetCategoryNames(bands(source, "GetCategoryNames")[0])


def write_points(path, pixels, labels):
    shapes = [f"POINT ({place(column + 0.5, row + 0.5)})" for row, column in pixels]
    return write_vector(path, list(zip(shapes, labels)), field="reference")


def class_at(truth, x, y):
    column, row = np.int64(gdal.ApplyGeoTransform(gdal.InvGeoTransform(TRANSFORM), x, y))
    return str(truth[row, column])


def label(path, truth, count=None):
    """Fills in the first points of a layer in the scene's CRS."""
    dataset = ogr.Open(str(path), update=True)
    layer = dataset.GetLayer(0)
    layer.StartTransaction()
    for feature in list(layer)[:count]:
        feature["reference"] = class_at(truth, *feature.geometry().GetPoint_2D())
        layer.SetFeature(feature)
    layer.CommitTransaction()
