"""The formats that are written, and the archives that are read. Imports nothing heavy."""

DRIVERS = {
    "tif": "GTiff",
    "tiff": "GTiff",
    "gtif": "GTiff",
    "img": "HFA",
    "dat": "ENVI",
    "bsq": "ENVI",
}
"""GDAL's driver for each extension."""

VECTOR_DRIVERS = {
    "gpkg": "GPKG",
    "shp": "ESRI Shapefile",
    "geojson": "GeoJSON",
    "fgb": "FlatGeobuf",
}

ARCHIVES = {".zip": "/vsizip/", ".tar": "/vsitar/", ".tgz": "/vsitar/", ".tar.gz": "/vsitar/"}
"""GDAL's prefix for reading inside each."""
