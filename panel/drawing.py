"""Connects the class list, the tool buttons and the map tools to the training layer."""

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
from .canvas.tools import BrushTool, PolygonTool, RegionTool, Tool
from .choices import Choices
from .pipeline import Pipeline
from .samples.classes import Entry
from .samples.editing import Samples
from .samples.recovery import LostWork
from .widgets.form import Form


class Drawing(QObject):
    """`told` has what went wrong with the last action, or nothing."""

    edited = pyqtSignal()
    restyled = pyqtSignal()
    switched = pyqtSignal()
    acted = pyqtSignal()
    told = pyqtSignal(str)

    def __init__(self, iface: Any, form: Form, pipeline: Pipeline) -> None:
        super().__init__(pipeline)
        self.samples: Samples | None = None
        self._iface, self._form, self._canvas = iface, form, iface.mapCanvas()
        self.region = RegionTool(self._canvas, pipeline)
        self._tools: dict[Any, Tool] = {
            form.region: self.region,
            form.brush: BrushTool(self._canvas),
            form.polygon: PolygonTool(self._canvas),
        }
        self._last: Tool = self.region
        for button, tool in self._tools.items():
            button.clicked.connect(partial(self._switch, tool))
            tool.drawn.connect(self._label)
            tool.erased.connect(self._erase)
            tool.resized.connect(self._show_tool)
        self._link = self._canvas.mapToolSet.connect(self._show_tool)
        form.extent.valueChanged.connect(lambda level: self._last.set_level(level))
        form.undo.clicked.connect(
            lambda: self._act(lambda samples: samples.layer.undoStack().undo())
        )
        form.redo.clicked.connect(
            lambda: self._act(lambda samples: samples.layer.undoStack().redo())
        )
        form.only_one.clicked.connect(self._add_everything_else)
        classes = form.classes
        classes.currentItemChanged.connect(self._show_class)
        classes.clicked.connect(lambda index: self.choose_class(index.row()))
        classes.hidden.connect(partial(self._act, Samples.hide))
        classes.renamed.connect(partial(self._act, Samples.rename))
        classes.recoloured.connect(partial(self._act, Samples.recolour))
        classes.merged.connect(partial(self._act, Samples.merge))
        classes.removed.connect(partial(self._act, Samples.remove_class))
        self._show_tool()

    @property
    def entries(self) -> list[Entry]:
        return self.samples.entries if self.samples else []

    @property
    def tool_name(self) -> str:
        return next((button.objectName() for button in self._tools if button.isChecked()), "")

    def attach(self, layer: QgsVectorLayer | None, choices: Choices) -> None:
        self.save(is_leaving=True)
        if self.samples:
            self.samples.close()
        self.samples = None
        try:
            if layer and choices.field:
                self.samples = Samples(layer, choices)
                self.samples.journal.failed.connect(self.told)
                self.samples.edited.connect(partial(self._follow, self.edited))
                self.samples.restyled.connect(partial(self._follow, self.restyled))
        except ProfileError as error:
            self.told.emit(str(error))
        if not self.samples:
            self._canvas.unsetMapTool(self._last)
            self._last = self.region
            self._show_tool()
        self._follow(self.edited)

    def save(self, is_leaving: bool = False) -> None:
        try:
            said = self.samples.save(is_leaving) if self.samples else ""
        except ProfileError as error:
            said = str(error)
        if said:  # The panel may be closing.
            self._iface.messageBar().pushWarning(tr("Label and Map"), html.escape(said))

    def add_class(self) -> None:
        """Choose the class that is named in the box, and add it first if it is new."""
        box = self._form.name
        name = " ".join(box.text().split())
        names = [entry.name.casefold() for entry in self.entries]
        if name.casefold() not in names and not self._act(Samples.add_class, name):
            return
        box.clear()
        if not name[0].isdigit():  # After "311 forest", expect "312 …".
            box.rest()
        self._form.classes.choose([*names, name.casefold()].index(name.casefold()))
        self._canvas.setMapTool(self._last)

    def choose_class(self, row: int) -> None:
        self.take_up()
        self._form.classes.choose(row)

    def resize(self, step: int) -> None:
        self._last.resize(step)

    def put_down(self) -> None:
        if self.tool_name:
            self._iface.actionPan().trigger()

    def restore(self, lost: LostWork) -> bool:
        return self._act(Samples.restore, lost)

    def take_up(self) -> None:
        """Make the last tool the map's again, and give the map the keyboard."""
        if self.samples:
            self._switch(self._last, True)

    def close(self) -> None:
        self.attach(None, Choices())
        QObject.disconnect(self._link)
        for tool in self._tools.values():
            tool.close()

    def _add_everything_else(self) -> None:
        if self._act(Samples.add_everything_else):
            self.choose_class(0)

    def _switch(self, tool: Tool, is_on: bool) -> None:
        if not is_on:
            self._iface.actionPan().trigger()
        elif self._canvas.mapTool() is not tool:
            self._canvas.setMapTool(tool)
        self._canvas.setFocus()

    def _show_tool(self, *_: object) -> None:
        for button, tool in self._tools.items():
            button.setChecked(self._canvas.mapTool() is tool)
            self._last = tool if button.isChecked() else self._last
        slider = self._form.extent
        slider.blockSignals(True)
        slider.setMaximum(self._last.LEVELS - 1)
        slider.setValue(self._last.level)
        slider.setEnabled(self._last.LEVELS > 1)
        slider.blockSignals(False)
        self.switched.emit()

    def _show_class(self, *_: object) -> None:
        for tool in self._tools.values():
            tool.set_class(self._form.classes.current)

    def _follow(self, signal: Any) -> None:
        self._form.classes.show_entries(self.entries)
        self._form.only_one.setVisible(len(self.entries) == 1)
        self._show_class()
        stack = self.samples and self.samples.layer.undoStack()
        self._form.undo.setEnabled(stack is not None and stack.canUndo())
        self._form.redo.setEnabled(stack is not None and stack.canRedo())
        signal.emit()

    def _label(self, shape: QgsGeometry, spot: QgsGeometry, crs: Crs, entry: Entry | None) -> None:
        if self._lacks_field():
            return
        if self.samples is None or entry is None:
            self.told.emit(tr("Name a class first."))
            self._form.name.ask()
        elif (in_layer := moved(shape, crs, self.samples.layer.crs())).isEmpty():
            self.told.emit(tr("The image has no data there."))
        else:
            self._act(Samples.label, in_layer, moved(spot, crs, self.samples.layer.crs()), entry)

    def _erase(self, around: QgsRectangle) -> None:
        if self.samples:
            settings = self._canvas.mapSettings()
            self._act(Samples.erase, settings.mapToLayerCoordinates(self.samples.layer, around))

    def _lacks_field(self) -> bool:
        if self.samples is None or self.samples.field in self.samples.layer.fields().names():
            return False
        self.told.emit(tr("The class field is gone. Choose another field, or another layer."))
        return True

    def _act(self, action: Callable[..., object], *arguments: object) -> bool:
        if self.samples is None or self._lacks_field():
            return False
        if self._iface.activeLayer() is not self.samples.layer:
            self._iface.setActiveLayer(self.samples.layer)  # QGIS's Undo acts on that.
        try:
            action(self.samples, *arguments)
        except ProfileError as error:
            self.told.emit(str(error))
            return False
        self.told.emit("")
        self.acted.emit()
        return True
