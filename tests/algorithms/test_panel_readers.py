"""The panel's first write to a GeoPackage takes no feature from a reader on another thread."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Timer

import pytest
from qgis.core import QgsFeatureRequest, QgsFeedback, QgsRectangle, QgsVectorLayer

from attributeprofiles.panel.samples import readers
from attributeprofiles.panel.samples.editing import SampleLayer
from attributeprofiles.panel.samples.relabelling import Relabelling

from support import geodata


@pytest.fixture
def layer(plugin, tmp_path):
    rows = [(geodata.box(0, 0, 9, 9), "field"), (geodata.box(20, 20, 40, 40), "forest")]
    return QgsVectorLayer(geodata.write_vector(tmp_path / "plots.gpkg", rows), "plots", "ogr")


def erase(layer):
    SampleLayer(layer, "class").erase("Erase", QgsRectangle(layer.extent()))


def relabel(layer):
    Relabelling("", "class", "meadow", "field", None).undo_in(layer)


def classes(features):
    return [feature["class"] for feature in features]


@pytest.mark.parametrize(("write", "left"), [(erase, ["forest"]), (relabel, ["meadow", "forest"])])
def test_a_reader_at_work_finds_all_features(layer, monkeypatch, write, left):
    monkeypatch.setattr(readers, "LONGEST_WAIT_SECONDS", 60)
    source, has_begun = layer.dataProvider().featureSource(), Event()

    def read_slowly():
        features = source.getFeatures(QgsFeatureRequest())
        has_begun.set()
        time.sleep(0.3)
        return classes(features)

    with ThreadPoolExecutor(1) as thread:
        found = thread.submit(read_slowly)
        has_begun.wait()
        write(layer)
    assert found.result() == ["field", "forest"]
    assert classes(layer.getFeatures()) == left


def test_a_reader_that_never_ends_does_not_stop_the_write(layer, monkeypatch):
    monkeypatch.setattr(readers, "LONGEST_WAIT_SECONDS", 0.01)
    unfinished = layer.getFeatures()
    erase(layer)
    unfinished.close()
    assert classes(layer.getFeatures()) == ["forest"]


@pytest.mark.parametrize("signal", ["beforeEditingStarted", "editingStarted"])
def test_another_plugin_can_read_the_layer_as_editing_starts(layer, signal):
    found = []

    def read():
        request, waiting = QgsFeatureRequest(), QgsFeedback()
        request.setFeedback(waiting)
        timeout = Timer(10, waiting.cancel)  # So that this test fails where QGIS would hang.
        timeout.start()
        found.extend(classes(layer.getFeatures(request)))
        timeout.cancel()

    getattr(layer, signal).connect(read)
    erase(layer)
    assert found == ["field", "forest"]
    assert layer.commitChanges()
    assert classes(layer.getFeatures()) == ["forest"]
    assert layer.dataProvider().property("_debug_open_mode") == "read-only"
