"""From an image and samples to a Model, and from a Model to classes.

Start at `training.train`: a `feature_set` is fitted to the image, and a `learner` to the samples.
`prediction` takes a Model to a function of pixels, `model` has its file, and `drift` compares
an image with the one that it was trained on.
"""
