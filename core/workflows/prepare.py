"""Prepare Satellite Image: downloaded products in, one cloud-free image out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from ..errors import ProfileError
from ..files.products.cloud_codings import QUALITY_KINDS
from ..files.products.cloud_readings import Reading
from ..files.rasters.source import Quality
from ..files.rasters.writer import RasterOutput
from ..limits import check_choice, check_range
from ..preparing import scene_log
from ..preparing.calibration import calibrate, doubt_unlike_scales
from ..preparing.finding import find_rasters
from ..preparing.grouping import group_scenes
from ..preparing.ledger import Ledger
from ..preparing.merging import AS_IS, REFLECTANCE, Merger
from ..preparing.offsets import OFFSETS
from ..preparing.placing import of_one_place, result_grid, within_bounds
from ..preparing.scenes import DatedScene
from ..preparing.screening import clear_scenes
from ..preparing.selection import select
from ..preparing.skies import UnknownCodingError, add_skies
from ..preparing.timeline import TIMES, Period, band_names, choose_steps
from ..preparing.writing import write_merged
from ..progress import SILENT, Progress
from .steps.run import AUTOMATIC, LabelSource, Resources, Run, running
from .steps.study_area import StudyArea

STAGES = {
    "Finding the scenes": 1,
    "Reading the masks": 1,
    "Reading the scales": 1,
    "Merging the dates": 27,
}
LONGEST_STEP = 36_500


@dataclass(frozen=True)
class PrepareJob:
    """`inputs` are files, archives and folders. The `mask`'s features are in `mask_crs`.

    `bands` are names, or none for the land bands that all scenes have. A `step` or `resolution` of
    0 is chosen from the scenes.
    """

    inputs: tuple[str, ...]
    output: str
    clear_dates: str = ""
    bands: tuple[str, ...] = ()
    time: str = "automatic"
    step: int = 0
    period: Period | None = None
    clouds: bool = True
    quality: Quality = field(default_factory=Quality)
    mask: LabelSource | None = None
    mask_crs: str = ""
    resolution: float = 0.0
    offset: str = "automatic"
    nodata: tuple[float, ...] = ()
    resources: Resources = AUTOMATIC

    def __post_init__(self) -> None:
        check_choice("TIME", self.time, TIMES)
        check_choice("OFFSET", self.offset, OFFSETS)
        check_choice("QUALITY_KIND", self.quality.coding, QUALITY_KINDS)
        check_range("STEP", self.step, 0, LONGEST_STEP)
        check_range("RESOLUTION", self.resolution, 0, 1_000_000)

    @property
    def masks_clouds(self) -> bool:
        return self.clouds and self.quality.coding != "none"


def prepare(job: PrepareJob, progress: Progress) -> list[str]:
    """Returns the names of the result's bands."""
    with running(job.resources, progress) as run:
        *surveying, merging = run.progress.stages(STAGES)
        outputs = RasterOutput(run.outputs, job.output), run.raster_output(job.clear_dates)
        ledger, runner = Ledger(run.progress), run.runner
        area = StudyArea(run, job.mask, job.mask_crs) if job.mask else None
        scenes = _calibrated_scenes(run, job, area, ledger, surveying)
        scenes, names = select(scenes, job.bands, ledger)
        _check_any(scenes, ledger)
        grid = result_grid(scenes, names, job.resolution, area.bounds if area else None)
        grid, inside = area.fitted(grid) if area else (grid, None)
        readers = clear_scenes(scenes, names, grid, inside, runner.threads, ledger, merging.still)
        scenes = _check_any(list(readers), ledger)
        doubt_unlike_scales(scenes, names[0], merging.still)
        days = [scene.day for scene in scenes]
        steps = choose_steps(sorted(set(days)), len(names), job.time, job.step, job.period)
        scene_log.before_merging(scenes, names, steps, grid, job.masks_clouds, ledger, run.progress)
        is_reflectance = all(scene.scaling(name) for scene in scenes for name in names)
        storage = REFLECTANCE if is_reflectance else AS_IS
        share = runner.budget * 3 // 4 // (runner.threads + 1)
        merger = Merger(list(readers.values()), days, steps, storage, inside, share, runner.threads)
        tally = write_merged(runner, merger, grid, names, *outputs, merging)
        scene_log.after_merging(scenes, names, tally, area is not None, run.progress)
    return band_names(names, steps)


def cloud_choices(inputs: Sequence[str], progress: Progress = SILENT) -> list[Reading]:
    """The readings that the user must choose from before these inputs can be prepared, the
    likeliest first. There are none if every mask's name or product decides."""
    ledger = Ledger(SILENT)
    scenes = group_scenes(find_rasters(inputs, (), ledger, progress.still), 0, ledger)
    try:
        add_skies(scenes, Quality(), 1, ledger, progress.still)
    except UnknownCodingError as doubt:
        return doubt.readings
    return []


def _calibrated_scenes(
    run: Run, job: PrepareJob, area: StudyArea | None, ledger: Ledger, stages: Sequence[Progress]
) -> list[DatedScene]:
    finding, masking, scaling = stages
    found = find_rasters(job.inputs, job.nodata, ledger, finding)
    run.outputs.protect(job.inputs)
    run.outputs.protect(file for part in found.parts for file in part.image.files)
    scenes = group_scenes(found, job.quality.band, ledger)
    for scene in scenes:
        run.runner.at_end(scene.close)
    first, last = job.period or (date.min, date.max)
    ledger.drop([scene for scene in scenes if not first <= scene.day <= last], "outside PERIOD.")
    scenes = [scene for scene in scenes if first <= scene.day <= last]
    _check_any(scenes, ledger)
    scenes = within_bounds(scenes, area.bounds, ledger) if area else of_one_place(scenes, ledger)
    if job.masks_clouds:
        scenes = add_skies(scenes, job.quality, run.runner.threads, ledger, masking)
    return _check_any(calibrate(scenes, job.offset, run.runner.threads, ledger, scaling), ledger)


def _check_any(scenes: list[DatedScene], ledger: Ledger) -> list[DatedScene]:
    if not scenes:
        ledger.log_unused([])
        usual = (
            "Give satellite products as they were downloaded, or rasters with a date in their "
            "names, as INPUTS or FOLDER."
        )
        raise ProfileError(f"There is no scene to use. {ledger.causes() or usual}")
    return scenes
