"""How good a map or a method is.

Start at `accuracy.Confusion`, counts in and figures out. `validation` fills one from independent
samples and `cross_validation` from folds; `intervals` gives the margins, by `clusters`. `design`
draws validation points. `experiment` scores the papers' `methods` on the same splits.
"""
