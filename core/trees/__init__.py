"""From a Plane and its Mask to a Tree, and from a Tree to measures and filtered planes.

Start at `tree.Tree`, then `kinds.build_tree`, `measures.measure_nodes` and `filtering`.
`boundary` joins the trees of tiles into the whole image's, and `higra_bridge` converts to and
from higra's trees. A new builder can use `ranks`, `sorting`, and the folds of `sums`.
"""
