"""From an image to a Tree, its node measures and its filterings."""
