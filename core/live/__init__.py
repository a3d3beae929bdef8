"""Labelling with the map in sight: what the panel shows, computed a window at a time.

Start at `session.Session`, which keeps an image's features between rounds of training. `picker`
finds the region under the cursor, and `suggestions` the places to label next.
"""
