"""The core's work in the background, one step at a time. A newer step cancels an older.

Steps have plain threads. As QGIS's tasks they would take a thread from the drawing of the map, and
QGIS 3.22 would cover the map with a message after each long one.
"""

from __future__ import annotations

import threading
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

from qgis.core import QgsMessageLog
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from ..algorithms.support.base import broken_library, tr
from ..core.errors import Cancelled, ProfileError
from ..core.progress import Progress

PAUSE_SECONDS = 0.05
PATIENCE_SECONDS = 5


class Step(NamedTuple):
    """A piece of background work.

    `key` stands for all that its result depends on. Nobody waits for one without a `title`.
    `work` gets a Progress, and its result goes to `finish` on the main thread. Work that needs
    layers has a `read_input`, which is called on the main thread and gives its first argument.
    """

    name: str
    key: object
    title: str
    work: Callable[..., Any]
    finish: Callable[[Any], None] = lambda _: None
    read_input: Callable[[], Any] | None = None


class Worker(QObject):
    """Runs one step at a time on a background thread.

    While `is_paused`, the step waits at its next check of its Progress.
    """

    ended = pyqtSignal()
    # As a str, a Message would lose its cause and cures.
    failed = pyqtSignal(object, object)
    warned = pyqtSignal(str, object)
    advanced = pyqtSignal(int)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.is_paused, self.percent = False, 0
        self._task: _Task | None = None

    @property
    def step(self) -> Step | None:
        return self._task and self._task.step

    def want(self, step: Step | None) -> None:
        """Start a step or, if another runs, cancel that. Ask again once it has `ended`."""
        if self._task:
            if step is None or step[:2] != self._task.step[:2]:
                self._task.is_abandoned = True
            return
        if step is None:
            return
        try:
            work = partial(step.work, step.read_input()) if step.read_input else step.work
        except ProfileError as error:
            self.failed.emit(step, error.message)
            self.ended.emit()
            return
        self.advance(0)
        self._task = _Task(step, work, self)

    def stop(self) -> None:
        """Cancel the running step, and drop its result and signals."""
        if self._task:
            self._task.worker, self._task.is_abandoned = None, True
            self._task = None

    def deliver(self, task: _Task) -> None:
        self._task = None
        if not task.is_abandoned:
            if task.problem:
                self.failed.emit(task.step, task.problem)
            else:
                task.step.finish(task.result)
            self.warned.emit(task.step.name, task.warnings)
        self.ended.emit()

    def advance(self, percent: int) -> None:
        self.percent = percent
        self.advanced.emit(percent)


def wait_for_stopped_steps() -> None:
    """Wait for the steps' threads before the plugin unloads, as QGIS may then close GDAL."""
    for task in _Task.running:
        task.python_thread.join(PATIENCE_SECONDS)


class _Task(QObject):
    """A step's thread, which starts at once. Its signals carry its news to the main thread."""

    advanced = pyqtSignal(int)
    ended = pyqtSignal()
    running: ClassVar[list[_Task]] = []

    def __init__(self, step: Step, work: Callable[[Progress], Any], worker: Worker) -> None:
        super().__init__()
        self.step, self._work = step, work
        self.worker: Worker | None = worker
        self.result, self.problem, self.is_abandoned = None, tr("It was cancelled."), False
        self.warnings: list[str] = []
        self._percent = 0
        self.advanced.connect(self._pass_on)
        self.ended.connect(self._deliver)
        self.running.append(self)
        self.python_thread = threading.Thread(target=self._run, name=step.name, daemon=True)
        self.python_thread.start()

    def _run(self) -> None:
        progress = Progress(
            warn=self.warnings.append, show=self._show, is_cancelled=self._is_cancelled
        )
        try:
            self.result, self.problem = self._work(progress), ""
        except Cancelled:
            pass
        except ProfileError as error:
            self.problem = error.message
        except ImportError as error:
            self.problem = broken_library(error).message
        except Exception as error:  # It would end the thread without a word.
            QgsMessageLog.logMessage(traceback.format_exc(), tr("Attribute Profiles"))
            self.problem = tr("Unexpected error: {0!r}. See the Log Messages.").format(error)
        finally:
            self.ended.emit()

    def _show(self, fraction: float) -> None:
        if int(100 * fraction) != self._percent:
            self._percent = int(100 * fraction)
            self.advanced.emit(self._percent)

    def _is_cancelled(self) -> bool:
        while getattr(self.worker, "is_paused", False) and not self.is_abandoned:
            time.sleep(PAUSE_SECONDS)
        return self.is_abandoned

    @pyqtSlot(int)
    def _pass_on(self, percent: int) -> None:
        if self.worker is not None:
            self.worker.advance(percent)

    @pyqtSlot()
    def _deliver(self) -> None:
        self.running.remove(self)
        if self.worker is not None:
            self.worker.deliver(self)
        del self.step, self._work, self.result
