"""Runs a Recipe on an image within a memory budget, on threads or on Dask."""
