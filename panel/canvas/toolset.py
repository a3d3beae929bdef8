"""The three map tools with their buttons and their size slider."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtCore import QObject, QSignalBlocker, pyqtSignal

from ..pipeline import Pipeline
from ..widgets.form import Form
from .tools import BrushTool, PolygonTool, RegionTool, Tool


class Toolset(QObject):
    """Switches between the map tools. `last` is the tool in use, or the one that was."""

    switched = pyqtSignal()

    def __init__(self, iface: Any, form: Form, pipeline: Pipeline) -> None:
        super().__init__(pipeline)
        self._iface, self._form, self._canvas = iface, form, iface.mapCanvas()
        self.region = RegionTool(self._canvas, pipeline)
        self.all: list[Tool] = [self.region, BrushTool(self._canvas), PolygonTool(self._canvas)]
        self.last: Tool = self.region
        self._buttons = form.region, form.brush, form.polygon
        for button, tool in zip(self._buttons, self.all):
            button.clicked.connect(partial(self._switch, tool))
            tool.resized.connect(self._show)
        self._link = self._canvas.mapToolSet.connect(self._show)
        form.extent.valueChanged.connect(lambda level: self.last.set_level(level))
        self._show()

    @property
    def name(self) -> str:
        """The name of the tool in use, or "" if none is."""
        return next((button.objectName() for button in self._buttons if button.isChecked()), "")

    def resize(self, step: int) -> None:
        self.last.resize(step)

    def take_up(self) -> None:
        """Make the last tool the map's again."""
        if self._canvas.mapTool() is not self.last:
            self._canvas.setMapTool(self.last)

    def put_down(self) -> None:
        if self.name:
            self._iface.actionPan().trigger()

    def reset(self) -> None:
        self._canvas.unsetMapTool(self.last)
        self.last = self.region
        self._show()

    def close(self) -> None:
        QObject.disconnect(self._link)
        for tool in self.all:
            tool.close()

    def _switch(self, tool: Tool, is_on: bool) -> None:
        self.last = tool
        if is_on:
            self.take_up()
        else:
            self._iface.actionPan().trigger()
        self._canvas.setFocus()

    def _show(self, *_: object) -> None:
        for button, tool in zip(self._buttons, self.all):
            button.setChecked(self._canvas.mapTool() is tool)
            if button.isChecked():
                self.last = tool
        slider = self._form.extent
        with QSignalBlocker(slider):
            slider.setMaximum(self.last.LEVELS - 1)
            slider.setValue(self.last.level)
            slider.setEnabled(self.last.LEVELS > 1)
        self.switched.emit()
