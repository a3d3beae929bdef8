"""An image file in, a raster of features out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from ..arrays import Planes
from ..engine.bands import compute_bands, plan_bands
from ..engine.destination import Piece
from ..engine.fitting.sampling import TrainingPixels
from ..engine.fitting.stacks import fit_stack
from ..features.profile import describe_filter
from ..features.recipe import Recipe
from ..features.request import OUTPUT_TYPES, Request
from ..features.storage import Storage, smallest_storage
from ..files.rasters.metadata import write_recipe
from ..files.rasters.source import RasterSource
from ..files.rasters.writer import joint_destination
from ..limits import check_choice
from ..progress import Progress
from ..samples.drawn import collect_samples
from .steps.images import open_image
from .steps.run import AUTOMATIC, LabelSource, Resources, running

REDUCTION_SAMPLES_A_CLASS = 5000


@dataclass(frozen=True)
class ProfileJob:
    """The settings of a job that writes a raster of features.

    `bands` are the file's, from 1, and replace the request's. If empty, all but alpha are used.
    """

    source: RasterSource
    bands: tuple[int, ...]
    request: Request
    output: str
    training: LabelSource | None = None
    resources: Resources = AUTOMATIC
    output_type: str = "float"


def write_profiles(job: ProfileJob, progress: Progress) -> Recipe:
    check_choice("OUTPUT_TYPE", job.output_type, OUTPUT_TYPES)
    with running(job.resources, progress) as run:
        progress, runner = run.progress, run.runner
        output = run.raster_output(job.output)
        image = open_image(run, job.source, job.bands)
        request = replace(job.request, bands=image.bands)
        if request.profile:
            for item in request.profile.filters:
                progress.info(describe_filter(item))
        training = None
        if job.training:
            labels = run.labels(job.training, image.grid)
            samples = collect_samples(
                labels, None, request.seed, progress.still, REDUCTION_SAMPLES_A_CLASS
            )
            training = TrainingPixels(samples.points, samples.codes)
        run.allow_resuming(job.bands, job.request, job.output_type)
        fitting, computing = progress.stages(
            {
                "Measuring the image": 6 if request.reduction or request.texture else 1,
                "Computing the bands": 9,
            }
        )
        scene, stack = fit_stack(runner, image.pixels, request, fitting, training)
        recipe = Recipe(len(image.pixels.bands), (stack,))
        plan = plan_bands(runner, image.grid.extent, scene.coverage, stack)
        storage, pixels = Storage(stack.dtype, stack.nodata), image.grid.extent.size
        if job.output_type == "smallest":
            storage = smallest_storage(stack, pixels, scene.valid_count < pixels)
            progress.info(f"The smallest type that is sure to hold every value is {storage.dtype}.")
        with output.writing(
            image.grid,
            recipe.band_names,
            *storage,
            runner.threads,
            progress,
            coverage=scene.coverage,
            facts=recipe,
        ):
            write_recipe(output, recipe)
            destination = joint_destination([output], partial(_stored, storage), progress)
            for results in compute_bands(runner, scene, stack, computing, plan, None, destination):
                output.take(results.pop())  # Or it lives on while the next one is computed.
        output.finish(progress)
    return recipe


def _stored(storage: Storage, piece: Piece) -> list[Planes]:
    return [storage.stored(piece.values)]
