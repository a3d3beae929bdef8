"""Labelling with the map in sight: what the panel shows, computed a window at a time.

Start at `session.Session`, which trains and maps in rounds. Its `feature_cache` holds `cutouts` of
the scene from one of two `sources`. `picker` finds the region under the cursor, `suggestions` the
places to label next, `scores` the confused classes, and `pictures` how to show the image.
`point_accuracy` scores a round on validation points, whose features are kept as `patches`.
"""
