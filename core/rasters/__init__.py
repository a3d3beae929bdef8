"""Files as Images and Labels, and results as files. The only code that imports GDAL.

Start at `source.RasterImage` for reading, `shapes.ShapeLabels` for vector samples and
`writer.RasterOutput` for writing. `metadata` has what travels inside our rasters.
"""
