"""The offer to restore the work that a crash has left, one journal after another."""

from __future__ import annotations

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.errors import ProfileError
from .drawing import Drawing
from .inputs import Inputs
from .samples.recovery import LostWork, lost_work
from .widgets.form import FINISH_STEP, IMAGE_STEP, LABEL_STEP, Form


class Restoring(QObject):
    told = pyqtSignal(str)

    def __init__(self, form: Form, inputs: Inputs, drawing: Drawing) -> None:
        super().__init__(inputs)
        self.lost: LostWork | None = None
        self._form, self._inputs, self._drawing = form, inputs, drawing
        form.restore.clicked.connect(self._restore)
        form.discard.clicked.connect(self._discard)

    def offer(self) -> None:
        self.close()
        self.lost = next(lost_work(), None)
        self._form.offer_part.setVisible(bool(self.lost))
        if self.lost:
            self._form.offer.setText(self.lost.offer)
            self._form.steps.setCurrentIndex(IMAGE_STEP)

    def close(self) -> None:
        self.lost = None  # Which frees its lock.

    def _restore(self) -> None:
        if self.lost is None:
            return
        try:
            (choices, said), present = self.lost.open_layers(), self._inputs.choices
            if not choices.samples:  # Of fixes, whose samples came back in a layer of their own.
                choices = choices._replace(samples=present.samples, field=present.field)
            self._inputs.choose_all(choices)
            self._form.steps.setCurrentIndex(FINISH_STEP if self.lost.is_of_fixes else LABEL_STEP)
            self._form.fix.setChecked(self.lost.is_of_fixes)
            if self._drawing.restore(self.lost):
                self.told.emit(said)
        except ProfileError as error:
            self.told.emit(str(error))
        self.offer()

    def _discard(self) -> None:
        if self.lost:
            self.lost.discard()
        self.offer()
