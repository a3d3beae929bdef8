"""Classes, and the pixels that are known to have them.

A `legend.Legend` lists the classes, and `labels.Labels` gives their pixels a window at a time.
Start at `drawn.collect_samples`, which picks those to learn from; `folds` parts them in space.
"""
