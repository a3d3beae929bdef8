"""The map at single pixels, however far they lie from the view and from each other.

A pixel's class depends on the features of the patch round it that smoothing reaches. Those are
copied out of the trees once, so a new model costs only the prediction of the patches.
"""

from __future__ import annotations

import numpy as np

from ..arrays import FeatureTable, Mask, Planes, Shares
from ..engine.blocks import StackSource, TileSources
from ..engine.machine import MB
from ..features.shared import SharedFeatures
from ..image import Points, Window
from ..learning.model import Model
from ..learning.prediction import prediction
from ..progress import Progress
from .feature_cache import FeatureCache
from .sources import Cutout

BLOCK_BYTES = 16 * MB


class PatchCache:
    """Caches the features round single pixels, for the models of one cache and one `margin`.

    What is finished stays, even if cancelled.
    """

    def __init__(self, cache: FeatureCache, margin: int) -> None:
        self.cache, self.margin = cache, margin
        self._features: dict[Window, TileSources] = {}
        self._model: Model | None = None
        self._shares: dict[Window, Planes] = {}

    def probabilities(self, model: Model, points: Points, progress: Progress) -> Shares:
        """Return probabilities of shape (classes, points), as `prediction` gives in a map."""
        if model is not self._model:
            self._model, self._shares = model, {}
        pixels, function = single_pixels(points), prediction(model, probabilities=True)
        is_new = np.array([pixel not in self._features for pixel in pixels], bool)
        describing, predicting = progress.split(20 * is_new.sum(), len(pixels))
        for found in self.cache.by_cutout(self._copied, points.chosen(is_new), describing):
            self._features |= found
        shares = np.empty((len(model.legend.classes), len(pixels)), np.float32)
        for at, pixel in enumerate(pixels):
            if pixel not in self._shares:
                predicting.advance(at / len(pixels))
                self._shares[pixel] = self._features[pixel].apply(function, pixel, predicting)
            shares[:, at] = self._shares[pixel][2:, 0, 0]
        return shares

    def _copied(
        self, cutout: Cutout, points: Points, progress: Progress
    ) -> dict[Window, TileSources]:
        feature_set, found = self.cache.source.feature_set, {}
        extent = feature_set.scene.image.extent
        for pixel in single_pixels(points):
            patch = pixel.grown(self.margin, self.margin, extent)
            table, valid = cutout.sample(Points(*np.mgrid[patch.slices].reshape(2, -1)), progress)
            sources: list[StackSource] = [
                _without_repeats(table[:, span.start : span.stop], valid, patch)
                for span in feature_set.recipe.spans
            ]
            found[pixel] = TileSources(sources, extent, BLOCK_BYTES)
        return found


def single_pixels(points: Points) -> list[Window]:
    places = zip(map(int, points.rows), map(int, points.columns))
    return [Window(row, column, row + 1, column + 1) for row, column in places]


def _without_repeats(table: FeatureTable, valid: Mask, patch: Window) -> SharedFeatures:
    """Return a patch's features with each distinct row stored once.

    Most features are a region's or a probe's, and so the same for many of the pixels.
    """
    groups: dict[bytes, int] = {}
    group_of = np.array([groups.setdefault(row.tobytes(), len(groups)) for row in table], np.int32)
    distinct = table[np.unique(group_of, return_index=True)[1]]
    places = np.arange(-1, len(groups), dtype=np.int32)  # Group 0 is nodata.
    group_of = np.where(valid, group_of + 1, 0).reshape(patch.shape)
    return SharedFeatures(patch, group_of, [places], [distinct.T.copy()])
