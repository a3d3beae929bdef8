"""How good a map or a method is.

Start at `accuracy.Confusion`, counts in and figures out. `validation` fills one from independent
samples and `cross_validation` from folds; `intervals` gives the margins, by `clusters`.

`design` draws validation points, and `stored_design` is what they carry. `stratified` weights
samples by their strata, and `area_adjustment` makes a map's figures of that. `changes`
crosses two maps. `matching` says which class is which.

`experiment` scores the papers' `methods` on the same splits, and `ranking` compares them.
"""
