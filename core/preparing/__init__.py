"""From downloaded satellite products to one cloud-free image, in this order:

1. `finding` opens the rasters, and `grouping` and `band_naming` make `scenes` of them.
2. Each scene gets its mask from `skies`, and its scale from `calibration` and `offsets`.
3. `selection` keeps the scenes and bands that go together, `placing` chooses the grid, and
   `timeline` the steps of a series.
4. `reading` puts a scene on the grid, and `screening` drops those with no clear pixel.
5. `merging` makes a window of the result with the kernels of `compositing`. `writing` stores it,
   to be shown as `picture` chooses.

`ledger` tells what was left out and why, and `scene_log` what was used. `model_bands` finds a
model's bands in another year's series.
"""
