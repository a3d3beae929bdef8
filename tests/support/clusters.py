"""Small classification problems for the classifiers' tests."""

import numpy as np

from attributeprofiles.core.classifiers.kinds import ClassifierSettings, train_classifier
from attributeprofiles.core.progress import SILENT


def clusters(sizes, features=7, seed=0, pixels=1500):
    """Overlapping classes of these sizes, with a constant last feature, and planar pixels."""
    random = np.random.default_rng(seed)
    centres = random.normal(0, 1, (len(sizes), features))
    scales = 10.0 ** random.integers(-2, 4, features)

    def draw(labels):
        values = (centres[labels] + random.normal(0, 1, (len(labels), features)) + 5) * scales
        values[:, -1] = 0.1
        return values.astype(np.float32)

    labels = random.permutation(np.repeat(np.arange(len(sizes)), sizes)).astype(np.int32)
    return draw(labels), labels, draw(random.integers(0, len(sizes), pixels)).T.copy()


def train(kind, samples, labels, class_count=None, threads=2, progress=SILENT, **settings):
    settings = ClassifierSettings(kind, **{"trees": 30, **settings})
    class_count = class_count or int(labels.max()) + 1
    return train_classifier(samples, labels, class_count, settings, threads, progress)
