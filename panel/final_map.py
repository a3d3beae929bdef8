"""Make the map: Train and Classify, run and recorded as Processing's own dialog does it."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from processing.gui.Postprocessing import handleAlgorithmResults
from processing.tools.dataobjects import createContext
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.support.base import tr
from ..core.errors import ProfileError
from .choices import Choices, algorithm

COMPANIONS = {"REPORT": "_report.html", "MODEL": ".apmodel"}
ENDINGS = (".tif", ".qml", "_report.csv", *COMPANIONS.values())


class FinalMap(QObject):
    """It runs to its end, and loads the map, even if the panel is closed meanwhile."""

    ended = pyqtSignal(dict, str)
    advanced = pyqtSignal(int)
    running: ClassVar[list[FinalMap]] = []

    def __init__(self, choices: Choices, path: Path) -> None:
        super().__init__()
        self.feedback, self._algorithm = _Feedback(), algorithm().create()
        self._context = createContext(self.feedback)
        parameters = choices.parameters() | {
            "OUTPUT": QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance()),
            **{name: str(path.with_name(path.stem + end)) for name, end in COMPANIONS.items()},
        }
        accepted, problem = self._algorithm.checkParameterValues(parameters, self._context)
        if not accepted:
            raise ProfileError(problem)
        _add_to_history(self._algorithm, parameters, self._context)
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
            handleAlgorithmResults(self._algorithm, self._context, self.feedback)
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


def _add_to_history(algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
    command = algorithm.asPythonCommand(parameters, context)
    if not hasattr(QgsGui, "historyProviderRegistry"):  # Before QGIS 3.24.
        from processing.core.ProcessingLog import ProcessingLog

        ProcessingLog.addToLog(command)
        return
    entry = {
        "algorithm_id": algorithm.id(),
        "python_command": command,
        "parameters": algorithm.asMap(parameters, context),
    }
    line, is_possible = algorithm.asQgisProcessCommand(parameters, context)
    entry |= {"process_command": line} if is_possible else {}
    QgsGui.historyProviderRegistry().addEntry("processing", entry)
