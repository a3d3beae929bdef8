"""The tree of shapes: `tree_of_shapes` builds it from the order that `propagation` finds."""
