"""A tour of the tutorial, which scripts/screenshots plays in a real QGIS window."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QLineEdit

from support import desktop

DEMO = Path(__file__).resolve().parents[1] / "demo-output"


def tour(window):
    iface, main = window.iface, window.iface.mainWindow()
    main.resize(1280, 760)
    iface.addRasterLayer(f"{DEMO}/indian_pines.tif", "indian_pines")
    iface.addVectorLayer(f"{DEMO}/training.gpkg", "training", "ogr")
    main.findChild(QDockWidget, "Browser").hide()
    toolbox = main.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    toolbox.findChild(QLineEdit).setText("attribute profiles")
    main.resizeDocks([toolbox], [340], Qt.Orientation.Horizontal)
    window.settle()
    iface.zoomFull()
    window.screenshot("toolbox")
    toolbox.hide()
    provider = QgsApplication.processingRegistry().providerById("attributeprofiles")
    for name in (algorithm.name() for algorithm in provider.algorithms()):
        dialog = window.dialog(name)
        window.screenshot(
            "classify-dialog" if name == "trainclassify" else f"dialog-{name}", dialog
        )
        dialog.close()
    for algorithm, name in ("fp", "profiles"), ("trainclassify", "classify"):
        window.run(algorithm, OUTPUT=window.loaded())
        iface.layerTreeView().expandAllNodes()
        iface.messageBar().clearWidgets()
        window.screenshot(f"{name}-result")
        window.project.removeMapLayer(window.layers()[0])


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        error = desktop.run(Path(__file__).resolve(), ["tour"], Path(scratch))["tour"]["error"]
        for picture in Path(scratch, "tour").glob("*.png"):
            shutil.copy(picture, sys.argv[1])
    sys.exit(error or None)
