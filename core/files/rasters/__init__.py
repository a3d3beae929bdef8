"""Rasters in and out.

`source.RasterImage` reads an image, with its `nodata`, and `aligned` puts it on another's grid.
`class_maps` opens a map of classes from any tool. `writer.RasterOutput` writes, and `metadata` and
`training_record` are what travels inside our rasters.
"""
