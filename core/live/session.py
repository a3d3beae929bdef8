"""One image while it is being labelled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple, cast

import numpy as np

from ..arrays import Codes, Mask, Planes
from ..engine.fitting.robust_statistics import Inside
from ..engine.runner import Runner
from ..engine.scene import SurveyedScene, survey
from ..features.regions.edges import EdgeMeasure
from ..files.grid import Grid
from ..image import Image, Points, Window
from ..learning.feature_set import FeatureSet, fit_features
from ..learning.model import Model
from ..learning.picking import pick_samples
from ..learning.prediction import favoured, prediction
from ..learning.settings import TrainingSettings
from ..learning.training import Training, learn
from ..progress import Progress
from ..samples.drawn import check_two_classes
from ..samples.labels import Labels
from .cutouts import MOST_PIXELS, middle, quick_survey
from .feature_cache import FeatureCache, cache_capacity
from .patches import PatchCache, single_pixels
from .picker import Picker, make_picker
from .sources import MARGIN, Draft, FeatureSource, Joined

LABEL_WINDOW = 256
CACHED_MASKS = 512
FEWEST_PIXELS = 256 * 256
MOST_JOINED_PIXELS = 400_000_000
PICKED_REACH = 400


class Round(NamedTuple):
    """One round of training: the samples, the model that they gave, and its feature cache."""

    labels: Labels
    training: Training
    cache: FeatureCache

    @property
    def model(self) -> Model:
        return self.training.model


class _Mapped(NamedTuple):
    model: Model
    area: Window
    shares: Planes


class Session:
    """Trains and maps one image, round after round, while it is labelled.

    Its methods that take a Progress are for one thread at a time, and may be cancelled. An image
    `is_large` if it cannot be mapped at once, and then starts as a draft. While `is_draft`,
    features come from windows cut out of the scene, and a map is only like the final one. Otherwise
    it is the same.
    """

    def __init__(
        self,
        runner: Runner,
        image: Image,
        bands: tuple[int, ...],
        grid: Grid,
        settings: TrainingSettings,
        progress: Progress,
        inside: Inside | None = None,
    ) -> None:
        """Survey the image, and fit its features.

        `inside` is the study area. All samples train, but only its pixels are mapped.
        """
        self.inside = inside
        self.grid, self.runner, self.bands, self._settings = grid, runner, bands, settings
        surveying, fitting = progress.split(1, 1)
        self.scene, sampled = quick_survey(runner, image, bands, surveying)
        # Patches from all over a large image have no places to hold against the study area.
        fitted = self._fit_features(sampled, fitting, inside if sampled is self.scene else None)
        self._edges = cast(EdgeMeasure, fitted.smoothing)
        self._cache = FeatureCache(runner, Draft(runner, replace(fitted, scene=self.scene)))
        # Whole tiles cover an area with much to spare.
        room = cache_capacity(runner, fitted.recipe) // 3
        self._most_pixels = min(max(room, FEWEST_PIXELS), MOST_PIXELS)
        self.is_large = self.is_draft = grid.extent.size > self._most_pixels
        self._points: Points | None = None
        self._mapped: _Mapped | None = None
        self._valid_in = lru_cache(CACHED_MASKS)(self.scene.valid_in)
        self._patches = PatchCache(self._cache, 0)
        # Not of a bound method: that circle would keep the image open until a garbage collection.
        self._pixel_is_mapped = lru_cache(None)(partial(_mapped_in, self.scene, inside))

    def _fit_features(
        self, scene: SurveyedScene, progress: Progress, inside: Inside | None
    ) -> FeatureSet:
        """Fit the features, always with edges: the picker needs them, and DETAIL may too."""
        settings = replace(self._settings, smoothing="edges")
        return fit_features(self.runner, scene, self.bands, settings, progress, inside)

    @property
    def can_join(self) -> bool:
        return self.is_draft and self.scene.valid_count <= MOST_JOINED_PIXELS

    @property
    def source(self) -> FeatureSource:
        """Where the next round's features come from."""
        return self._cache.source

    def mapped_in(self, window: Window) -> Mask:
        """Tell which pixels of a window are valid and in the study area."""
        return _mapped_in(self.scene, self.inside, window)

    def corners(self, window: Window) -> list[tuple[float, float]]:
        top, left, bottom, right = window
        pixels = (top, left), (top, right), (bottom, right), (bottom, left)
        return [self.place_of(*pixel) for pixel in pixels]

    def pixel_at(self, x: float, y: float) -> tuple[int, int]:
        """Return the row and column of a place, which may lie outside the image."""
        place = np.nan_to_num(self.grid.pixels_at(x, y))
        column, row = np.floor(np.clip(place, -(2**31), 2**31))
        return int(row), int(column)

    def place_of(self, row: float, column: float) -> tuple[float, float]:
        return self.grid.places_of(column, row)

    def visible(self, places: Sequence[tuple[float, float]]) -> Window | None:
        """Return the image's pixels in the box round these places, if any."""
        if not places:
            return None
        rows, columns = np.array([self.pixel_at(*place) for place in places]).T
        return Window.around(rows, columns).shared(self.grid.extent)

    def mappable(self, window: Window) -> Window:
        """Return the area to map: a small image whole, else the window, cropped if too large."""
        extent = self.grid.extent
        return extent if extent.size <= self._most_pixels else middle(window, self._most_pixels)

    def around(self, row: int, column: int) -> Window | None:
        """Return the area round a pixel for a picker, or None if the pixel is off the image."""
        pixel = Window(row, column, row + 1, column + 1).shared(self.grid.extent)
        return pixel and self.mappable(pixel.grown(PICKED_REACH, PICKED_REACH, self.grid.extent))

    def picker(self, area: Window, progress: Progress) -> Picker:
        window = area.grown(MARGIN, MARGIN, self.grid.extent)
        return make_picker(
            self.runner, self.scene, self.bands, self._edges, window, self.grid, progress
        )

    def prepare(self, area: Window, progress: Progress) -> None:
        """Compute the features of a mappable area, unless they are cached."""
        self._cache.covering(area, progress)

    def train(
        self, labels: Labels, area: Window, progress: Progress, detail: str = "automatic"
    ) -> Round:
        """Train a model as Train and Classify does. `area` is the one last prepared."""
        settings, runner, cache = replace(self._settings, detail=detail), self.runner, self._cache
        reading, describing, training = progress.split(1, 4, 4)
        check_two_classes(labels.legend, labels.name)
        feature_set = cache.source.feature_set
        count = feature_set.recipe.band_count
        samples = pick_samples(
            runner, labels, self._valid_in, settings, count, reading, LABEL_WINDOW
        )
        self._points = samples.points
        first_sample = single_pixels(samples.points.chosen(np.array([0])))[0]
        # An area between the image's tiles has no features.
        cutouts = cache.covering(area, describing.still)
        features = (cutouts or cache.covering(first_sample, describing.still))[0].features
        table = cache.table(samples.points, describing)
        result = learn(feature_set, features, table, samples, settings, runner.threads, training)
        return Round(labels, result, cache)

    def map(
        self, last: Round, area: Window, progress: Progress, favour: Sequence[float] = ()
    ) -> Planes:
        """Map an area with a round's model.

        Two planes: each pixel's class as a position in the legend, and its confidence, or NaN.
        `favour` has a factor for each class of the round's legend. A change of it alone is answered
        at once.
        """
        shares = favoured(self.probabilities(last, area, progress), favour)
        confidence = shares.max(axis=0)
        codes = np.full(area.shape, np.nan, np.float32)
        for code in reversed(range(len(shares))):  # Quicker than argmax across planes.
            codes[shares[code] == confidence] = code
        return np.stack([codes, confidence])

    def probabilities(self, last: Round, area: Window, progress: Progress) -> Planes:
        """Return a plane for each class, which is NaN where unmapped. The last result is cached."""
        cached = self._mapped
        if cached and cached.model is last.model and cached.area == area:
            return cached.shares
        shares = np.full((len(last.model.legend.classes), *area.shape), np.nan, np.float32)
        for window, planes in last.cache.map(
            prediction(last.model, probabilities=True), area, progress
        ):
            shares[(slice(None), *window.inside(area).slices)] = planes[2:]
        if self.inside:
            shares[:, ~self.inside(area)] = np.nan
        self._mapped = _Mapped(last.model, area, shares)
        return shares

    def are_mapped(self, points: Points, progress: Progress) -> Mask:
        """Tell which pixels are the image's, valid, and in the study area."""
        found = self.grid.extent.holds(*points)
        for at, pixel in enumerate(single_pixels(points)):
            progress.check()
            found[at] = found[at] and self._pixel_is_mapped(pixel).item()
        return found

    def classes_at(
        self, last: Round, points: Points, progress: Progress, favour: Sequence[float] = ()
    ) -> Codes:
        """Return the classes that `map` would give at mapped pixels anywhere in the image."""
        if (self._patches.cache, self._patches.margin) != (last.cache, last.model.margin):
            self._patches = PatchCache(last.cache, last.model.margin)
        shares = self._patches.probabilities(last.model, points, progress)
        return favoured(shares, favour).argmax(axis=0)

    def join(self, progress: Progress) -> FeatureCache:
        """Compute the final map's own features, for `adopt`. This may run beside other methods."""
        runner = self.runner
        surveying, fitting, joining, describing = progress.split(1, 1, 12, 1)
        scene = survey(runner, self.scene.image, self.bands, surveying)
        feature_set = self._fit_features(scene, fitting, self.inside)
        cache = FeatureCache(runner, Joined(runner, feature_set, joining))
        if self._points:
            cache.table(self._points, describing)
        return cache

    def adopt(self, cache: FeatureCache) -> None:
        """Use the features from `join` in place of the draft, from the next round on."""
        self._cache, self.is_draft = cache, False


def _mapped_in(scene: SurveyedScene, inside: Inside | None, window: Window) -> Mask:
    if inside is None:
        return scene.valid_in(window)
    wanted = inside(window)
    return wanted & scene.valid_in(window) if wanted.any() else wanted
