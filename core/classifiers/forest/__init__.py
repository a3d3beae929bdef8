"""Random forests and extra trees.

Start at `forest`, which makes, stores and checks a Forest. `growing` gives it trees, by
scikit-learn or by `extra_trees`, and `walk` sends pixels down it.
"""
