"""The panel's keys. They work whichever control has the keyboard, unless that takes text."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.gui import QgsMapCanvas
from qgis.PyQt import QtGui, QtWidgets, sip
from qgis.PyQt.QtCore import QEvent, QObject
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QWidget

from .tools import Tool

QShortcut: Any = getattr(QtGui, "QShortcut", None) or QtWidgets.QShortcut  # Qt 6 or 5.
Actions = Mapping[str, Callable[[], object]]
KEY_EVENTS = QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress


def bind(
    canvas: QgsMapCanvas, key: str, action: Callable[[], object], repeats: bool = False
) -> Any:
    """Return a shortcut in the map's window. If it `repeats`, a held key acts again and again."""
    shortcut = QShortcut(QtGui.QKeySequence(key), canvas)
    shortcut.setAutoRepeat(repeats)
    shortcut.activated.connect(action)
    shortcut.activatedAmbiguously.connect(action)  # The user gave the key a use in QGIS.
    return shortcut


def unbind(shortcut: Any) -> None:
    shortcut.setEnabled(False)
    shortcut.deleteLater()


class Shortcuts(QObject):
    """Binds keys to actions, while the form, the map or one of our tools is in use.

    They can also be held, for work that needs no tool.
    """

    def __init__(
        self,
        canvas: QgsMapCanvas,
        form: QWidget,
        single: Actions,
        repeating: Actions,
        overriding: Actions,
    ) -> None:
        """Bind the keys to their actions.

        A key that is held down does one of the `single` actions only once. QGIS has shortcuts for
        the `overriding` keys, and Qt would give each every other press.
        """
        super().__init__(form)
        self._canvas, self._form, self._is_held = canvas, form, False
        self._overriding = overriding
        self._watched: QWidget | None = None
        self._shortcuts = [bind(canvas, key, action) for key, action in single.items()]
        self._shortcuts += [
            bind(canvas, key, action, repeats=True) for key, action in repeating.items()
        ]
        self._links = [
            QApplication.instance().focusChanged.connect(self._follow_use),
            canvas.mapToolSet.connect(self._follow_use),
        ]
        self._follow_use()

    def hold(self, is_held: bool) -> None:
        self._is_held = is_held
        self._follow_use()

    def close(self) -> None:
        for link in self._links:
            QObject.disconnect(link)
        for shortcut in self._shortcuts:
            unbind(shortcut)
        self._watch(None)

    def eventFilter(self, widget: QObject, event: Any) -> bool:
        if event.type() not in KEY_EVENTS:
            return False
        modifiers = event.modifiers()
        pressed = QtGui.QKeySequence(event.key() | int(getattr(modifiers, "value", modifiers)))
        action = self._overriding.get(pressed.toString())
        if action is None or _holds_text(widget):
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            action()
        return True

    def _watch(self, widget: QWidget | None) -> None:
        if self._watched is not None and not sip.isdeleted(self._watched):
            self._watched.removeEventFilter(self)
        self._watched = widget
        if widget is not None:
            widget.installEventFilter(self)

    def _follow_use(self, *_: object) -> None:
        focus = QApplication.focusWidget()
        has_focus = focus is self._canvas or self._form.isAncestorOf(focus)
        is_in_use = self._is_held or has_focus or isinstance(self._canvas.mapTool(), Tool)
        for shortcut in self._shortcuts:
            shortcut.setEnabled(is_in_use)
        is_in_window = focus is not None and focus.window() is self._canvas.window()
        self._watch(focus if has_focus or (is_in_use and is_in_window) else None)


def _holds_text(widget: Any) -> bool:
    """Tell whether a widget has text of its own to undo."""
    if isinstance(widget, (QLineEdit, QAbstractSpinBox)):
        return bool(widget.text())
    return any(map(widget.inherits, ("QTextEdit", "QPlainTextEdit", "QsciScintilla")))
