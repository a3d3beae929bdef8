"""Random forests and extra trees.

Start at `ensemble`, which grows, stores and checks a Forest. `walk` sends pixels down it.
"""
