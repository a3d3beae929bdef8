"""Assess Accuracy: any class map against validation samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import __version__
from ..assessment.accuracy import area_adjusted
from ..assessment.validation import Validation, validate_map
from ..progress import Progress
from ..rasters.metadata import read_styles
from ..rasters.source import RasterSource
from ..reports.accuracy_report import PREVIEW_SIDE, AccuracyReport, area_tables, dropped_table
from ..samples.labels import ImageLabels
from .map_survey import survey_map
from .run import AUTOMATIC, LabelSource, running

STAGES = {"Reading the classes": 3, "Scoring the map": 4, "Measuring areas": 3}


@dataclass(frozen=True)
class AssessJob:
    source: RasterSource
    validation: LabelSource
    report: str = ""
    table: str = ""


def assess(job: AssessJob, progress: Progress) -> Validation:
    with running(AUTOMATIC, progress) as run:
        progress = run.progress
        listing, scoring, measuring = progress.stages(STAGES)
        image = run.raster(job.source, raw=True)
        files = run.file_output(job.report), run.file_output(job.table)
        class_map = ImageLabels(image, image.name, True, listing, read_styles(image))
        reference = run.labels(job.validation, image.grid)
        validation = validate_map(class_map, reference, scoring)
        progress.info(validation.describe())

        preview, areas, unit = survey_map(class_map, image.grid, PREVIEW_SIDE, measuring)
        names = validation.confusion.names
        areas = np.pad(areas, (0, len(names) - len(areas)))
        adjusted = area_adjusted(validation.confusion, areas)
        if adjusted.unsampled:
            progress.warn(
                f"No sample lies where the map has {', '.join(adjusted.unsampled)}, so the "
                "area-adjusted figures leave that area out. Add samples there, or, if it marks "
                "missing data, declare it as nodata."
            )
        if np.isnan(adjusted.overall.margin):
            progress.warn("A mapped class holds a single sample, so there are no 95% intervals.")
        progress.info(f"Area-adjusted overall accuracy: {adjusted.overall.value:.2%}.")
        tables = [
            dropped_table({"Validation": validation.notes}),
            *area_tables(adjusted, names, class_map.legend, areas, unit),
        ]
        settings = {
            "Map": job.source.path,
            "Samples": reference.name,
            "Attribute Profiles": __version__,
        }
        title = f"Accuracy of {image.name}"
        AccuracyReport(
            title, class_map.legend, preview, validation, run.warnings, tables, settings
        ).write(*files)
    return validation
