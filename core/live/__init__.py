"""Labelling with the map in sight: what the panel shows, computed a window at a time.

Start at `session.Session`, which trains and maps in rounds. Its `feature_cache` holds `cutouts` of
the scene from one of two `sources`. `whole_map` gives an `overview` of the whole image, from a
`lattice` if that is large, and `questions` are chosen from it. `picker` finds the region under the
cursor, `scores` the confused classes and contradicted samples, and `pictures` how to show the
image. `point_accuracy` scores a round on validation points, whose features are kept as `patches`.
`suggestions` serves Suggest Samples, and shares `doubt` with the questions.
"""
