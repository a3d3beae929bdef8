"""Between the coordinates of the map, of the image and of the samples."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
)
from qgis.gui import QgsMapCanvas

from ..core.live.session import Session

SIDE_POINTS = 8


def moved(shape: QgsGeometry, source: Crs, target: Crs) -> QgsGeometry:
    """Return a copy of a shape in another CRS, or a null one if that has no place for it."""
    shape = QgsGeometry(shape)
    if source.isValid() and target.isValid() and source != target:
        try:
            shape.transform(QgsCoordinateTransform(source, target, QgsProject.instance()))
        except QgsCsException:
            return QgsGeometry()
    return shape


def moved_point(point: QgsPointXY, source: Crs, target: Crs) -> QgsPointXY | None:
    shape = moved(QgsGeometry.fromPointXY(point), source, target)
    return None if shape.isNull() else shape.asPoint()


def polygon(corners: list[tuple[float, float]]) -> QgsGeometry:
    """Return a polygon of these corners, with more points on its sides for another CRS to bend."""
    ring = [QgsPointXY(*corner) for corner in corners]
    return QgsGeometry.fromPolygonXY([ring]).densifyByCount(SIDE_POINTS)


def pixel_square(session: Session, place: QgsPointXY, scale: float = 1) -> QgsGeometry:
    """Return the outline of the pixel at a place, `scale` times as large, in the image's CRS."""
    row, column = session.pixel_at(place.x(), place.y())
    corners = (
        session.place_of(row + (1 + down * scale) / 2, column + (1 + across * scale) / 2)
        for down, across in ((-1, -1), (-1, 1), (1, 1), (1, -1))
    )
    return QgsGeometry.fromPolygonXY([[QgsPointXY(*corner) for corner in corners]])


def in_sight(canvas: QgsMapCanvas, outline: QgsGeometry, crs: Crs) -> list[tuple[float, float]]:
    """Return the corners, in its own CRS, of the part of an outline that the map shows."""
    settings = canvas.mapSettings()
    view = QgsGeometry.fromQPolygonF(settings.visiblePolygon()).convexHull()
    part = moved(outline, crs, settings.destinationCrs()).intersection(view)
    if part.isEmpty():  # It would still give one vertex.
        return []
    back = moved(part.densifyByCount(SIDE_POINTS), settings.destinationCrs(), crs)
    return [(vertex.x(), vertex.y()) for vertex in back.vertices()]
