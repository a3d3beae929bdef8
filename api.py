"""The Python API: arrays in and out, and files where GDAL is present. See docs/python.md.

Images are (rows, columns) or (bands, rows, columns). NaN, infinity and the masked pixels of a
masked array are nodata. Bad input raises ProfileError.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Union

import numpy as np

from .core.arrays import Array
from .core.classifiers.kinds import ClassifierSettings
from .core.engine.bands import compute_array
from .core.engine.fitting import fit_stack
from .core.engine.runner import Runner
from .core.engine.sampling import TrainingPixels
from .core.errors import Cancelled, ProfileError
from .core.features.profile import (
    ATTRIBUTES,
    EXTINCTION_ATTRIBUTES,
    LEVEL,
    Profile,
    local_outputs,
    node_outputs,
)
from .core.features.recipe import Recipe
from .core.features.request import DERIVED_LEVELS, Reduction, Request, Texture
from .core.features.thresholds import parse_filter, threshold_text
from .core.image import ArrayImage, Points
from .core.learning import model as model_file
from .core.learning import training
from .core.learning.model import Model, load_model
from .core.outputs import Outputs
from .core.progress import SILENT, Progress
from .core.samples.labels import ImageLabels

__all__ = [
    "Accuracy",
    "Cancelled",
    "Model",
    "Profile",
    "ProfileError",
    "Profiles",
    "Progress",
    "Reduction",
    "Texture",
    "classify",
    "classify_file",
    "compute",
    "load_model",
    "profile",
    "save_model",
    "train",
    "train_and_classify_file",
    "write_profiles",
]

Thresholds = Union[str, float, Sequence[float], None]
PathLike = Union[str, os.PathLike]


class Profiles(NamedTuple):
    """(bands, rows, columns) values with NaN at nodata, and each band's name."""

    values: Array
    names: list[str]


class Accuracy(NamedTuple):
    """As fractions."""

    overall: float
    average: float
    kappa: float


def profile(
    *,
    statistics: Sequence[str] = (),
    features: Sequence[str] = (),
    window: int = 7,
    bins: int = 7,
    tree: str = "min-max",
    rule: str = "direct",
    connectivity: int = 4,
    repeat_original: bool = True,
    differential: bool = False,
    extinction: bool = False,
    **thresholds: Thresholds,
) -> Profile:
    """Describe a profile: AP by default, LFAP with `statistics`, FP with `features`.

    `thresholds` are named for their attributes, as in ``area=[100, 500]`` or ``std="auto"``.
    With `extinction` they are numbers of extrema.
    """
    known = EXTINCTION_ATTRIBUTES if extinction else ATTRIBUTES
    if unknown := set(thresholds) - set(known):
        raise ProfileError(f"{min(unknown)!r} is no attribute. Choose from: {', '.join(known)}.")
    filters = (
        parse_filter(name, threshold_text(thresholds.get(name)), extinction) for name in known
    )
    outputs = node_outputs(tuple(features)) + local_outputs(tuple(statistics), window, bins)
    settings = tree, rule, connectivity, repeat_original, differential
    return Profile(tuple(filter(None, filters)), outputs or (LEVEL,), *settings)


def compute(
    image: Array,
    profile: Profile | None = None,
    *,
    reduction: Reduction | None = None,
    texture: Texture | None = None,
    levels: int | None = None,
    labels: Array | None = None,
    seed: int = 0,
    memory_mb: int = 0,
    progress: Progress = SILENT,
) -> Profiles:
    """The profile of each band, component or texture. `labels` are for DAFE and NWFE."""
    source = _image(image)
    request = replace(_request(profile, reduction, texture, levels, seed), bands=_all_bands(source))
    pixels = None
    if labels is not None:
        values, valid = _label_image(labels, source).read(source.extent, [0])[0]
        labelled = valid & (values != 0)
        pixels = TrainingPixels(Points(*np.nonzero(labelled)), values[labelled])
    fitting, computing = progress.stages({"Measuring the image": 1, "Computing the bands": 4})
    with Runner(memory_mb) as runner:
        scene, stack = fit_stack(runner, source, request, fitting, pixels)
        values = compute_array(runner, scene, stack, computing)
    return Profiles(values, Recipe(len(source.bands), (stack,)).band_names)


def train(
    image: Array,
    labels: Array,
    *,
    profiles: bool = True,
    classifier: str = "random forest",
    trees: int = 200,
    seed: int = 0,
    memory_mb: int = 0,
    progress: Progress = SILENT,
) -> Model:
    """Learn from `labels`, whole numbers with 0 for none, on the bands and recommended profiles."""
    source = _image(image)
    classes = ImageLabels(_label_image(labels, source), "The label array", False, progress.still)
    settings = training.TrainingSettings(ClassifierSettings(classifier, trees, seed))
    with Runner(memory_mb) as runner:
        return training.train(
            runner, source, _all_bands(source), classes, settings, progress, profiles
        ).model


def classify(
    image: Array, model: Model, *, memory_mb: int = 0, progress: Progress = SILENT
) -> Array:
    """The class of each pixel, and `model.legend.nodata` at nodata."""
    source = _image(image)
    from_source = model.source_recipe if len(source.bands) != model.recipe.input_bands else None
    result = np.empty(source.extent.shape, model.legend.dtype)
    preparing, mapping = progress.stages({"Building the trees": 1, "Mapping": 2})
    with Runner(memory_mb) as runner:
        features = training.recipe_features(
            runner, source, from_source or model.recipe, preparing, 1
        )
        for window, codes in features.map(
            training.prediction(model.classifier, False, False), mapping
        ):
            result[window.slices] = model.legend.values_of(codes[0])
    return result


def save_model(model: Model, path: PathLike) -> None:
    with Outputs() as outputs:
        model_file.save_model(model, outputs.stage(os.fspath(path)))


def write_profiles(
    image: PathLike,
    output: PathLike,
    profile: Profile | None = None,
    *,
    reduction: Reduction | None = None,
    texture: Texture | None = None,
    levels: int | None = None,
    bands: Sequence[int] = (),
    seed: int = 0,
    memory_mb: int = 0,
    scheduler: str = "",
    progress: Progress = SILENT,
) -> list[str]:
    """`compute` from a file to a GeoTIFF, for any size. `bands` count from 1. Returns the names."""
    from .core.workflows import profiles, run

    request = _request(profile, reduction, texture, levels, seed)
    resources = run.Resources(memory_mb, scheduler)
    job = profiles.ProfileJob(
        _source(image), tuple(bands), request, os.fspath(output), resources=resources
    )
    return profiles.write_profiles(job, progress).band_names


def train_and_classify_file(
    image: PathLike,
    samples: PathLike,
    output: PathLike,
    *,
    class_field: str = "",
    classifier: str = "random forest",
    trees: int = 200,
    seed: int = 0,
    model: PathLike = "",
    report: PathLike = "",
    memory_mb: int = 0,
    scheduler: str = "",
    progress: Progress = SILENT,
) -> Accuracy:
    """Write a class map, and return its spatially cross-validated accuracy.

    `samples` is a vector file if `class_field` is given, and otherwise a label raster.
    """
    from .core.rasters.shapes import read_shapes
    from .core.rasters.source import RasterImage
    from .core.workflows import maps, run, train_classify

    source, labels = _source(image), _source(samples)
    if class_field:
        shapes = read_shapes(os.fspath(samples), class_field, RasterImage(source).grid.crs)
        labels = lambda _: shapes  # noqa: E731
    job = train_classify.TrainingJob(
        source,
        labels,
        maps.MapPaths(os.fspath(output)),
        settings=training.TrainingSettings(ClassifierSettings(classifier, trees, seed)),
        model=os.fspath(model),
        report=os.fspath(report),
        resources=run.Resources(memory_mb, scheduler),
    )
    scores = train_classify.train_and_classify(job, progress).confusion
    return Accuracy(scores.overall, scores.average, scores.kappa)


def classify_file(
    image: PathLike,
    model: PathLike,
    output: PathLike,
    *,
    memory_mb: int = 0,
    scheduler: str = "",
    progress: Progress = SILENT,
) -> None:
    """Write the class map that a saved model makes of an image."""
    from .core.workflows import classify, maps, run

    paths, resources = maps.MapPaths(os.fspath(output)), run.Resources(memory_mb, scheduler)
    classify.classify(
        classify.ClassifyJob(_source(image), os.fspath(model), paths, resources=resources), progress
    )


def _request(
    profile: Profile | None,
    reduction: Reduction | None,
    texture: Texture | None,
    levels: int | None,
    seed: int,
) -> Request:
    if levels is None:
        levels = DERIVED_LEVELS if profile and (reduction or texture) else 0
    return Request(profile=profile, reduction=reduction, texture=texture, levels=levels, seed=seed)


def _image(image: Array) -> ArrayImage:
    values = np.asarray(np.ma.getdata(image))
    if (
        values.ndim not in (2, 3)
        or not values.size
        or values.dtype.kind not in "biuf"
        or values.itemsize > 8
    ):
        raise ProfileError(
            f"The image is {values.dtype} of shape {values.shape}. Pass integers or floats, as "
            "(rows, columns) or (bands, rows, columns)."
        )
    dtype = {"bool": "uint8", "float16": "float32"}.get(values.dtype.name, values.dtype.name)
    values = values.astype(dtype, copy=False).reshape(-1, *values.shape[-2:])
    return ArrayImage(
        values, ~np.ma.getmaskarray(image).reshape(values.shape) if np.ma.is_masked(image) else None
    )


def _label_image(labels: Array, image: ArrayImage) -> ArrayImage:
    if np.shape(labels) != image.extent.shape:
        raise ProfileError(
            f"The labels have shape {np.shape(labels)} and the image {image.extent.shape}. "
            "Pass labels for every pixel, and an image with its bands first."
        )
    return _image(labels)


def _all_bands(image: ArrayImage) -> tuple[int, ...]:
    return tuple(range(len(image.bands)))


def _source(path: PathLike) -> Any:
    from .core.rasters.source import RasterSource

    return RasterSource(os.fspath(path))
