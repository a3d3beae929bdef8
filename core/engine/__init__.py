"""Runs a Recipe within the memory budget, on threads or on Dask.

`bands.compute_bands` yields a stack's bands for a file, and `features.Features` gives each pixel's
features to a classifier, in `blocks`. Both read a `scene` and send their tasks to the `runner`.
`fitting` makes the Recipe's stacks beforehand, and `tiling` makes tiles give the whole's result.
"""
