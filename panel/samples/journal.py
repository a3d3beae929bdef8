"""What a crash would lose, in a small file that is replaced after each edit.

Saving the layer itself at each click would end what can be undone. A journal is JSON in the QGIS
profile, and `recovery` reads it. A lock beside it tells other QGIS windows that its owner lives.
"""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsMapLayer, QgsMemoryProviderUtils, QgsProject
from qgis.PyQt.QtCore import QLockFile, QObject, QTimer, pyqtSignal

from ...algorithms.support.base import tr
from ...algorithms.support.sample_layers import wkt
from ..choices import Choices
from .classes import Entry
from .edit_stack import has_user_edits
from .sample_files import IS_OURS
from .unsaved import Data, Unsaved

JOURNAL_VERSION = 1
OBJECT_NAME = "AttributeProfilesJournal"


def journal_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "attributeprofiles-unsaved")


def take_lock(path: Path) -> QLockFile | None:
    """None while a running QGIS holds it, this one included."""
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # Only the end of its process frees it, and never its age.
    return lock if lock.tryLock(0) else None


class Journal(QObject):
    """Of one layer. It outlasts the panel for as long as that layer has unsaved edits.

    While the panel is open, it also keeps classes and choices that no saved project has.
    """

    failed = pyqtSignal(str)

    def __init__(self, layer: Any, choices: Choices, entries: Sequence[Entry]) -> None:
        for earlier in layer.findChildren(QObject, OBJECT_NAME):
            earlier.end()
        super().__init__(layer, objectName=OBJECT_NAME)
        self._layer, self._path = layer, journal_folder() / f"{uuid.uuid4().hex}.json"
        self._lock: QLockFile | None = None
        self._digest, self._is_attended = "", True
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self.update)
        self._links = [
            layer.layerModified.connect(self._timer.start),
            layer.afterRollBack.connect(self.update),
            layer.beforeCommitChanges.connect(self.wait),  # A reader would lock the file.
            layer.afterCommitChanges.connect(self._after_commit),
            layer.willBeDeleted.connect(self._stop),
        ]
        self._saved_classes, self._saved_choices = _listed(entries), choices
        self.note_choices(choices)
        self.note_classes(entries)

    def note_choices(self, choices: Choices) -> None:
        """With their layers' sources, since the project may never be saved."""
        project = QgsProject.instance()
        layers = filter(None, map(project.mapLayer, choices.layer_ids))
        self._choices = choices
        self._setting = {
            "layer": self._layer.id(),
            "choices": choices._asdict(),
            "layers": {layer.id(): _described(layer) for layer in layers},
        }
        self._timer.start()

    def note_classes(self, entries: Sequence[Entry]) -> None:
        self._classes = _listed(entries)
        self._timer.start()

    def note_classes_saved(self) -> None:
        self._saved_classes = self._classes
        self._timer.start()

    def note_project_saved(self) -> None:
        self._saved_choices = self._choices
        self.note_classes_saved()

    def leave(self) -> None:
        """The panel has saved what it may."""
        self._is_attended = False
        self.update()

    def update(self) -> None:
        self._timer.stop()
        layer = self._layer
        is_new = (self._classes, self._choices) != (self._saved_classes, self._saved_choices)
        is_fleeting = layer.providerType() == "memory" or is_new
        if layer.isValid() and (layer.isModified() or (self._is_attended and is_fleeting)):
            self._start_writing()
        elif self._is_attended:
            self._remove()
        else:
            self.end()

    def wait(self, *_: object) -> bool:
        """Until the file is up to date. False if it could not be written."""
        return bool(self._writing and self._writing.exception() is None and self._path.exists())

    def end(self) -> None:
        self._remove()
        self._stop()
        self.setObjectName("")
        self.deleteLater()

    def _stop(self) -> None:
        """The file stays, to be offered, if its layer went with edits that nobody asked about."""
        self._timer.stop()
        for link in self._links:
            QObject.disconnect(link)
        self._writer.shutdown()
        self._lock = None

    def _after_commit(self) -> None:
        self._digest = ""
        self.update()

    def _remove(self) -> None:
        self.wait()
        with suppress(OSError):
            self._path.unlink()
        self._lock = None

    def _start_writing(self) -> None:
        layer = self._layer
        empty = QgsMemoryProviderUtils.createMemoryLayer("", layer.fields(), layer.wkbType())
        record = self._setting | {
            "version": JOURNAL_VERSION,
            "time": datetime.now().isoformat(" ", "minutes"),
            "classes": self._classes,
            "has_user_edits": has_user_edits(layer),
            "structure": empty.source(),
        }
        if self._writing:
            self._writing.cancel()  # Unless it has begun.
        self._writing = self._writer.submit(self._write, record, Unsaved(layer))

    def _write(self, record: Data, unsaved: Unsaved) -> None:
        """On the writer's thread, as the first time reads all of the layer's file."""
        self._digest = self._digest or unsaved.saved_digest()
        text = json.dumps(record | {"saved_digest": self._digest, "edits": unsaved.edits()})
        draft = self._path.with_suffix(".part")
        try:
            self._path.parent.mkdir(exist_ok=True)
            self._lock = self._lock or take_lock(self._path)
            with draft.open("w") as stream:
                stream.write(text)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(self._path)
        except OSError as error:
            problem = tr("A crash would lose new samples, as {0} cannot be written ({1}).")
            self.failed.emit(problem.format(self._path.parent, error.strerror))
            raise


def _listed(entries: Sequence[Entry]) -> list[list[Any]]:
    return [list(entry._replace(samples=0)) for entry in entries]


def _described(layer: QgsMapLayer) -> Data:
    """Without a database's password."""
    return {
        "name": layer.name(),
        "source": layer.publicSource(),
        "provider": layer.providerType(),
        "is_raster": layer.inherits("QgsRasterLayer"),
        "crs": wkt(layer.crs()),
        "is_ours": bool(layer.customProperty(IS_OURS)),
    }
