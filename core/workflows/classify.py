"""Classify with Saved Model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import Message, ProfileError
from ..features.recipe import Recipe
from ..files.areas import pixel_metres
from ..files.rasters.metadata import read_origin
from ..files.rasters.prepared import is_prepared
from ..files.rasters.source import RasterImage, RasterSource
from ..learning.drift import warn_of_pixel_size
from ..learning.favour import Favour
from ..learning.model import Model, load_model, with_favour
from ..learning.prediction import model_features
from ..preparing.model_bands import matching_files
from ..progress import Progress
from .steps.images import OpenImage, image_for_model
from .steps.maps import MapPaths, MapWriter
from .steps.masks import near_area
from .steps.run import AUTOMATIC, LabelSource, Resources, Run, running

STAGES = {"Preparing": 1, "Mapping": 2}


@dataclass(frozen=True)
class ClassifyJob:
    source: RasterSource
    model: str
    maps: MapPaths
    extras: tuple[RasterSource, ...] = ()
    mask: LabelSource | None = None
    resources: Resources = AUTOMATIC
    match: bool = False
    favour: Favour = ()


def classify(job: ClassifyJob, progress: Progress) -> None:
    with running(job.resources, progress) as run:
        progress = run.progress
        preparing, mapping = progress.stages(STAGES)
        model, recipe, image = open_for_model(run, job.model, job.source, job.extras)
        model = with_favour(model, job.favour)
        writer = MapWriter(run, job.maps, image.grid, job.mask)
        depth = 2 + (len(model.legend.classes) if job.maps.probabilities else 0)
        run.allow_resuming(job.match, job.favour, files=[job.model])
        pixels = image.pixels
        if model.reads_near_mask and not job.match:
            pixels = near_area(pixels, writer.area, None, progress)
        writer.announce(pixels, model.legend, progress)
        features = model_features(
            run.runner, pixels, model, recipe, preparing, depth, writer.inside, job.match
        )
        writer.write(features, model, mapping)
        writer.finish(progress)


def open_for_model(
    run: Run, path: str, source: RasterSource, more: Sequence[RasterSource]
) -> tuple[Model, Recipe, OpenImage]:
    """Load a saved model, open the image, and choose the model's recipe that suits it."""
    progress = run.progress.still
    run.outputs.protect([path])
    model = progress.call(load_model, path)
    image, extras = run.raster(source), list(map(run.raster, more))
    image, *extras = _with_models_steps(model, [image, *extras], progress)
    count, accepted = _band_count(image, extras), _accepted_counts(model)
    if count not in accepted and count + len(image.alpha_bands) in accepted:
        progress.warn(
            Message(
                "The model has one band more than the image, so the alpha band is taken as data.",
                "If it is only a mask, this model does not suit this image.",
            )
        )
        image = run.raster(source, image.alpha_bands)
    recipe = _recipe_for(model, image, _band_count(image, extras), progress)
    needed = {band for stack in recipe.stacks for band in stack.bands}
    opened = image_for_model(run, [image, *extras], needed)
    if model.trained_on:
        warn_of_pixel_size(model.trained_on, pixel_metres(image.grid), progress)
    return model, recipe, opened


def _with_models_steps(
    model: Model, files: Sequence[RasterImage], progress: Progress
) -> list[RasterImage]:
    """Cut each prepared series to the bands at the model's times of year. Other files stay."""
    recipe = model.source_recipe or model.recipe
    if model.trained_on and not model.source_recipe:
        trained = {band.index: band.name for band in model.trained_on.bands}
    else:
        stack = recipe.stacks[0]
        trained = (
            {}
            if stack.transform
            else {at: item.name for at, item in zip(stack.bands, stack.channels)}
        )
    described = [([band.name for band in file.bands], is_prepared(file)) for file in files]
    result = []
    for file, bands in zip(files, matching_files(trained, recipe.input_bands, described)):
        if bands and len(bands) < len(file.bands):
            progress.info(
                f"Of {file.name}'s {len(file.bands)} bands, those at the model's steps are used."
            )
        result.append(file.with_bands(bands) if bands else file)
    return result


def _band_count(image: RasterImage, extras: Sequence[RasterImage]) -> int:
    return sum(len(item.bands) for item in (image, *extras))


def _accepted_counts(model: Model) -> list[int]:
    return [recipe.input_bands for recipe in (model.recipe, model.source_recipe) if recipe]


def _recipe_for(model: Model, image: RasterImage, count: int, progress: Progress) -> Recipe:
    """Choose the model's recipe for the input: its profile raster, or the image behind that."""
    direct, source = model.recipe, model.source_recipe
    if count not in _accepted_counts(model):
        either = (
            f" (its profile raster) or {source.input_bands} (their source image)" if source else ""
        )
        raise ProfileError(
            f"The model needs {direct.input_bands} bands{either}, but INPUT and EXTRA have "
            f"{count}.",
            "Give rasters with the bands that it was trained on, in the same order.",
        )
    if source is None:
        return direct
    origin, input_count = read_origin(image, progress), len(image.bands)
    same_names = [band.name for band in image.bands] == source.band_names[:input_count]
    if count == source.input_bands and not (
        origin.computed and same_names and count == direct.input_bands
    ):
        return source
    if origin.recipe is None:
        progress.warn(f"{image.name} has no recipe. It is taken to hold the model's profiles.")
    elif origin.recipe.stacks[0].settings() != source.stacks[0].settings():
        raise ProfileError(
            f"{image.name} holds other profiles ({origin.recipe.stacks[0].summary()}) than the "
            f"model's ({source.stacks[0].summary()}).",
            "Give the source image as INPUT instead.",
        )
    elif origin.recipe.stacks[0].fitted_parts() != source.stacks[0].fitted_parts():
        progress.warn(
            Message(
                f"The components, ranges or thresholds in {image.name} were fitted to another "
                "image than the model's, so the map may be poor.",
                "Give the source image as INPUT instead.",
            )
        )
    return direct
