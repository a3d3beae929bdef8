"""The panel's last step: a finished map and any checked points in, one report out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..assessment.validation import UnlabelledSamples, Validation
from ..files.rasters.class_maps import ClassMap
from ..files.rasters.source import RasterSource
from ..progress import Progress
from ..reports.final_report import FinalReport
from ..reports.preview import PREVIEW_SIDE
from .assess import AssessJob, assess
from .steps.map_survey import survey_map
from .steps.run import LabelSource, Resources, running


@dataclass(frozen=True)
class ReportJob:
    """The inputs of the panel's final report.

    `settings` and `warnings` tell how the map was made. `worded` rewords each new warning.
    """

    source: RasterSource
    points: LabelSource | None
    report: str
    table: str
    settings: dict[str, str]
    warnings: Sequence[str]
    worded: Callable[[str], str]
    resources: Resources


def final_report(job: ReportJob, progress: Progress) -> Validation | None:
    """Write the report, and return the map's figures on the points if there are any."""
    scoring, listing, measuring = progress.split(2 if job.points else 0, 1, 1)
    found: list[str] = []
    validation = None
    if job.points:
        assessing = AssessJob(job.source, job.points, resources=job.resources)
        validation = assess(assessing, replace(scoring, warn=found.append))
    warnings = list(job.warnings)
    # Points that have not been reached yet are no fault.
    warnings += [job.worded(text) for text in found if not isinstance(text, UnlabelledSamples)]
    with running(job.resources, measuring) as run:
        image = run.raster(job.source, raw=True)
        files = run.file_output(job.report), run.file_output(job.table)
        class_map = ClassMap.of(image, listing)
        survey = survey_map(class_map.labels, image.grid, PREVIEW_SIDE, run.progress)
        FinalReport(
            title=f"Report on {image.name}",
            warnings=warnings,
            settings=job.settings,
            legend=class_map.legend,
            preview=survey.preview,
            areas=survey.areas,
            unit=survey.unit,
            validation=validation,
        ).write(*files)
    return validation
