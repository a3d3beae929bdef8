"""The core's work on QGIS's task threads, one step at a time. A newer step cancels an older."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from qgis.core import QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import QObject, QThreadPool, pyqtSignal

from ..algorithms.support.base import tr
from ..algorithms.support.threads import keep_thread_state
from ..core.errors import Cancelled, ProfileError
from ..core.progress import Progress

PAUSE_SECONDS = 0.05


class Step(NamedTuple):
    """`key` stands for all that its result depends on.

    `prepare` runs on the main thread and gives the work, whose result goes to `finish` there.
    """

    name: str
    key: object
    title: str
    prepare: Callable[[], Callable[[Progress], Any]]
    finish: Callable[[Any], None]


class Lane(QObject):
    """While `is_paused`, the step waits at its next check of its Progress."""

    ended = pyqtSignal()
    failed = pyqtSignal(object, str)
    warned = pyqtSignal(str, str)
    advanced = pyqtSignal(int)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.is_paused, self.percent = False, 0
        self._task: _Task | None = None

    @property
    def step(self) -> Step | None:
        return self._task and self._task.step

    def want(self, step: Step | None) -> None:
        """Start it, or cancel the one that runs in its place. Ask again once that has `ended`."""
        if self._task:
            if step is None or step[:2] != self._task.step[:2]:
                self._task.abandon()
            return
        if step is None:
            return
        try:
            work = step.prepare()
        except ProfileError as error:
            self.failed.emit(step, str(error))
            self.ended.emit()
            return
        self._task = _Task(step, work, self)
        self._advance(0)
        self._task.progressChanged.connect(self._advance)
        QgsApplication.taskManager().addTask(self._task)

    def stop(self) -> None:
        """Cancel, and hear no more of it."""
        if self._task:
            self._task.lane = None
            self._task.abandon()
            self._task = None

    def deliver(self, task: _Task) -> None:
        self._task = None
        if not task.is_abandoned:
            if task.problem:
                self.failed.emit(task.step, task.problem)
            else:
                task.step.finish(task.result)
            self.warned.emit(task.step.name, "\n".join(task.warnings))
        self.ended.emit()

    def _advance(self, percent: float) -> None:
        if int(percent) != self.percent:
            self.percent = int(percent)
            self.advanced.emit(self.percent)


class _Task(QgsTask):
    # QGIS keeps only the C++ half of a task alive.
    running: ClassVar[list[_Task]] = []

    def __init__(self, step: Step, work: Callable[[Progress], Any], lane: Lane) -> None:
        flags = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
        for name in "Hidden", "Silent":  # From QGIS 3.26.
            flags |= getattr(QgsTask.Flag, name, QgsTask.Flag.CanCancel)
        super().__init__(step.title, flags)
        self.step, self._work = step, work
        self.lane: Lane | None = lane
        self.result, self.problem, self.is_abandoned = None, tr("It was cancelled."), False
        self.warnings: list[str] = []
        manager = QgsApplication.taskManager()
        self._pool = getattr(manager, "threadPool", QThreadPool.globalInstance)()
        self.running.append(self)

    def abandon(self) -> None:
        if not self.is_abandoned:
            self.is_abandoned = True
            self.cancel()

    def run(self) -> bool:
        keep_thread_state()
        progress = Progress(
            warn=self.warnings.append,
            show=lambda fraction: self.setProgress(100 * fraction),
            is_cancelled=self._is_cancelled,
        )
        self._pool.releaseThread()  # This one only waits for the core's, and maps must be drawn.
        try:
            self.result, self.problem = self._work(progress), ""
        except Cancelled:
            pass
        except ProfileError as error:
            self.problem = str(error)
        except ImportError as error:
            self.problem = tr("A Python library does not load ({0}).").format(error)
        except Exception as error:  # QGIS would drop it without a word.
            QgsMessageLog.logMessage(traceback.format_exc(), tr("Attribute Profiles"))
            self.problem = tr("Unexpected error: {0!r}. See the Log Messages.").format(error)
        finally:
            self._pool.reserveThread()
        return True

    def finished(self, _: bool) -> None:
        self.running.remove(self)
        if self.lane is not None:
            self.lane.deliver(self)
        del self.step, self._work, self.result

    def _is_cancelled(self) -> bool:
        while getattr(self.lane, "is_paused", False) and not self.isCanceled():
            time.sleep(PAUSE_SECONDS)
        return self.isCanceled()
