"""From a Plane and its Mask to a Tree, and from a Tree to measures and filtered planes.

Start at `tree.Tree`, then `builders`, `measures.measure_nodes` and `filtering`. `joining` makes
the whole image's tree from those of tiles, and `higra_bridge` converts to and from higra's trees.
`extinction` ranks extrema. Measures are made of `sums`, kept exact by `double_double`; those that
are not come from `higher_moments` and `heavy_paths`.
"""
