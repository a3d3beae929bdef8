"""A raster layer of the panel's, whose source is a file in memory that is replaced at times."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsDataProvider, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..canvas.places import Crs
from .project_files import IS_TRANSIENT


class TransientLayer(QObject):
    """It lasts only while the panel is open, and is left out of saved projects.

    `changed` says that `layer` has come or gone, and `toggled` that the user shows or hides it.
    """

    changed = pyqtSignal()
    toggled = pyqtSignal(bool)

    def __init__(self, name: str, parent: QObject) -> None:
        super().__init__(parent)
        self.layer: QgsRasterLayer | None = None
        self._name, self._project = name, QgsProject.instance()
        self._rasters: list[Any] = []
        self._links = [
            self._project.layersWillBeRemoved.connect(self._notice_removal),
            self._project.layerTreeRoot().visibilityChanged.connect(self._notice_visibility),
        ]

    def show(self, raster: Any, crs: Crs) -> None:
        """`raster` owns the file at its `path`. A new layer starts below all others."""
        if self.layer and raster is self._rasters[-1]:
            return
        self._rasters = [*self._rasters[-1:], raster]  # The last one may still be being drawn.
        if self.layer:
            options = QgsDataProvider.ProviderOptions()
            self.layer.setDataSource(raster.path, self.layer.name(), "gdal", options)
            self.layer.setCrs(crs)
            return
        settings = QgsRasterLayer.LayerOptions(False)
        settings.skipCrsValidation = True
        self.layer = QgsRasterLayer(raster.path, self._name, "gdal", settings)
        self.layer.setCrs(crs)
        self.layer.setCustomProperty(IS_TRANSIENT, True)
        self._project.addMapLayer(self.layer, False)
        self._project.layerTreeRoot().addLayer(self.layer).setExpanded(False)
        self.changed.emit()

    def set_visible(self, visible: bool) -> None:
        if node := self.layer and self._project.layerTreeRoot().findLayer(self.layer.id()):
            node.setItemVisibilityChecked(visible)

    def remove(self) -> None:
        layer, self.layer = self.layer, None
        if layer:
            self.changed.emit()
            # Not at once: QGIS may be in the middle of removing it with the other layers.
            QTimer.singleShot(0, partial(self._project.removeMapLayer, layer.id()))

    def close(self) -> None:
        self.remove()
        self._rasters = []
        for link in self._links:
            QObject.disconnect(link)

    def _notice_removal(self, removed: list[Any]) -> None:
        if self.layer and (self.layer.id() in removed or self.layer in removed):
            self.layer = None
            self.changed.emit()
            if len(removed) == 1:  # The user's wish, and not the end of the project.
                self.toggled.emit(False)

    def _notice_visibility(self, node: Any) -> None:
        if self.layer and hasattr(node, "layerId") and node.layerId() == self.layer.id():
            self.toggled.emit(node.itemVisibilityChecked())
