"""How good a map or a method is.

Start at `accuracy.Confusion`, counts in and figures out. `validation` fills one from folds or from
independent samples, and `experiment` scores the papers' `methods` on the same splits.
"""
