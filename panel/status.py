"""Shows how the work stands: what can be pressed, what went wrong, and what to do next."""

from __future__ import annotations

from itertools import chain

from qgis.PyQt.QtCore import QObject

from ..algorithms.support.base import tr
from . import wording
from .messages import in_panel_words, without_repeats
from .parts import Parts
from .samples.classes import shown_classes
from .widgets.form import CHECK_STEP, FINISH_STEP, IMAGE_STEP, LABEL_STEP


class Status(QObject):
    """Sets the form's texts and what is enabled, from the state of the panel's parts."""

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self._parts, self._form = parts, parts.form
        self._told = self._noted = ""
        self._overview: object = None
        self._dismissed: set[str] = set()
        parts.form.dismiss.clicked.connect(self._dismiss)

    def tell(self, problem: str) -> None:
        """Show a problem in place of the last one."""
        self._told, self._noted = problem, ""
        self.show()

    def note(self, news: str) -> None:
        """Show what has just happened in place of the advice, until the next action."""
        self._noted = news
        self.show()

    def show(self, *_: object) -> None:
        parts, form, pipeline = self._parts, self._form, self._parts.pipeline
        choices, entries = parts.inputs.choices, parts.job.entries
        lacks_field = bool(choices.samples) and parts.job.samples is None
        missing = wording.first_steps(bool(choices.image), None if lacks_field else entries)
        shift = self._shift()
        form.status.setText("\n".join(filter(None, [shift, *self._lines(missing, bool(shift))])))
        form.revert.setVisible(bool(shift))
        self._show_areas()
        of_steps = [*pipeline.problems.values(), parts.picture.problem, *self._warnings()]
        notes = [self._told, *parts.runs.notes, *map(in_panel_words, filter(None, of_steps))]
        form.notice.show_text("\n".join(without_repeats(notes)), not pipeline.problems)
        if "open" in pipeline.problems:
            form.more.setChecked(True)  # The cure is mostly there.
        form.score.setText(self._score())
        form.score.setEnabled(not pipeline.is_scoring_anew)
        if not (pipeline.worker.step or parts.runs.current):
            form.busy.reset()
        self._enable(missing)

    def _enable(self, missing: str) -> None:
        parts, form, pipeline = self._parts, self._form, self._parts.pipeline
        has_image, entries = bool(parts.inputs.choices.image), parts.job.entries
        can_draw, points = has_image and parts.job.samples is not None, parts.checking.points
        is_free = not (parts.runs.current or parts.opening.worker.step)
        can_run = is_free and bool(pipeline.session) and not missing
        for widget, is_enabled in (
            (form.browse, is_free),
            (form.browse_folder, is_free),
            (form.fetch, is_free),
            (form.to_label, has_image),
            (form.samples_part, has_image),
            (form.classes_part, has_image),
            (form.naming_part, has_image),
            (form.change, bool(entries)),
            (form.tools_part, can_draw),
            (form.live_part, can_draw),
            (form.where, pipeline.round is not None),
            (form.to_check, not missing),
            (form.points_part, has_image),
            (form.previous, parts.asking.can_go_back),
            (form.draw, can_run and not pipeline.points_path),
            (form.back, pipeline.has_checked_points),
            (form.to_finish, not missing),
            (form.final_part, not missing),
            (form.make, can_run),
        ):
            widget.setEnabled(is_enabled)
        form.fetch.setVisible(bool(parts.job.choices.area))
        form.draw.setVisible(not points)
        form.back.setVisible(bool(points))
        form.cancel.setVisible(bool(parts.runs.current or pipeline.points_path))
        form.only_one.setVisible(len(entries) == 1 and form.samples_part.isVisible())

    def _shift(self) -> str:
        """Return what the last step did to the map, if that was much."""
        job, shifts = self._parts.job, self._parts.pipeline.shifts
        is_in_sight = self._form.steps.currentIndex() == LABEL_STEP and not self._parts.runs.current
        if is_in_sight and shifts.shift and shifts.cause is job.history.last:
            return wording.shift(shifts.shift, job.entries)
        return ""

    def _show_areas(self) -> None:
        overview, whole = self._parts.pipeline.overview, self._parts.pipeline.whole
        if overview is self._overview:
            return
        self._overview, areas = overview, {}
        if overview and overview.is_whole:
            classes = shown_classes(overview.legend, self._parts.job.entries)
            areas = {entry.key: area for entry, area in zip(classes, overview.class_areas())}
        in_hectares = whole is None or whole.unit == "ha"
        self._form.classes.show_areas(areas, tr("ha") if in_hectares else tr("Pixels"))

    def _score(self) -> str:
        pipeline, step = self._parts.pipeline, self._form.steps.currentIndex()
        if pipeline.round is None:
            return ""
        if pipeline.has_checked_points:
            return wording.accuracy(
                pipeline.accuracy, bool(pipeline.session and pipeline.session.is_draft)
            )
        entries = self._parts.job.entries
        return "" if step == CHECK_STEP else wording.confusion(pipeline.score, entries)

    def _lines(self, missing: str, is_brief: bool) -> list[str]:
        """Return what is going on, and what to do next. `missing` is what a map still needs."""
        parts, pipeline, step = self._parts, self._parts.pipeline, self._form.steps.currentIndex()
        if parts.opening.worker.step:
            return [tr("Opening the files…")]
        if parts.runs.current:
            return [f"{parts.runs.current.title}…"]
        if "open" in pipeline.problems:
            return [tr("Choose another image, or change its settings.")]
        if parts.asking.is_active:
            return [wording.question(parts.asking.current, parts.asking.number, parts.job.entries)]
        if is_brief:
            return []
        busy = pipeline.worker.step and pipeline.worker.step.title
        if step == IMAGE_STEP and parts.inputs.choices.image:
            advice = tr("V steps through the pictures. Then go on to labelling.")
        elif step == CHECK_STEP and (parts.checking.points or not missing):
            return [wording.checking(parts.checking.points, parts.checking.current, pipeline)]
        elif self._noted and step == LABEL_STEP:
            advice = f"{self._noted} {missing}"
        elif missing:
            advice = missing
        elif "train" in pipeline.problems and parts.job.are_samples_elsewhere:
            advice = tr(
                "No sample lies on this image. Click an example of each class, or press New in "
                "Label for other classes."
            )
        elif step == FINISH_STEP and not parts.drawing.is_fixing:
            advice = wording.finishing(parts.job.entries)
        elif busy:
            advice = f"{busy}…"
        elif parts.asking.contradicted and step == LABEL_STEP:
            advice = tr("The other samples contradict those with a red cross. N asks about them.")
        else:
            advice = wording.tool_hint(parts.tools.name)
        live = parts.live_map
        return [advice, *wording.coverage(pipeline, live.is_in_sight, live.is_partial)]

    def _warnings(self) -> list[str]:
        pipeline = self._parts.pipeline
        lines = [*chain(*pipeline.warnings.values()), wording.too_narrow(pipeline)]
        return [line for line in lines if line not in self._dismissed]

    def _dismiss(self) -> None:
        self._dismissed.update(self._warnings())
        self._parts.picture.problem, self._parts.runs.notes = "", []
        self.tell("")
