"""The last step: where the final map goes, its run, and the layer that comes of it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.errors import ProfileError
from . import wording
from .final_map import ENDINGS, FinalMap, files_of, set_visible
from .inputs import Inputs
from .samples import sample_files
from .widgets.form import Form
from .widgets.replacing import Replacing


class Finishing(QObject):
    """`starting` is the moment to save the samples. `told` has what went wrong, or nothing."""

    starting = pyqtSignal()
    told = pyqtSignal(str)

    def __init__(self, form: Form, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.run: FinalMap | None = None
        self._form, self._inputs, self._replacing = form, inputs, Replacing(form)
        self._made = ""
        form.make.clicked.connect(self._make_or_cancel)

    def follow_image(self) -> None:
        self._form.result.hide()
        self._form.output.setFilePath(str(self._usual_path()) if self._inputs.image else "")

    def uncover(self) -> None:
        """Hide the final map, which would cover the corrections that follow it."""
        if self._made:
            set_visible(self._made, False)
            self._form.result.hide()
            self._made = ""

    def _make_or_cancel(self) -> None:
        if self.run:
            self.run.cancel()
            return
        try:
            path = self._typed_path()
            if not self._replacing.is_allowed(files_of(path)):
                return
            self.starting.emit()
            self.run = FinalMap(self._inputs.choices, path)
        except (ProfileError, OSError, ValueError) as error:  # The last two from an odd path.
            self.told.emit(str(error))
            return
        self.run.ended.connect(self._end)
        self.run.advanced.connect(self._form.busy.setValue)
        self._form.result.hide()
        self.told.emit("")

    def _usual_path(self) -> Path:
        return sample_files.free_path(self._inputs.image, "map", ENDINGS)

    def _typed_path(self) -> Path:
        """A bare name goes beside the other files."""
        usual = self._usual_path()
        path = usual.parent / (self._form.output.filePath().strip() or usual)
        path = path if path.suffix else path.with_suffix(".tif")
        self._form.output.setFilePath(str(path))
        return path

    def _end(self, results: dict[str, Any], problem: str) -> None:
        self.run = None
        if results:
            self._made = results["OUTPUT"]
            self._replacing.note_written(files_of(Path(self._made)))
            self._form.result.setText(wording.made(results))
            self._form.result.show()
        self.told.emit(problem)
