"""Run inside QGIS by test_panel.py: whatever happens, no work is lost."""

import shutil
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QMessageBox

from attributeprofiles.panel.project_files import without_transient_layers

from support import geodata
from support.panel import Panel, live_layers, on_disk, started

FIXTURES = Path(__file__).parents[1] / "fixtures"
BUTTONS = QMessageBox.StandardButton


def _names(project):
    """Of all layers, also of those that the layer tree does not show."""
    return sorted(layer.name() for layer in project.mapLayers().values())


def a_saved_project_opens_without_the_plugin(window):
    panel = started(window, name="Area")  # QGIS writes layers in the order of their names.
    assert window.project.write(str(window.folder / "project.qgs"))
    panel.toggle()
    window.wait(lambda: not live_layers(window))
    plain = QgsProject()  # No plugin watches this one.
    assert plain.read(str(window.folder / "project.qgs"))
    assert _names(plain) == ["Area", "Area_samples"]
    assert len(plain.layerTreeRoot().findLayers()) == 2
    plain.clear()


def projects_of_release_1_1_open_cleanly(window):
    folder = shutil.copytree(FIXTURES / "project-1.1", window.folder / "old")
    for name in "saved.qgs", "saved-again.qgs":
        window.project.clear()
        window.iface.addProject(str(folder / name))
        assert _names(window.project) == ["Area", "Area_samples"]
        assert not window.project.isDirty()
        assert window.project.write(str(folder / "now.qgs"))
        assert "live-map" not in (folder / "now.qgs").read_text()
    panel = Panel(window)
    window.wait(lambda: live_layers(window))
    assert panel.listed() == {"field": 1, "forest": 1}


def a_nameless_raster_that_comes_first_goes_too(window):
    folder = shutil.copytree(FIXTURES / "project-1.1", window.folder / "old")
    (folder / "Area_samples.gpkg").unlink()
    project = QgsProject()
    with without_transient_layers(project):
        project.read(str(folder / "saved-again.qgs"))
    assert _names(project) == ["Area", "Area_samples"]
    project.clear()


def the_users_own_edits_are_never_saved_for_them(window):
    panel, path = started(window), window.folder / "scene_samples.gpkg"
    layer, bar = panel.samples, window.iface.messageBar()
    assert window.project.write(str(window.folder / "project.qgs"))
    assert on_disk(path) == ["field", "forest"]

    layer.deleteFeature(next(layer.getFeatures("class = 'field'")).id())
    panel.label(1, 30, 30)
    panel.rest()
    assert window.project.write(str(window.folder / "project.qgs"))
    panel.make_map()
    bar.clearWidgets()
    panel.toggle()
    window.wait(lambda: panel.work is None)
    assert "edits of your own" in bar.currentItem().text()
    assert layer.undoStack().index() == 2
    assert layer.rollBack(False)
    assert [feature.id() for feature in layer.getFeatures()] == [1, 2]

    panel = Panel(window)
    panel.choose_class("forest")
    panel.label(2, 50, 30)
    panel.toggle()
    window.wait(lambda: panel.work is None)
    assert on_disk(path) == ["field", "forest", "forest"]
    assert layer.isEditable()  # As the panel found it.


def no_file_is_replaced_without_a_question(window):
    panel, model = started(window), window.folder / "mine.apmodel"
    model.write_text("precious")
    panel.type_in(panel.output.lineEdit(), "mine")
    with window.answering(BUTTONS.Cancel) as asked:
        panel.press(panel.make)
        window.wait(lambda: asked, 10)
    panel.rest()
    assert "mine.apmodel" in asked[0]
    assert model.read_text() == "precious"
    assert not (window.folder / "mine.tif").exists()

    with window.answering(BUTTONS.Yes):
        panel.make_map()
    assert model.stat().st_size > 1000
    panel.make_map()  # Its own last files need no question.

    window.project.removeMapLayer(window.layers()[0])
    geodata.write_raster(window.folder / "mine.tif", geodata.truth())
    with window.answering(BUTTONS.Cancel) as asked:
        panel.press(panel.make)
        window.wait(lambda: asked, 10)
    assert "mine.tif" in asked[0]
    assert "mine.apmodel" not in asked[0]
