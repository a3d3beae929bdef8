"""Many bands to a few components: PCA, kernel PCA, ICA, DAFE and NWFE.

`fitting` takes Columns of pixels and returns one of the `projections`, plain data that takes the
Columns of bands to the Columns of components.
"""
