"""From a model to each pixel's class."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array, Columns, Planes, Shares
from ..classifiers.committee import Committee
from ..classifiers.kinds import Classifier
from ..coverage import CoveredImage
from ..engine.blocks import PixelFunction
from ..engine.features import Features
from ..engine.fitting.robust_statistics import Inside, robust_sample
from ..engine.runner import Runner
from ..engine.scene import survey
from ..errors import ProfileError
from ..features.recipe import Recipe
from ..features.regions.edges import EdgeMeasure
from ..features.regions.smoothing import Strength, smoothed
from ..image import Image
from ..progress import Progress
from .drift import warn_of_other_ranges, warn_of_unlike_bands
from .matching import matched_image
from .model import Model


def prediction(
    model: Model, confidence: bool = False, probabilities: bool = False
) -> PixelFunction:
    """Return the function that maps an image's features with a model.

    The first row of its result is each pixel's class, as a position in the legend. With
    `confidence`, a second row has that class's probability. With `probabilities`, that row is
    followed by one for every class.
    """
    classifier, edges, count = model.classifier, model.smoothing, model.classifier.class_count
    rows = 2 + count if probabilities else 2 if confidence else 1
    shares, of_shared = _by_stack(classifier, model.recipe)
    if rows == 1 and not (edges or model.favour or of_shared):
        return PixelFunction(partial(_classes, classifier), 1)
    return PixelFunction(
        partial(_with_components, shares, edges) if edges else shares,
        count + (edges.outputs if edges else 0),
        partial(_decide, count, model.strength, model.favour, rows),
        model.margin,
        of_shared,
    )


def favoured(shares: Array, favour: Sequence[float]) -> Array:
    """Multiply (classes, ...) probabilities by the classes' factors, and rescale them to sum 1."""
    if not favour:
        return shares
    weighted = (shares.T * np.array(favour, np.float32)).T
    with np.errstate(invalid="ignore"):  # At nodata.
        return weighted / sum(weighted)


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
    """Prepare an image's features by one of the model's recipes. Nothing is fitted again.

    Its pixels `inside` are compared with the training image's or, with `match`, made like them.
    """
    if recipe.input_bands != len(image.bands):
        raise ProfileError(
            f"The model needs {recipe.input_bands} bands, and the image has {len(image.bands)}.",
            "Give an image with the bands that it was trained on.",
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
            scenes = {
                bands: replace(scene, image=CoveredImage(image, scene.coverage))
                for bands, scene in scenes.items()
            }
    elif match:
        raise ProfileError(
            "The model does not know these bands' distributions, since it is from an earlier "
            "version or was trained on their profiles.",
            "Train it again on the image, or turn MATCH off.",
        )
    else:
        warn_of_other_ranges([(scenes[stack.bands], stack) for stack in recipe.stacks], progress)
    of_stacks = [scenes[stack.bands] for stack in recipe.stacks]
    return Features(runner, of_stacks, recipe.stacks, building, depth, margin=model.margin)


def _by_stack(
    classifier: Classifier, recipe: Recipe
) -> tuple[Callable[[Columns], Shares], dict[int, PixelFunction]]:
    """Split a committee, so that members that see only a region or a probe judge it once.

    Gives the function of the pixels, and those of the shared stacks by their position.
    """
    shared = {at: span for at, span in enumerate(recipe.spans) if recipe.stacks[at].is_shared}
    shared_come_last = bool(shared) and min(shared) + len(shared) == len(recipe.stacks)
    if isinstance(classifier, Committee) and shared_come_last:
        of_pixels = classifier.within(0, shared[min(shared)].start)
        parts = {at: classifier.within(span.start, span.stop) for at, span in shared.items()}
        if sum(part.part_count for part in (of_pixels, *parts.values())) == classifier.part_count:
            rows = classifier.evidence_rows
            functions = {at: PixelFunction(part.evidence, rows) for at, part in parts.items()}
            return partial(_add_shared, of_pixels), functions
    return classifier.probabilities, {}


def _classes(classifier: Classifier, features: Columns) -> Columns:
    return classifier.predict(features)[None]


def _add_shared(of_pixels: Committee, features: Columns) -> Shares:
    """Give probabilities from the pixels' own features, followed by the shared stacks' evidence."""
    count = of_pixels.feature_count
    parts = features[count:].reshape(-1, of_pixels.evidence_rows, features.shape[1])
    return of_pixels.weigh(sum(parts, of_pixels.evidence(features[:count])))


def _with_components(
    shares: Callable[[Columns], Shares], edges: EdgeMeasure, features: Columns
) -> Columns:
    """Give the probabilities and, below them, the components in which smoothing finds edges."""
    return np.vstack([shares(features), edges.components(features[: edges.inputs])])


def _decide(
    class_count: int, strength: Strength, favour: Sequence[float], rows: int, values: Planes
) -> Planes:
    """Smooth and favour the probabilities, and return the `rows` of a prediction.

    `values` are the probabilities and, if they are to be smoothed, the image's components.
    """
    valid, shares = ~np.isnan(values[0]), values[:class_count]
    if len(values) > class_count:
        shares = smoothed(shares, values[class_count:], valid, strength)
    shares = np.minimum(favoured(shares, favour), np.float32(1))  # Rounding can exceed it.
    figures = [shares.argmax(axis=0).astype(np.float32), shares.max(axis=0), *shares][:rows]
    return np.where(valid, figures, np.float32(np.nan))
