"""Assess Accuracy: any class map, or two, against validation samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..assessment.validation import OtherMap, Validation, validate_map
from ..files.grid import Grid
from ..files.rasters.class_maps import ClassMap
from ..files.rasters.source import RasterSource
from ..files.rasters.warping import source_places
from ..progress import Progress
from ..reports.accuracy_report import AccuracyReport
from ..reports.preview import PREVIEW_SIDE
from ..reports.tables import dropped_table
from ..samples.labels import Labels, codes_at, points_of
from .steps.area_figures import with_area_figures
from .steps.map_survey import survey_map
from .steps.references import open_reference
from .steps.run import AUTOMATIC, LabelSource, Resources, running

STAGES = {"Reading the classes": 3, "Scoring the map": 4, "Measuring areas": 3}
CENSUS = 0.99
"""The share of the map from which a reference raster is a census, and no sample."""


@dataclass(frozen=True)
class AssessJob:
    """The settings of Assess Accuracy.

    `other` is a second map to compare with. A band of 0 is a map's only one.
    """

    source: RasterSource
    validation: LabelSource
    report: str = ""
    table: str = ""
    resources: Resources = AUTOMATIC
    band: int = 0
    other: RasterSource | None = None
    other_band: int = 0


def assess(job: AssessJob, progress: Progress) -> Validation:
    with running(job.resources, progress) as run:
        progress = run.progress
        listing, scoring, measuring = progress.stages(STAGES)
        first_listing, other_listing = listing.split(1, 1 if job.other else 0)
        image = run.raster(job.source, raw=True)
        files = run.file_output(job.report), run.file_output(job.table)
        class_map = ClassMap.of(image, first_listing, job.band)
        reference = open_reference(run, job.validation, image.grid, class_map.legend)
        settings, other = {"Map": job.source.shown, "Samples": reference.name}, None
        if job.other:
            settings["Other map"], raster = job.other.shown, run.raster(job.other, raw=True)
            second = ClassMap.of(raster, other_listing, job.other_band, "OTHER_BAND")
            other = _other_map(second, image.grid, reference, progress.still)
        trained = class_map.trained
        validation = validate_map(class_map.labels, reference, scoring, trained, other=other)
        if validation.apart and trained and trained.share < 1:
            progress.warn(
                f"The map records only {trained.share:.1%} of its many training samples, so the "
                "true overlap is larger."
            )

        survey = survey_map(class_map.labels, image.grid, PREVIEW_SIDE, measuring)
        covered = validation.confusion.total / survey.pixels.sum()
        census = isinstance(job.validation, RasterSource) and covered >= CENSUS
        validation = with_area_figures(
            replace(validation, census=census), survey, progress, other.labels.name if other else ""
        )
        AccuracyReport(
            title=f"Accuracy of {class_map.labels.name}",
            warnings=run.warnings,
            settings=settings,
            legend=class_map.legend,
            preview=survey.preview,
            validation=validation,
            areas=[],
            more=[dropped_table({"Validation": validation.notes})],
        ).write(*files)
    return validation


def _other_map(other: ClassMap, grid: Grid, reference: Labels, progress: Progress) -> OtherMap:
    """Align a second map with the first, and read its classes at any points.

    Points are looked up on its own grid, which may be finer than the first map's.
    """
    aligned, points = other.on(grid, progress), points_of(reference)
    if points and not other.image.grid.matches(grid):
        points = points._replace(places=source_places(other.image.grid, grid, points.places))
    return OtherMap(aligned, codes_at(other.labels, points.pixels, progress) if points else None)
