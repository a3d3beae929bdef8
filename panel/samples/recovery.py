"""Brings back the work in the journals that a crashed QGIS has left."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QLockFile

from ...algorithms.support.base import tr
from ..choices import Choices
from . import sample_files
from .classes import Entry
from .journal import JOURNAL_VERSION, journal_folder, take_lock
from .unsaved import Data, Unsaved


class LostWork:
    """One journal. While this lasts, no other QGIS offers it."""

    def __init__(self, path: Path, lock: QLockFile, record: Data) -> None:
        self._path, self._lock, self._record = path, lock, record
        self._layers = record["layers"]
        self._choices = Choices.from_dict(record["choices"])
        self.classes = [Entry(*entry) for entry in record["classes"]]
        self.edits: Data = record["edits"]
        self.has_user_edits: bool = record["has_user_edits"]
        self._layer_id: str = record.get("layer", self._choices.samples)
        self.is_of_fixes = self._layer_id == self._choices.fixes
        self.name: str = self._layers[self._layer_id]["name"]
        self.offer = tr("Work on {0} was not saved ({1}).").format(self.name, record["time"])
        if added := len(self.edits["added"]):
            self.offer += " " + tr("New shapes: {0}.").format(added)

    def open_layers(self) -> tuple[Choices, str]:
        """The choices of then, with the layers added that the project lacks; and what to say.

        The edits fit only the features that were saved then. If those are others by now, the
        samples' layer is a new one, and `edits` become the new samples alone.
        """
        samples_id, said = self._layer_id, ""
        layers = {
            layer_id: _found_or_opened(self._layers[layer_id])
            for layer_id in self._choices.layer_ids
            if layer_id in self._layers
        }
        if not self._fits(layers[samples_id]):
            described = self._layers[samples_id]
            empty = QgsVectorLayer(self._record["structure"], self.name, "memory")
            empty.setCrs(QgsCoordinateReferenceSystem.fromWkt(described["crs"]))
            beside = layers.get(self._choices.image) or empty
            purpose = "fixes" if self.is_of_fixes else "restored"
            layers[samples_id] = sample_files.saved_layer(empty, beside, purpose)
            self.edits = self.edits | {"changed": {}, "deleted": []}
            self.has_user_edits = False  # Saving a new layer can harm nothing.
            if described["provider"] != "memory":
                text = tr("{0} has changed since or is gone, so the new samples are in {1}.")
                said = text.format(self.name, layers[samples_id].name())
        project = QgsProject.instance()
        for layer in filter(None, layers.values()):
            if not project.mapLayer(layer.id()):
                project.addMapLayer(layer)
        ids = {old: layer.id() for old, layer in layers.items() if layer}
        return self._choices.with_layers(ids), said

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)
        self._lock.unlock()

    def _fits(self, layer: QgsVectorLayer | None) -> bool:
        if layer is None or layer.isModified():
            return False
        return bool(Unsaved(layer).saved_digest() == self._record["saved_digest"])


def lost_work() -> Iterator[LostWork]:
    """The latest first. A file that this release cannot read is left for one that can."""
    for path in sorted(journal_folder().glob("*.json"), key=_changed_at, reverse=True):
        if lock := take_lock(path):
            try:
                record = json.loads(path.read_text())
                if record["version"] <= JOURNAL_VERSION:
                    yield LostWork(path, lock, record)
            except (OSError, ValueError, KeyError, TypeError):
                continue


def _changed_at(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # Another QGIS has just removed it.
        return 0


def _found_or_opened(described: Data) -> Any:
    """The project's layer of that source, or else a new one, or None if it cannot be opened."""
    if described["provider"] == "memory":
        return None
    for layer in QgsProject.instance().mapLayers().values():
        if layer.isValid() and layer.publicSource() == described["source"]:
            return layer
    kind = QgsRasterLayer if described["is_raster"] else QgsVectorLayer
    options = kind.LayerOptions()
    options.skipCrsValidation = True
    layer = kind(described["source"], described["name"], described["provider"], options)
    layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(described["crs"]))
    if described["is_ours"]:
        layer.setCustomProperty(sample_files.IS_OURS, True)
    return layer if layer.isValid() else None
