"""Random forests and extra trees.

Start at `training`, which has `growing` make each tree, by scikit-learn or by `extra_trees`.
`forest` is the trained Forest, and `walk` sends pixels down it.
"""
