"""Whose steps are on a layer's undo stack: the panel's, or the user's with QGIS's own tools.

A layer is saved whole or not at all, so the panel saves it only if every step is its own. It
knows these by their titles, which last even when the panel is closed and opened again.
"""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt import sip

from ...algorithms.support.base import tr


def panel_title(action: str) -> str:
    """The title of one of the panel's steps."""
    return f"{tr('Label and Map')}: {action}"


def has_panel_edits(layer: QgsVectorLayer) -> bool:
    return any(_steps_by_panel(layer))


def has_user_edits(layer: QgsVectorLayer) -> bool:
    """Whether saving the layer would save anything that the panel did not do."""
    return any(
        other.isModified() and not all(_steps_by_panel(other) or [False])
        for other in _saved_together(layer)
    )


def follow_edits(layer: QgsVectorLayer, slot: Callable[[], None]) -> list[object]:
    """Call a slot after each edit of a layer, or each undo, and return the connections."""

    def follow_transaction(_index: int) -> None:
        """Call the slot within a transaction group, where QGIS signals only the first edit."""
        if sip.isdeleted(layer):  # Its undo stack signals once more as it goes.
            return
        if layer.isEditable() and layer.dataProvider().transaction():
            slot()

    return [
        layer.layerModified.connect(slot),
        layer.afterRollBack.connect(slot),
        layer.undoStack().indexChanged.connect(follow_transaction),
    ]


def _steps_by_panel(layer: QgsVectorLayer) -> list[bool]:
    """For each step that is neither saved nor undone, whether it is the panel's."""
    stack = layer.undoStack()
    return [stack.text(step).startswith(panel_title("")) for step in range(stack.index())]


def _saved_together(layer: QgsVectorLayer) -> list[QgsVectorLayer]:
    """List the layers that saving this one may save: with transaction groups, all of them."""
    project = QgsProject.instance()
    if hasattr(project, "transactionMode"):  # From QGIS 3.26.
        mode = project.transactionMode()
        has_groups = mode != type(mode).Disabled
    else:
        has_groups = project.autoTransaction()
    others = project.mapLayers().values() if has_groups else ()
    return [layer, *(other for other in others if isinstance(other, QgsVectorLayer))]
