"""Algorithms, run in the background and recorded as Processing's own dialog does it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..algorithms.support.base import tr
from ..algorithms.support.held_layers import layers_showing
from ..algorithms.support.unstable_api import add_to_history, create_context, load_results
from ..algorithms.support.wording import MessageCollector
from ..core.assessment.cross_validation import UntestedClasses
from ..core.progress import Progress
from .choices import algorithm
from .messages import in_panel_words, without_repeats
from .tasks import Step, Worker

MADE_BY = "attributeprofiles/made_by"
"""A property of the layers that a run has loaded: the name of its algorithm."""

WARNINGS = "warnings"
"""The key of a run's warnings, in the panel's words, among its results."""

SeriesResults = dict[str, dict[str, Any]]
"""The results of the runs that succeeded, by the names of their algorithms."""


class AlgorithmRun(NamedTuple):
    """An algorithm with its parameters or, if there is `work`, that function in its place.

    `work` gets the results of the earlier runs. The warnings of a run that `is_quiet` are not
    shown, since the report or the live map has them.
    """

    algorithm: str
    title: str
    parameters: dict[str, Any]
    is_quiet: bool = False
    work: Callable[[SeriesResults, Progress], dict[str, Any]] | None = None


class Runs(QObject):
    """Runs algorithms one after another in the background, one series at a time.

    `notes` has the errors and warnings of the last series.
    """

    changed = pyqtSignal()
    advanced = pyqtSignal(int)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.notes: list[str] = []
        self._has_failed = False
        self._series: _Series | None = None

    @property
    def current(self) -> AlgorithmRun | None:
        return self._series and self._series.run

    def start(
        self,
        runs: Sequence[AlgorithmRun],
        finish: Callable[[SeriesResults], None] = lambda _: None,
        keep: Callable[[SeriesResults], None] = lambda _: None,
    ) -> None:
        """Start the runs. Their results go to `keep` and, if the panel is still open, to `finish`.

        Both are also called after a failure.
        """
        self._series, self._finish = _Series(runs, self, keep), finish
        self.notes = []
        self.changed.emit()

    def cancel(self) -> None:
        if self._series:
            self._series.cancel()

    def forget_warnings(self) -> None:
        """Drop the last series' warnings, which would take room in every later step.

        An error stays, as its cure may lie there.
        """
        if not self._has_failed:
            self.notes = []

    def close(self) -> None:
        """Stop listening to the series, which goes on to its end and loads its layers."""
        if self._series:
            self._series.listener = None

    def end(self, results: SeriesResults, notes: list[str]) -> None:
        self._has_failed = bool(self.current and self.current.algorithm not in results)
        self._series, self.notes = None, notes
        self._finish(results)
        self.changed.emit()


def loaded(path: Path) -> QgsProcessingOutputLayerDefinition:
    """Return an output definition that loads the file as a layer of the same name."""
    output = QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
    output.destinationName = path.stem
    return output


class _Series(QObject):
    under_way: ClassVar[list[_Series]] = []

    def __init__(
        self, runs: Sequence[AlgorithmRun], listener: Runs, keep: Callable[[SeriesResults], None]
    ) -> None:
        super().__init__()
        self._keep, self._worker = keep, Worker(self)
        self._worker.advanced.connect(self._advance)
        self._worker.failed.connect(self._fail_work)
        self.run, self._waiting = runs[0], list(runs)
        self.listener: Runs | None = listener
        self._results: SeriesResults = {}
        self._notes: list[str] = []
        self._task: Any = None
        self._is_cancelled = False
        self.under_way.append(self)
        self._next = QTimer(self, singleShot=True, interval=0, timeout=self._start_next)
        self._next.start()  # Saving, loading and starting in one go would block the window.

    def cancel(self) -> None:
        self._is_cancelled = True
        if self._task:
            self._task.cancel()
        elif self._worker.step:
            self._worker.stop()
            self._end()

    def _start_next(self) -> None:
        self.run = run = self._waiting.pop(0)
        if run.work is None:
            self._start_algorithm()
        elif self._is_cancelled:
            self._end()
        else:
            work = partial(run.work, self._results)
            self._worker.want(Step(run.algorithm, None, run.title, work, self._go_on))
        if self.listener:
            self.listener.changed.emit()

    def _start_algorithm(self) -> None:
        self._feedback = MessageCollector()
        self._algorithm = algorithm(self.run.algorithm).create()
        self._context, parameters = create_context(self._feedback), self.run.parameters
        problem = self._algorithm.problem_with(parameters, self._context)
        if self._is_cancelled or problem:
            self._fail(problem)
            return
        add_to_history(self._algorithm, parameters, self._context)
        self._task = QgsProcessingAlgRunnerTask(
            self._algorithm, parameters, self._context, self._feedback
        )
        self._task.executed.connect(self._take)
        self._task.progressChanged.connect(self._advance)
        QgsApplication.taskManager().addTask(self._task)
        self._advance(0)

    def _advance(self, percent: float) -> None:
        if self.listener:
            self.listener.advanced.emit(int(percent))

    def _take(self, succeeded: bool, results: dict[str, Any]) -> None:
        self._task = None
        if not succeeded:
            self._fail(self._feedback.problem if not self._feedback.isCanceled() else "")
            return
        # The panel never gives Train and Classify's own accuracy.
        kept = (text for text in self._feedback.warnings if not isinstance(text, UntestedClasses))
        warnings = without_repeats(map(self._worded, kept))
        if not self.run.is_quiet:
            self._notes += warnings
        load_results(self._algorithm, self._context, self._feedback)
        for name, value in self.run.parameters.items():
            if isinstance(value, QgsProcessingOutputLayerDefinition):
                for layer in layers_showing(results[name]):
                    layer.setCustomProperty(MADE_BY, self.run.algorithm)
        self._go_on(results | {WARNINGS: warnings})

    def _go_on(self, results: dict[str, Any]) -> None:
        self._results[self.run.algorithm] = results
        if self._waiting:
            self._next.start()
        else:
            self._end()

    def _fail(self, problem: str) -> None:
        stopped = tr("{0} did not finish, and has changed no file.")
        if self.run.algorithm == "trainclassify" and self.run.parameters["OUTPUT"].endswith(".vrt"):
            stopped = tr("{0} did not finish. What it has done is kept for the next time.")
        self._notes[:0] = filter(
            None, [self._worded(problem), stopped.format(self._algorithm.displayName())]
        )
        self._end()

    def _fail_work(self, _: Step, problem: str) -> None:
        self._notes.insert(0, in_panel_words(problem, "accuracy"))
        self._end()

    def _worded(self, message: str) -> str:
        return in_panel_words(message, self.run.algorithm)

    def _end(self) -> None:
        self._keep(self._results)
        if self.listener:
            self.listener.end(self._results, self._notes)
        self.under_way.remove(self)
