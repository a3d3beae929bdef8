"""Runs as the dialog makes them: on another thread, with results loaded and styled."""

import threading

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QEventLoop

from attributeprofiles import api


def loaded_layer(name, parameters):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"attributeprofiles:{name}")
    output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    context, feedback, loop = QgsProcessingContext(), QgsProcessingFeedback(), QEventLoop()
    task = QgsProcessingAlgRunnerTask(
        algorithm, {**parameters, "OUTPUT": output}, context, feedback
    )
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    (path,) = context.layersToLoadOnCompletion()
    options = QgsRasterLayer.LayerOptions(False)
    layer = QgsRasterLayer(path, "result", "gdal", options)
    context.layerToLoadOnCompletionDetails(path).postProcessor().postProcessLayer(
        layer, context, feedback
    )
    return layer


def test_profiles_open_on_one_named_filtering(toolbox):
    layer = loaded_layer("ap", toolbox.inputs)
    assert layer.renderer().type() == "singlebandgray"
    assert layer.bandName(layer.renderer().usesBands()[0]).endswith("B1 thinning area>=500")


def test_the_map_opens_with_its_classes_only(toolbox):
    layer = loaded_layer("trainclassify", {**toolbox.inputs, "TREES": 5})
    assert [item.value for item in layer.renderer().classes()] == [1, 2, 3]


def test_cancelling_does_not_wait_for_a_running_kernel():
    started, release, finished = (threading.Event() for _ in range(3))

    def endless():
        started.set()
        release.wait(60)
        finished.set()

    with pytest.raises(api.Cancelled):
        api.Progress(is_cancelled=started.is_set).call(endless)
    assert not finished.is_set()
    release.set()


def test_progress_rises_to_the_end():
    seen = []
    api.compute(
        np.eye(300), api.profile(area=9), memory_mb=20, progress=api.Progress(show=seen.append)
    )
    assert len(set(seen)) > 5
    assert np.diff(seen).min() > -1e-9
    assert seen[-1] == pytest.approx(1)
