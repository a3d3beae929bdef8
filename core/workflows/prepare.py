"""Prepare Satellite Image: downloaded products in, one cloud-free image out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from ..arrays import Mask
from ..catalogues.download import log_download
from ..catalogues.finding import SceneQuery, rows_of_saved_items, rows_of_search
from ..errors import ProfileError, prefixed
from ..files.grid import Grid
from ..files.products.cloud_codings import QUALITY_KINDS
from ..files.products.cloud_readings import Reading
from ..files.rasters.source import Quality
from ..files.rasters.writer import RasterOutput
from ..files.secrets import without_secrets
from ..image import Window
from ..limits import check_choice, check_range
from ..preparing import scene_log
from ..preparing.calibration import add_nodata, calibrate, metadata_files
from ..preparing.finding import find_rasters
from ..preparing.grouping import group_scenes, suggest_names
from ..preparing.masking import NO_MASK, decide_masks, drop_masks
from ..preparing.merging import Merger, UnreadableSceneError
from ..preparing.offsets import OFFSETS
from ..preparing.opening import add_unlisted_bands, open_scenes
from ..preparing.placing import of_one_place, result_grid, within_bounds
from ..preparing.planning import plan_result
from ..preparing.radar import simplify_directions
from ..preparing.rows import Row
from ..preparing.scenes import AnyScene, FoundScene, Scene
from ..preparing.screening import screen
from ..preparing.selection import select
from ..preparing.table import SceneTable
from ..preparing.table_file import read_rows, write_rows
from ..preparing.timeline import TIMES, Period
from ..preparing.writing import write_merged
from ..progress import SILENT, Progress
from .scene_table import saving_on_refusal, sorted_inputs, table_path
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
    """The settings of Prepare Satellite Image.

    `inputs` are files, archives, folders, scene tables and STAC items. `bands` are names, or none
    for the land bands that all scenes have. A `step` or `resolution` of 0 is chosen from the
    scenes. The `mask`'s features are in `mask_crs`.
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
    haze: bool = True
    scene_table: str = ""
    catalogue: str = ""
    collection: str = ""
    max_cloud: float = 100

    def __post_init__(self) -> None:
        check_choice("TIME", self.time, TIMES)
        check_choice("OFFSET", self.offset, OFFSETS)
        check_choice("QUALITY_KIND", self.quality.coding, QUALITY_KINDS)
        check_range("STEP", self.step, 0, LONGEST_STEP)
        check_range("RESOLUTION", self.resolution, 0, 1_000_000)

    @property
    def masks_clouds(self) -> bool:
        return self.clouds and self.quality.coding != "none"


class Prepared(NamedTuple):
    """The names of the result's bands, and the path of its scene table."""

    names: list[str]
    scene_table: str


def prepare(job: PrepareJob, progress: Progress) -> Prepared:
    """Make the scene table, and then the image from the table alone."""
    with running(job.resources, progress) as run:
        *surveying, merging = run.progress.stages(STAGES)
        outputs = run.raster_output(job.output), run.optional_raster(job.clear_dates)
        path = table_path(job.scene_table, job.output, job.inputs, run.progress.warn)
        staged_table = run.outputs.stage(str(path))
        run.outputs.protect(job.inputs)
        scene_table = SceneTable(run.progress)
        area = StudyArea(run, job.mask, job.mask_crs) if job.mask else None
        bounds = area.bounds if area else None
        with saving_on_refusal(scene_table, path):
            origins, names = _fill_table(run, job, bounds, scene_table, surveying)
            scenes = _opened(run, scene_table.rows, bounds, scene_table, merging.still)
            grid = result_grid(_check_any(scenes, scene_table), job.resolution, bounds)
            grid, inside = area.fitted(grid) if area else (grid, None)
            titles = _merge(
                run, job, scenes, origins, names, grid, inside, outputs, scene_table, merging
            )
        write_rows(staged_table, scene_table.final_rows())
        run.progress.info(f"The scene table, with what became of each band, is {path}.")
    return Prepared(titles, str(path))


def cloud_choices(inputs: Sequence[str], progress: Progress = SILENT) -> list[Reading]:
    """List the readings that the user must choose from before these inputs can be prepared.

    The likeliest is first. There are none if every mask's name or product decides.
    """
    scene_table = SceneTable(SILENT)
    scenes = group_scenes(find_rasters(inputs, scene_table, progress.still), 0, scene_table)
    _, question = decide_masks(scenes, Quality(), 1, scene_table, progress.still)
    for scene in scenes:
        scene.close()
    return question.readings if question else []


def _fill_table(
    run: Run,
    job: PrepareJob,
    bounds: Grid | None,
    scene_table: SceneTable,
    stages: Sequence[Progress],
) -> tuple[scene_log.Origins, list[str]]:
    """Fill in the scene table. Return the scenes as they were found, and the result's bands."""
    finding, masking, scaling = stages
    threads, question = run.runner.threads, None
    scenes = _gathered(run, job, bounds, scene_table, finding)
    first, last = job.period or (date.min, date.max)
    late = [scene for scene in scenes if scene.day and not first <= scene.day <= last]
    scenes = _check_any(
        scene_table.without(scenes, dict.fromkeys(late, "outside PERIOD.")), scene_table
    )
    if bounds:
        scenes = within_bounds(scenes, bounds, scene_table)
    log_download(scenes, bounds, finding.still)
    if job.masks_clouds:
        scenes, question = decide_masks(scenes, job.quality, threads, scene_table, masking)
    else:
        for scene in scenes:
            drop_masks(scene, "CLOUDS is off")
    add_nodata(scenes, job.nodata)
    _allow_resuming(run, job, scenes)
    found = [scene for scene in scenes if isinstance(scene, FoundScene)]
    given = [scene for scene in scenes if not isinstance(scene, FoundScene)]
    found = calibrate(found, job.offset, run.runner, scene_table, scaling)
    simplify_directions(found)
    if job.masks_clouds:
        for scene in found:
            if scene.day and not (scene.masks or scene.polygons or scene.is_all_weather):
                scene.doubts.append(NO_MASK)
    scenes = _check_any([*given, *found], scene_table)
    names = select(scenes if bounds else of_one_place(scenes, scene_table), job.bands, scene_table)
    if question:
        raise question
    return {scene.key: scene for scene in scenes}, names


def _allow_resuming(run: Run, job: PrepareJob, scenes: Sequence[Scene]) -> None:
    """Tell the run all that the rest of the work depends on: the settings, rows and files."""
    files: list[str] = []
    for scene in scenes:
        images = dict.fromkeys(band.image for band in (*scene.bands.values(), *scene.masks))
        run.depends_on(_rows_of(scene), [image.reading_facts for image in images])
        files += [*_files_of(scene), *(row.file for row in scene.polygons)]
        if isinstance(scene, FoundScene):
            run.depends_on(scene.product, scene.sensor and scene.sensor.title)
            files += [file.path for file in metadata_files(scene)]
    settings = replace(job, inputs=(), output="", clear_dates="", scene_table="")
    run.allow_resuming(replace(settings, mask=None, resources=AUTOMATIC), files=files)


def _rows_of(scene: Scene) -> list[Row]:
    """List the rows by which a scene is read, without the tokens that change from run to run."""
    rows = [*scene.rows, *(band.row for band in scene.witnesses)]
    return [replace(row, file=without_secrets(row.file), note="") for row in rows]


def _gathered(
    run: Run, job: PrepareJob, bounds: Grid | None, scene_table: SceneTable, progress: Progress
) -> list[Scene]:
    """Collect the scenes of the given tables, of catalogues and their items, and of files."""
    tables, items, paths = sorted_inputs(job.inputs)
    given = [row for path in tables for row in read_rows(path, progress.warn)]
    wanted = SceneQuery(bounds, job.period, job.bands, job.max_cloud, job.time, job.step)
    listed = rows_of_saved_items(items, wanted, progress.still) if items else []
    if job.catalogue:
        listed += rows_of_search(job.catalogue, job.collection, wanted, progress.still)
    scene_table.rows += [*given, *listed]
    scenes = _opened(run, given, bounds, scene_table, progress.still)
    of_items = _opened(run, listed, bounds, scene_table, progress.still)
    add_unlisted_bands(scenes, "the table", scene_table)
    add_unlisted_bands(of_items, "its item", scene_table)
    scenes += [FoundScene(**vars(scene), product=scene.title) for scene in of_items]
    found = find_rasters(paths, scene_table, progress)
    opened = [*(band for _, part in found.parts for band in part.bands), *found.undated]
    run.outputs.protect({file for band in opened for file in band.image.files})
    if not scenes and not found.parts:
        suggest_names(found.undated)
    for scene in group_scenes(found, job.quality.band, scene_table):
        scene.bounds = bounds
        run.runner.at_end(scene.close)
        scenes.append(scene)
    return scenes


def _opened(
    run: Run, rows: Sequence[Row], bounds: Grid | None, scene_table: SceneTable, progress: Progress
) -> list[Scene]:
    scenes = open_scenes(list(rows), bounds, run.runner.threads, scene_table, progress)
    for scene in scenes:
        run.runner.at_end(scene.close)
    run.outputs.protect({file for scene in scenes for file in _files_of(scene)})
    return scenes


def _files_of(scene: Scene) -> list[str]:
    return [file for band in (*scene.bands.values(), *scene.masks) for file in band.image.files]


def _merge(
    run: Run,
    job: PrepareJob,
    scenes: Sequence[Scene],
    origins: scene_log.Origins,
    names: Sequence[str],
    grid: Grid,
    inside: Callable[[Window], Mask] | None,
    outputs: tuple[RasterOutput, RasterOutput | None],
    scene_table: SceneTable,
    progress: Progress,
) -> list[str]:
    """Write the result, and start again without any scene that fails midway."""
    runner, drops_haze = run.runner, job.haze and job.masks_clouds
    spreads = dict(screen(scenes, grid, inside, runner, scene_table, progress.still))
    share = runner.budget * 3 // 4 // (runner.threads + 1)
    while True:
        _check_any(list(spreads), scene_table)
        plan = plan_result(spreads, names, grid, (job.time, job.step, job.period), drops_haze)
        merger = Merger(plan.sources, plan.steps, plan.storage, inside, share, runner.threads)
        runner.at_end(merger.close)
        scene_table.log_unused()
        scene_log.before_merging(plan, origins, grid, drops_haze, run.progress)
        rows = list(map(_rows_of, plan.scenes))
        try:
            tallies = write_merged(runner, merger, grid, plan.titles, *outputs, rows, progress)
        except UnreadableSceneError as error:
            damaged = plan.scenes[error.scene]
            scene_table.drop([damaged], "damaged.", error.message)
            del spreads[damaged]
        else:
            scene_log.after_merging(plan, origins, tallies, inside is not None, run.progress)
            return plan.titles


def _check_any(scenes: list[AnyScene], scene_table: SceneTable) -> list[AnyScene]:
    if not scenes:
        scene_table.log_unused()
        if causes := scene_table.causes():
            raise ProfileError(prefixed("There is no scene to use. ", causes))
        raise ProfileError(
            "There is no scene to use.",
            "Give satellite products as they were downloaded, rasters with a date in their names, "
            "or a scene table with named rows, as INPUTS or FOLDER.",
        )
    return scenes
