"""Which step is at hand, and what the keys, the mouse and a chosen class do in it."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QApplication

from ..algorithms.support.base import tr
from ..core.errors import ProfileError
from .canvas.keys import Shortcuts, bind, unbind
from .layers.order import set_visible
from .parts import Parts
from .samples import sample_files
from .status import Status
from .widgets.class_list import KEYS
from .widgets.form import CHECK_STEP, FINISH_STEP, IMAGE_STEP, LABEL_STEP
from .widgets.name_box import SIZE_KEYS


class Controller(QObject):
    """Moves between the steps, and routes the keys, the mouse and the chosen class in each.

    A class labels the next sample in Label, the point in Check, and the next fix in Finish.
    """

    def __init__(self, canvas: Any, parts: Parts, status: Status) -> None:
        super().__init__(parts)
        self._canvas, self._parts, self._status = canvas, parts, status
        self._form = form = parts.form
        repeating = {
            **{key: partial(parts.tools.resize, step) for key, step in SIZE_KEYS.items()},
            "V": partial(parts.picture.step, 1),
            "Shift+V": partial(parts.picture.step, -1),
        }
        single = {
            **{key: partial(self._take_key, row) for row, key in enumerate(KEYS)},
            "M": form.shown.click,
            "N": self._ask,
        }
        overriding = {"Ctrl+Z": self._undo, "Ctrl+Shift+Z": self._redo, "Ctrl+Y": self._redo}
        self._keys = Shortcuts(canvas, form, single, repeating, overriding)
        self._back_key = bind(canvas, "Backspace", self._go_back)
        self._stop_key = bind(canvas, "Escape", self._stop_asking)
        self._is_asking = False
        self._follow_keys()
        self._links = [
            canvas.xyCoordinates.connect(form.name.rest),
            QApplication.instance().focusChanged.connect(self._follow_focus),
        ]
        for signal, slot in (
            (form.steps.tabBarClicked, self._go_to),
            (form.steps.currentChanged, self._follow_step),
            (form.to_label.clicked, lambda: self._go_to(LABEL_STEP)),
            (form.to_check.clicked, lambda: self._go_to(CHECK_STEP)),
            (form.to_finish.clicked, lambda: self._go_to(FINISH_STEP)),
            (form.undo.clicked, self._undo),
            (form.redo.clicked, self._redo),
            (form.fix.toggled, self._toggle_fixing),
            (form.new_layer.clicked, self._start_layer),
            (form.name.returnPressed, self._add_class),
            (form.add.clicked, self._add_class),
            (form.add.clicked, lambda: form.name.setFocus()),
            (form.only_one.clicked, self._add_everything_else),
            (form.classes.clicked, lambda index: self._choose_class(index.row())),
            (form.where.clicked, self._ask),
            (form.skip.clicked, self._ask),
            (form.previous.clicked, parts.asking.go_back),
            (form.stop.clicked, self._stop_asking),
            (form.revert.clicked, self._undo),
            (parts.asking.changed, self._follow_asking),
            (parts.drawing.acted, self._activate_layer),
        ):
            signal.connect(slot)
        # These then go or are disabled, and Qt would hand the keyboard to a box that takes text.
        buttons = form.draw, form.back, form.previous, form.make, form.cancel, form.revert
        for button in *buttons, form.dismiss:
            button.clicked.connect(lambda: canvas.setFocus())

    @property
    def _step(self) -> int:
        return int(self._form.steps.currentIndex())

    def follow_fixes(self) -> None:
        """Show the fixes only in the step in which they count."""
        if layer := self._parts.job.layer_of("fixes"):
            set_visible(layer, self._step == FINISH_STEP)
        else:
            self._form.fix.setChecked(False)

    def close(self) -> None:
        for link in self._links:
            QObject.disconnect(link)
        self._keys.close()
        unbind(self._back_key)
        unbind(self._stop_key)

    def _ask(self) -> None:
        """Start the questions, or skip the one at hand."""
        if self._step != CHECK_STEP and self._form.where.isEnabled():
            self._form.steps.setCurrentIndex(LABEL_STEP)
            self._parts.asking.go_on()
            self._canvas.setFocus()

    def _stop_asking(self) -> None:
        self._go_to(LABEL_STEP)

    def _follow_asking(self) -> None:
        if self._parts.asking.is_active != self._is_asking:
            self._is_asking = self._parts.asking.is_active
            self._canvas.setFocus()
            self._form.show_asking(self._is_asking)
            if self._is_asking:
                self._parts.tools.put_down()
            self._follow_keys()

    def _follow_keys(self) -> None:
        """Hide the live map and hold the keys while one pixel after another is labelled."""
        is_by_key = self._is_asking or self._step == CHECK_STEP
        self._keys.hold(is_by_key)
        self._back_key.setEnabled(is_by_key)
        self._stop_key.setEnabled(self._is_asking)
        self._parts.live_map.withhold(is_by_key)

    def _go_back(self) -> None:
        (self._form.previous if self._is_asking else self._form.back).click()

    def _undo(self) -> None:
        """Undo the job's last step. In Check, where no other would be seen, take a label back."""
        history = self._parts.job.history
        if self._step == CHECK_STEP:
            self._form.back.click()
        elif step := history.last:
            self._parts.drawing.act(history.undo)
            self._status.note(tr("Undone: {0}.").format(step.title))

    def _redo(self) -> None:
        if self._step != CHECK_STEP:
            self._parts.drawing.act(self._parts.job.history.redo)

    def _go_to(self, step: int) -> None:
        """Go to a step at the user's wish, with the mouse and the keys ready at once."""
        self._parts.asking.stop()
        self._form.steps.setCurrentIndex(step)
        if step == LABEL_STEP and not self._parts.job.entries:
            self._form.name.ask()
        elif step in (LABEL_STEP, CHECK_STEP):
            self._take_up_tool()
            self._canvas.setFocus()
        self._status.note("")

    def _follow_step(self, step: int) -> None:
        parts = self._parts
        if step != LABEL_STEP:
            parts.tools.put_down()  # A click would draw a sample in a step that shows none.
            parts.asking.stop()
        parts.asking.show_marks(step == LABEL_STEP)
        if step in (LABEL_STEP, CHECK_STEP):
            parts.finishing.uncover()
        parts.runs.forget_warnings()
        self._form.fix.setChecked(False)
        self.follow_fixes()
        self._follow_keys()
        parts.checking.set_active(step == CHECK_STEP)
        self._status.show()

    def _toggle_fixing(self, is_on: bool) -> None:
        parts = self._parts
        if is_on and not parts.inputs.choices.fixes:
            try:
                parts.inputs.choose(fixes=sample_files.new_layer(parts.inputs.image, "fixes").id())
            except ProfileError as error:
                self._status.tell(str(error))
        self.follow_fixes()
        self._form.fix.setChecked(parts.drawing.is_fixing)
        if parts.drawing.is_fixing:
            parts.finishing.uncover()
            self._take_up_tool()
            self._canvas.setFocus()
        else:
            parts.tools.put_down()
        self._status.show()

    def _take_up_tool(self) -> None:
        parts = self._parts
        if parts.drawing.is_fixing or (
            parts.job.samples and self._step == LABEL_STEP and not self._is_asking
        ):
            self._parts.tools.take_up()
            self._activate_layer()

    def _activate_layer(self) -> None:
        if self._step != CHECK_STEP:
            self._parts.drawing.activate_layer()

    def _follow_focus(self, _: object, focus: object) -> None:
        """Add a class whose name was typed without Enter, once the map gets the focus."""
        if focus is self._canvas and self._form.name.isVisible():
            self._add_class()

    def _take_key(self, row: int) -> None:
        self._canvas.setFocus()
        self._add_class()
        self._choose_class(row)

    def _choose_class(self, row: int) -> None:
        entries, form = self._parts.job.entries, self._form
        if row >= len(entries):
            return
        if self._step == IMAGE_STEP:
            form.steps.setCurrentIndex(LABEL_STEP)
        elif self._step == FINISH_STEP and form.fix.isEnabled():
            form.fix.setChecked(True)
        elif self._step == CHECK_STEP:
            self._parts.checking.label(entries[row])
        elif self._is_asking:
            self._parts.asking.answer(entries[row])
        form.classes.choose(row)
        self._take_up_tool()
        self._canvas.setFocus()

    def _start_layer(self) -> None:
        inputs = self._parts.inputs
        try:
            inputs.choose_samples(sample_files.new_layer(inputs.image, "samples"))
        except ProfileError as error:
            self._status.tell(str(error))
        if not self._form.name.text():
            self._form.name.ask()

    def _add_class(self) -> None:
        inputs = self._parts.inputs
        if inputs.image and self._form.name.text().strip():
            if not inputs.layer:
                self._start_layer()
            if self._parts.drawing.add_class():
                self._take_up_tool()

    def _add_everything_else(self) -> None:
        if self._parts.drawing.add_everything_else():
            self._choose_class(0)
