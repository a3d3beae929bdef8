"""The panel at work: it passes each change on to the parts that depend on it."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, QTimer

from ..algorithms.support.base import tr
from ..core.learning.settings import DETAILS
from .canvas.guide import Guide
from .canvas.places import Crs
from .canvas.toolset import Toolset
from .checking import Checking
from .choices import Choices
from .drawing import Drawing
from .finishing import Finishing
from .inputs import Inputs
from .layers.order import stack_above
from .layers.picture_layer import PictureLayer
from .live_map import LiveMap
from .messages import in_panel_words
from .opening import Opening
from .pipeline import Pipeline
from .restoring import Restoring
from .runs import Runs
from .status import Status
from .steering import Steering
from .widgets.form import IMAGE_STEP, LABEL_STEP, Form

SOURCE_SIGNALS = ("crsChanged", "dataSourceChanged", "subsetStringChanged", "afterCommitChanges")
"""Those of a layer after which the image must be read again. Only vector layers have the last."""


class Labelling(QObject):
    def __init__(self, iface: Any) -> None:
        self.form = form = Form()
        super().__init__(form)
        self._iface, canvas = iface, iface.mapCanvas()
        self.pipeline = pipeline = Pipeline(self)
        self.inputs = inputs = Inputs(iface, form, self)
        self.runs, self.tools = Runs(self), Toolset(iface, form, pipeline)
        self.drawing = drawing = Drawing(iface, form, self.tools)
        self.opening = Opening(iface, form, inputs, self.runs)
        self.picture, self.guide = PictureLayer(form.picture, self), Guide(canvas, pipeline)
        self.live_map = LiveMap(canvas, form, inputs, drawing, pipeline)
        self.checking = Checking(iface, form, inputs, drawing, pipeline, self.runs)
        self.finishing = Finishing(form, inputs, drawing, pipeline, self.runs)
        self.status = Status(self)
        self._steering, self._restoring = Steering(canvas, self), Restoring(form, inputs, drawing)
        drawing.spared = self.checking.spared
        # Layers are not moved at once: QGIS may be in the middle of removing some.
        self._order_timer = QTimer(self, singleShot=True, interval=0, timeout=self._stack_layers)
        self._image_links: list[Any] = []
        self._link = QgsProject.instance().projectSaved.connect(drawing.save)
        self._connect_parts()
        inputs.follow_project()
        drawing.attach(inputs.layer, inputs.choices)
        self._restoring.offer()

    @property
    def is_idle(self) -> bool:
        timers = self.live_map.view_timer.isActive() or self._order_timer.isActive()
        steps = self.runs.current or self.picture.lane.step or self.opening.lane.step
        return self.pipeline.is_idle and not (timers or steps)

    def close(self) -> None:
        for link in self._link, *self._image_links:
            QObject.disconnect(link)
        self.opening.lane.stop()
        for part in (
            *(self._steering, self._restoring, self.runs, self.inputs, self.drawing, self.tools),
            *(self.checking, self.guide, self.live_map, self.picture),
        ):
            part.close()
        self.pipeline.stop()
        self._order_timer.stop()

    def _connect_parts(self) -> None:
        show, tell = self.status.show, self.status.tell
        for signal, slot in (
            (self.inputs.changed, self._follow_inputs),
            (self.inputs.recalled, self._resume),
            (self.opening.changed, show),
            (self.opening.lane.failed, lambda _, text: tell(in_panel_words(text, "prepare"))),
            (self.pipeline.changed, show),
            (self.pipeline.lane.advanced, self._show_progress),
            (self.pipeline.background.advanced, show),
            (self.tools.switched, show),
            (self.drawing.edited, self._follow_samples),
            (self.drawing.restyled, self._follow_classes),
            (self.drawing.acted, self.finishing.uncover),
            (self.drawing.acted, self._order_timer.start),
            (self.drawing.told, tell),
            (self.guide.exhausted, partial(tell, tr("No unlabelled place is left."))),
            (self.live_map.moved, self.guide.place_marker),
            (self.live_map.layer.changed, self._follow_transient_layers),
            (self.picture.changed, self._follow_transient_layers),
            (self.picture.failed, show),
            (self.checking.changed, show),
            (self.checking.told, tell),
            (self.finishing.told, tell),
            (self.runs.changed, self._follow_runs),
            (self.runs.advanced, self.form.busy.setValue),
            (self._restoring.told, tell),
            (self.form.cancel.clicked, self.runs.cancel),
        ):
            signal.connect(slot)

    def _resume(self) -> None:
        if not self._restoring.lost:
            self.form.steps.setCurrentIndex(LABEL_STEP)

    def _follow_inputs(self, old: Choices) -> None:
        choices = self.inputs.choices
        self.status.tell("")
        if choices.fixes != old.fixes:
            self._steering.follow_fixes()
        if (choices.samples, choices.field) != (old.samples, old.field):
            self.drawing.attach(self.inputs.layer, choices)
        self.drawing.note_choices(choices)
        self.pipeline.set_detail(DETAILS[choices.detail])
        if choices.image != old.image:
            self.finishing.follow_image()
        if not choices.image:
            self.runs.notes = ""
            self.form.steps.setCurrentIndex(IMAGE_STEP)
        if choices.of_image != old.of_image:
            self._open_image()
        elif choices.points != old.points:
            self.checking.attach()
        self._order_timer.start()

    def _open_image(self) -> None:
        image = self.inputs.image
        for link in self._image_links:
            QObject.disconnect(link)
        self._image_links = [
            getattr(layer, signal).connect(self._open_image)
            for layer in self.inputs.image_layers
            for signal in SOURCE_SIGNALS
            if hasattr(layer, signal)
        ]
        crs = image.crs() if image else Crs()
        job = self.inputs.choices.job if image else None
        self.guide.start(crs)
        self.tools.region.set_image(crs)
        self.picture.set_image(job, crs)
        self.pipeline.set_image(job)
        self.checking.attach()
        self._follow_samples()
        self.live_map.follow_view()

    def _follow_samples(self) -> None:
        can_learn = sum(entry.samples > 0 for entry in self.drawing.entries) > 1
        self.pipeline.set_samples((lambda: self.inputs.choices.labels()) if can_learn else None)
        self.guide.unmark()
        self._follow_classes()

    def _follow_classes(self) -> None:
        self.pipeline.set_classes(self.drawing.entries)

    def _follow_runs(self) -> None:
        self.pipeline.hold_background(bool(self.runs.current))
        self.status.show()

    def _show_progress(self, percent: int) -> None:
        if not self.runs.current:
            self.form.busy.setValue(percent)

    def _follow_transient_layers(self) -> None:
        self.inputs.leave_out(list(filter(None, (self.picture.layer, self.live_map.layer.layer))))
        self._order_timer.start()

    def _stack_layers(self) -> None:
        inputs = self.inputs
        layers = self.picture.layer, self.live_map.layer.layer, inputs.layer
        stack_above(self._iface, inputs.image_layers, (*layers, inputs.layer_of("fixes")))
