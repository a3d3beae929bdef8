"""Labels that are written straight to a layer's file, and can still be taken back."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer

from ...algorithms.support.base import tr
from ...core.errors import ProfileError
from .classes import key_of
from .readers import without_readers


class Relabelling(NamedTuple):
    """A change of label: in the layer with the id `layer`, the features labelled `old` get `new`.

    Only those with these `ids` do, or all of them if that is None.
    """

    layer: str
    field: str
    old: str | None
    new: str | None
    ids: list[int] | None

    def redo(self) -> None:
        self._replace_in(QgsProject.instance().mapLayer(self.layer), self.old, self.new)

    def undo(self) -> None:
        self.undo_in(QgsProject.instance().mapLayer(self.layer))

    def undo_in(self, layer: QgsVectorLayer | None) -> None:
        self._replace_in(layer, self.new, self.old)

    def _replace_in(self, layer: Any, old: str | None, new: str | None) -> None:
        if layer and layer.isValid():
            ids = saved_with_label(layer, self.field, old, self.ids)
            _write_labels(layer, self.field, ids, new)


def saved_with_label(
    layer: QgsVectorLayer, field: str, label: str | None, among: list[int] | None = None
) -> list[int]:
    """Return the ids of the features that have a label in the layer's file."""
    provider = layer.dataProvider()
    if provider.fieldNameIndex(field) < 0:
        return []
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    if among is not None:
        request.setFilterFids(among)
    key = key_of(label)
    return [item.id() for item in provider.getFeatures(request) if key_of(item[field]) == key]


def _write_labels(layer: QgsVectorLayer, field: str, ids: Iterable[int], label: str | None) -> None:
    column = layer.dataProvider().fieldNameIndex(field)
    changes = {number: {column: label} for number in ids}
    if not changes:
        return
    with without_readers(layer):
        is_written = layer.dataProvider().changeAttributeValues(changes)
    if not is_written:
        raise ProfileError(
            tr("{0} cannot be written to.").format(layer.name()),
            tr("Export it as a GeoPackage, and choose that."),
        )
    layer.dataChanged.emit()
    layer.triggerRepaint()
