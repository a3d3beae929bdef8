"""The question before a run replaces files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ...algorithms.support.base import tr

BUTTONS = QMessageBox.StandardButton


class Replacing:
    """Only what the panel has just written, and nobody has changed since, goes unasked."""

    def __init__(self, parent: QWidget) -> None:
        self._parent = parent
        self._written: dict[Path, tuple[int, int]] = {}

    def note_written(self, paths: Sequence[Path]) -> None:
        self._written |= {path: _stamp(path) for path in paths if path.exists()}

    def are_as_written(self, paths: Sequence[Path]) -> bool:
        return all(path.exists() and self._written.get(path) == _stamp(path) for path in paths)

    def is_allowed(self, paths: Sequence[Path]) -> bool:
        """The files all lie in one folder."""
        taken = [path for path in paths if path.exists() and not self.are_as_written([path])]
        if not taken:
            return True
        question = tr("Replace these files in {0}?").format(taken[0].parent)
        box = QMessageBox(
            QMessageBox.Icon.Warning,
            tr("Label and Map"),
            "\n".join([question, "", *(path.name for path in taken)]),
            BUTTONS.Yes | BUTTONS.Cancel,
            self._parent,
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.button(BUTTONS.Yes).setText(tr("Replace"))
        box.setDefaultButton(BUTTONS.Cancel)
        answer = box.exec()
        box.deleteLater()
        return bool(answer == BUTTONS.Yes)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
