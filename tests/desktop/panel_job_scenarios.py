"""Run inside QGIS by test_panel_jobs.py: each image's job stays together and up to date."""

import gc
import json
import os
import shutil
from pathlib import Path
from unittest import mock

from osgeo import gdal, ogr
from qgis.core import QgsApplication, QgsGeometry
from qgis.PyQt.QtWidgets import QInputDialog, QPushButton

from attributeprofiles.core.assessment import cross_validation
from attributeprofiles.panel.samples.journal_files import journal_folder
from attributeprofiles.panel.samples.unsaved import Unsaved
from attributeprofiles.panel.widgets.class_list import FACTOR_COLUMN
from attributeprofiles.panel.widgets.form import FINISH_STEP, LABEL_STEP

from support import geodata
from support.panel import Panel, areas, clean_scene, live_map, opened, started

FIXTURES = Path(__file__).parents[1] / "fixtures"


def _labels(panel):
    return [point.label for point in panel.work.checking.points if point.label]


def _check(panel, *keys):
    panel.press(panel.draw)
    panel.window.wait(lambda: panel.work.checking.current == 0)
    panel.keys(*keys)


def a_job_is_whole_after_another_image_was_opened(window):
    panel, final = started(window), window.folder / "scene_map.tif"
    _check(panel, 1, 2, 2)
    first_points = panel.work.checking.points
    panel.go_to(FINISH_STEP)
    panel.label(1, 10, 30)
    panel.make_map()
    assert (geodata.read(final)[30, 10], live_map(window)[30, 10]) == (1, 2)
    fixed, result = geodata.read(final), panel.result.text()

    panel.open_files(geodata.write_raster(window.folder / "later.tif", clean_scene()[::-1]))
    assert (panel.work.job.fixes, _labels(panel)) == (None, [])
    assert panel.points.currentText() == "New points"
    panel.choose(panel.image, "scene")
    panel.go_to(LABEL_STEP)
    panel.rest()
    window.settle()
    shown = [layer.name() for layer in panel.canvas.layers()]
    assert shown == ["scene_samples", "Live map", "Picture", "scene"]
    panel.go_to(FINISH_STEP)
    assert (panel.result.text(), _labels(panel)) == (result, ["field", "forest", "forest"])
    panel.label(2, 50, 50)
    panel.rest()
    assert "Out of date" in panel.result.text()
    panel.keys("ctrl+z")
    panel.rest()
    assert panel.result.text() == result
    panel.make_map()
    assert (geodata.read(final) == fixed).all()

    assert window.project.write(str(window.folder / "project.qgs"))
    panel.close()
    window.project.clear()
    assert window.project.read(str(window.folder / "project.qgs"))
    panel = Panel(window)
    panel.go_to(FINISH_STEP)
    assert panel.result.text() == result

    panel.choose(panel.points, "New points")
    _check(panel, 1)
    same = [old[:2] == new[:2] for old, new in zip(first_points, panel.work.checking.points)]
    assert sum(same) < 5


def an_edited_study_area_is_mapped_anew(window):
    path = geodata.write_vector(window.folder / "area.gpkg", [(geodata.box(0, 0, 60, 30), 1)])
    area = window.iface.addVectorLayer(path, "", "ogr")
    panel = started(window)
    panel.choose(panel.area, area.name())
    panel.rest()
    _check(panel, 1)
    panel.make_map()
    assert "New points" not in panel.problem.text()
    area.startEditing()
    area.changeGeometry(1, QgsGeometry.fromWkt(geodata.box(0, 0, 60, 60)))
    panel.rest()
    assert "Out of date" in panel.result.text()
    assert live_map(window).all()
    assert "drawn on 50% of this map" in panel.problem.text()
    panel.make_map()
    assert geodata.read(window.folder / "scene_map.tif").all()
    area.rollBack()


def a_factor_is_in_sight_and_stays_with_its_job(window):
    panel = started(window)
    panel.favour.setFocus()
    panel.keys("Right", "Right", "Right")
    assert not panel.classes.isColumnHidden(FACTOR_COLUMN)
    assert panel.classes.currentItem().text(FACTOR_COLUMN).endswith("2")
    panel.press(panel.undo)
    assert panel.classes.isColumnHidden(FACTOR_COLUMN)
    panel.press(panel.redo)

    window.iface.zoomFull()
    scale, place = panel.canvas.scale(), window.on_map(*panel.place(50, 50))
    panel.at(50, 50, "keydown", "ctrl", "click", 4, "keyup", "ctrl")
    assert abs(scale / panel.canvas.scale() - 2) < 0.01
    assert (window.on_map(*panel.place(50, 50)) - place).manhattanLength() < 4

    window.project.clear()
    window.iface.addVectorLayer(str(window.folder / "scene_samples.gpkg"), "", "ogr")
    window.iface.addRasterLayer(str(window.folder / "scene.tif"), "scene")
    window.wait(panel.listed)
    assert [entry.favour for entry in panel.classes.entries] == [1, 1]


def a_renamed_class_keeps_its_factor_in_another_job(window):
    panel = started(window)
    panel.favour.setFocus()
    panel.keys("Right", "Right", "Right")
    later = geodata.write_raster(window.folder / "later.tif", clean_scene())
    for is_undone, name in (True, "forest"), (False, "wood"):
        panel.open_files(later)
        panel.choose_class("forest")
        with mock.patch.object(QInputDialog, "getText", return_value=("wood", True)):
            panel.class_menu("Rename")
        if is_undone:
            panel.press(panel.undo)
        panel.choose(panel.image, "scene")
        factors = {entry.name: entry.favour for entry in panel.work.job.entries}
        assert factors == {"field": 1, name: 2}


def a_replaced_tile_is_mapped_anew(window):
    tile = geodata.write_raster(window.folder / "tile.tif", clean_scene())
    joined, final = str(window.folder / "joined.vrt"), window.folder / "joined_map.tif"
    gdal.BuildVRT(joined, [tile]).FlushCache()
    panel = Panel(window)
    panel.open_files(joined)
    panel.add_classes("field", "forest")
    panel.label(1, 10, 10)
    panel.label(2, 30, 10)
    panel.rest()
    panel.make_map()
    assert geodata.read(final)[50, 50] == 1

    gdal.Info(joined, stats=True)  # GDAL saves statistics into it, as when QGIS has shown it.
    assert "STATISTICS" in Path(joined).read_text()
    panel.go_to(LABEL_STEP)
    panel.go_to(FINISH_STEP)
    assert "Out of date" not in panel.result.text()

    values = clean_scene()
    values[:, 40:, 40:] = values[:, :20, 20:40]
    os.replace(geodata.write_raster(window.folder / "new.tif", values), tile)
    panel.go_to(LABEL_STEP)
    panel.go_to(FINISH_STEP)
    assert "Out of date" in panel.result.text()
    panel.make_map()
    assert geodata.read(final)[50, 50] == 2


def an_image_elsewhere_needs_samples_and_the_view_comes_back(window):
    panel = started(window)
    x, *rest = geodata.TRANSFORM
    far = geodata.write_raster(window.folder / "far.tif", clean_scene(), transform=(x + 9e4, *rest))
    panel.open_files(far)
    panel.go_to(LABEL_STEP)
    panel.rest()
    assert "No sample lies on this image" in panel.status.text()
    panel.label(1, 10, 10)
    panel.label(2, 30, 10)
    panel.rest()
    assert live_map(window)[10, 30] == 2
    panel.choose(panel.image, "scene")
    assert panel.canvas.extent().contains(panel.work.inputs.image.extent())


def the_report_has_no_warning_about_cross_validation(window):
    panel = opened(window)
    panel.add_classes("field", "forest", "water")
    job = panel.work.job
    for column, row in (5, 5), (45, 45), (25, 5), (5, 45), (45, 5):
        shape = QgsGeometry.fromWkt(geodata.box(column, row, column + 8, row + 8))
        entry = job.entries[geodata.truth()[row, column] - 1]
        job.label(job.samples, shape, shape.centroid(), entry)
    panel.rest()
    warning = cross_validation.UntestedClasses
    with mock.patch.object(cross_validation, "UntestedClasses", wraps=warning) as raised:
        panel.make_map()
    assert "leaves them out: water" in raised.call_args.args[0]
    assert "leaves them out" not in (window.folder / "scene_map_report.html").read_text()


def a_class_without_a_sample_is_named_before_the_map_is_made(window):
    panel = started(window)
    panel.add_classes("water")
    panel.go_to(FINISH_STEP)
    assert "for lack of a sample: water." in panel.status.text()
    panel.assert_in_sight(panel.status)
    panel.go_to(LABEL_STEP)
    panel.label(3, 50, 10)
    panel.rest()
    panel.go_to(FINISH_STEP)
    assert panel.status.text().startswith("This saves the whole map")


def _open_files():
    folder = Path("/proc/self/fd")
    return [os.path.realpath(link) for link in folder.iterdir()]


def a_removed_image_is_closed_without_a_garbage_collection(window):
    gc.disable()
    try:
        panel, path = started(window), str(window.folder / "scene.tif")
        assert path in _open_files()
        window.project.removeMapLayer(panel.work.inputs.image)
        panel.close()
        window.wait(lambda: path not in _open_files())
    finally:
        gc.enable()
    assert gc.get_freeze_count() == 0


def a_journal_that_cannot_be_written_is_reported(window):
    panel = opened(window)
    with mock.patch.object(Unsaved, "edits", side_effect=RuntimeError("odd value")):
        panel.add_classes("field")
        window.wait(lambda: "odd value" in panel.problem.text())


def buttons_have_an_outline_in_a_dark_theme(window):
    Panel(window).close()
    QgsApplication.setUITheme("Night Mapping")
    try:
        panel = opened(window)
        window.screenshot("night")
        picture, middle = panel.browse.grab().toImage(), panel.browse.height() // 2
        edge, face = (picture.pixelColor(x, middle).lightness() for x in (0, 3))
        assert edge > face + 40
        panel.close()
    finally:
        QgsApplication.setUITheme("default")


def discarding_a_merge_gives_the_points_their_labels_back(window):
    panel = started(window)
    _check(panel, 1, 2)
    assert window.project.write(str(window.folder / "project.qgz"))
    panel.go_to(LABEL_STEP)
    panel.choose_class("forest")
    panel.class_menu("Merge", "field")
    assert _labels(panel) == ["field", "field"]
    assert panel.samples.rollBack()
    panel.rest()
    assert _labels(panel) == ["field", "forest"]
    assert panel.listed() == {"field": 1, "forest": 1}
    panel.close()


def qgis_is_killed_after_a_merge(window):
    """The next scenario goes on from here."""
    panel = started(window)
    panel.add_classes("water")
    _check(panel, 1, 2, 3)
    panel.go_to(LABEL_STEP)
    panel.choose_class("water")
    panel.class_menu("Merge", "field")  # It has no samples.
    assert _labels(panel) == ["field", "forest", "field"]
    panel.keys("ctrl+z")
    assert (_labels(panel), list(panel.listed())) == (["field", "forest", "water"],) * 2
    assert "Undone: Merge water into field" in panel.status.text()
    panel.choose_class("forest")
    panel.class_menu("Merge", "field")
    panel.rest()
    window.settle()
    window.crash()


def after_the_crash_the_merge_is_announced_and_undone(window):
    item = window.iface.messageBar().currentItem()
    assert "not saved" in item.text()
    window.settle()
    window.click(item.findChild(QPushButton))
    panel = Panel(window)
    assert window.iface.messageBar().currentItem() is None
    panel.press(panel.restore)
    assert (_labels(panel), panel.listed()) == (
        ["field", "field", "water"],
        {"field": 2, "water": 0},
    )
    panel.press(panel.undo)
    assert _labels(panel) == ["field", "forest", "water"]
    assert panel.listed() == {"field": 1, "forest": 1, "water": 0}


def _labels_on_disk(path):
    dataset = ogr.Open(str(path))
    return sorted(filter(None, (point["reference"] for point in dataset.GetLayer(0))))


def a_project_and_a_journal_of_release_1_3_open_whole(window):
    """The journal has a new fix, and a merge of forest into field."""
    folder = shutil.copytree(FIXTURES / "project-1.3", window.folder / "old")
    Panel(window).close()
    window.iface.addProject(str(folder / "saved.qgs"))
    panel = Panel(window)
    assert [entry.favour for entry in panel.classes.entries] == [1, 2, 1]
    panel.go_to(FINISH_STEP)
    assert "Saved as one_map.tif" in panel.result.text()
    panel.choose(panel.image, "two")
    assert (panel.work.job.choices.detail, panel.work.job.points) == (2, None)
    panel.close()

    record = json.loads((FIXTURES / "journal-2.json").read_text().replace("FOLDER", str(folder)))
    for button, labels in ("restore", ["field", "field"]), ("discard", ["field", "forest"]):
        window.project.clear()
        journal_folder().mkdir(exist_ok=True)
        (journal_folder() / "left.json").write_text(json.dumps(record))
        panel = Panel(window)
        panel.press(getattr(panel, button))
        if button == "restore":
            assert panel.listed() == {"field": 2, "water": 1}
            assert [name for name, _ in areas(panel.work.job.fixes.layer)] == ["field", "water"]
        assert _labels_on_disk(folder / "one_points.gpkg") == labels
        panel.close()
