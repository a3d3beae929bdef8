"""The raster formats that can be written. Imports nothing heavy."""

DRIVERS = {
    "tif": "GTiff",
    "tiff": "GTiff",
    "gtif": "GTiff",
    "img": "HFA",
    "dat": "ENVI",
    "bsq": "ENVI",
}
"""GDAL's driver for each extension."""
