"""Rasters in and out.

In: `source.RasterImage` reads an image, with its `nodata`, `borders` and `quality_bands`. `sparse`
finds where it has pixels, and `cubes` its bands' times. `preview` samples it, `display_bands`
chooses its colours, and `composite` or a `picture_style` shows them. `class_maps` opens a map of
classes from any tool, with its `attribute_table`.

Between grids: `aligned` reads an image on another grid, and `footprints` says where one grid lies
on another. Both go through GDAL's `warping`, which also minds the antimeridian.

Out: a `writer.RasterOutput` is a `single_file`, or `in_parts`: a `vrt` of `parts`. Each file is a
`geotiff` with `overviews`. `stamps` tell a stopped run whether its inputs have changed. `metadata`,
`training_record` and `prepared` are what travels with our rasters, and `memory_map` holds the
panel's live map.
"""
