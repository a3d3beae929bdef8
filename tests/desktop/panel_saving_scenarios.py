"""Run inside QGIS by test_panel.py: whatever happens, no work is lost."""

import shutil
from pathlib import Path

from qgis.core import QgsProject

from attributeprofiles.panel.project_files import without_transient_layers

from support.panel import Panel, live_layers, started

FIXTURES = Path(__file__).parents[1] / "fixtures"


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
