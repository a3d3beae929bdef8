"""The panel at work: it passes each change on to the parts that depend on it."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication

from ..algorithms.support.base import tr
from ..core.errors import ProfileError
from ..core.live.cutouts import holds
from . import wording
from .canvas import places
from .canvas.guide import Guide
from .canvas.keys import Keys
from .canvas.tools import new_band
from .choices import Choices
from .drawing import Drawing
from .finishing import Finishing
from .inputs import Inputs
from .layers.live_layer import LiveLayer
from .layers.order import stack_above
from .layers.picture_layer import PictureLayer
from .pipeline import Pipeline
from .restoring import Restoring
from .samples import sample_files
from .widgets.class_list import KEYS
from .widgets.form import FINISH_STEP, IMAGE_STEP, LABEL_STEP, Form

VIEW_DELAY_MS = 150
SIZE_KEYS = {"+": 1, "=": 1, "]": 1, "-": -1, "[": -1}
SOURCE_SIGNALS = ("crsChanged", "dataSourceChanged", "subsetStringChanged", "afterCommitChanges")
"""Those of a layer after which the image must be read again. Only vector layers have the last."""


class Labelling(QObject):
    def __init__(self, iface: Any) -> None:
        self.form = form = Form()
        super().__init__(form)
        self._iface, self._canvas = iface, iface.mapCanvas()
        self._dismissed: set[str] = set()
        self._told, self._is_in_sight, self._is_partial = "", True, False
        self.pipeline, self.live = Pipeline(self), LiveLayer(self)
        self.picture = PictureLayer(form.picture, self)
        self.inputs = Inputs(iface, form, self)
        self.drawing = Drawing(iface, form, self.pipeline)
        self.guide = Guide(self._canvas, self.pipeline)
        self.finishing = Finishing(form, self.inputs)
        self._restoring = Restoring(form, self.inputs, self.drawing)
        self._keys = Keys(self._canvas, form, self._key_actions())
        self._frame = new_band(self._canvas)
        self._frame.setLineStyle(Qt.PenStyle.DashLine)
        self._frame.setStrokeColor(QColor("#ffe600"))
        self._frame.setWidth(3)
        self._view_timer = QTimer(self, singleShot=True, interval=VIEW_DELAY_MS)
        # Layers are not moved at once: QGIS may be in the middle of removing some.
        self._order_timer = QTimer(self, singleShot=True, interval=0)
        self._image_links: list[Any] = []
        self._links = [
            self._canvas.extentsChanged.connect(self._view_timer.start),
            self._canvas.destinationCrsChanged.connect(self._view_timer.start),
            self._canvas.xyCoordinates.connect(form.name.rest),
            QgsProject.instance().projectSaved.connect(self.drawing.save),
            QApplication.instance().focusChanged.connect(self._follow_focus),
        ]
        self._connect_parts()
        self.inputs.follow_project()
        self.drawing.attach(self.inputs.layer, self.inputs.choices)
        self._restoring.offer()

    @property
    def is_idle(self) -> bool:
        timers = self._view_timer.isActive() or self._order_timer.isActive()
        steps = self.finishing.run or self.picture.lane.step or self.inputs.lane.step
        return self.pipeline.is_idle and not (timers or steps)

    def close(self) -> None:
        for link in self._links + self._image_links:
            QObject.disconnect(link)
        for part in self._keys, self._restoring, self.inputs, self.drawing, self.guide:
            part.close()
        self.live.close()
        self.picture.close()
        self.pipeline.stop()
        self._view_timer.stop()
        self._order_timer.stop()
        self._canvas.scene().removeItem(self._frame)

    def _connect_parts(self) -> None:
        form = self.form
        for signal, slot in (
            (self._view_timer.timeout, self._follow_view),
            (self._order_timer.timeout, self._stack_layers),
            (self.inputs.changed, self._follow_inputs),
            (self.inputs.recalled, self._resume),
            (self.inputs.opening, self._show_state),
            (self.inputs.lane.failed, lambda _, problem: self._tell(problem)),
            (self.pipeline.opened, self._follow_view),
            (self.pipeline.mapped, self._show_map),
            (self.pipeline.changed, self._show_state),
            (self.pipeline.lane.advanced, form.busy.setValue),
            (self.pipeline.background.advanced, self._show_state),
            (self.drawing.edited, self._follow_samples),
            (self.drawing.restyled, self._style_map),
            (self.drawing.switched, self._show_state),
            (self.drawing.acted, self.finishing.uncover),
            (self.drawing.acted, self._order_timer.start),
            (self.drawing.told, self._tell),
            (self.guide.moved, partial(self._go_to, LABEL_STEP)),
            (self.guide.exhausted, lambda: self._tell(tr("No unlabelled place is left."))),
            (self.live.changed, self._follow_transient_layers),
            (self.live.toggled, form.shown.setChecked),
            (self.picture.changed, self._follow_transient_layers),
            (self.picture.failed, self._show_state),
            (self.finishing.starting, self.drawing.save),
            (self.finishing.told, self._follow_final_run),
            (self._restoring.told, self._tell),
            (form.steps.tabBarClicked, self._go_to),
            (form.steps.currentChanged, self._follow_step),
            (form.to_label.clicked, lambda: self._go_to(LABEL_STEP)),
            (form.to_finish.clicked, lambda: self._go_to(FINISH_STEP)),
            (form.new_layer.clicked, self._start_layer),
            (form.name.returnPressed, self._add_class),
            (form.add.clicked, self._add_class),
            (form.add.clicked, lambda: form.name.setFocus()),
            (form.shown.toggled, self._toggle_map),
            (form.view.currentIndexChanged, self._style_map),
            (form.opacity.valueChanged, self._style_map),
            (form.where.clicked, self.guide.go_on),
            (form.dismiss.clicked, self._dismiss),
        ):
            signal.connect(slot)

    def _key_actions(self) -> dict[str, Any]:
        return {
            **{key: partial(self._choose_class, row) for row, key in enumerate(KEYS)},
            **{key: partial(self.drawing.resize, step) for key, step in SIZE_KEYS.items()},
            "M": self.form.shown.click,
            "N": self.form.where.click,
            "V": partial(self.picture.step, 1),
            "Shift+V": partial(self.picture.step, -1),
        }

    def _go_to(self, step: int) -> None:
        """At the user's wish. For labelling, the mouse and the keys are then ready at once."""
        self.form.steps.setCurrentIndex(step)
        if step == LABEL_STEP and self.drawing.entries:
            self.drawing.take_up()
        elif step == LABEL_STEP:
            self.form.name.ask()
        self._show_state()

    def _resume(self) -> None:
        if not self._restoring.lost:
            self.form.steps.setCurrentIndex(LABEL_STEP)

    def _follow_step(self, step: int) -> None:
        if step != LABEL_STEP:
            self.drawing.put_down()  # A click would label with a class that is not in sight.
        self._show_state()

    def _follow_focus(self, _: object, focus: object) -> None:
        """A name that was typed without Enter is the class that the next click means."""
        if focus is self._canvas and self.form.steps.currentIndex() == LABEL_STEP:
            self._add_class()

    def _choose_class(self, row: int) -> None:
        self._canvas.setFocus()
        self._add_class()
        if row < len(self.drawing.entries):
            self.form.steps.setCurrentIndex(LABEL_STEP)
            self.drawing.choose_class(row)

    def _follow_inputs(self, old: Choices) -> None:
        choices = self.inputs.choices
        self._told = ""
        if (choices.samples, choices.field) != (old.samples, old.field):
            self.drawing.attach(self.inputs.layer, choices)
        elif self.drawing.samples:
            self.drawing.samples.journal.note_choices(choices)
        if choices.image != old.image:
            self.finishing.follow_image()
        if not choices.image:
            self.form.steps.setCurrentIndex(IMAGE_STEP)
        if choices.of_image != old.of_image:
            self._open_image()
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
        crs = image.crs() if image else places.Crs()
        job = self.inputs.choices.job if image else None
        self.guide.start(crs)
        self.drawing.region.set_image(crs)
        self.picture.set_image(job, crs)
        self.pipeline.set_image(job)
        self._follow_samples()
        self._follow_view()

    def _follow_samples(self) -> None:
        can_learn = sum(entry.samples > 0 for entry in self.drawing.entries) > 1
        self.pipeline.set_samples((lambda: self.inputs.choices.labels()) if can_learn else None)
        self.guide.unmark()

    def _follow_view(self) -> None:
        session, image = self.pipeline.session, self.inputs.image
        self._frame.hide()
        if not (session and image):
            return
        extent = session.grid.extent
        outline = places.polygon(session.corners(extent))
        seen = session.visible(places.in_sight(self._canvas, outline, image.crs()))
        area = session.mappable(seen or self.pipeline.area or extent)
        self._is_in_sight, self._is_partial = bool(seen), bool(seen and not holds(area, seen))
        if self._is_partial:
            crs = self._canvas.mapSettings().destinationCrs()
            frame = places.moved(places.polygon(session.corners(area)), image.crs(), crs)
            self._frame.setToGeometry(frame, None)
            self._frame.show()
        self.guide.place_marker()
        self.pipeline.set_area(area)

    def _follow_transient_layers(self) -> None:
        self.inputs.leave_out(list(filter(None, (self.picture.layer, self.live.layer))))
        self._order_timer.start()

    def _stack_layers(self) -> None:
        layers = self.picture.layer, self.live.layer, self.inputs.layer
        stack_above(self._iface, self.inputs.image_layers, layers)

    def _follow_final_run(self, problem: str) -> None:
        self.pipeline.hold_background(bool(self.finishing.run))
        self._tell(problem)

    def _start_layer(self) -> None:
        try:
            self.inputs.choose_samples(sample_files.new_layer(self.inputs.image))
        except ProfileError as error:
            self._tell(str(error))
        if not self.form.name.text():
            self.form.name.ask()

    def _add_class(self) -> None:
        if self.inputs.image and self.form.name.text().strip():
            if not self.inputs.layer:
                self._start_layer()
            self.drawing.add_class()

    def _toggle_map(self, is_on: bool) -> None:
        self.pipeline.want_map(is_on)
        self.live.set_visible(is_on)
        if is_on:
            self._show_map()

    def _show_map(self) -> None:
        if self.pipeline.map is None:
            self.live.remove()
        elif self.inputs.image and self.form.shown.isChecked():
            self.live.show(self.pipeline.map, self.inputs.image.crs())
            self._style_map()

    def _style_map(self) -> None:
        form = self.form
        self.live.style(
            self.drawing.entries, bool(form.view.currentIndex()), form.opacity.value() / 100
        )
        self._show_state()

    def _warnings(self) -> list[str]:
        lines = "\n".join(self.pipeline.warnings.values()).splitlines()
        return [line for line in lines if line not in self._dismissed]

    def _dismiss(self) -> None:
        self._dismissed.update(self._warnings())
        self.picture.problem = ""
        self._tell("")

    def _tell(self, problem: str) -> None:
        self._told = problem
        self._show_state()

    def _show_state(self) -> None:
        form, pipeline, entries = self.form, self.pipeline, self.drawing.entries
        has_image, has_samples = bool(self.inputs.choices.image), self.drawing.samples is not None
        lacks_field = bool(self.inputs.choices.samples) and not has_samples
        missing = wording.first_steps(has_image, None if lacks_field else entries)
        form.status.setText("\n".join(filter(None, self._status(missing))))
        notes = [self._told, *pipeline.problems.values(), self.picture.problem, *self._warnings()]
        problem = "\n".join(map(wording.in_panel_words, dict.fromkeys(filter(None, notes))))
        form.notice.say(problem, can_dismiss=not pipeline.problems)
        if "open" in pipeline.problems:
            form.more.setChecked(True)  # The cure is mostly there.
        form.score.setText(wording.confusion(pipeline.score, entries) if pipeline.round else "")
        is_running = bool(self.finishing.run)
        if not (pipeline.lane.step or is_running):
            form.busy.reset()
        form.to_label.setEnabled(has_image)
        form.samples_part.setEnabled(has_image)
        form.change.setEnabled(bool(entries))
        form.tools_part.setEnabled(has_image and has_samples)
        form.live_part.setEnabled(has_image and has_samples)
        form.where.setEnabled(pipeline.round is not None)
        form.to_finish.setEnabled(not missing)
        form.final_part.setEnabled(is_running or bool(pipeline.session and not missing))
        form.make.setText(tr("Cancel") if is_running else tr("Make the map"))

    def _status(self, missing: str) -> list[str]:
        """What is going on, and what to do next. `missing` is what a map still needs."""
        pipeline, step = self.pipeline, self.form.steps.currentIndex()
        work = pipeline.lane.step
        if self.inputs.lane.step:
            return [tr("Opening the files…")]
        if self.finishing.run:
            return [tr("Making the map of the whole image…")]
        if "open" in pipeline.problems:
            return [tr("Choose another image, or change its settings.")]
        if step == IMAGE_STEP and self.inputs.choices.image:
            advice = tr("V steps through the pictures. Then go on to labelling.")
        elif missing:
            advice = missing
        elif step == FINISH_STEP:
            advice = tr("This maps the whole image, and saves a report and the model beside it.")
        elif self.guide.is_marking:
            advice = tr("Label what is in the ring. M hides the map, and N goes on.")
        else:
            advice = wording.tool_hint(self.drawing.tool_name)
        is_waiting = not (missing or step == IMAGE_STEP or self.guide.is_marking)
        coverage = wording.coverage(pipeline, self._is_in_sight, self._is_partial)
        return [f"{work.title}…" if work and work.title and is_waiting else advice, *coverage]
