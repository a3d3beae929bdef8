"""The Finish step: the final map, tidied and fixed, with its polygons and its report."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.support.base import tr
from ..core.errors import ProfileError
from . import wording
from .drawing import Drawing
from .inputs import Inputs
from .layers.order import set_visible
from .pipeline import Pipeline
from .runs import MADE_BY, Results, Run, Runs, layers_of, loaded
from .samples import sample_files
from .samples.classes import favour_text
from .samples.points import LABEL_FIELD
from .widgets.form import Form
from .widgets.replacing import Replacing

ENDINGS = {
    "trainclassify": (
        *("_untidied.tif", "_untidied.qml"),
        *("_report.html", "_report.csv", ".apmodel"),
    ),
    "tidy": (".qml", "_polygons.gpkg"),
    "accuracy": ("_accuracy.html", "_accuracy.csv"),
}
"""Of the files that each algorithm writes beside the final map."""


class _Classified(NamedTuple):
    """A run of Train and Classify: all that it depended on, and what it gave."""

    state: object
    results: dict[str, Any]


class Finishing(QObject):
    told = pyqtSignal(str)

    def __init__(
        self, form: Form, inputs: Inputs, drawing: Drawing, pipeline: Pipeline, runs: Runs
    ) -> None:
        super().__init__(inputs)
        self._form, self._inputs, self._drawing = form, inputs, drawing
        self._pipeline, self._runs, self._replacing = pipeline, runs, Replacing(form)
        self._classified = _Classified(None, {})
        form.make.clicked.connect(self._make)

    def follow_image(self) -> None:
        self._form.result.hide()
        self._form.output.setFilePath(str(self._usual_path()) if self._inputs.image else "")

    def uncover(self) -> None:
        """Hide the final maps, which would cover the work that follows them."""
        self._form.result.hide()
        for layer in QgsProject.instance().mapLayers().values():
            if layer.customProperty(MADE_BY) == "tidy":
                set_visible(layer, False)

    def _make(self) -> None:
        try:
            path = self._typed_path()
            planned = ["trainclassify", "tidy", *["accuracy"] * self._pipeline.has_checked_points]
            files = [path, *_files_of(path, planned)]
            self._check_spares_inputs(files)
            if not self._replacing.is_allowed(files):
                return
        except (ProfileError, OSError, ValueError) as error:  # The last two from an odd path.
            self.told.emit(str(error))
            return
        self.told.emit("")
        self._form.fix.setChecked(False)
        self._form.result.hide()
        self._drawing.save()
        runs = self._runs_for(path)
        state = self._pipeline.version, self._drawing.entries, runs["trainclassify"].parameters
        is_there = self._replacing.are_as_written(_files_of(path, ["trainclassify"]))
        if state == self._classified.state and is_there:
            planned.remove("trainclassify")  # Fixes and tidying do not change its map.
        self._runs.start(
            [runs[name] for name in planned], lambda results: self._end(path, state, results)
        )

    def _check_spares_inputs(self, files: list[Path]) -> None:
        for layer in (layer for file in files for layer in layers_of(str(file))):
            if layer.id() in self._inputs.choices.layer_ids:
                problem = tr(
                    "That would replace {0}, which the map is made from. Choose another name."
                )
                raise ProfileError(problem.format(layer.name()))

    def _runs_for(self, path: Path) -> dict[str, Run]:
        choices, untidied = self._inputs.choices, str(_beside(path, "_untidied.tif"))
        classifying = choices.parameters() | {
            "FAVOUR": favour_text(self._drawing.entries),
            "OUTPUT": untidied,
            "REPORT": str(_beside(path, "_report.html")),
            "MODEL": str(_beside(path, ".apmodel")),
        }
        fixes = {"CORRECTIONS": choices.fixes, "CLASS_FIELD": sample_files.CLASS_FIELD}
        tidying = (fixes if choices.fixes else {}) | {
            "INPUT": untidied,
            "MIN_AREA": choices.smallest_patch,
            "MEMORY_MB": choices.memory_mb,
            "OUTPUT": loaded(path),
            "POLYGONS": loaded(_beside(path, "_polygons.gpkg")),
        }
        assessing = {
            "INPUT": str(path),
            "VALIDATION": choices.points,
            "CLASS_FIELD": LABEL_FIELD,
            "MEMORY_MB": choices.memory_mb,
            "REPORT": str(_beside(path, "_accuracy.html")),
        }
        runs = (
            Run("trainclassify", tr("Making the map of the whole image"), classifying, True),
            Run("tidy", tr("Tidying, and tracing the polygons"), tidying),
            Run("accuracy", tr("Scoring the map on the checked points"), assessing, True),
        )
        return {run.algorithm: run for run in runs}

    def _end(self, path: Path, state: object, results: Results) -> None:
        self._replacing.note_written(_files_of(path, list(results)) + [path] * ("tidy" in results))
        if "trainclassify" in results:
            self._classified = _Classified(state, results["trainclassify"])
        if tidied := results.get("tidy"):
            for layer in layers_of(tidied["OUTPUT"]) + layers_of(tidied["POLYGONS"]):
                set_visible(layer, True)
            said = wording.made(self._classified.results, tidied, results.get("accuracy"))
            self._form.result.setText(said)
            self._form.result.show()

    def _usual_path(self) -> Path:
        endings = [ending for listed in ENDINGS.values() for ending in listed]
        return sample_files.free_path(self._inputs.image, "map", [".tif", *endings])

    def _typed_path(self) -> Path:
        """A bare name goes beside the other files."""
        usual = self._usual_path()
        path = usual.parent / (self._form.output.filePath().strip() or usual)
        path = path if path.suffix else path.with_suffix(".tif")
        self._form.output.setFilePath(str(path))
        return path


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.stem + ending)


def _files_of(path: Path, algorithms: list[str]) -> list[Path]:
    return [_beside(path, ending) for name in algorithms for ending in ENDINGS[name]]
