"""Where next? One question after another, each answered by one key while the map learns."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.support.base import tr
from ..core.live.point_accuracy import pixels_of
from ..core.live.questions import ANSWER_REACH, Question, is_clear_of
from .canvas.markers import Marks
from .canvas.pixel_view import PixelView
from .drawing import Drawing
from .job import Job
from .layers.order import set_visible
from .pipeline import Pipeline
from .places import Crs, moved, pixel_square
from .samples.classes import Entry, key_of
from .samples.history import UndoStep

BATCH, FEWEST_WAITING = 8, 4
BETWEEN_RECHECKS = 3
"""How many new places come between two questions about contradicted samples."""


class _Asked(NamedTuple):
    """A past question, and the step that its answer made, if any."""

    question: Question
    step: UndoStep | None


class Asking(QObject):
    """Shows the `current` question while it `is_active`, and marks the contradicted samples."""

    changed = pyqtSignal()
    told = pyqtSignal(str)

    def __init__(self, canvas: Any, job: Job, drawing: Drawing, pipeline: Pipeline) -> None:
        super().__init__(job)
        self.is_active = False
        self.current: Question | None = None
        self.contradicted: list[Question] = []
        self._job, self._drawing, self._pipeline = job, drawing, pipeline
        self._view, self._marks, self._shows_marks = PixelView(canvas), Marks(canvas), False
        self._waiting: list[Question] = []
        self._past: list[_Asked] = []
        self._rechecked: set[tuple[bytes, str]] = set()
        self._score: object = None
        self._hidden_samples = ""
        pipeline.asked.connect(self._take_questions)
        pipeline.changed.connect(self._follow_pipeline)
        job.image_changed.connect(self._forget)
        job.edited.connect(self._mark)
        job.history.changed.connect(self._follow_undo)

    @property
    def number(self) -> int:
        """The number of the current question, from 1."""
        return len(self._past) + 1

    @property
    def can_go_back(self) -> bool:
        return bool(self._past)

    def go_on(self) -> None:
        """Start asking or, if that is under way, skip the question."""
        if not self.is_active:
            self.is_active, self._waiting = True, []
            self._pipeline.set_asking(True)
            self._mark()
            self._move_on()
        elif self.current:
            self._leave_question(self.current, None)

    def answer(self, entry: Entry) -> None:
        """Label the pixels round the question, or the whole of a contradicted sample."""
        question, session, history = self.current, self._pipeline.session, self._job.history
        if not (question and session):
            return
        place, before = _place_of(question, session), history.last
        shape = _outline_of(question) or pixel_square(session, place, 2 * ANSWER_REACH + 1)
        # An earlier answer that could not be taken back may have relabelled it.
        is_confirmed = entry.key == question.labelled and self._is_labelled(
            session, place, entry.key
        )
        spot = QgsGeometry.fromPointXY(place)
        if is_confirmed or self._drawing.label(shape, spot, self._crs, entry):
            self._leave_question(question, None if history.last is before else history.last)

    def go_back(self) -> None:
        """Return to the last question, and take its answer back."""
        if not (self.is_active and self._past):
            return
        step = self._past[-1].step
        if step and step is self._job.history.last:
            self._drawing.act(self._job.history.undo)
        else:
            self._return_to(len(self._past) - 1)

    def stop(self) -> None:
        if self.is_active:
            self.is_active, self.current = False, None
            self._pipeline.set_asking(False)
            self._view.leave()
            self._uncover_sample(False)
            self._mark()

    def show_marks(self, is_shown: bool) -> None:
        self._shows_marks = is_shown
        self._mark()

    def close(self) -> None:
        self.stop()
        self._view.close()
        self._marks.close()

    @property
    def _crs(self) -> Crs:
        image = self._job.layer_of("image")
        return image.crs() if image else Crs()

    def _forget(self) -> None:
        self.stop()
        self._past, self._rechecked = [], set()
        self._mark()

    def _leave_question(self, question: Question, step: UndoStep | None) -> None:
        self._past.append(_Asked(question, step))
        if question.labelled:
            self._rechecked.add((question.outline, question.labelled))
            self._mark()
        self._move_on()

    def _return_to(self, position: int) -> None:
        again = [asked.question for asked in self._past[position:]]
        del self._past[position:]
        self._waiting[:0] = [*again[1:], *filter(None, [self.current])]
        self._show(again[0])

    def _follow_undo(self) -> None:
        """Return to the question whose answer was undone."""
        undone = self._job.history.undone
        positions = [at for at, asked in enumerate(self._past) if asked.step in undone]
        if self.is_active and positions:
            self._return_to(positions[0])

    def _follow_pipeline(self) -> None:
        if self._pipeline.round is None or "ask" in self._pipeline.problems:
            self.stop()
        if self._pipeline.score is not self._score:
            self._score = self._pipeline.score
            self._mark()

    def _take_questions(self, found: list[Question]) -> None:
        self._waiting += found
        if self.is_active and self.current is None:
            if self._waiting:
                self._move_on()
            else:
                self.stop()
                self.told.emit(tr("No place is left that is clear of the samples and the points."))

    def _move_on(self) -> None:
        recent = self._past[-BETWEEN_RECHECKS:]
        self._waiting = [item for item in self._waiting if self._is_clear(item)]
        if not any(asked.question.labelled for asked in recent):
            recheck = next(filter(self._is_clear, self.contradicted), None)
            if recheck and recheck not in self._waiting:
                self._waiting.insert(0, recheck)
        self._show(self._waiting.pop(0) if self._waiting else None)
        if len(self._waiting) <= FEWEST_WAITING:
            known = [asked.question for asked in self._past] + self._waiting
            self._pipeline.want_questions(BATCH, [*known, *filter(None, [self.current])])

    def _show(self, question: Question | None) -> None:
        self.current, session = question, self._pipeline.session
        if question and session:
            place = _place_of(question, session)
            self._view.show(session, place, self._crs, _outline_of(question))
            self._pipeline.expect_sample(question.row, question.column)
        else:
            self._view.unmark()
        self._uncover_sample(bool(question and question.labelled))
        self.changed.emit()

    def _uncover_sample(self, is_wanted: bool) -> None:
        """Hide the samples while the ground under one is asked about, or show them again."""
        if hidden := QgsProject.instance().mapLayer(self._hidden_samples):
            set_visible(hidden, not is_wanted)
        elif is_wanted and self._job.samples:
            set_visible(self._job.samples.layer, False)
        self._hidden_samples = self._job.choices.samples if is_wanted else ""

    def _is_clear(self, question: Question) -> bool:
        """Tell whether a question lies away from all validation points."""
        session, layer = self._pipeline.session, self._job.points
        return not (session and layer) or is_clear_of(question, pixels_of(session, layer.points))

    def _mark(self) -> None:
        """Mark the contradicted samples that are still so labelled, and were not asked about."""
        session, score = self._pipeline.session, self._pipeline.score
        places, self.contradicted = [], []
        if session and score:
            for question in score.contradicted:
                place = _place_of(question, session)
                is_new = (question.outline, question.labelled) not in self._rechecked
                if is_new and self._is_labelled(session, place, question.labelled):
                    places.append(place)
                    self.contradicted.append(question)
        self._marks.show(places if self._shows_marks and not self.is_active else [], self._crs)
        self.changed.emit()

    def _is_labelled(self, session: Any, place: QgsPointXY, key: str) -> bool:
        """Tell whether a sample of the class with this key touches the pixel at a place."""
        samples = self._job.samples
        if samples is None or samples.field not in samples.layer.fields().names():
            return False
        pixel = moved(pixel_square(session, place), self._crs, samples.layer.crs())
        request = QgsFeatureRequest(pixel.boundingBox())
        request.setFlags(QgsFeatureRequest.Flag.ExactIntersect)
        return any(
            key_of(item[samples.field]) == key for item in samples.layer.getFeatures(request)
        )


def _place_of(question: Question, session: Any) -> QgsPointXY:
    return QgsPointXY(*session.place_of(question.row + 0.5, question.column + 0.5))


def _outline_of(question: Question) -> QgsGeometry | None:
    """Return the polygon of a contradicted sample. A point or a line has none."""
    shape = QgsGeometry()
    if question.outline:
        shape.fromWkb(question.outline)
    return shape if shape.area() > 0 else None
