"""A layer from Draw Validation Points. Each label goes straight to its file, so none is lost."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.support.base import tr
from ...algorithms.support.values import is_unset
from ...core.errors import ProfileError
from ...core.files.vectors.shapes import DESIGN_FIELD
from ...core.live.point_accuracy import ValidationPoint
from ...core.samples.legend import is_missing
from ..canvas.places import Crs

LABEL_FIELD, ORDER_FIELD = "reference", "number"


class PointLayer(QObject):
    """`points` are in the order in which to label them, and in `crs`."""

    changed = pyqtSignal()

    def __init__(self, layer: QgsVectorLayer, crs: Crs) -> None:
        super().__init__()
        self.layer, self.crs = layer, crs
        if not self._has_fields():
            problem = tr("{0} is no layer of validation points. Choose another, or draw new ones.")
            raise ProfileError(problem.format(layer.name()))
        signals = layer.dataChanged, layer.layerModified, layer.afterRollBack
        self._links = [signal.connect(self._read) for signal in signals]
        self._read()

    def close(self) -> None:
        for link in self._links:
            QObject.disconnect(link)

    def set_label(self, position: int, label: str | None) -> None:
        write_labels(self.layer, LABEL_FIELD, [self._ids[position]], label)

    def _has_fields(self) -> bool:
        return {LABEL_FIELD, ORDER_FIELD, DESIGN_FIELD} <= set(self.layer.fields().names())

    def _read(self) -> None:
        request = QgsFeatureRequest().addOrderBy(ORDER_FIELD)
        request.setDestinationCrs(self.crs, QgsProject.instance().transformContext())
        features = self.layer.getFeatures(request) if self._has_fields() else ()
        drawn = [item for item in features if item.hasGeometry() and item[DESIGN_FIELD]]
        self._ids = [feature.id() for feature in drawn]
        self.points = list(map(_point, drawn))
        self.changed.emit()


def write_labels(layer: QgsVectorLayer, field: str, ids: Iterable[int], label: str | None) -> None:
    """Past the layer's edit buffer, so that it is saved at once."""
    column = layer.dataProvider().fieldNameIndex(field)
    changes = {number: {column: label} for number in ids}
    if changes and not layer.dataProvider().changeAttributeValues(changes):
        problem = tr("{0} cannot be written to. Export it as a GeoPackage, and choose that.")
        raise ProfileError(problem.format(layer.name()))
    layer.dataChanged.emit()
    layer.triggerRepaint()


def _point(feature: Any) -> ValidationPoint:
    place, label = feature.geometry().vertexAt(0), feature[LABEL_FIELD]
    text = None if is_unset(label) or is_missing(label) else str(label)
    return ValidationPoint(place.x(), place.y(), str(feature[DESIGN_FIELD]), text)
