"""The panel's keys. They work whichever control has the keyboard, unless that takes text."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.gui import QgsMapCanvas
from qgis.PyQt import QtGui, QtWidgets
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QApplication, QWidget

from .tools import Tool

QShortcut: Any = getattr(QtGui, "QShortcut", None) or QtWidgets.QShortcut  # Qt 6 or 5.
Actions = Mapping[str, Callable[[], object]]


class Keys(QObject):
    """They are QGIS's again while neither the form, the map nor one of our tools is in use.

    That is unless they are held, for work that needs no tool.
    """

    def __init__(
        self, canvas: QgsMapCanvas, form: QWidget, single: Actions, repeating: Actions
    ) -> None:
        """A key that is held down does one of the `single` actions only once."""
        super().__init__(form)
        self._canvas, self._form, self._is_allowed = canvas, form, True
        self._is_held = False
        actions = {**single, **repeating}
        self._shortcuts = [QShortcut(QtGui.QKeySequence(key), canvas) for key in actions]
        for shortcut, (key, action) in zip(self._shortcuts, actions.items()):
            shortcut.setAutoRepeat(key in repeating)
            shortcut.activated.connect(action)
            shortcut.activatedAmbiguously.connect(action)  # The user gave the key a use in QGIS.
        self._links = [
            QApplication.instance().focusChanged.connect(self._follow_use),
            canvas.mapToolSet.connect(self._follow_use),
        ]
        self._follow_use()

    def allow(self, is_allowed: bool) -> None:
        self._is_allowed = is_allowed
        self._follow_use()

    def hold(self, is_held: bool) -> None:
        self._is_held = is_held
        self._follow_use()

    def close(self) -> None:
        for link in self._links:
            QObject.disconnect(link)
        for shortcut in self._shortcuts:
            shortcut.setEnabled(False)
            shortcut.deleteLater()

    def _follow_use(self, *_: object) -> None:
        focus = QApplication.focusWidget()
        has_focus = focus is self._canvas or self._form.isAncestorOf(focus)
        is_in_use = self._is_held or has_focus or isinstance(self._canvas.mapTool(), Tool)
        for shortcut in self._shortcuts:
            shortcut.setEnabled(self._is_allowed and is_in_use)
