"""The whole image's tree from the trees of its tiles.

Start at `boundary`, which cuts, merges and grafts boundary trees. For the tree of shapes,
`shapes_seams` first finds how the front crosses the seams, and `shapes_tile` builds from that.
docs/exact-tiles.md explains both with a drawing.
"""
