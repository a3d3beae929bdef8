"""Keeps the regions, the model, the maps and their figures up with the image, view and samples."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..algorithms.support.base import tr
from ..core.arrays import Codes
from ..core.files.rasters.memory_map import MemoryMap
from ..core.image import Window
from ..core.live.cutouts import covers
from ..core.live.overview import Overview
from ..core.live.picker import Picker
from ..core.live.point_accuracy import PointAccuracy, ValidationPoint
from ..core.live.questions import Question
from ..core.live.scores import Score
from ..core.live.session import Round, Session
from ..core.live.sources import TILE_SIDE
from ..core.live.whole_map import WholeMap
from ..core.workflows.live import LiveJob
from ..core.workflows.opening import open_or_ask
from ..core.workflows.steps.run import LabelSource
from .samples.classes import Entry, shown_classes
from .schedule import Schedule
from .shifts import MapState, ShiftWatch
from .tasks import Step, Worker

PERCENT_A_REDRAW = 4
"""The overview is drawn anew each time that so much more of the image is measured."""


class _Samples(NamedTuple):
    """The samples after so many `edits`, the last of which had this `cause`.

    `read` gives them, and is None while they are too few to learn from.
    """

    edits: int = 0
    read: Callable[[], LabelSource] | None = None
    cause: object = None


class Pipeline(QObject):
    """Runs the live map's steps in the background, and holds their results.

    Whatever changes, the first step that is out of date runs next, and cancels any other. So a new
    sample stops a map that is being drawn, but not the features that the next one needs. The
    `worker` learns and maps. The `side` one finds questions and cross-validates, so that a question
    never waits for learning. The `background` measures the whole image.

    `map` is that of `area`, and `overview` that of the whole image. `coarse_map` shows the overview
    of a large image.
    """

    changed = pyqtSignal()
    opened = pyqtSignal()
    picked = pyqtSignal()
    mapped = pyqtSignal()
    asked = pyqtSignal(list)
    drawn = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker, self.side, self.background = Worker(self), Worker(self), Worker(self)
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self._advance)
        for worker in self.worker, self.side, self.background:
            worker.ended.connect(self._timer.start)
            worker.failed.connect(self._fail)
            worker.warned.connect(self._warn)
        self.background.advanced.connect(self._follow_background)
        self._samples = self._latest_samples = _Samples()
        self._detail = "automatic"
        self._entries: Sequence[Entry] = ()
        self._points: tuple[ValidationPoint, ...] = ()
        self._wants_map, self._is_held, self._is_asking = True, False, False
        self._reset(None)

    def _reset(self, job: Callable[[], LiveJob] | None) -> None:
        self._read_job = job
        self._job: LiveJob | None = None
        self.session: Session | None = None
        self.whole: WholeMap | None = None
        self.area: Window | None = None
        self.picker: Picker | None = None
        self._picked_area: Window | None = None
        self._expected: Window | None = None
        self._has_begun, self._wants_detail, self._requests = False, True, 0
        self._schedule = Schedule()
        self._drop_results()

    def _drop_results(self) -> None:
        self.round: Round | None = None
        self.map: MemoryMap | None = None
        self.coarse_map: MemoryMap | None = None
        self.overview: Overview | None = None
        self.score: Score | None = None
        self.accuracy: PointAccuracy | None = None
        self.shifts, self.points_path = ShiftWatch(), ""
        self._request: tuple[int, list[Question]] | None = None

    @property
    def problems(self) -> dict[str, str]:
        return self._schedule.problems

    @property
    def warnings(self) -> dict[str, list[str]]:
        return self._schedule.warnings

    @property
    def is_idle(self) -> bool:
        return not (self.worker.step or self.side.step or self._timer.isActive())

    @property
    def has_checked_points(self) -> bool:
        return any(point.label is not None for point in self._points)

    @property
    def is_scoring_anew(self) -> bool:
        """Whether `accuracy` is that of an earlier map."""
        last = self._schedule.done.get("accuracy")
        return bool(self.accuracy and last and last[:2] != (self._training_key, self._favour))

    @property
    def _training_key(self) -> tuple[object, ...]:
        return self._samples.edits, self._detail, self.session and self.session.is_draft

    @property
    def _favour(self) -> tuple[float, ...]:
        """A factor for each class of the round, or none if all are 1."""
        classes = shown_classes(self.round.model.legend, self._entries) if self.round else []
        factors = tuple(entry.favour for entry in classes)
        return () if set(factors) <= {1} else factors

    def set_image(self, job: Callable[[], LiveJob] | None) -> None:
        self.stop()
        self._reset(job)
        self.mapped.emit()
        self._timer.start()

    def set_samples(self, read: Callable[[], LabelSource] | None, cause: object = None) -> None:
        """Learn from the samples again or, with None, drop the model as they are too few."""
        self._latest_samples = _Samples(self._latest_samples.edits + 1, read, cause)
        if read is None:
            self._samples = self._latest_samples
            self._forget_model()
        self._timer.start()

    def set_detail(self, detail: str) -> None:
        self._detail = detail
        self._timer.start()

    def set_classes(self, entries: Sequence[Entry]) -> None:
        """Take the classes' more-or-less factors, and redraw the map."""
        self._entries = entries
        self._timer.start()

    def set_points(self, points: Sequence[ValidationPoint]) -> None:
        if [point.design for point in points] != [point.design for point in self._points]:
            self.accuracy = None
            self._schedule.forget("accuracy")
        self._points = tuple(points)
        self._timer.start()

    def set_area(self, area: Window | None) -> None:
        """Map this area at every pixel or, with None, leave the view to the overview."""
        self._wants_detail = area is not None
        if area:
            self.area = self._picked_area = area
        elif self.map:
            self.map = None
            self._schedule.forget("map")
            self.mapped.emit()
        self._timer.start()

    def set_asking(self, is_asking: bool) -> None:
        """Note that the questions have begun or ended.

        While questions are asked, an answer waits for the round under way and cancels none.
        """
        self._is_asking, self._request = is_asking, None
        if is_asking:
            self._schedule.forget("ask")
        self._timer.start()

    def pick_around(self, row: int, column: int) -> None:
        """Find the regions round a cursor that lies beyond the picker's window."""
        if self.session and not (self._picked_area and self._picked_area.holds(row, column)):
            self._picked_area = self.session.around(row, column) or self._picked_area
            self._timer.start()

    def expect_sample(self, row: int, column: int) -> None:
        """Compute the features at a pixel ahead of its label, if there is time."""
        old = self._expected
        tile = row // TILE_SIDE, column // TILE_SIDE
        if old is None or tile != (old.top // TILE_SIDE, old.left // TILE_SIDE):
            self._expected = Window(row, column, row + 1, column + 1)
            self._timer.start()

    def want_map(self, wanted: bool) -> None:
        self._wants_map = wanted
        self._timer.start()

    def want_questions(self, count: int, known: list[Question]) -> None:
        """Find questions away from the `known` ones, unless some are being found already."""
        if self._request is None:
            self._request, self._requests = (count, known), self._requests + 1
            self._timer.start()

    def want_points(self, path: str) -> None:
        """Draw validation points into a file once all is measured or, without a path, do not."""
        self.points_path = path
        self._schedule.forget("points")
        self._timer.start()

    def hold_background(self, held: bool) -> None:
        self._is_held = held
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
        for worker in self.worker, self.side, self.background:
            worker.stop()
        self._reset(None)

    def _forget_model(self) -> None:
        self._drop_results()
        self._schedule.forget("train", "map", "overview", "accuracy", "score", "ask", "points")
        self.mapped.emit()

    def _advance(self) -> None:
        first_due = self._schedule.first_due
        due = first_due(self._steps())
        if not (self._is_asking and due and due.name in ("train", "overview")):
            self._samples = self._latest_samples
        self.worker.want(first_due(self._steps()))
        self.side.is_paused = bool(self.worker.step) and not self._is_asking
        self.side.want(first_due(self._side_steps()))
        # Among questions the worker is seldom idle, and nobody waits for it.
        is_awaited = self._request if self._is_asking else self.worker.step
        self.background.is_paused = self._is_held or bool(is_awaited)
        self.background.want(first_due(self._background_steps()))
        self.changed.emit()

    def _follow_background(self, percent: int) -> None:
        if percent % PERCENT_A_REDRAW == 0:
            self._timer.start()

    def _steps(self) -> Iterator[Step]:
        if self._read_job is None:
            return
        read_job = partial(self._keep_job, self._read_job)
        yield Step("open", True, tr("Reading the image"), open_or_ask, self._take_session, read_job)
        job, session, area, near = self._job, self.session, self.area, self._picked_area
        if not (job and session and area and near):
            return
        if not (self.picker and covers(self.picker.window, near)):
            picking = partial(job.step, partial(session.picker, near))
            yield Step("pick", near, tr("Finding the regions"), picking, self._take_picker)
        preparing, key = partial(job.step, partial(session.prepare, area)), (area, session.is_draft)
        yield Step("prepare", key, tr("Computing the features"), preparing)
        if not (read := self._samples.read):
            return
        train = partial(job.train, session, detail=self._detail)
        yield Step(
            "train",
            self._training_key,
            tr("Learning"),
            lambda samples, progress: train(samples, area, progress),
            self._take_round,
            read,
        )
        if self.round and self.whole:
            yield from self._mapping_steps(job, session, self.whole, self.round, area)
            yield from self._later_steps(job, session, self.whole, self.round)

    def _mapping_steps(
        self, job: LiveJob, session: Session, whole: WholeMap, last: Round, area: Window
    ) -> Iterator[Step]:
        trained, favour, lattice = self._training_key, self._favour, whole.lattice
        if self._wants_map and self._wants_detail:
            mapped_round, window, _ = self._schedule.done.get("map", (None, area, ()))
            if mapped_round != trained or not covers(window, area):
                window = area
            mapping = partial(job.map, session, last, window, favour=favour)
            key = trained, window, favour
            yield Step("map", key, tr("Mapping"), mapping, self._take_map)
        measured = -1 if lattice is None else self.background.percent // PERCENT_A_REDRAW
        surveying = partial(job.overview, session, whole, last, favour)
        state = trained, favour, "whole" if lattice and lattice.is_whole else measured
        yield Step("overview", state, "", surveying, self._take_overview)

    def _later_steps(
        self, job: LiveJob, session: Session, whole: WholeMap, last: Round
    ) -> Iterator[Step]:
        overview, path, points, favour = self.overview, self.points_path, self._points, self._favour
        if path and overview and overview.is_whole:
            seed = secrets.randbits(32)
            drawing = partial(job.write_points, session, last, overview, whole.unit, path, seed)
            yield Step("points", path, tr("Drawing points"), drawing, self._take_points)
        is_uncached = self._is_asking or not self._wants_detail
        if self._expected and is_uncached and session.is_large and not session.is_draft:
            preparing = partial(job.step, partial(session.prepare, self._expected))
            yield Step("expect", self._expected, "", preparing)
        if points:
            measuring = partial(job.accuracy, session, last, points, favour)
            state = self._training_key, favour, points
            yield Step("accuracy", state, "", measuring, self._take_accuracy)

    def _side_steps(self) -> Iterator[Step]:
        job, session, whole, last = self._job, self.session, self.whole, self.round
        if not (job and session and whole and last):
            return
        if self._request and (self.overview or session.is_large):
            count, known = self._request
            asking = partial(
                job.questions, session, whole, last, self.overview, count, known, self._points
            )
            yield Step("ask", self._requests, "", asking, self._take_questions)
        # Rounds follow each other too quickly among questions for each to be cross-validated.
        key = self._requests if self._is_asking else self._schedule.done.get("train")
        yield Step("score", key, "", partial(job.score, last), self._take_score)

    def _background_steps(self) -> Iterator[Step]:
        """Yield the passes over a large image, which begin once the first model is trained."""
        job, session, whole = self._job, self.session, self.whole
        if not (job and session and whole and session.is_large and self._has_begun):
            return
        title = tr("Measuring the whole image")
        if session.can_join:
            yield Step("join", True, title, partial(job.step, session.join), session.adopt)
        yield Step("lattice", True, title, partial(job.step, whole.measure))

    def _fail(self, step: Step, problem: str) -> None:
        if step.name == "train":
            self._forget_model()
        if step.name in ("points", "join", "lattice"):
            self.points_path = ""
        if step.name == "ask":
            self._request = None
        self._schedule.fail(step, problem)

    def _warn(self, name: str, warnings: list[str]) -> None:
        self.warnings[name] = warnings

    def _keep_job(self, read_job: Callable[[], LiveJob]) -> LiveJob:
        self._job = read_job()
        return self._job

    def _note_map(self, result: MemoryMap | Overview, codes: Codes, place: object) -> None:
        setting = self._training_key[1:], self._favour, place
        state = MapState(self._samples.edits, setting, result.legend, codes)
        self.shifts.note(state, self._samples.cause)

    def _take_session(self, session: Session) -> None:
        self.session, self.whole = session, WholeMap(session)
        self.opened.emit()

    def _take_picker(self, picker: Picker) -> None:
        self.picker = picker
        self.picked.emit()

    def _take_round(self, last: Round) -> None:
        self.round, self._has_begun = last, True

    def _take_map(self, result: MemoryMap) -> None:
        if not self._wants_detail:  # The view has moved out while it was made.
            self._schedule.forget("map")
            return
        self.map = result
        is_large = self.session and self.session.is_large
        if is_large and not (self.overview and self.overview.is_whole):
            self._note_map(result, result.codes, result.window)
        self.mapped.emit()

    def _take_overview(self, result: tuple[Overview | None, MemoryMap | None]) -> None:
        self.overview, self.coarse_map = result
        if self.overview and self.overview.is_whole:
            self._note_map(self.overview, self.overview.codes, None)
        if self.coarse_map:
            self.mapped.emit()

    def _take_points(self, _: None) -> None:
        path, self.points_path = self.points_path, ""
        self.drawn.emit(path)

    def _take_score(self, score: Score | None) -> None:
        self.score = score

    def _take_accuracy(self, accuracy: PointAccuracy) -> None:
        self.accuracy = accuracy

    def _take_questions(self, found: list[Question]) -> None:
        self._request = None
        self.asked.emit(found)
