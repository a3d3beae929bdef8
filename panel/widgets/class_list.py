"""The list of classes, each with its colour, its key and its number of samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import (
    QColorDialog,
    QHeaderView,
    QInputDialog,
    QMenu,
    QTreeWidget,
    QTreeWidgetItem,
)

from ...algorithms.support.base import tr
from ..samples.classes import Entry

KEYS = "1234567890"
SWATCH = 14


def swatch(colour: str) -> QIcon:
    pixmap = QPixmap(SWATCH, SWATCH)
    pixmap.fill(QColor(colour))
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)  # Or the selection would tint it.
    return icon


class ClassList(QTreeWidget):
    """It only asks for changes. `show_entries` tells it what came of them."""

    renamed = pyqtSignal(object, str)
    recoloured = pyqtSignal(object, str)
    merged = pyqtSignal(object, object)
    removed = pyqtSignal(object)
    pressed = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__(rootIsDecorated=False, uniformRowHeights=True, minimumHeight=110)
        self.setSizeAdjustPolicy(QTreeWidget.SizeAdjustPolicy.AdjustIgnored)
        self.setHeaderLabels([tr("Class"), tr("Key"), tr("Samples")])
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.entries: list[Entry] = []
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.itemDoubleClicked.connect(self._ask_name)

    @property
    def current(self) -> Entry | None:
        return self.entries[self.currentIndex().row()] if self.currentItem() else None

    def choose(self, row: int) -> None:
        if 0 <= row < len(self.entries):
            self.setCurrentItem(self.topLevelItem(row))

    def show_entries(self, entries: Sequence[Entry]) -> None:
        """The chosen class stays so or, if it has gone, the one in its place."""
        old, row = self.current, max(self.currentIndex().row(), 0)
        self.blockSignals(True)
        while self.topLevelItemCount() > len(entries):
            self.takeTopLevelItem(len(entries))
        self.entries = list(entries)
        for at, entry in enumerate(entries):
            item = self.topLevelItem(at) or QTreeWidgetItem(self)
            for column, text in enumerate((entry.name, KEYS[at : at + 1], f"{entry.samples:,}")):
                item.setText(column, text)
            item.setIcon(0, swatch(entry.colour))
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignCenter)
            item.setTextAlignment(2, Qt.AlignmentFlag.AlignCenter)
            row = at if old and entry.key == old.key else row
        self.choose(min(row, len(entries) - 1))
        self.blockSignals(False)

    def contextMenuEvent(self, event: Any) -> None:
        self.menu.popup(event.globalPos())

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_F2:
            self._ask_name()
        elif event.text().strip():
            self.pressed.emit(event)
        else:
            super().keyPressEvent(event)

    def _fill_menu(self) -> None:
        self.menu.clear()
        if (entry := self.current) is None:
            return
        self.menu.addAction(tr("Rename…"), self._ask_name)
        self.menu.addAction(tr("Colour…"), self._ask_colour)
        others = self.menu.addMenu(tr("Merge into"))
        others.setEnabled(len(self.entries) > 1)
        for other in (listed for listed in self.entries if listed != entry):
            action = others.addAction(swatch(other.colour), other.name.replace("&", "&&"))
            action.triggered.connect(lambda _, into=other: self.merged.emit(entry, into))
        self.menu.addSeparator()
        title = tr("Remove with its samples") if entry.samples else tr("Remove")
        self.menu.addAction(title, lambda: self.removed.emit(entry))

    def _ask_name(self, *_: object) -> None:
        if entry := self.current:
            name, agreed = QInputDialog.getText(self, tr("Rename"), tr("Name"), text=entry.name)
            if agreed and name != entry.name:
                self.renamed.emit(entry, name)

    def _ask_colour(self) -> None:
        if entry := self.current:
            colour = QColorDialog.getColor(QColor(entry.colour), self, entry.name)
            if colour.isValid():
                self.recoloured.emit(entry, colour.name())
