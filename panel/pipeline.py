"""Keeps the regions, the model, the map and its figures up with the image, view and samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..algorithms.support.base import tr
from ..core.files.rasters.memory_map import MemoryMap
from ..core.image import Window
from ..core.live.cutouts import holds
from ..core.live.picker import Picker
from ..core.live.point_accuracy import Accuracy, ValidationPoint
from ..core.live.scores import Score
from ..core.live.session import Round, Session
from ..core.workflows.cloud_question import open_or_ask
from ..core.workflows.live import LiveJob
from ..core.workflows.steps.run import LabelSource
from .samples.classes import Entry, shown_classes
from .tasks import Lane, Step


class Pipeline(QObject):
    """Whatever changes, the first step that is out of date runs next, and cancels any other.

    So a new sample stops a map that is being drawn, but not the features that the next one needs.
    `problems` and `warnings` are by the name of their step. `version` counts the changes of the
    samples.
    """

    changed = pyqtSignal()
    opened = pyqtSignal()
    picked = pyqtSignal()
    mapped = pyqtSignal()
    suggested = pyqtSignal(list)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.lane, self.background = Lane(self), Lane(self)
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self._advance)
        for lane in self.lane, self.background:
            lane.ended.connect(self._timer.start)
            lane.failed.connect(self._fail)
            lane.warned.connect(lambda name, text: self.warnings.update({name: text}))
        self._samples: Callable[[], LabelSource] | None = None
        self._detail = "automatic"
        self._entries: Sequence[Entry] = ()
        self._points: tuple[ValidationPoint, ...] = ()
        self.version, self._wants_map, self._is_held = 0, True, False
        self._reset(None)

    def _reset(self, job: Callable[[], LiveJob] | None) -> None:
        self._read_job = job
        self.session: Session | None = None
        self.area: Window | None = None
        self.picker: Picker | None = None
        self.round: Round | None = None
        self.map: MemoryMap | None = None
        self.score: Score | None = None
        self.accuracy: Accuracy | None = None
        self.problems: dict[str, str] = {}
        self.warnings: dict[str, str] = {}
        self._picked_area: Window | None = None
        self._asked: tuple[int, int] | None = None
        self._done: dict[str, Any] = {}

    @property
    def is_idle(self) -> bool:
        return not (self.lane.step or self._timer.isActive())

    def set_image(self, job: Callable[[], LiveJob] | None) -> None:
        self.stop()
        self._reset(job)
        self.mapped.emit()
        self._timer.start()

    @property
    def has_checked_points(self) -> bool:
        return any(point.label is not None for point in self._points)

    @property
    def is_scoring_anew(self) -> bool:
        """Whether `accuracy` is that of an earlier map."""
        last = self._done.get("accuracy")
        return bool(self.accuracy and last and last[:2] != (self._training_key, self._favour))

    @property
    def _training_key(self) -> object:
        return self.version, self._detail, self.session and self.session.is_draft

    @property
    def _favour(self) -> tuple[float, ...]:
        """A factor for each class of the round, or none if all are 1."""
        classes = shown_classes(self.round.model.legend, self._entries) if self.round else []
        factors = tuple(entry.favour for entry in classes)
        return () if set(factors) <= {1} else factors

    def set_samples(self, samples: Callable[[], LabelSource] | None) -> None:
        """After each change. None while there are too few to learn from."""
        self._samples, self.version = samples, self.version + 1
        if samples is None:
            self._forget_model()
        self._timer.start()

    def set_detail(self, detail: str) -> None:
        self._detail = detail
        self._timer.start()

    def set_classes(self, entries: Sequence[Entry]) -> None:
        """For their favour."""
        self._entries = entries
        self._timer.start()

    def set_points(self, points: Sequence[ValidationPoint]) -> None:
        if [point.design for point in points] != [point.design for point in self._points]:
            self.accuracy = None
            self._forget_step("accuracy")
        self._points = tuple(points)
        self._timer.start()

    def set_area(self, area: Window) -> None:
        self.area = self._picked_area = area
        self._timer.start()

    def pick_around(self, row: int, column: int) -> None:
        """For a cursor beyond the picker's window."""
        if self.session and not (self._picked_area and self._picked_area.holds(row, column)):
            self._picked_area = self.session.around(row, column) or self._picked_area
            self._timer.start()

    def want_map(self, wanted: bool) -> None:
        self._wants_map = wanted
        self._timer.start()

    def want_suggestions(self, count: int, seed: int) -> None:
        self._asked = count, seed
        self._timer.start()

    def hold_background(self, held: bool) -> None:
        self._is_held = held
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
        self.lane.stop()
        self.background.stop()
        self._reset(None)

    def _forget_model(self) -> None:
        self.round = self.map = self.score = self.accuracy = self._asked = None
        for step in "train", "map", "accuracy", "score":
            self._forget_step(step)
        self.mapped.emit()

    def _forget_step(self, step: str) -> None:
        for notes in self.problems, self.warnings, self._done:
            notes.pop(step, None)

    def _advance(self) -> None:
        self.lane.want(self._first_due(self._steps()))
        self.background.is_paused = self._is_held or bool(self.lane.step)
        self.background.want(self._first_due(self._background_steps()))
        self.changed.emit()

    def _first_due(self, steps: Iterator[Step]) -> Step | None:
        for step in steps:
            if self._done.get(step.name) != step.key:
                return step._replace(finish=partial(self._finish, step))
            if step.name in self.problems:
                break
        return None

    def _steps(self) -> Iterator[Step]:
        if self._read_job is None:
            return
        yield Step("open", True, tr("Reading the image"), self._opening, self._take_session)
        session, area, near = self.session, self.area, self._picked_area
        if not (session and area and near):
            return
        job = self._job

        def step(name: str, key: object, title: str, work: Any, finish: Any) -> Step:
            return Step(name, key, title, lambda: partial(job.step, work), finish)

        if not (self.picker and holds(self.picker.window, near)):
            work = partial(session.picker, near)
            yield step("pick", near, tr("Finding the regions"), work, self._take_picker)
        title, key = tr("Computing the features"), (area, session.is_draft)
        yield step("prepare", key, title, partial(session.prepare, area), lambda _: None)
        if not (samples := self._samples):
            return
        yield Step(
            "train",
            self._training_key,
            tr("Learning"),
            lambda: partial(job.train, session, samples(), area, detail=self._detail),
            self._take_round,
        )
        if self.round:
            yield from self._steps_of_round(session, self.round, area)

    def _steps_of_round(self, session: Session, last: Round, area: Window) -> Iterator[Step]:
        """The map comes first, and the figures last."""
        job, trained, favour, points = self._job, self._training_key, self._favour, self._points
        if self._wants_map:
            mapped_round, window, _ = self._done.get("map", (None, area, ()))
            if mapped_round != trained or not holds(window, area):
                window = area
            mapping = partial(job.map, session, last, window, favour=favour)
            key = trained, window, favour
            yield Step("map", key, tr("Mapping"), lambda: mapping, self._take_map)
        if self._asked:
            search = partial(job.suggest, session, last, area, *self._asked, points)
            title = tr("Looking for places to label")
            yield Step(
                "suggest", (trained, self._asked), title, lambda: search, self._take_suggestions
            )
        if points:
            measuring = partial(job.accuracy, session, last, points, favour)
            state = trained, favour, points
            yield Step("accuracy", state, "", lambda: measuring, self._take_accuracy)
        if not self.has_checked_points:
            scoring = partial(job.score, last)
            yield Step("score", trained, "", lambda: scoring, self._take_score)

    def _background_steps(self) -> Iterator[Step]:
        """It begins once the analyst has, and then goes on whatever the samples do."""
        session = self.session
        if session and session.can_join and (self.map or self.background.step):
            work = partial(self._job.step, session.join)
            yield Step("join", True, tr("Measuring the whole image"), lambda: work, session.adopt)

    def _finish(self, step: Step, result: object) -> None:
        self._done[step.name] = step.key
        self.problems.pop(step.name, None)
        step.finish(result)

    def _fail(self, step: Step, problem: str) -> None:
        if step.name == "train":
            self._forget_model()
        self._done[step.name] = step.key
        self.problems[step.name] = problem

    def _opening(self) -> Any:
        self._job: LiveJob = self._read_job()  # type: ignore[misc]
        return partial(open_or_ask, self._job)

    def _take_session(self, session: Session) -> None:
        self.session = session
        self.opened.emit()

    def _take_picker(self, picker: Picker) -> None:
        self.picker = picker
        self.picked.emit()

    def _take_round(self, last: Round) -> None:
        self.round = last

    def _take_map(self, result: MemoryMap) -> None:
        self.map = result
        self.mapped.emit()

    def _take_score(self, score: Score | None) -> None:
        self.score = score

    def _take_accuracy(self, accuracy: Accuracy) -> None:
        self.accuracy = accuracy

    def _take_suggestions(self, found: list[Any]) -> None:
        self._asked = None
        self.suggested.emit(found)
