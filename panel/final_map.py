"""Make the map: Train and Classify, run and recorded as Processing's own dialog does it."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.support.base import tr
from ..algorithms.support.unstable_api import add_to_history, create_context, load_results
from ..core.errors import ProfileError
from .choices import Choices, algorithm

COMPANIONS = {"REPORT": "_report.html", "MODEL": ".apmodel"}
ENDINGS = (".tif", ".qml", "_report.csv", *COMPANIONS.values())


def files_of(path: Path) -> list[Path]:
    """The map at this path, and all that is written with it."""
    return [path, *(path.with_name(path.stem + ending) for ending in ENDINGS[1:])]


class FinalMap(QObject):
    """It runs to its end, and loads the map, even if the panel is closed meanwhile."""

    ended = pyqtSignal(dict, str)
    advanced = pyqtSignal(int)
    running: ClassVar[list[FinalMap]] = []

    def __init__(self, choices: Choices, path: Path) -> None:
        super().__init__()
        self.feedback, self._algorithm = _Feedback(), algorithm().create()
        self._context = create_context(self.feedback)
        parameters = choices.parameters() | {
            "OUTPUT": QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance()),
            **{name: str(path.with_name(path.stem + end)) for name, end in COMPANIONS.items()},
        }
        accepted, problem = self._algorithm.checkParameterValues(parameters, self._context)
        if not accepted:
            raise ProfileError(problem)
        add_to_history(self._algorithm, parameters, self._context)
        self._task = QgsProcessingAlgRunnerTask(
            self._algorithm, parameters, self._context, self.feedback
        )
        self._task.executed.connect(self._finish)
        self._task.progressChanged.connect(self._advance)
        self.running.append(self)
        QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        if self in self.running:
            self._task.cancel()

    def _advance(self, percent: float) -> None:
        self.advanced.emit(int(percent))

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        if succeeded:
            load_results(self._algorithm, self._context, self.feedback)
            set_visible(results["OUTPUT"], True)
        problem = self.feedback.problem or tr("Cancelled. Nothing was changed.")
        self.ended.emit(results if succeeded else {}, "" if succeeded else problem)
        self.running.remove(self)


def set_visible(path: str, visible: bool) -> None:
    """Of the layers that show a file."""
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if node.layer() and Path(node.layer().source()) == Path(path):
            node.setItemVisibilityChecked(visible)


class _Feedback(QgsProcessingFeedback):
    problem = ""

    def reportError(self, error: str, fatalError: bool = False) -> None:  # noqa: N803
        self.problem = self.problem or error
