"""Runs inside QGIS, started by scripts/screenshots."""

import os
import sys
import tempfile
import time
import traceback

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QLineEdit
from qgis.utils import iface, reloadPlugin

SHOTS, DEMO = os.environ["SHOTS"], os.environ["DEMO"]


def wait(seconds, until=bool):
    """Returns the longest time for which the window did not respond."""
    end, longest = time.monotonic() + seconds, 0
    while time.monotonic() < end and not until():
        started = time.monotonic()
        QgsApplication.processEvents()
        time.sleep(0.01)
        longest = max(longest, time.monotonic() - started)
    return longest


def save(widget, name):
    wait(1)
    widget.grab().save(os.path.join(SHOTS, f"{name}.png"))


def open_dialog(algorithm, parameters):
    dialog = processing.createAlgorithmDialog(f"attributeprofiles:{algorithm}", parameters)
    dialog.resize(900, 800)
    dialog.show()
    return dialog


def run(algorithm, parameters, name):
    dialog, count = open_dialog(algorithm, parameters), QgsProject.instance().count()
    save(dialog, f"{name}-dialog")
    dialog.runButton().click()
    pause = wait(90, lambda: QgsProject.instance().count() > count)
    print(f"{algorithm}: the window paused for {pause:.2f} s at most", file=sys.__stdout__)
    save(dialog, f"{name}-log")
    dialog.close()
    iface.layerTreeView().expandAllNodes()
    iface.messageBar().clearWidgets()
    save(iface.mainWindow(), f"{name}-result")


def run_batch(image):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("attributeprofiles:lfap")
    dialog, folder = BatchAlgorithmDialog(algorithm, iface.mainWindow()), tempfile.mkdtemp()
    panel = dialog.mainWidget()
    panel.addRow()
    for row, wrappers in enumerate(panel.wrappers):
        wrappers[0].setParameterValue(image, processing.tools.dataobjects.createContext())
        column = panel.parameter_to_column["OUTPUT"]
        panel.tblParameters.cellWidget(row + 1, column).setValue(f"{folder}/{row}.tif")
    dialog.show()
    save(dialog, "batch")
    dialog.runButton().click()
    wait(90, lambda: os.path.exists(f"{folder}/1.tif"))
    print("The batch wrote", sorted(os.listdir(folder)), file=sys.__stdout__)
    dialog.close()


def tour():
    window = iface.mainWindow()
    window.resize(1280, 760)
    reloadPlugin("attributeprofiles")
    image = iface.addRasterLayer(f"{DEMO}/indian_pines.tif", "indian_pines")
    training = iface.addVectorLayer(f"{DEMO}/training.gpkg", "training", "ogr")
    window.findChild(QDockWidget, "Browser").hide()
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    toolbox.findChild(QLineEdit).setText("attribute profiles")
    window.resizeDocks([toolbox], [340], Qt.Orientation.Horizontal)
    wait(1)
    iface.zoomFull()
    save(window, "toolbox")
    toolbox.hide()
    for algorithm in (
        QgsApplication.processingRegistry().providerById("attributeprofiles").algorithms()
    ):
        dialog = open_dialog(algorithm.name(), {})
        save(dialog, f"dialog-{algorithm.name()}")
        dialog.close()
    run("fp", {"INPUT": image}, "profiles")
    QgsProject.instance().removeMapLayer(QgsProject.instance().mapLayersByName("Profiles")[0])
    run("trainclassify", {"INPUT": image, "TRAINING": training, "CLASS_FIELD": "class"}, "classify")
    run_batch(image)


def main():
    status = 0
    try:
        tour()
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
        status = 1
    sys.__stdout__.flush()
    os._exit(status)


QTimer.singleShot(2000, main)
