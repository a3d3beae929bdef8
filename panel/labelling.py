"""The panel at work: it passes each change on to the parts that depend on it."""

from __future__ import annotations

import html
from typing import Any

from qgis.PyQt.QtCore import QTimer

from ..algorithms.support.base import tr
from ..core.learning.settings import DETAILS
from .choices import Choices
from .controller import Controller
from .layers.order import set_visible, stack_above
from .messages import in_panel_words
from .parts import Parts
from .places import Crs
from .restoring import Restoring
from .status import Status
from .widgets.form import IMAGE_STEP, LABEL_STEP


class Labelling(Parts):
    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self._iface, self.status = iface, Status(self)
        self._controller = Controller(iface.mapCanvas(), self, self.status)
        self._restoring = Restoring(self.form, self.inputs, self.job)
        # Layers are not moved at once: QGIS may be in the middle of removing some.
        self._order_timer = QTimer(self, singleShot=True, interval=0, timeout=self._stack_layers)
        self._sample_steps = 0
        self._connect_parts()
        self.inputs.follow_project()
        self.status.show()
        self._restoring.offer()

    @property
    def is_idle(self) -> bool:
        timers = self.live_map.view_timer, self._order_timer, self.finishing.result_timer
        is_due = any(timer.isActive() for timer in timers) or not self.job.is_settled
        steps = self.runs.current or self.picture.worker.step or self.opening.worker.step
        return self.pipeline.is_idle and not (is_due or steps)

    def close(self) -> None:
        self._controller.close()
        self._restoring.close()
        super().close()
        self._order_timer.stop()

    def _connect_parts(self) -> None:
        show, tell = self.status.show, self.status.tell
        for signal, slot in (
            (self.job.chosen, self._follow_choices),
            (self.job.image_changed, self._open_image),
            (self.job.edited, self._follow_samples),
            (self.job.changed, self._follow_job),
            (self.job.failed, tell),
            (self.job.unsaved, self._warn_in_message_bar),
            (self.inputs.recalled, self._resume),
            (self.opening.changed, show),
            (self.opening.worker.failed, lambda _, text: tell(in_panel_words(text, "prepare"))),
            (self.pipeline.changed, show),
            (self.pipeline.worker.advanced, self._show_progress),
            (self.pipeline.background.advanced, show),
            (self.tools.switched, show),
            (self.drawing.acted, self.finishing.uncover),
            (self.drawing.acted, self._order_timer.start),
            (self.drawing.told, tell),
            (self.asking.changed, show),
            (self.asking.told, tell),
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

    def _warn_in_message_bar(self, text: str) -> None:
        """Warn outside the panel, which may be closing."""
        self._iface.messageBar().pushWarning(tr("Label and Map"), html.escape(text))

    def _follow_choices(self, old: Choices) -> None:
        choices = self.job.choices
        self.status.tell("")
        if not choices.image:
            self.runs.notes = []
            self.form.steps.setCurrentIndex(IMAGE_STEP)
        if choices.samples != old.samples and not choices.samples:
            self.tools.reset()
        if choices.fixes != old.fixes:
            self._controller.follow_fixes()
        if choices.points != old.points and (points := self.job.layer_of("points")):
            set_visible(points, False)  # Samples and fixes must be placed without regard to them.
        self._order_timer.start()

    def _follow_job(self) -> None:
        job, pipeline = self.job, self.pipeline
        if not job.history.done:
            self._sample_steps = 0
        pipeline.set_detail(DETAILS[job.choices.detail])
        pipeline.set_classes(job.entries)
        pipeline.set_points(job.points.points if job.points else [])

    def _open_image(self) -> None:
        image = self.inputs.image
        crs = image.crs() if image else Crs()
        job = self.job.choices.job if image else None
        self.tools.region.set_image(crs)
        self.picture.set_image(job, crs)
        self.pipeline.set_image(job)
        self._follow_samples()
        self.live_map.follow_view()

    def _follow_samples(self) -> None:
        job = self.job
        can_learn = sum(entry.samples > 0 for entry in job.entries) > 1
        read = (lambda: job.choices.labels()) if can_learn else None
        samples = job.layer_of("samples")
        steps = [step for step in job.history.done if samples in step.commands]
        # After an undo, or several steps at once, no one step is the cause of the new map.
        cause = steps[-1] if len(steps) == self._sample_steps + 1 else None
        self._sample_steps = len(steps)
        self.pipeline.set_samples(read, cause)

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
        job = self.job
        layers = self.picture.layer, self.live_map.layer.layer, job.layer_of("samples")
        stack_above(self._iface, job.image_layers, (*layers, job.layer_of("fixes")))
