"""A layer from Draw Validation Points. Each label goes straight to its file, so none is lost."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeatureRequest, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.support.base import tr
from ...algorithms.support.values import is_unset
from ...core.errors import ProfileError
from ...core.files.vectors.shapes import DESIGN_FIELD
from ...core.live.point_accuracy import ValidationPoint
from ...core.samples.legend import is_missing
from ..places import Crs
from .edit_stack import follow_edits
from .relabelling import Relabelling

LABEL_FIELD, ORDER_FIELD = "reference", "number"


class PointLayer(QObject):
    """A layer's validation `points`, in the order in which to label them and in the image's CRS."""

    changed = pyqtSignal()

    def __init__(self, layer: QgsVectorLayer, image: QgsRasterLayer) -> None:
        super().__init__()
        self.layer, self._image = layer, image
        if not self._has_fields():
            raise ProfileError(
                tr("{0} is no layer of validation points.").format(layer.name()),
                tr("Choose another, or draw new ones."),
            )
        signals = layer.dataChanged, image.crsChanged
        self._links = [signal.connect(self._read) for signal in signals]
        self._links += follow_edits(layer, self._read)
        self._read()

    @property
    def crs(self) -> Crs:
        return self._image.crs()

    def close(self) -> None:
        for link in self._links:
            QObject.disconnect(link)

    def relabelling(self, position: int, label: str | None) -> Relabelling:
        """Return the change that gives one point a label, or none."""
        old, ids = self.points[position].label, [self._ids[position]]
        return Relabelling(self.layer.id(), LABEL_FIELD, old, label, ids)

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


def _point(feature: Any) -> ValidationPoint:
    place, label = feature.geometry().vertexAt(0), feature[LABEL_FIELD]
    text = None if is_unset(label) or is_missing(label) else str(label)
    return ValidationPoint(place.x(), place.y(), str(feature[DESIGN_FIELD]), text)
