"""What features are: their settings, and the arithmetic that makes them from a window.

A `request.Request` is what a user asks for, and a `recipe.Recipe` is that fitted to an image:
start there. `channels` turns bands into the planes that trees are built on, and `planes` turns
measured trees into the bands of a `profile`, at the `thresholds` given or `auto_thresholds`.
`precision` and `storage` choose their data type.

The other features are `local` statistics, `textures`, `reductions`, the bands' `differences`,
watershed `regions` and a pretrained `network`. Those of a region or of `probes` are `shared`.
"""
