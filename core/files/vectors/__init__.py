"""Samples, tables and polygons, in and out.

`sample_files` reads a vector file and `tables` a spreadsheet; `shapes` burns what they found into
labels on a grid. `writer` writes a layer with its `styles`, and `polygons` traces a class map.
"""
