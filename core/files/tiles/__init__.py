"""Many tiles as one virtual raster.

`finding` lists the files and reads what each says of itself. `agreement` settles the bands that the
mosaic has, and `placing` its grid. `scanning` reads each tile once, for its range and for the
pixels that are missing, such as its `collars`. `mosaic` then writes the VRT and its side files.
"""
