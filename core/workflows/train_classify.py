"""Train and Classify: an image and samples in; a map, its accuracy and a model out."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..assessment.cross_validation import (
    HeldOut,
    bands_alone_predictor,
    cross_validation,
    hold_out,
    score_without_network,
)
from ..assessment.matching import match_classes
from ..assessment.validation import Validation, validate_map
from ..features.recipe import Recipe
from ..files.areas import pixel_metres
from ..files.rasters.metadata import Origin, read_origin
from ..files.rasters.source import RasterSource
from ..files.rasters.training_record import TrainedPixels
from ..files.vectors.writer import VectorOutput
from ..learning.model import Model, save_model
from ..learning.settings import TrainingSettings
from ..learning.stages import train_and_classify_stages
from ..learning.training import Training, train
from ..progress import Progress
from ..reports.findings import FLATTERY, plain_figures
from ..samples.labels import Labels
from .steps.area_figures import with_area_figures
from .steps.doubtful_layer import doubts_of, write_doubtful
from .steps.images import OpenImage, open_image
from .steps.map_survey import survey_map
from .steps.maps import MapPaths, MapWriter
from .steps.masks import near_area
from .steps.references import open_reference
from .steps.run import AUTOMATIC, LabelSource, Resources, Run, running
from .steps.training_report import training_report


@dataclass(frozen=True)
class TrainingJob:
    """The settings of Train and Classify.

    `profiles` is "automatic", "bands" or "recommended". Empty paths are files not wanted.
    """

    source: RasterSource
    training: LabelSource
    maps: MapPaths
    bands: tuple[int, ...] = ()
    extras: tuple[RasterSource, ...] = ()
    validation: LabelSource | None = None
    mask: LabelSource | None = None
    profiles: str = "automatic"
    settings: TrainingSettings = field(default_factory=TrainingSettings)
    model: str = ""
    report: str = ""
    table: str = ""
    resources: Resources = AUTOMATIC
    doubtful: str = ""


def train_and_classify(job: TrainingJob, progress: Progress) -> Validation:
    with running(job.resources, progress) as run:
        progress = run.progress
        image = open_image(run, job.source, job.bands, job.extras)
        writer = MapWriter(run, job.maps, image.grid, job.mask)
        model_file, *report_files = map(run.file_output, (job.model, job.report, job.table))
        has_report = any(report_files)
        doubtful = VectorOutput(run.outputs, job.doubtful, image.grid) if job.doubtful else None
        labels = run.labels(job.training, image.grid)
        reference = _open_reference(run, job, image, labels)
        origin = read_origin(image.files[0], progress)
        settings = _settings_for(job, origin, progress)
        run.allow_resuming(job.bands, settings)
        pixels = near_area(image.pixels, writer.area, labels, progress)
        writer.announce(pixels, labels.legend, progress)

        stages = progress.stages(train_and_classify_stages(pixels))
        learning, mapping, folding, scoring, reporting = stages
        training = train(
            run.runner,
            pixels,
            image.bands,
            labels,
            settings,
            learning,
            writer.inside,
            bool(job.maps.probabilities),
        )
        trained = TrainedPixels.of(labels, image.grid, mapping.still)
        training = replace(training, model=_completed(training.model, job, image, origin, trained))
        writer.write(training.features, training.model, mapping)
        held = None
        if doubtful or not reference:
            held = hold_out(training, folding, compared=has_report and not reference)
        doubts = doubts_of(training, held) if held and (doubtful or has_report) else []
        with writer.written(training.model.legend) as class_map:
            baseline = settings.profiles and has_report
            validation = _validate(training, class_map, reference, labels, held, baseline, scoring)
            validation = _weighted(validation, class_map, image, scoring.still)
            if has_report:
                without_network = score_without_network(
                    training, class_map, reference, validation, held, scoring.still
                )
                training_report(
                    image,
                    class_map,
                    settings,
                    training,
                    validation,
                    without_network,
                    doubts,
                    run.warnings,
                    reporting,
                ).write(*report_files)
        if doubtful:
            write_doubtful(doubtful, doubts, training, labels, reporting.still)
        if model_file:
            save_model(training.model, model_file)
        writer.finish(reporting)
    return validation


def _open_reference(run: Run, job: TrainingJob, image: OpenImage, labels: Labels) -> Labels | None:
    if job.validation is None:
        return None
    reference = open_reference(run, job.validation, image.grid, labels.legend)
    # A mismatch is better found before the work than after it.
    match_classes(labels.legend, reference.legend, reference.name, run.progress)
    return reference


def _settings_for(job: TrainingJob, origin: Origin, progress: Progress) -> TrainingSettings:
    added = not origin.computed if job.profiles == "automatic" else job.profiles == "recommended"
    progress.info(
        "Features: the bands" + (" and the recommended profiles." if added else " as they are.")
    )
    return replace(job.settings, profiles=added)


def _validate(
    training: Training,
    class_map: Labels,
    reference: Labels | None,
    labels: Labels,
    held: HeldOut | None,
    baseline: bool,
    progress: Progress,
) -> Validation:
    """Score the map on the `reference` if there is one, and else on the `held` out samples."""
    if reference:
        fitting, scoring = progress.split(2 if baseline else 0, 1)
        alone = bands_alone_predictor(training, fitting) if baseline else None
        validation = validate_map(class_map, reference, scoring, labels, alone)
    elif held:
        validation = cross_validation(training, held, baseline, progress)
    return validation


def _weighted(
    validation: Validation, class_map: Labels, image: OpenImage, progress: Progress
) -> Validation:
    """Weight validation points by area, as Assess Accuracy does, and log the figures."""
    if validation.of_points and not validation.crossed:
        return with_area_figures(
            validation, survey_map(class_map, image.grid, 1, progress), progress
        )
    progress.info(plain_figures(validation))
    if validation.confusion.total and not validation.of_points:
        progress.info(FLATTERY)
    return validation


def _completed(
    model: Model, job: TrainingJob, image: OpenImage, origin: Origin, trained: TrainedPixels
) -> Model:
    """Add to a model what only files tell: pixel size, the samples' places, a profile's source."""
    if model.trained_on:
        metres, samples = pixel_metres(image.grid), trained.to_json()
        known = replace(model.trained_on, pixel_metres=metres, samples=samples)
        model = replace(model, trained_on=known)
    whole = tuple(range(len(image.files[0].bands)))
    plain = len(model.recipe.stacks) == 1 and not job.bands and image.bands[: len(whole)] == whole
    if origin.recipe is None or not plain:
        return model
    return replace(model, source_recipe=_source_recipe(origin.recipe, model.recipe))


def _source_recipe(stored: Recipe, trained: Recipe) -> Recipe:
    """Extend a profile raster's stored recipe by the extra rasters' bands as they are."""
    (stack,) = trained.stacks
    profiled = stored.band_count
    bands = tuple(band - profiled for band in stack.bands[profiled:])
    extra = trained.input_bands - profiled
    if not bands:
        return replace(stored, input_bands=stored.input_bands + extra)
    rest = replace(stack, bands=bands, channels=stack.channels[profiled:])
    return stored.followed_by(Recipe(extra, (rest,)))
