"""Outlines and rings that stand out against any image."""

from __future__ import annotations

from qgis.core import QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtGui import QColor

SHADOW, YELLOW = QColor(0, 0, 0, 170), QColor("#ffe600")


def new_frame(canvas: QgsMapCanvas, colour: QColor = YELLOW) -> QgsRubberBand:
    band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
    band.setStrokeColor(colour)
    band.setSecondaryStrokeColor(SHADOW)
    band.setFillColor(QColor(0, 0, 0, 0))
    band.setWidth(2)
    return band


class Ring:
    """`size` is in pixels of the screen."""

    def __init__(self, canvas: QgsMapCanvas, size: int) -> None:
        self._canvas, self._circles = canvas, [QgsVertexMarker(canvas), QgsVertexMarker(canvas)]
        for circle, colour, width in zip(self._circles, (QColor("black"), YELLOW), (5, 2)):
            circle.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
            circle.setIconSize(size)
            circle.setColor(colour)
            circle.setPenWidth(width)
        self.move_to(None)

    def move_to(self, place: QgsPointXY | None) -> None:
        """None hides it."""
        for circle in self._circles:
            circle.setVisible(place is not None)
            circle.setCenter(place or QgsPointXY())

    def close(self) -> None:
        for circle in self._circles:
            self._canvas.scene().removeItem(circle)
