"""The list of classes, each with its colour, its key, samples, area, factor and a switch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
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
SAMPLES_COLUMN, SHOW_COLUMN, AREA_COLUMN, FACTOR_COLUMN = 2, 3, 4, 5
CHECKED, UNCHECKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked


def swatch(colour: str) -> QIcon:
    pixmap = QPixmap(SWATCH, SWATCH)
    pixmap.fill(QColor(colour))
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)  # Or the selection would tint it.
    return icon


def _rounded(area: float | None) -> str:
    """Return an area to three figures, since a live map's is no more exact."""
    if area is None:
        return ""
    figures = f"{area:.3g}"
    return f"{float(figures):,.0f}" if area >= 100 else figures


class ClassList(QTreeWidget):
    """The list of classes. It only asks for changes, and `show_entries` shows what came of them."""

    renamed = pyqtSignal(object, str)
    recoloured = pyqtSignal(object, str)
    merged = pyqtSignal(object, object)
    removed = pyqtSignal(object)
    hidden = pyqtSignal(object, bool)

    def __init__(self) -> None:
        super().__init__(rootIsDecorated=False, uniformRowHeights=True, minimumHeight=62)
        self.setSizeAdjustPolicy(QTreeWidget.SizeAdjustPolicy.AdjustIgnored)
        self.setHeaderLabels([tr("Class"), tr("Key"), tr("Samples"), tr("Show"), "", ""])
        self.header().moveSection(SHOW_COLUMN, FACTOR_COLUMN)
        self.header().setMinimumSectionSize(SWATCH)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.entries: list[Entry] = []
        self._is_plain = False
        self._areas: dict[str, float] = {}
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.headerItem().setToolTip(SHOW_COLUMN, tr("Whether the live map shows the class"))
        self.headerItem().setToolTip(AREA_COLUMN, tr("The class's area in the live map"))
        self.headerItem().setToolTip(FACTOR_COLUMN, tr("The more-or-less factor"))
        self.itemDoubleClicked.connect(self._take_double_click)
        self.itemChanged.connect(self._ask_hiding)

    @property
    def current(self) -> Entry | None:
        return self.entries[self.currentIndex().row()] if self.currentItem() else None

    def choose(self, row: int) -> None:
        if 0 <= row < len(self.entries):
            self.setCurrentItem(self.topLevelItem(row))

    def show_keys_only(self, is_plain: bool) -> None:
        """Hide all but the names and keys, where the list is only to choose from."""
        self._is_plain = is_plain
        self.show_entries(self.entries)

    def show_areas(self, areas: dict[str, float], unit: str) -> None:
        """Show the mapped area of each class, by its key."""
        if areas != self._areas:
            self._areas = areas
            self.headerItem().setText(AREA_COLUMN, unit)
            self.show_entries(self.entries)

    def show_entries(self, entries: Sequence[Entry]) -> None:
        """List these classes. The chosen one stays so or, if it has gone, the one in its place."""
        old, row = self.current, max(self.currentIndex().row(), 0)
        with QSignalBlocker(self):
            while self.topLevelItemCount() > len(entries):
                self.takeTopLevelItem(len(entries))
            self.entries = list(entries)
            for at, entry in enumerate(entries):
                item = self.topLevelItem(at) or QTreeWidgetItem(self)
                self._fill(item, entry, KEYS[at : at + 1])
                if old and entry.key == old.key:
                    row = at
            self.choose(min(row, len(entries) - 1))
        for column, is_useful in (
            (SAMPLES_COLUMN, True),
            (SHOW_COLUMN, True),
            (AREA_COLUMN, bool(self._areas)),
            (FACTOR_COLUMN, any(entry.favour != 1 for entry in entries)),
        ):
            self.setColumnHidden(column, self._is_plain or not is_useful)

    def _fill(self, item: QTreeWidgetItem, entry: Entry, key: str) -> None:
        area = self._areas.get(entry.key)
        factor = f"\N{MULTIPLICATION SIGN}{entry.favour:.2g}" if entry.favour != 1 else ""
        texts = entry.name, key, f"{entry.samples:,}", "", _rounded(area), factor
        for column, text in enumerate(texts):
            item.setText(column, text)
        item.setCheckState(SHOW_COLUMN, UNCHECKED if entry.is_hidden else CHECKED)
        item.setIcon(0, swatch(entry.colour))
        for column in 1, SAMPLES_COLUMN, AREA_COLUMN:
            item.setTextAlignment(column, Qt.AlignmentFlag.AlignCenter)

    def contextMenuEvent(self, event: Any) -> None:
        self.menu.popup(event.globalPos())

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_F2:
            self._ask_name()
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

    def _take_double_click(self, _: QTreeWidgetItem, column: int) -> None:
        if column != SHOW_COLUMN and not self.isColumnHidden(SHOW_COLUMN):
            self._ask_name()

    def _ask_hiding(self, item: QTreeWidgetItem, _: int) -> None:
        entry = self.entries[self.indexOfTopLevelItem(item)]
        self.hidden.emit(entry, item.checkState(SHOW_COLUMN) == UNCHECKED)

    def _ask_name(self) -> None:
        if entry := self.current:
            name, agreed = QInputDialog.getText(self, tr("Rename"), tr("Name"), text=entry.name)
            if agreed and name != entry.name:
                self.renamed.emit(entry, name)

    def _ask_colour(self) -> None:
        if entry := self.current:
            colour = QColorDialog.getColor(QColor(entry.colour), self, entry.name)
            if colour.isValid():
                self.recoloured.emit(entry, colour.name())
