"""Fits and runs a Recipe within the memory budget, on threads or on Dask.

`fitting.fit_stack` turns an Image and a Request into a Stack. `bands.compute_bands` then yields
its bands for a file, and `features.Features` gives each pixel's features to a classifier. Both
follow a `plan`: the whole image, or tiles that give the same result.
"""
