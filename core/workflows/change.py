"""Compare Maps: two class maps in; a map of the changes, and their areas, out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..assessment.accuracy import Confusion
from ..assessment.changes import SharedClasses
from ..coverage import coverage_of
from ..errors import ProfileError
from ..files.areas import GroundAreas
from ..files.grid import Grid
from ..files.rasters.class_maps import ClassMap
from ..files.rasters.metadata import write_legend
from ..files.rasters.source import RasterSource
from ..files.rasters.training_record import TrainedPixels, write_trained
from ..progress import Progress
from ..reports.change_report import FALSE_CHANGE, ChangeReport
from ..reports.preview import PREVIEW_SIDE, Thinning
from ..samples.labels import Labels, codes_in, windows
from ..samples.legend import UNLABELLED
from .steps.false_change import warn_of_class_values, warn_of_pixel_sizes
from .steps.run import AUTOMATIC, Resources, running

STAGES = {"Reading the classes": 2, "Measuring the changes": 3, "Writing": 3}
NOTABLE_GAP = 0.05


@dataclass(frozen=True)
class ChangeJob:
    """The settings of Compare Maps.

    The result lies on the grid of the `earlier` map. A band of 0 is a map's only one.
    """

    earlier: RasterSource
    later: RasterSource
    output: str
    report: str = ""
    table: str = ""
    earlier_band: int = 0
    later_band: int = 0
    resources: Resources = AUTOMATIC


def compare_maps(job: ChangeJob, progress: Progress) -> float:
    """Write the map of changes and its reports, and return the share of ground that differs."""
    with running(job.resources, progress) as run:
        progress = run.progress
        listing, measuring, writing = progress.stages(STAGES)
        images = [run.raster(source, raw=True) for source in (job.earlier, job.later)]
        output, grid = run.raster_output(job.output), images[0].grid
        files = run.file_output(job.report), run.file_output(job.table)
        first = ClassMap.of(images[0], listing.step(0, 2), job.earlier_band)
        second = ClassMap.of(images[1], listing.step(1, 2), job.later_band, "LATER_BAND")
        earlier, later = first.labels, second.on(grid, progress.still)
        shared, ground = SharedClasses.of(earlier, later, progress), GroundAreas.of(grid)
        pixels, areas = _measure_pairs(earlier, later, shared, ground, measuring)
        warn_of_pixel_sizes(first, second, progress)
        warn_of_class_values(first, second, shared.classes, pixels, progress)
        legend, code_of_pair = shared.change_legend(areas, progress)

        either = coverage_of(earlier) | coverage_of(later)
        thinning = Thinning.to_fit(PREVIEW_SIDE, grid.extent, either)
        previews = np.full((3, *thinning.shape), UNLABELLED, np.int16)
        threads = run.runner.threads
        with output.writing(
            grid, ["change"], legend.dtype, legend.nodata, threads, writing, True, either
        ):
            write_legend(output, legend)
            if trained := _trained(first, second, grid):
                write_trained(output, trained)
            for window in windows(grid.extent, writing, coverage=either):
                dates = codes_in(earlier, window), codes_in(later, window)
                codes = code_of_pair[shared.pairs(*dates)]
                output.write(0, window, legend.values_of(codes[None]))
                for preview, plane in zip(previews, (*dates, codes)):
                    thinning.paste(plane, window, preview)
        output.finish(progress)

        captions = f"Earlier: {earlier.name}", f"Later: {later.name}", "Unchanged ground is pale"
        legends = [*shared.as_drawn(earlier.legend, later.legend), legend]
        report = ChangeReport(
            title=f"Changes from {earlier.name} to {later.name}",
            warnings=run.warnings,
            settings={"Earlier map": job.earlier.shown, "Later map": job.later.shown},
            classes=shared.classes,
            areas=areas,
            unit="ha" if ground else "pixels",
            previews=list(zip(captions, previews, legends)),
        )
        progress.info(f"{report.finding()} {FALSE_CHANGE}")
        report.write(*files)
    return report.changed_share


def _measure_pairs(
    earlier: Labels,
    later: Labels,
    shared: SharedClasses,
    ground: GroundAreas | None,
    progress: Progress,
) -> tuple[Confusion, Array]:
    """Count the pixels and the area of each [earlier class, later class].

    Areas are in hectares or, without a `ground`, in pixels.
    """
    count = len(shared.classes)
    pixels, areas, in_either = np.zeros(count**2, np.int64), np.zeros(count**2), 0
    either = coverage_of(earlier) | coverage_of(later)
    for window in windows(earlier.extent, progress, coverage=either):
        before, after = codes_in(earlier, window), codes_in(later, window)
        pairs = shared.pairs(before, after)
        mapped = pairs >= 0
        hectares = ground.of_pixels(window)[mapped] if ground else None
        areas += np.bincount(pairs[mapped], hectares, count**2)
        pixels += np.bincount(pairs[mapped], minlength=count**2)
        in_either += int(np.count_nonzero((before >= 0) | (after >= 0)))
    if not (in_both := pixels.sum()):
        raise ProfileError(
            f"{earlier.name} and {later.name} have no mapped ground in common.",
            "Check both layers, their CRSs and their nodata values.",
        )
    if (gap := 1 - in_both / in_either) > NOTABLE_GAP:
        progress.warn(
            f"On {gap:.0%} of the ground only one map has a class. That is left out of the map of "
            "changes and of the tables."
        )
    names = [item.name for item in shared.classes]
    return Confusion(names, pixels.reshape(count, count)), areas.reshape(count, count)


def _trained(earlier: ClassMap, later: ClassMap, grid: Grid) -> TrainedPixels | None:
    """Return the pixels that either map was trained on, for validation points to avoid."""
    if not later.trained or not later.image.grid.matches(grid):
        return earlier.trained
    return earlier.trained.joined(later.trained) if earlier.trained else later.trained
