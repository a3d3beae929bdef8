"""A class is renamed, merged or removed: a step on the training layer's undo stack."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any

from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.PyQt import QtGui, QtWidgets

from ...core.errors import ProfileError
from .classes import Entry, key_of
from .points import LABEL_FIELD, write_labels
from .sample_files import CLASS_FIELD

if TYPE_CHECKING:
    from .editing import Samples

QUndoCommand: Any = getattr(QtGui, "QUndoCommand", None) or QtWidgets.QUndoCommand  # Qt 6 or 5.


class ClassChange(QUndoCommand):
    """`new` takes the `place` of `old` in the list, and the points and fixes of `old` go to `heir`.

    Undone, the class comes back with its colour and with the same points and fixes.
    """

    def __init__(
        self, samples: Samples, old: Entry, new: Entry | None, heir: Entry | None, place: int
    ) -> None:
        super().__init__()
        self._samples, self._old, self._new, self._place = samples, old, new, place
        self._heir = heir if heir and heir.key != old.key else None
        self._moved: dict[str, list[int]] = {}

    def redo(self) -> None:
        self._samples.swap(self._old, self._new, self._place)
        for layer, field in self._followers():
            self._moved[layer.id()] = self._relabel(layer, field, self._old, self._heir, None)

    def undo(self) -> None:
        self._samples.swap(self._new, self._old, self._place)
        for layer, field in self._followers():
            among = None if self._new else self._moved.get(layer.id(), [])  # Renamed, or merged.
            self._relabel(layer, field, self._heir, self._old, among)

    def _followers(self) -> Iterator[tuple[QgsVectorLayer, str]]:
        choices = self._samples.choices
        for layer_id, field in (choices.points, LABEL_FIELD), (choices.fixes, CLASS_FIELD):
            layer = QgsProject.instance().mapLayer(layer_id)
            if self._heir and layer and layer.isValid() and field in layer.fields().names():
                yield layer, field

    def _relabel(
        self, layer: Any, field: str, old: Any, new: Any, among: Collection[int] | None
    ) -> list[int]:
        """The saved features of a class, all or those `among`. Returns their ids."""
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        ids = [
            feature.id()
            for feature in layer.dataProvider().getFeatures(request)
            if key_of(feature[field]) == old.key and (among is None or feature.id() in among)
        ]
        try:
            write_labels(layer, field, ids, new.text)
        except ProfileError as error:  # Qt calls this, and takes no exception.
            self._samples.failed.emit(str(error))
        return ids
