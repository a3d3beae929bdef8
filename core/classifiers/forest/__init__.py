"""Random forests, extra trees, and the default's committee of forests.

Start at `forest`, which grows, stores and checks a Forest; `walk` sends pixels down it.
`committee` averages forests that each see some of the features, grown by `extra_trees` and
weighed by `weighing`.
"""
