"""Samples, tables and polygons, in and out.

`sample_files` reads a vector file. `spreadsheets` reads a table's cells, and `tables` finds samples
in them. `shapes` burns the samples' `geometries` into labels on a grid. `writer` writes a layer
with its `styles`, and `polygons` traces a class map.
"""
