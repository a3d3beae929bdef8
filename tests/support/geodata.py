"""A small scene, and files written by GDAL itself."""

import numpy as np
from osgeo import gdal, ogr, osr

EPSG = 32632
TRANSFORM = (500_000, 2, 0, 5_000_000, 0, -2)
SIDE = 60
NAMES = {1: "field", 2: "forest", 3: "water"}


def reference(epsg):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def truth():
    """Three classes in nine squares."""
    return np.kron([[1, 2, 3], [3, 1, 2], [2, 3, 1]], np.ones((20, 20))).astype(np.uint8)


def scene(seed=0):
    """Three noisy bands, on which a pixel classifier errs often."""
    means = np.array([[0, 90, 110, 130], [0, 120, 100, 110], [0, 100, 120, 100]])[:, truth()]
    return np.clip(means + np.random.default_rng(seed).normal(0, 14, means.shape), 1, 254).astype(
        np.uint8
    )


def place(column, row, transform=TRANSFORM):
    return "{} {}".format(*gdal.ApplyGeoTransform(transform, column, row))


def ring(left, top, right, bottom, transform=TRANSFORM):
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    return "(" + ", ".join(place(*corner, transform) for corner in corners) + ")"


def box(*edges, transform=TRANSFORM):
    """In pixels: left, top, right, bottom."""
    return f"POLYGON ({ring(*edges, transform)})"


def squares(offset=4):
    """A square of 6 x 6 pixels in each of the nine, with its class."""
    corners = [(x + offset, y + offset) for y in (0, 20, 40) for x in (0, 20, 40)]
    return [((x, y, x + 6, y + 6), int(truth()[y, x])) for x, y in corners]


def polygons(classes=None, offset=4, transform=TRANSFORM):
    return [
        (box(*edges, transform=transform), (classes or {}).get(value, value))
        for edges, value in squares(offset)
    ]


def labels(offset=4):
    result = np.zeros((SIDE, SIDE), np.uint8)
    for (left, top, right, bottom), value in squares(offset):
        result[top:bottom, left:right] = value
    return result


def write_raster(path, values, nodata=None, transform=TRANSFORM, epsg=EPSG, options=(), edit=None):
    values = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    kind = gdal.GetDataTypeByName(
        "Byte" if values.dtype == np.uint8 else values.dtype.name.replace("complex64", "CFloat32")
    )
    size = values.shape[2], values.shape[1], len(values)
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), *size, kind, ["PHOTOMETRIC=MINISBLACK", *options]
    )
    if transform:
        dataset.SetGeoTransform(transform)
    if epsg:
        dataset.SetSpatialRef(reference(epsg))
    for number, plane in enumerate(values, 1):
        dataset.GetRasterBand(number).WriteArray(plane)
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
    if edit:
        edit(dataset)
    dataset.FlushCache()
    return str(path)


def write_vector(path, features, epsg=EPSG, field="class"):
    """Features are (WKT or None, class). They are moved from the scene's CRS to `epsg`."""
    driver = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}[path.suffix]
    dataset = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    options = ["ENCODING=UTF-8"] if path.suffix == ".shp" else []
    shapes = [wkt and ogr.CreateGeometryFromWkt(wkt) for wkt, _ in features]
    layer = dataset.CreateLayer(
        "samples", reference(epsg) if epsg else None, shapes[0].GetGeometryType(), options
    )
    kinds = {int: ogr.OFTInteger64, float: ogr.OFTReal, str: ogr.OFTString}
    layer.CreateField(ogr.FieldDefn(field, kinds[type(features[0][1])]))
    layer.StartTransaction()
    for shape, (_, value) in zip(shapes, features):
        feature = ogr.Feature(layer.GetLayerDefn())
        if shape and epsg not in (None, EPSG):
            shape.Transform(osr.CoordinateTransformation(reference(EPSG), reference(epsg)))
        feature.SetGeometry(shape)
        if value is not None:
            feature.SetField(field, value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return str(path)


def read(path):
    return gdal.Open(str(path)).ReadAsArray()


def bands(path, method):
    """A band method's result for every band."""
    dataset = gdal.Open(str(path))
    dataset.GetMetadata()  # GDAL 3.6 reads the file beside a GeoTIFF only then.
    return [getattr(dataset.GetRasterBand(n + 1), method)() for n in range(dataset.RasterCount)]
