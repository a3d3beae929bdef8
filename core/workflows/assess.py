"""Assess Accuracy: any class map against validation samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..assessment.intervals import AreaAdjusted, area_adjusted
from ..assessment.validation import Validation, validate_map
from ..files.rasters.class_maps import ClassMap
from ..files.rasters.source import RasterSource
from ..progress import Progress
from ..reports.accuracy_report import PREVIEW_SIDE, AccuracyReport
from ..reports.tables import area_tables, dropped_table
from .steps.map_survey import survey_map
from .steps.references import open_reference
from .steps.run import AUTOMATIC, LabelSource, Resources, running

STAGES = {"Reading the classes": 3, "Scoring the map": 4, "Measuring areas": 3}
CENSUS = 0.99
"""A reference raster for this much of the map is no sample."""


@dataclass(frozen=True)
class AssessJob:
    source: RasterSource
    validation: LabelSource
    report: str = ""
    table: str = ""
    resources: Resources = AUTOMATIC


def assess(job: AssessJob, progress: Progress) -> tuple[Validation, AreaAdjusted]:
    with running(job.resources, progress) as run:
        progress = run.progress
        listing, scoring, measuring = progress.stages(STAGES)
        image = run.raster(job.source, raw=True)
        files = run.file_output(job.report), run.file_output(job.table)
        class_map = ClassMap.of(image, listing)
        reference = open_reference(run, job.validation, image.grid, class_map.legend)
        validation = validate_map(class_map.labels, reference, scoring, class_map.trained)
        if validation.apart and class_map.trained and class_map.trained.share < 1:
            progress.warn(
                f"The map records only {class_map.trained.share:.1%} of its many training samples, "
                "so the true overlap is larger."
            )

        survey = survey_map(class_map.labels, image.grid, PREVIEW_SIDE, measuring)
        names = validation.confusion.names
        areas = np.pad(survey.areas, (0, len(names) - len(survey.areas)))
        adjusted = area_adjusted(validation.confusion, areas, validation.clusters)
        covered = validation.confusion.total / survey.pixels.sum()
        if isinstance(job.validation, RasterSource) and covered >= CENSUS:
            validation, adjusted = replace(validation, clusters=None, census=True), adjusted.exact()
        progress.info(validation.describe())
        _log(adjusted, progress)
        AccuracyReport(
            title=f"Accuracy of {image.name}",
            warnings=run.warnings,
            settings={"Map": job.source.shown, "Samples": reference.name},
            legend=class_map.legend,
            preview=survey.preview,
            validation=validation,
            areas=area_tables(adjusted, names, class_map.legend, areas, survey.unit),
            more=[dropped_table({"Validation": validation.notes})],
            adjusted=adjusted,
        ).write(*files)
    return validation, adjusted


def _log(adjusted: AreaAdjusted, progress: Progress) -> None:
    if adjusted.unsampled:
        progress.warn(
            f"No sample lies where the map has {', '.join(adjusted.unsampled)}, so the "
            "area-adjusted figures leave that area out. Add samples there, or, if it marks "
            "missing data, declare it as nodata."
        )
    if adjusted.lone:
        progress.warn(
            f"A single point or polygon lies where the map has {', '.join(adjusted.lone)}, so the "
            "intervals assume the worst of that area. Add samples there."
        )
    value, margin = adjusted.overall
    progress.info(f"Area-adjusted overall accuracy: {value:.2%} ± {100 * margin:.2f} points.")
