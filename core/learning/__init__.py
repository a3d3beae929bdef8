"""From an image and samples to a Model, and from a Model to classes.

Start at `training.train`: a `feature_set` is fitted to the image, and a `learner` to the samples
from `picking`.
`recommended` has the default's features, and `default_weights` its committee.
`prediction` takes a Model to a function of pixels, with its `favour`, and `model` has its file.
`drift` and `novelty` compare an image with the one that it was trained on; `matching` does MATCH.
`settings` holds the user's choices, and refuses more samples than the budget can train on.
`stages` weighs the steps of a run for the progress bar.
"""
