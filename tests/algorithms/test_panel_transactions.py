"""The panel follows each edit in a project that has automatic transaction groups."""

import pytest
from qgis.core import Qgis, QgsApplication, QgsProject, QgsRectangle, QgsVectorLayer

from attributeprofiles.panel.samples.editing import SampleLayer

from support import geodata


def set_transaction_groups(project, is_on):
    if hasattr(project, "setTransactionMode"):  # From QGIS 3.26.
        modes = Qgis.TransactionMode
        project.setTransactionMode(modes.AutomaticGroups if is_on else modes.Disabled)
    else:
        project.setAutoTransaction(is_on)


@pytest.fixture
def samples(plugin, tmp_path):
    rows = [(geodata.box(left, 0, left + 9, 9), "field") for left in (0, 20, 40)]
    layer = QgsVectorLayer(geodata.write_vector(tmp_path / "plots.gpkg", rows), "plots", "ogr")
    project = QgsProject.instance()
    set_transaction_groups(project, True)
    project.addMapLayer(layer)
    samples = SampleLayer(layer, "class")
    yield samples
    samples.close()
    layer.rollBack()
    project.removeMapLayer(layer)
    set_transaction_groups(project, False)


def test_each_edit_and_undo_is_learned(samples):
    layer, counts = samples.layer, []
    everywhere = QgsRectangle(layer.extent())
    samples.edited.connect(lambda: counts.append(samples.entries[0].samples))
    for _ in range(2):
        samples.erase("Erase", everywhere)
        QgsApplication.processEvents()
    assert layer.dataProvider().transaction()
    layer.undoStack().undo()
    QgsApplication.processEvents()
    assert counts == [2, 1, 2]
