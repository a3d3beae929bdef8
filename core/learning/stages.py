"""The stages of Train and Classify, each weighted by the time that it takes.

The weights move the progress bar, and the log's "Time left" is estimated from the bar.
"""

from __future__ import annotations

from ..coverage import coverage_of
from ..image import Image

SMALL_IMAGE_PIXELS = 1 << 22
"""Up to this size, the work on the samples takes about as long as a pass over the image."""


def training_stages(image: Image) -> dict[str, float]:
    """Return the weighted stages of training a model on an image."""
    return {
        "Measuring the image": 1.7 + 0.3 * _pass_weight(image),
        "Reading the samples": 1,
        "Building the trees": 10 * _pass_weight(image),
        "Describing the samples": 2,
        "Training": 4,
    }


def train_and_classify_stages(image: Image) -> dict[str, float]:
    """Return the weighted stages of a whole run. The first holds all `training_stages`."""
    return {
        "Learning": sum(training_stages(image).values()),
        "Mapping": 27 * _pass_weight(image),
        "Cross-validating": 3,
        "Scoring": 1.5,
        "Writing the results": 1,
    }


def _pass_weight(image: Image) -> float:
    """Return how much longer a pass over this image takes than one over a small image."""
    return max(coverage_of(image).size / SMALL_IMAGE_PIXELS, 1)
