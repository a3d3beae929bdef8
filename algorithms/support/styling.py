"""How results look when they are loaded."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsContrastEnhancement,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterMinMaxOrigin,
    QgsSingleBandGrayRenderer,
)

Style = Callable[[Any], None]

STRETCH = QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum


class _Styler(QgsProcessingLayerPostProcessorInterface):
    # QGIS keeps only the C++ half of a post-processor alive.
    waiting: ClassVar[list[_Styler]] = []

    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style
        self.waiting.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if layer is not None:
            self._style(layer)
        if self in self.waiting:
            self.waiting.remove(self)


class Loading:
    """The user's wish to load an output. It is made while preparing, and renewed after the work.

    A run on another thread has a context of its own, whose list of layers replaces the first.
    """

    def __init__(self, context: QgsProcessingContext, path: str, style: Style) -> None:
        self._path, self._style = path, style
        self._details = QgsProcessingContext.LayerDetails(
            context.layerToLoadOnCompletionDetails(path)
        )

    def renew(self, context: QgsProcessingContext) -> None:
        context.addLayerToLoadOnCompletion(self._path, self._details)
        context.layerToLoadOnCompletionDetails(self._path).setPostProcessor(_Styler(self._style))


def show_classes(layer: QgsRasterLayer) -> None:
    layer.loadNamedStyle(str(Path(layer.source()).with_suffix(".qml")))


def show_band(layer: QgsRasterLayer, band: int) -> None:
    """One band in grey, without the 2% darkest and brightest pixels' range."""
    layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), band))
    layer.setContrastEnhancement(STRETCH, QgsRasterMinMaxOrigin.Limits.CumulativeCut)


def show_share(layer: QgsRasterLayer) -> None:
    """The first band from black at 0 to white at 1."""
    renderer = QgsSingleBandGrayRenderer(layer.dataProvider(), 1)
    stretch = QgsContrastEnhancement(layer.dataProvider().dataType(1))
    stretch.setContrastEnhancementAlgorithm(STRETCH)
    stretch.setMinimumValue(0)
    stretch.setMaximumValue(1)
    renderer.setContrastEnhancement(stretch)
    layer.setRenderer(renderer)
