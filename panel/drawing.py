"""Connects the class list and the map tools to the training layer, or to the layer of fixes."""

from __future__ import annotations

import html
from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsGeometry, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.support.base import tr
from ..core.errors import ProfileError
from .canvas.places import Crs, moved
from .canvas.toolset import Toolset
from .choices import Choices
from .samples.classes import Entry
from .samples.editing import POINTS, Samples
from .samples.recovery import LostWork
from .samples.sample_files import CLASS_FIELD
from .widgets.form import Form


class Drawing(QObject):
    """The classes are always those of `samples`. Shapes go to `fixes` while there are any.

    `spared` takes out of a sample's shape what must not train. `told` has what went wrong with
    the last action, or nothing.
    """

    edited = pyqtSignal()
    restyled = pyqtSignal()
    acted = pyqtSignal()
    told = pyqtSignal(str)

    def __init__(self, iface: Any, form: Form, tools: Toolset) -> None:
        super().__init__(tools)
        self.samples: Samples | None = None
        self.fixes: Samples | None = None
        self.spared: Callable[[QgsGeometry, Crs], QgsGeometry] = lambda shape, _: shape
        self._iface, self._form, self._tools = iface, form, tools
        for tool in tools.all:
            tool.drawn.connect(self._label)
            tool.erased.connect(self._erase)
        form.undo.clicked.connect(lambda: self._act(self._target, Samples.undo))
        form.redo.clicked.connect(lambda: self._act(self._target, Samples.redo))
        form.favour.chosen.connect(self._favour)
        classes = form.classes
        classes.currentItemChanged.connect(self._show_class)
        classes.hidden.connect(partial(self.change_classes, Samples.hide))
        classes.renamed.connect(partial(self.change_classes, Samples.rename))
        classes.recoloured.connect(partial(self.change_classes, Samples.recolour))
        classes.merged.connect(partial(self.change_classes, Samples.merge))
        classes.removed.connect(partial(self.change_classes, Samples.remove_class))

    @property
    def entries(self) -> list[Entry]:
        return self.samples.entries if self.samples else []

    @property
    def _target(self) -> Samples | None:
        return self.fixes or self.samples

    def attach(self, layer: QgsVectorLayer | None, choices: Choices) -> None:
        """To a training layer, or to none."""
        self._leave(self.samples)
        self.samples = self._opened(layer, choices.field, choices)
        if self.samples:
            self.samples.edited.connect(partial(self._follow, self.edited))
            self.samples.restyled.connect(partial(self._follow, self.restyled))
        else:
            self._tools.reset()
        self._follow(self.edited)

    def attach_fixes(self, layer: QgsVectorLayer | None, choices: Choices) -> None:
        self._leave(self.fixes)
        self.fixes = self._opened(layer, CLASS_FIELD, choices)
        if self.fixes:
            self.fixes.edited.connect(self._show_undo)
            self.fixes.restyled.connect(self._show_undo)
            self.fixes.take_classes(self.entries)
        self._show_undo()

    def note_choices(self, choices: Choices) -> None:
        for samples in filter(None, (self.samples, self.fixes)):
            samples.note_choices(choices)

    def save(self) -> None:
        for samples in filter(None, (self.samples, self.fixes)):
            self._save(samples, is_leaving=False)

    def add_class(self) -> bool:
        """Choose the class that is named in the box, and add it first if it is new."""
        box = self._form.name
        name = " ".join(box.text().split())
        names = [entry.name.casefold() for entry in self.entries]
        if name.casefold() not in names and not self.change_classes(Samples.add_class, name):
            return False
        box.clear()
        if not name[0].isdigit():  # After "311 forest", expect "312 …".
            box.rest()
        self._form.classes.choose([*names, name.casefold()].index(name.casefold()))
        return True

    def change_classes(self, action: Callable[..., object], *arguments: object) -> bool:
        if self.fixes:  # A new name reaches only those that are saved.
            self._save(self.fixes, is_leaving=False)
        return self._act(self.samples, action, *arguments)

    def activate_layer(self) -> None:
        """QGIS's Undo acts on the active layer."""
        if self._target and self._iface.activeLayer() is not self._target.layer:
            self._iface.setActiveLayer(self._target.layer)

    def restore(self, lost: LostWork) -> bool:
        return self._act(self._target, Samples.restore, lost)

    def close(self) -> None:
        self.attach_fixes(None, Choices())
        self.attach(None, Choices())

    def _opened(self, layer: QgsVectorLayer | None, field: str, choices: Choices) -> Samples | None:
        try:
            samples = Samples(layer, field, choices) if layer and field else None
        except ProfileError as error:
            self.told.emit(str(error))
            return None
        if samples:
            samples.journal.failed.connect(self.told)
            samples.failed.connect(self.told)
        return samples

    def _leave(self, samples: Samples | None) -> None:
        if samples:
            self._save(samples, is_leaving=True)
            samples.close()

    def _save(self, samples: Samples, is_leaving: bool) -> None:
        try:
            said = samples.save(is_leaving)
        except ProfileError as error:
            said = str(error)
        if said:  # The panel may be closing.
            self._iface.messageBar().pushWarning(tr("Label and Map"), html.escape(said))

    def _favour(self, factor: float) -> None:
        if entry := self._form.classes.current:
            self.change_classes(Samples.favour, entry, factor)

    def _show_class(self, *_: object) -> None:
        entry = self._form.classes.current
        self._form.favour.show_class(entry)
        for tool in self._tools.all:
            tool.set_class(entry)

    def _show_undo(self) -> None:
        stack = self._target and self._target.layer.undoStack()
        self._form.undo.setEnabled(stack is not None and stack.canUndo())
        self._form.redo.setEnabled(stack is not None and stack.canRedo())

    def _follow(self, signal: Any) -> None:
        self._form.classes.show_entries(self.entries)
        if self.fixes:
            self.fixes.take_classes(self.entries)
        self._show_class()
        self._show_undo()
        signal.emit()

    def _label(self, shape: QgsGeometry, spot: QgsGeometry, crs: Crs, entry: Entry | None) -> None:
        target = self._target
        if target and self._lacks_field(target):
            return
        if target is None or entry is None:
            self.told.emit(tr("Name a class first."))
            self._form.name.ask()
            return
        if moved(shape, crs, target.layer.crs()).isEmpty():
            self.told.emit(tr("The image has no data there."))
            return
        if target is self.fixes:
            entry = entry._replace(value=entry.text)
        else:
            shape, spot = self.spared(shape, crs), self.spared(spot, crs)
        if (spot if target.layer.geometryType() == POINTS else shape).isEmpty():
            self.told.emit(tr("That pixel is a validation point, which must not train."))
        else:
            placed = (moved(drawn, crs, target.layer.crs()) for drawn in (shape, spot))
            self._act(target, Samples.label, *placed, entry)

    def _erase(self, around: QgsRectangle) -> None:
        if target := self._target:
            settings = self._iface.mapCanvas().mapSettings()
            self._act(target, Samples.erase, settings.mapToLayerCoordinates(target.layer, around))

    def _lacks_field(self, samples: Samples) -> bool:
        if samples.field in samples.layer.fields().names():
            return False
        self.told.emit(tr("The class field is gone. Choose another field, or another layer."))
        return True

    def _act(
        self, samples: Samples | None, action: Callable[..., object], *arguments: object
    ) -> bool:
        if samples is None or self._lacks_field(samples):
            return False
        self.told.emit("")
        try:
            action(samples, *arguments)
        except ProfileError as error:
            self.told.emit(str(error))
            return False
        self.acted.emit()
        return True
