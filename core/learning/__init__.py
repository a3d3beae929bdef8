"""From an image and samples to a Model, and from a Model to classes.

Start at `training.train`. `recommended` has the features that a run adds by itself, and `model`
the Model and its file.
"""
