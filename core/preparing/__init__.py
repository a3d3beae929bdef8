"""From downloaded satellite products to one cloud-free image, in this order:

`finding` lists the files and opens the rasters, and `grouping` makes `scenes` of them. Each scene
gets its `skies` (cloud masks) and its `calibration` (scales, and Sentinel-2's `offsets`).
`selection` keeps the scenes and bands that go together, `placing` chooses the grid, and `timeline`
the steps of a series.
`reading` puts a scene on the grid, `screening` drops those with no clear pixel, `merging` makes a
window of the result with the kernels of `compositing`, and `picture` chooses how it is shown.
`ledger` tells what was left out and why, and `scene_log` what was used.

`model_bands` finds a model's bands in another year's series.
"""
