"""How good a map or a method is.

Start at `accuracy.Confusion`, counts in and figures out. `validation` and `cross_validation` fill one from
independent samples, and `intervals` gives the figures their margins by `clusters`. `design` draws
validation points. `experiment` scores the papers' `methods` on the same splits, for `ranking`.
"""
