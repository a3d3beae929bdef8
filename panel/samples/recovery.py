"""Brings back the work in the journals that a crashed QGIS has left."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QLockFile

from ...algorithms.support.base import tr
from ..choices import Choices
from . import sample_files
from .classes import Entry, factors_text
from .journal_files import abandoned_journals
from .relabelling import Relabelling
from .unsaved import Data, Unsaved, has_edits


class LostWork:
    """The unsaved work in one abandoned journal. While this lasts, no other QGIS offers it.

    `edits` are by the id of their layer. `relabellings` are what the unsaved changes of classes
    have already written to other layers, and `others` the jobs of the project's other images.
    """

    def __init__(self, path: Path, lock: QLockFile, record: Data) -> None:
        record = _upgraded(record) if record["version"] == 1 else record
        self._path, self._lock, self._layers = path, lock, record["layers"]
        self.choices = Choices.from_dict(record["choices"])
        self.others = list(map(Choices.from_dict, record["others"]))
        self.classes = [Entry(*entry) for entry in record["classes"]]
        self.edits: dict[str, Data] = record["edits"]
        self.relabellings = [Relabelling(*item) for item in record["relabellings"]]
        edited = [layer_id for layer_id, edits in self.edits.items() if has_edits(edits)]
        self.is_of_fixes = edited == [self.choices.fixes]
        names = ", ".join(self._layers[layer_id]["name"] for layer_id in edited or self.edits)
        self.offer = tr("Work on {0} was not saved ({1}).").format(names, record["time"])
        if added := sum(len(edits["added"]) for edits in self.edits.values()):
            self.offer += " " + tr("New shapes: {0}.").format(added)

    def open_layers(self) -> str:
        """Add the layers that the project lacks, take up their ids, and return what to tell.

        Edits fit only the features that were saved then. If those are others by now, the new
        shapes alone come back, in a new layer.
        """
        wanted = (layer_id for job in (*self.others, self.choices) for layer_id in job.layer_ids)
        layers = {
            layer_id: _found_or_opened(self._layers[layer_id])
            for layer_id in wanted
            if layer_id in self._layers
        }
        said = []
        for layer_id, edits in self.edits.items():
            if not _fits(layers[layer_id], edits):
                layers[layer_id] = self._stand_in(layer_id, layers.get(self.choices.image))
                # Saving a new layer can harm nothing.
                edits |= {"changed": {}, "deleted": [], "has_user_edits": False}
                if self._layers[layer_id]["provider"] != "memory":
                    text = tr("{0} has changed since or is gone, so the new shapes are in {1}.")
                    said.append(
                        text.format(self._layers[layer_id]["name"], layers[layer_id].name())
                    )
        project = QgsProject.instance()
        for layer in filter(None, layers.values()):
            if not project.mapLayer(layer.id()):
                project.addMapLayer(layer)
        self._take_ids({old: layer.id() for old, layer in layers.items() if layer})
        return " ".join(said)

    def discard(self) -> None:
        """Give the work up, and with it the labels that followed an unsaved merge or renaming."""
        for relabelling in reversed(self.relabellings):
            if relabelling.layer in self._layers:
                relabelling.undo_in(_found_or_opened(self._layers[relabelling.layer]))
        self.remove()

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)
        self._lock.unlock()

    def _take_ids(self, ids: dict[str, str]) -> None:
        self.choices = self.choices.with_layers(ids)
        self.others = [job.with_layers(ids) for job in self.others]
        self.edits = {ids[layer_id]: edits for layer_id, edits in self.edits.items()}
        self.relabellings = [
            item._replace(layer=ids[item.layer]) for item in self.relabellings if item.layer in ids
        ]

    def _stand_in(self, layer_id: str, image: QgsRasterLayer | None) -> QgsVectorLayer:
        """Make an empty GeoPackage with a layer's fields."""
        described = self._layers[layer_id]
        empty = QgsVectorLayer(self.edits[layer_id]["structure"], described["name"], "memory")
        empty.setCrs(QgsCoordinateReferenceSystem.fromWkt(described["crs"]))
        purpose = "fixes" if layer_id == self.choices.fixes else "restored"
        return sample_files.saved_layer(empty, image or empty, purpose)


def lost_work() -> Iterator[LostWork]:
    """Yield the work in each abandoned journal, the latest first."""
    for path, lock, record in abandoned_journals():
        try:
            yield LostWork(path, lock, record)
        except (ValueError, KeyError, TypeError):
            continue


def _upgraded(record: Data) -> Data:
    """Convert a journal of version 1, which was of one layer: the samples or the fixes."""
    choices = record["choices"]
    layer_id = record.get("layer", choices["samples"])
    facts = {name: record[name] for name in ("structure", "saved_digest", "has_user_edits")}
    classes = record["classes"] if layer_id == choices["samples"] else []
    entries = [Entry(*entry) for entry in classes]
    factors = {entry.key: entry.favour for entry in entries}
    return record | {
        "choices": choices | {"favour": factors_text(factors)},
        "others": [],
        "classes": classes,
        "edits": {layer_id: record["edits"] | facts},
        "relabellings": [],
    }


def _fits(layer: QgsVectorLayer | None, edits: Data) -> bool:
    if layer is None:
        return False
    if not has_edits(edits):
        return True
    return not layer.isModified() and Unsaved(layer).saved_digest() == edits["saved_digest"]


def _found_or_opened(described: Data) -> Any:
    """Return the project's layer of a source, or else a new one, or None if it does not open."""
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
