"""Reading and writing geodata: the only code that imports GDAL."""
