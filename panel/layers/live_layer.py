"""The live map: one raster layer, whose source is replaced at each round."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from qgis.core import (
    QgsColorRampShader,
    QgsDataProvider,
    QgsMapLayer,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...algorithms.support.base import tr
from ...core.files.rasters.memory_map import MemoryMap
from ...core.samples.legend import Legend
from ..samples.classes import Entry
from .project_files import IS_TRANSIENT

CONFIDENCE_COLOURS = ("#d7191c", "#fdae61", "#ffffbf", "#abd9e9", "#2c7bb6")


def shown_classes(legend: Legend, entries: Sequence[Entry]) -> list[Entry]:
    """A legend's classes, with the names and colours that they have by now."""
    known = {entry.key: entry for entry in entries}
    mapped = (
        Entry(c.name if legend.textual else c.value, c.name, c.colour) for c in legend.classes
    )
    return [known.get(entry.key, entry) for entry in mapped]


class LiveLayer(QObject):
    """It lasts only while the panel is open, and is left out of saved projects."""

    made = pyqtSignal(QgsMapLayer)
    gone = pyqtSignal()
    toggled = pyqtSignal(bool)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.layer: QgsRasterLayer | None = None
        self._project = QgsProject.instance()
        self._maps: list[MemoryMap] = []
        self._links = [
            self._project.layersWillBeRemoved.connect(self._notice_removal),
            self._project.layerTreeRoot().visibilityChanged.connect(self._notice_visibility),
        ]

    def show(self, result: MemoryMap, image: QgsMapLayer, others: Sequence[QgsMapLayer]) -> None:
        """Above the image and its other files. Call `style` next."""
        if self.layer and result is self._maps[-1]:
            return
        self._maps = [*self._maps[-1:], result]  # The last one may still be being drawn.
        if self.layer:
            options = QgsDataProvider.ProviderOptions()
            self.layer.setDataSource(result.path, self.layer.name(), "gdal", options)
            self.layer.setCrs(image.crs())
            return
        settings = QgsRasterLayer.LayerOptions(False)
        settings.skipCrsValidation = True
        self.layer = QgsRasterLayer(result.path, tr("Live map"), "gdal", settings)
        self.layer.setCrs(image.crs())
        self.layer.setCustomProperty(IS_TRANSIENT, True)
        self.made.emit(self.layer)
        self._project.addMapLayer(self.layer, False)
        root, ids = self._project.layerTreeRoot(), {layer.id() for layer in (image, *others)}
        below = next((node for node in root.findLayers() if node.layerId() in ids), None)
        group = below.parent() if below else root
        node = group.insertLayer(group.children().index(below) if below else 0, self.layer)
        node.setExpanded(False)

    def style(self, entries: Sequence[Entry], shows_confidence: bool, opacity: float) -> None:
        if not self.layer:
            return
        provider, legend = self.layer.dataProvider(), self._maps[-1].legend
        if shows_confidence:
            renderer = _confidence_renderer(provider, len(legend.classes))
        else:
            classes = [
                QgsPalettedRasterRenderer.Class(value, QColor(entry.colour), entry.name)
                for value, entry in enumerate(shown_classes(legend, entries), 1)
            ]
            renderer = QgsPalettedRasterRenderer(provider, 1, classes)
        renderer.setOpacity(opacity)
        self.layer.setRenderer(renderer)
        self.layer.triggerRepaint()

    def set_visible(self, visible: bool) -> None:
        if node := self.layer and self._project.layerTreeRoot().findLayer(self.layer.id()):
            node.setItemVisibilityChecked(visible)

    def remove(self) -> None:
        layer, self.layer = self.layer, None
        if layer:
            self.gone.emit()
            # Not at once: QGIS may be in the middle of removing it with the other layers.
            QTimer.singleShot(0, partial(self._project.removeMapLayer, layer.id()))

    def close(self) -> None:
        self.remove()
        self._maps = []
        for link in self._links:
            QObject.disconnect(link)

    def _notice_removal(self, removed: list[Any]) -> None:
        if self.layer and (self.layer.id() in removed or self.layer in removed):
            self.layer = None
            self.gone.emit()
            if len(removed) == 1:  # The user's wish, and not the end of the project.
                self.toggled.emit(False)

    def _notice_visibility(self, node: Any) -> None:
        if self.layer and hasattr(node, "layerId") and node.layerId() == self.layer.id():
            self.toggled.emit(node.itemVisibilityChecked())


def _confidence_renderer(provider: Any, class_count: int) -> Any:
    """From a guess, at which all classes are as likely, to certainty."""
    guess, last = 100 / class_count, len(CONFIDENCE_COLOURS) - 1
    steps = [round(guess + (100 - guess) * at / last) for at in range(last + 1)]
    ramp = QgsColorRampShader(steps[0], 100)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(step, QColor(colour), f"{step}%")
            for step, colour in zip(steps, CONFIDENCE_COLOURS)
        ]
    )
    shader = QgsRasterShader(steps[0], 100)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(provider, 2, shader)
    renderer.setClassificationMin(steps[0])
    renderer.setClassificationMax(100)
    return renderer
