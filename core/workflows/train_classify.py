"""Train and Classify: an image and samples in; a map, its accuracy and a model out."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, field, replace

from ..assessment.cross_validation import Validator
from ..assessment.validation import Validation, match_classes
from ..features.recipe import Recipe
from ..learning.model import save_model
from ..learning.training import Training, TrainingSettings, train
from ..progress import Progress
from ..rasters.metadata import Origin, read_origin
from ..rasters.source import RasterImage, RasterSource
from ..reports import accuracy_report
from ..samples.labels import ImageLabels, Labels
from .images import OpenImage, open_image
from .map_survey import survey_map
from .maps import MapPaths, MapWriter
from .run import AUTOMATIC, LabelSource, Resources, Run, running
from .training_report import training_report

NOTABLE_LOSS = 0.02


@dataclass(frozen=True)
class TrainingJob:
    """`profiles` is "automatic", "bands" or "recommended". Empty paths are files not wanted."""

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


def train_and_classify(job: TrainingJob, progress: Progress) -> Validation:
    with running(job.resources, progress) as run:
        progress = run.progress
        image = open_image(run, job.source, job.bands, job.extras)
        writer = MapWriter(run, job.maps, image.grid, job.mask)
        model_file, report_file, table_file = map(
            run.file_output, (job.model, job.report, job.table)
        )
        labels = run.labels(job.training, image.grid)
        reference = run.labels(job.validation, image.grid) if job.validation else None
        if reference:  # A mismatch is better found before the work than after it.
            match_classes(labels.legend, reference.legend, reference.name, progress)

        origin = read_origin(image.files[0], progress)
        training = _train(run, job, image, origin, labels, progress.part(0, 0.45))
        writer.write(training.features, training.model, progress.part(0.45, 0.8))
        reported = bool(report_file or table_file)
        with closing(RasterImage(RasterSource(str(writer.classes.working)), raw=True)) as written:
            class_map = ImageLabels(
                written, "the map", True, progress, legend=training.model.legend
            )
            # Against validation samples, the bands alone cost a second map: only a report shows it.
            baseline = len(training.model.recipe.stacks) > 1 and (reported or not reference)
            validator = Validator(training, job.settings.classifier, run.runner.threads, baseline)
            share = progress.part(0.8, 0.97)
            if reference:
                validation = validator.against(class_map, reference, labels, share)
            else:
                validation = validator.by_folds(share)
            _log_scores(validation, progress)
            if reported:
                side = accuracy_report.PREVIEW_SIDE
                preview = survey_map(class_map, image.grid, side, progress.part(0.97, 1)).preview
                training_report(
                    run, (job.source, *job.extras), job.settings, training, validation, preview
                ).write(report_file, table_file)
        if model_file:
            save_model(training.model, model_file)
        writer.finish(progress)
    return validation


def _train(
    run: Run,
    job: TrainingJob,
    image: OpenImage,
    origin: Origin,
    labels: Labels,
    progress: Progress,
) -> Training:
    add_profiles = job.profiles == "recommended" or (
        job.profiles == "automatic" and not origin.computed
    )
    progress.info(
        "Features: the bands"
        + (" and the recommended profiles." if add_profiles else " as they are.")
    )
    training = train(
        run.runner,
        image.pixels,
        image.bands,
        labels,
        job.settings,
        progress,
        add_profiles,
        mixed_units=max(image.bands) >= len(image.files[0].bands),
        probabilities=bool(job.maps.probabilities),
    )
    whole = tuple(range(len(image.files[0].bands)))
    if origin.recipe is None or add_profiles or job.bands or image.bands[: len(whole)] != whole:
        return training
    source_recipe = _source_recipe(origin.recipe, training.model.recipe)
    return replace(training, model=replace(training.model, source_recipe=source_recipe))


def _log_scores(validation: Validation, progress: Progress) -> None:
    progress.info(validation.describe())
    alone = validation.baseline.overall if validation.baseline else 0
    if alone > validation.confusion.overall + NOTABLE_LOSS:
        progress.warn(
            f"The bands alone score higher here ({alone:.2%}), as can happen with few polygons on "
            "a coarse image. Add polygons, or set PROFILES to the bands as they are."
        )


def _source_recipe(stored: Recipe, trained: Recipe) -> Recipe:
    """The stored recipe, followed by the extra rasters' bands as they are."""
    (stack,) = trained.stacks
    own = stored.band_count
    bands, extra = tuple(band - own for band in stack.bands[own:]), trained.input_bands - own
    if not bands:
        return replace(stored, input_bands=stored.input_bands + extra)
    rest = replace(stack, bands=bands, channels=stack.channels[own:])
    return stored.followed_by(Recipe(extra, (rest,)))
