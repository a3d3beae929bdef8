"""Outputs in parts: equal to single files, and finished by the same call after any stop."""

import errno
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from osgeo import gdal

from attributeprofiles import api
from attributeprofiles.core.engine import checkpoints
from attributeprofiles.core.engine.tiling import joining, plan, region_joining
from attributeprofiles.core.files.rasters import parts
from attributeprofiles.core.files.rasters.source import RasterSource
from attributeprofiles.core.files.rasters.stamps import stamps
from attributeprofiles.core.learning import feature_set
from attributeprofiles.core.learning.learner import Learner
from attributeprofiles.core.preparing import calibration, merging, screening
from attributeprofiles.core.workflows.steps.maps import MapPaths
from attributeprofiles.core.workflows.steps.time_left import TimeLeft
from attributeprofiles.core.workflows.tidy import TidyJob, tidy
from attributeprofiles.core.workflows.train_classify import TrainingJob, train_and_classify

from support import geodata, products

PROFILE = api.profile(area=[20, 400], statistics=["mean"])
NAMES = {1: "field <&>", 2: "forêt", 3: "water"}


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """Three by three tiles of 256 pixels, of which the last has no data."""
    values = np.block([[geodata.scene(row * 9 + at) for at in range(10)] for row in range(9)])
    values[:, 500:, 500:] = 0
    return geodata.write_raster(tmp_path_factory.mktemp("image") / "image.tif", values, 0)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return geodata.write_vector(tmp_path_factory.mktemp("s") / "s.gpkg", geodata.polygons(NAMES))


@pytest.fixture(scope="module")
def expected(image, tmp_path_factory):
    path = tmp_path_factory.mktemp("expected") / "profiles.tif"
    api.write_profiles(image, path, PROFILE, bands=[1, 2])
    return geodata.read(path)


@pytest.fixture
def tiled(monkeypatch):
    """Makes every plan one of small tiles, of whatever side it is next called with."""

    def choose(side=256):
        monkeypatch.setattr(plan, "TILE_SIDES", (side,))

    monkeypatch.setattr(plan._Planner, "whole", lambda *_: plan.Plan(None, 1, 1, 1 << 60))
    choose()
    return choose


class Listener:
    """Keeps the log, and cancels the run once a folder has so many parts."""

    def __init__(self, folder=None, count=0):
        self.lines = []

        def is_cancelled():
            return bool(count) and len(parts_in(folder)) >= count

        self.progress = api.Progress(
            self.lines.append, self.lines.append, is_cancelled=is_cancelled
        )

    def said(self, text):
        return any(text in line for line in self.lines)


def parts_in(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("*.tif")}


def stopped(function, *arguments, after, **options):
    """Returns the parts that the run has left. The last of the `arguments` that is a VRT's path."""
    folder = next(item for item in arguments if str(item).endswith(".vrt")).with_suffix(".parts")
    listener = Listener(folder, after)
    with pytest.raises(api.Cancelled):
        function(*arguments, progress=listener.progress, **options)
    assert listener.said(f"The work so far is kept in {folder.name}")
    return parts_in(folder)


def records(path):
    dataset = gdal.Open(str(path))
    methods = "GetDescription", "GetMetadata", "GetCategoryNames", "GetNoDataValue"
    table = dataset.GetRasterBand(1).GetColorTable()
    return [
        dataset.GetGeoTransform(),
        dataset.GetSpatialRef().GetAuthorityCode(None),
        {key: text for key, text in dataset.GetMetadata().items() if key != "AREA_OR_POINT"},
        dataset.GetMetadata("ATTRIBUTEPROFILES"),
        table and [table.GetColorEntry(at) for at in range(1, 4)],
        [scale or 1 for scale in geodata.bands(path, "GetScale")],
        repr([geodata.bands(path, method) for method in methods]),
        geodata.read(path),
    ]


def count_calls(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)

    def counted(*arguments, **options):
        calls.append(name)
        return function(*arguments, **options)

    counted.__name__ = name
    monkeypatch.setattr(owner, name, counted)
    return calls


@pytest.mark.parametrize(
    "options",
    [
        {"profile": PROFILE, "output_type": "smallest"},
        {"profile": api.profile(area=50, tree="shapes"), "bands": [2]},
        {"regions": [16, 64]},
        {"texture": api.Texture("glcm"), "bands": [1]},
    ],
    ids=["LFAP", "SDAP", "regions", "texture"],
)
@pytest.mark.parametrize("in_tiles", [False, True])
def test_parts_equal_the_single_file_and_move_with_it(image, tmp_path, request, options, in_tiles):
    if in_tiles:
        request.getfixturevalue("tiled")
    (tmp_path / "here").mkdir()
    for name in "single.tif", "here/a & ü.vrt":
        api.write_profiles(image, tmp_path / name, **options)
    moved = (tmp_path / "here").rename(tmp_path / "moved")
    np.testing.assert_equal(records(moved / "a & ü.vrt"), records(tmp_path / "single.tif"))
    assert sorted(path.name for path in moved.iterdir()) == ["a & ü.parts", "a & ü.vrt"]
    assert {path.suffix for path in (moved / "a & ü.parts").iterdir()} == {".tif"}
    assert not list(moved.glob("*/*_y512-*_x512-*"))


@pytest.mark.parametrize("job", ["map", "histograms"])
def test_parts_are_planned_as_a_single_file_is(image, samples, tmp_path, job):
    """The plans that fitting tries out must not pass for those of a stopped run."""

    def first_plan(output):
        plans = []
        progress = api.Progress(
            lambda line: line.startswith("Plan:") and plans.append(line),
            is_cancelled=lambda: bool(plans),
        )
        with pytest.raises(api.Cancelled):
            if job == "map":
                options = {"class_field": "class", "learned": False}
                api.train_and_classify_file(image, samples, output, progress=progress, **options)
            else:
                histograms = api.profile(area=20, statistics=["histogram"])
                api.write_profiles(image, output, histograms, progress=progress)
        return plans[0]

    assert first_plan(tmp_path / "parts.vrt") == first_plan(tmp_path / "single.tif")


def test_a_stopped_map_keeps_its_joins_model_and_parts(
    image, samples, tiled, tmp_path, monkeypatch
):
    def run(output, **options):
        options |= {"class_field": "class", "trees": 8, "learned": False}
        return api.train_and_classify_file(image, samples, output, **options)

    accuracy = run(tmp_path / "single.tif")
    kept = stopped(run, tmp_path / "map.vrt", after=3)
    assert not (tmp_path / "map.vrt").exists()
    repeated = [
        count_calls(monkeypatch, joining, "cut_boundaries"),
        count_calls(monkeypatch, region_joining, "_rim"),
    ]
    fits, listener = count_calls(monkeypatch, Learner, "fit"), Listener()
    again = run(tmp_path / "map.vrt", progress=listener.progress, memory_mb=900)
    assert repeated == [[], []]
    assert len(fits) == 5  # Only the folds.
    assert kept.items() < parts_in(tmp_path / "map.parts").items()
    assert all(map(listener.said, ("Going on", "trained model is kept", "part(s) are kept")))
    assert again.overall == accuracy.overall
    np.testing.assert_equal(records(tmp_path / "map.vrt"), records(tmp_path / "single.tif"))
    styles = [
        (tmp_path / name).read_text().split("<pipe>")[1] for name in ("map.qml", "single.qml")
    ]
    assert styles[0] == styles[1]


def test_a_killed_run_is_finished_and_leaves_nothing_behind(image, expected, tmp_path):
    script = """
import os, pathlib, sys
from attributeprofiles import api
from attributeprofiles.core.files.rasters import parts
write = parts.PartWriter._write
def dying(self, path, *arguments):
    write(self, path, *arguments)
    if len(list(self.folder.glob("*.tif"))) > 1:
        os._exit(9)
parts.PartWriter._write = dying
api.write_profiles(*sys.argv[1:], api.profile(area=[20, 400], statistics=["mean"]), bands=[1, 2])
"""
    output, listener = tmp_path / "p.vrt", Listener()
    assert subprocess.run([sys.executable, "-c", script, image, output]).returncode == 9
    assert list(tmp_path.glob("*.partial")) and list(tmp_path.glob("*/*.partial"))
    api.write_profiles(image, output, PROFILE, bands=[1, 2], progress=listener.progress)
    np.testing.assert_array_equal(geodata.read(output), expected)
    assert listener.said("part(s) are kept")
    assert {path.suffix for path in tmp_path.rglob("*")} == {".vrt", ".parts", ".tif"}


def test_a_run_goes_on_in_tiles_of_another_size(image, expected, tiled, tmp_path, monkeypatch):
    kept = stopped(api.write_profiles, image, tmp_path / "p.vrt", PROFILE, bands=[1, 2], after=4)
    monkeypatch.setattr(checkpoints.Checkpoints, "recall", lambda *_: None)
    tiled(512)
    api.write_profiles(image, tmp_path / "p.vrt", PROFILE, bands=[1, 2])
    assert kept.items() < parts_in(tmp_path / "p.parts").items()
    assert list(tmp_path.glob("*/*_y0-512_*"))
    np.testing.assert_array_equal(geodata.read(tmp_path / "p.vrt"), expected)


def test_damaged_parts_and_checkpoints_are_made_again(image, expected, tiled, tmp_path):
    output, folder, listener = tmp_path / "p.vrt", tmp_path / "p.parts", Listener()
    stopped(api.write_profiles, image, output, PROFILE, bands=[1, 2], after=4)
    for number, path in enumerate([*sorted(folder.glob("*.tif"))[:2], *folder.glob("*point")]):
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.write_bytes(data if number % 2 else data[: len(data) // 3])
    api.write_profiles(image, output, PROFILE, bands=[1, 2], progress=listener.progress)
    assert listener.said("2 damaged part(s)")
    np.testing.assert_array_equal(geodata.read(output), expected)


@pytest.mark.parametrize("change", ["a tile", "a setting", "the samples", "statistics"])
def test_what_changes_the_result_starts_afresh(image, samples, tiled, tmp_path, change):
    tile, output, listener = shutil.copy(image, tmp_path), tmp_path / "map.vrt", Listener()
    gdal.BuildVRT(str(tmp_path / "inner.VRT"), [tile]).FlushCache()
    gdal.BuildVRT(str(tmp_path / "outer.VRT"), [str(tmp_path / "inner.VRT")]).FlushCache()
    inputs = [tmp_path / "outer.VRT", shutil.copy(samples, tmp_path)]
    options = {"class_field": "class", "trees": 4, "classifier": "extra trees"}
    kept = stopped(api.train_and_classify_file, *inputs, output, after=1, **options)
    if change == "a tile":
        geodata.write_raster(tile, geodata.read(image)[::-1], 0)
    elif change == "a setting":
        options["seed"] = 1
    elif change == "the samples":
        os.remove(inputs[1])
        geodata.write_vector(tmp_path / "s.gpkg", geodata.polygons(NAMES, offset=5))
    else:  # As looking at the layers in QGIS does.
        for path in inputs[0], tile:
            dataset = gdal.Open(str(path))
            dataset.GetRasterBand(1).ComputeStatistics(False)
            dataset.GetRasterBand(1).GetHistogram()
            del dataset
        os.utime(inputs[1])
    api.train_and_classify_file(*inputs, output, progress=listener.progress, **options)
    is_kept = bool(kept.keys() & parts_in(tmp_path / "map.parts").keys())
    assert is_kept == (change == "statistics") != listener.said("Starting afresh")


def test_a_changed_subdataset_behind_a_vrt_is_noticed(tmp_path):
    tile = geodata.write_raster(tmp_path / "a b.tif", geodata.scene(1))
    gdal.Translate(str(tmp_path / "in.vrt"), f"GTIFF_DIR:1:{tile}").FlushCache()
    api.write_profiles(tmp_path / "in.vrt", tmp_path / "p.vrt", PROFILE)
    geodata.write_raster(tile, geodata.scene(2))
    for name in "p.vrt", "single.tif":
        api.write_profiles(tmp_path / "in.vrt", tmp_path / name, PROFILE)
    np.testing.assert_array_equal(*(geodata.read(tmp_path / at) for at in ("p.vrt", "single.tif")))


@pytest.mark.parametrize(
    "name", ['NETCDF:"{}":red', 'HDF5:"{}"://red', "GPKG:{}:red", "vrt://{}?bands=1", "{folder}"]
)
def test_a_stamp_changes_with_the_file_that_holds_the_pixels(tmp_path, name):
    file = tmp_path / "a b.dat"
    name = name.format(file, folder=tmp_path)
    file.write_text("old")
    before = stamps([name])
    assert stamps([name]) == before
    file.write_text("newer")
    assert stamps([name]) != before


def test_a_raster_as_the_mask_is_not_taken_for_the_same_as_validation(tmp_path):
    small = RasterSource(geodata.write_raster(tmp_path / "small.tif", geodata.scene()))
    classes = geodata.truth().astype(np.uint8)
    classes[::2] = 0
    labels = RasterSource(geodata.write_raster(tmp_path / "labels.tif", classes))
    job = TrainingJob(small, labels, MapPaths(str(tmp_path / "map.vrt")), profiles="bands")
    train_and_classify(replace(job, mask=labels), api.Progress())
    assert not geodata.read(tmp_path / "map.vrt").all()
    train_and_classify(replace(job, validation=labels), api.Progress())
    assert geodata.read(tmp_path / "map.vrt").all()


def test_a_model_trained_without_the_network_is_not_kept_for_a_run_with_it(samples, tmp_path):
    small = geodata.write_raster(tmp_path / "small.tif", geodata.scene())
    (tmp_path / "map.parts").mkdir()

    def run(name, **options):
        api.train_and_classify_file(
            small, samples, tmp_path / name, class_field="class", trees=4, **options
        )
        return geodata.read(tmp_path / name)

    def missing():
        raise api.ProfileError("The weights are missing.")

    stages = []
    stopping = api.Progress(announce=stages.append, is_cancelled=lambda: "Mapping" in stages)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(api.Cancelled):
        patch.setattr(feature_set, "pretrained_convolutions", missing)
        run("map.vrt", progress=stopping)
    listener = Listener()
    np.testing.assert_array_equal(run("map.vrt", progress=listener.progress), run("single.tif"))
    assert listener.said("Going on") and not listener.said("trained model is kept")


def test_a_renamed_result_keeps_its_parts_until_it_is_deleted(tmp_path):
    small = geodata.write_raster(tmp_path / "small.tif", geodata.scene())
    api.write_profiles(small, tmp_path / "p.vrt", PROFILE, bands=[1])
    first, pixels = parts_in(tmp_path / "p.parts"), geodata.read(tmp_path / "p.vrt")
    renamed = (tmp_path / "p.vrt").rename(tmp_path / "first try.VRT")
    api.write_profiles(small, tmp_path / "p.vrt", PROFILE, bands=[2])
    np.testing.assert_array_equal(geodata.read(renamed), pixels)
    renamed.unlink()
    api.write_profiles(small, tmp_path / "p.vrt", PROFILE, bands=[2])
    assert not first.keys() & parts_in(tmp_path / "p.parts").keys()


def test_another_result_s_parts_are_no_room_for_this_one(tmp_path, monkeypatch):
    small, listener = geodata.write_raster(tmp_path / "small.tif", geodata.scene()), Listener()
    api.write_profiles(small, tmp_path / "p.vrt", PROFILE, bands=[1])
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    api.write_profiles(small, tmp_path / "p.vrt", PROFILE, bands=[1], progress=listener.progress)
    assert listener.said("part(s) are kept")
    with pytest.raises(api.ProfileError, match="not enough disk space"):
        api.write_profiles(small, tmp_path / "p.vrt", PROFILE, bands=[2])


def test_the_old_result_stays_whole_until_the_new_one_is(image, expected, tiled, tmp_path):
    output, folder = tmp_path / "p.vrt", tmp_path / "p.parts"
    api.write_profiles(image, output, PROFILE, bands=[1, 2])
    old = parts_in(folder)
    (folder / "mine.tif").write_text("not the plugin's")
    stopped(api.write_profiles, image, output, PROFILE, bands=[3], after=len(old) + 3)
    np.testing.assert_array_equal(geodata.read(output), expected)
    api.write_profiles(image, output, PROFILE, bands=[2])
    np.testing.assert_array_equal(geodata.read(output), expected[len(expected) // 2 :])
    assert len(parts_in(folder)) == len(old) // 2 + 1
    assert (folder / "mine.tif").exists()


def test_a_second_run_onto_the_same_name_is_refused(image, expected, tmp_path):
    refusals = []

    def meanwhile(_):
        with pytest.raises(api.ProfileError, match="Another run is writing") as refusal:
            api.write_profiles(image, tmp_path / "p.vrt", PROFILE)
        refusals.append(refusal)

    progress = api.Progress(announce=meanwhile)
    api.write_profiles(image, tmp_path / "p.vrt", PROFILE, bands=[1, 2], progress=progress)
    assert refusals
    np.testing.assert_array_equal(geodata.read(tmp_path / "p.vrt"), expected)


@pytest.mark.parametrize("owner, name", [(parts, "_checksum"), (checkpoints, "_append")])
def test_a_run_goes_on_after_a_full_disk(image, expected, tiled, tmp_path, owner, name):
    function = getattr(owner, name)

    def failing(*arguments):
        if len(parts_in(tmp_path / "p.parts")) > 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        return function(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, name, failing)
        with pytest.raises(api.ProfileError, match=r"No space.*[Ff]ree some.*same command"):
            api.write_profiles(image, tmp_path / "p.vrt", PROFILE, bands=[1, 2])
    kept = parts_in(tmp_path / "p.parts")
    api.write_profiles(image, tmp_path / "p.vrt", PROFILE, bands=[1, 2])
    assert kept and kept.items() < parts_in(tmp_path / "p.parts").items()
    np.testing.assert_array_equal(geodata.read(tmp_path / "p.vrt"), expected)


def test_a_cancelled_run_that_cannot_be_resumed_leaves_no_parts(tmp_path):
    classes = geodata.write_raster(tmp_path / "map.tif", geodata.truth().astype(np.uint8))
    job = TidyJob(RasterSource(classes), str(tmp_path / "tidy.vrt"), 4)
    with pytest.raises(api.Cancelled):
        tidy(job, Listener(tmp_path / "tidy.parts", 1).progress)
    assert [path.name for path in tmp_path.iterdir()] == ["map.tif"]


def test_a_refused_run_leaves_no_folder(image, tmp_path):
    one_class = geodata.write_raster(tmp_path / "one.tif", np.ones((60, 60), np.uint8))
    with pytest.raises(api.ProfileError, match="only one class"):
        api.train_and_classify_file(image, one_class, tmp_path / "map.vrt")
    assert [path.name for path in tmp_path.iterdir()] == ["one.tif"]


def test_a_stopped_composite_is_finished_with_the_same_log_and_style(tmp_path, monkeypatch):
    monkeypatch.setattr(merging.Merger, "windows", lambda _, extent: list(extent.split(20, 20)))
    for day, brightness in ("20230615", 1), ("20230620", 1.1):
        products.earth_search(tmp_path / "downloads", day, brightness=brightness)

    def run(output, progress):
        counts = output.with_name(f"counts{output.suffix}")
        api.prepare_image(tmp_path / "downloads", output, clear_dates=counts, progress=progress)

    single, resumed = Listener(), Listener()
    run(tmp_path / "single.tif", single.progress)
    kept = stopped(run, tmp_path / "image.vrt", after=3)
    repeated = [
        count_calls(monkeypatch, calibration, "_calibrate"),
        count_calls(monkeypatch, screening, "_screened"),
    ]
    run(tmp_path / "image.vrt", resumed.progress)
    assert repeated == [[], []]
    assert kept.items() & parts_in(tmp_path / "image.parts").items()
    for first, second in ("image.vrt", "single.tif"), ("counts.vrt", "counts.tif"):
        np.testing.assert_equal(records(tmp_path / first), records(tmp_path / second))
    assert {line for line in single.lines if "%" in line} <= set(resumed.lines)
    styles = [
        (tmp_path / name).read_text().split("<pipe>")[1] for name in ("image.qml", "single.qml")
    ]
    assert styles[0] == styles[1]


def test_a_scene_that_a_stopped_run_could_not_read_is_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(merging.Merger, "windows", lambda _, extent: list(extent.split(20, 20)))
    for day, brightness in ("20230615", 1), ("20230620", 1.1):
        products.earth_search(tmp_path / "downloads", day, brightness=brightness)
    screened, listener = screening._screened, Listener()

    def offline(grid, inside, scene, progress):
        if scene.day.day == 20:
            raise api.ProfileError("The disk does not answer.")
        return screened(grid, inside, scene, progress)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(screening, "_screened", offline)
        stopped(api.prepare_image, tmp_path / "downloads", tmp_path / "image.vrt", after=3)
    options = {"clear_dates": tmp_path / "counts.tif", "progress": listener.progress}
    api.prepare_image(tmp_path / "downloads", tmp_path / "image.vrt", **options)
    api.prepare_image(tmp_path / "downloads", tmp_path / "single.tif", progress=api.Progress())
    assert listener.said("Going on") and listener.said("Only some of the rasters")
    np.testing.assert_equal(records(tmp_path / "image.vrt"), records(tmp_path / "single.tif"))


def test_the_time_left_is_not_misled_by_kept_work():
    now, lines = [0.0], []
    time_left = TimeLeft(lines.append, lambda: now[0])
    time_left.advice = "Use parts."
    for step in range(40):  # 60% is taken over at once, and the rest takes 2,000 seconds.
        now[0] += 5
        time_left.update(0.6 + step / 1000)
    assert lines[:3] == [
        "Time left: about 33 minutes, with 60% done.",
        "Use parts.",
        "Time left: about 33 minutes, with 61% done.",
    ]
    assert len(lines) == 5
