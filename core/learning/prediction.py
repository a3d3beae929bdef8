"""From a model to each pixel's class."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Columns, Planes, Shares
from ..classifiers.forest.committee import Committee
from ..classifiers.kinds import Classifier
from ..engine.blocks import PixelFunction
from ..engine.features import Features
from ..engine.fitting.robust_statistics import Inside, robust_sample
from ..engine.runner import Runner
from ..engine.scene import survey
from ..errors import ProfileError
from ..features.recipe import Recipe
from ..features.regions.edges import Edges
from ..features.regions.smoothing import MARGIN, smoothed
from ..image import Image
from ..progress import Progress
from .drift import matched_image, warn_of_other_ranges, warn_of_unlike_bands
from .model import Model


def prediction(
    model: Model, confidence: bool = False, probabilities: bool = False
) -> PixelFunction:
    """Rows: the class's position in the legend; if asked, its probability; then every class's."""
    classifier, last = model.classifier, model.recipe.stacks[-1]
    rows = 2 + classifier.class_count if probabilities else 2 if confidence else 1
    start = model.recipe.band_count - last.band_count
    parts = classifier.parted(start) if isinstance(classifier, Committee) and last.regions else None
    if parts is None:
        return plain_prediction(classifier, model.smoothing, rows)
    function = _deciding(partial(_add_regions, parts[0]), classifier, model.smoothing, rows)
    return function._replace(
        of_regions=PixelFunction(parts[1].probabilities, classifier.class_count)
    )


def plain_prediction(
    classifier: Classifier, smoothing: Edges | None, rows: int = 1
) -> PixelFunction:
    """Like `prediction`, with all features of each pixel."""
    if rows == 1 and smoothing is None:
        return PixelFunction(partial(_classes, classifier), 1)
    return _deciding(classifier.probabilities, classifier, smoothing, rows)


def model_features(
    runner: Runner,
    image: Image,
    model: Model,
    recipe: Recipe,
    progress: Progress,
    depth: int = 1,
    inside: Inside | None = None,
    match: bool = False,
) -> Features:
    """Of an image, by one of the model's recipes. Nothing is fitted again.

    Its pixels `inside` are compared with the training image's or, with `match`, made like them.
    """
    if recipe.input_bands != len(image.bands):
        raise ProfileError(
            f"The model needs {recipe.input_bands} bands, and the image has {len(image.bands)}. "
            "Give an image with the bands that it was trained on."
        )
    measuring, building = progress.stages({"Measuring the image": 1, "Building the trees": 4})
    sets = list(dict.fromkeys(stack.bands for stack in recipe.stacks))
    scenes = {
        bands: survey(runner, image, bands, measuring.step(index, len(sets) + 1))
        for index, bands in enumerate(sets)
    }
    if model.trained_on and recipe is model.recipe:
        robust = robust_sample(runner, scenes[sets[0]], sets[0], measuring.still, inside)
        warn_of_unlike_bands(model.trained_on, robust, match, progress)
        if match:
            image = matched_image(model.trained_on, robust)
            scenes = {bands: replace(scene, image=image) for bands, scene in scenes.items()}
    elif match:
        raise ProfileError(
            "The model does not know these bands' distributions, since it is from an earlier "
            "version or was trained on their profiles. Train it again on the image, or turn MATCH "
            "off."
        )
    else:
        warn_of_other_ranges([(scenes[stack.bands], stack) for stack in recipe.stacks], progress)
    own = [scenes[stack.bands] for stack in recipe.stacks]
    margin = MARGIN * bool(model.smoothing)
    return Features(runner, own, recipe.stacks, building, depth, margin=margin)


def _deciding(
    shares: Callable[[Columns], Shares], classifier: Classifier, smoothing: Edges | None, rows: int
) -> PixelFunction:
    depth = classifier.class_count + (smoothing.outputs if smoothing else 0)
    compute = partial(_with_components, shares, smoothing) if smoothing else shares
    return PixelFunction(compute, depth, partial(_decide, classifier.class_count, rows))


def _classes(classifier: Classifier, features: Columns) -> Columns:
    return classifier.predict(features)[None]


def _add_regions(of_pixels: Committee, features: Columns) -> Shares:
    """The last rows are the other members' part of the probabilities."""
    count = of_pixels.feature_count
    return of_pixels.probabilities(features[:count]) + features[count:]


def _with_components(
    shares: Callable[[Columns], Shares], edges: Edges, features: Columns
) -> Columns:
    return np.vstack([shares(features), edges.components(edges.limited(features[: edges.inputs]))])


def _decide(class_count: int, rows: int, values: Planes) -> Planes:
    """`values` are the probabilities and, if they are to be smoothed, the image's components."""
    valid, shares = ~np.isnan(values[0]), values[:class_count]
    if len(values) > class_count:
        shares = smoothed(shares, values[class_count:], valid)
    shares = np.minimum(shares, np.float32(1))  # Rounding can take a sum just beyond.
    figures = [shares.argmax(axis=0).astype(np.float32), shares.max(axis=0), *shares][:rows]
    return np.where(valid, figures, np.float32(np.nan))
