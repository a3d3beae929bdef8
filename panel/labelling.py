"""The panel at work: it passes each change on to the parts that depend on it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, Qt, QTimer
from qgis.PyQt.QtGui import QColor

from ..algorithms.support.base import tr
from ..algorithms.support.wording import in_dialog_words
from ..core.errors import ProfileError
from ..core.live.cutouts import holds
from . import wording
from .canvas import places
from .canvas.guide import Guide
from .canvas.tools import new_band
from .choices import Choices, algorithm
from .drawing import Drawing
from .final_map import ENDINGS, FinalMap, files_of, set_visible
from .inputs import Inputs
from .layers.live_layer import LiveLayer
from .pipeline import Pipeline
from .samples import sample_files
from .samples.recovery import LostWork, lost_work
from .widgets.form import Form
from .widgets.replacing import Replacing

VIEW_DELAY_MS = 150


class Labelling(QObject):
    def __init__(self, iface: Any) -> None:
        self.form = form = Form()
        super().__init__(form)
        self._canvas, self._project = iface.mapCanvas(), QgsProject.instance()
        self.final: FinalMap | None = None
        self._lost: LostWork | None = None
        self._made, self._replacing = "", Replacing(form)
        self._dismissed: set[str] = set()
        self._told, self._is_in_sight, self._is_partial = "", True, False
        self.pipeline, self.live = Pipeline(self), LiveLayer(self)
        self.inputs = Inputs(iface, form, self)
        self.drawing = Drawing(iface, form, self.pipeline)
        self.guide = Guide(self._canvas, self.pipeline)
        self._frame = new_band(self._canvas)
        self._frame.setLineStyle(Qt.PenStyle.DashLine)
        self._frame.setStrokeColor(QColor("#ffe600"))
        self._frame.setWidth(3)
        self._view_timer = QTimer(self, singleShot=True, interval=VIEW_DELAY_MS)
        self._image_links: list[Any] = []
        self._links = [
            self._canvas.extentsChanged.connect(self._view_timer.start),
            self._canvas.destinationCrsChanged.connect(self._view_timer.start),
            self._project.projectSaved.connect(self.drawing.save),
        ]
        for signal, slot in (
            (self._view_timer.timeout, self._follow_view),
            (self.inputs.changed, self._follow_inputs),
            (self.pipeline.opened, self._follow_view),
            (self.pipeline.mapped, self._show_map),
            (self.pipeline.changed, self._show_state),
            (self.pipeline.lane.advanced, form.busy.setValue),
            (self.pipeline.background.advanced, self._show_state),
            (self.drawing.edited, self._follow_samples),
            (self.drawing.restyled, self._style_map),
            (self.drawing.switched, self._show_state),
            (self.drawing.acted, self._uncover),
            (self.drawing.told, self._tell),
            (self.guide.moved, self.drawing.take_up),
            (self.guide.moved, self._show_state),
            (self.guide.exhausted, lambda: self._tell(tr("No unlabelled place is left."))),
            (self.live.made, lambda layer: form.image.setExceptedLayerList([layer])),
            (self.live.gone, lambda: form.image.setExceptedLayerList([])),
            (self.live.toggled, form.shown.setChecked),
            (form.new_layer.clicked, self._start_layer),
            (form.name.returnPressed, self._add_class),
            (form.add.clicked, self._add_class),
            (form.shown.toggled, self._toggle_map),
            (form.view.currentIndexChanged, self._style_map),
            (form.opacity.valueChanged, self._style_map),
            (form.where.clicked, self.guide.go_on),
            (form.dismiss.clicked, self._dismiss),
            (form.restore.clicked, self._restore),
            (form.discard.clicked, self._discard),
            (form.make.clicked, self._make_map),
        ):
            signal.connect(slot)
        self.inputs.follow_project()
        self.drawing.attach(self.inputs.layer, self.inputs.choices)
        self._offer_lost_work()

    @property
    def is_idle(self) -> bool:
        return self.pipeline.is_idle and not (self._view_timer.isActive() or self.final)

    def close(self) -> None:
        for link in self._links + self._image_links:
            QObject.disconnect(link)
        self._view_timer.stop()
        for part in self.inputs, self.drawing, self.guide, self.live:
            part.close()
        self.pipeline.stop()
        self._lost = None
        self._canvas.scene().removeItem(self._frame)

    def _follow_inputs(self, old: Choices) -> None:
        choices, image = self.inputs.choices, self.inputs.image
        self._told = ""
        if (choices.samples, choices.field) != (old.samples, old.field):
            self.drawing.attach(self.inputs.layer, choices)
        elif self.drawing.samples:
            self.drawing.samples.journal.note_choices(choices)
        if choices.image != old.image:
            self.form.result.hide()
            self.form.status.shrink()
            self.form.score.shrink()
            path = image and sample_files.free_path(image, "map", ENDINGS)
            self.form.output.setFilePath(str(path or ""))
        if choices.of_image != old.of_image:
            self._open_image()

    def _open_image(self) -> None:
        image = self.inputs.image
        for link in self._image_links:
            QObject.disconnect(link)
        self._image_links = [
            signal.connect(self._open_image)
            for layer in ([image, *self.inputs.extras] if image else [])
            for signal in (layer.crsChanged, layer.dataSourceChanged)
        ]
        crs = image.crs() if image else places.Crs()
        self.guide.start(crs)
        self.drawing.region.set_image(crs)
        self.pipeline.set_image(self.inputs.choices.job if image else None)
        self._follow_samples()
        self._follow_view()

    def _follow_samples(self) -> None:
        can_learn = sum(entry.samples > 0 for entry in self.drawing.entries) > 1
        self.pipeline.set_samples((lambda: self.inputs.choices.labels()) if can_learn else None)
        self.guide.unmark()

    def _follow_view(self) -> None:
        session, image = self.pipeline.session, self.inputs.image
        self._frame.hide()
        if not (session and image):
            return
        extent = session.grid.extent
        outline = places.polygon(session.corners(extent))
        seen = session.visible(places.in_sight(self._canvas, outline, image.crs()))
        area = session.mappable(seen or self.pipeline.area or extent)
        self._is_in_sight, self._is_partial = bool(seen), bool(seen and not holds(area, seen))
        if self._is_partial:
            crs = self._canvas.mapSettings().destinationCrs()
            frame = places.moved(places.polygon(session.corners(area)), image.crs(), crs)
            self._frame.setToGeometry(frame, None)
            self._frame.show()
        self.guide.place_marker()
        self.pipeline.set_area(area)

    def _offer_lost_work(self) -> None:
        self._lost = None  # Which frees its lock.
        self._lost = next(lost_work(), None)
        self.form.offer.setText(self._lost.offer if self._lost else "")
        self.form.offer_part.setVisible(bool(self._lost))

    def _restore(self) -> None:
        if not self._lost:
            return
        try:
            choices, said = self._lost.open_layers()
            self.inputs.choose_all(choices)
            if self.drawing.restore(self._lost):
                self._tell(said)
        except ProfileError as error:
            self._tell(str(error))
        self._offer_lost_work()

    def _discard(self) -> None:
        if self._lost:
            self._lost.discard()
        self._offer_lost_work()

    def _start_layer(self) -> None:
        try:
            self.inputs.choose_samples(sample_files.new_layer(self.inputs.image))
        except ProfileError as error:
            self._tell(str(error))
        self.form.name.setFocus()

    def _add_class(self) -> None:
        if self.inputs.image and not self.inputs.layer and self.form.name.text().strip():
            self._start_layer()
        self.drawing.add_class()
        self.form.name.setFocus()

    def _toggle_map(self, is_on: bool) -> None:
        self.pipeline.want_map(is_on)
        self.live.set_visible(is_on)
        if is_on:
            self._show_map()

    def _show_map(self) -> None:
        if self.pipeline.map is None:
            self.live.remove()
        elif self.form.shown.isChecked():
            self.live.show(self.pipeline.map, self.inputs.image, self.inputs.extras)
            self._style_map()

    def _style_map(self) -> None:
        form = self.form
        self.live.style(
            self.drawing.entries, bool(form.view.currentIndex()), form.opacity.value() / 100
        )
        self._show_state()

    def _make_map(self) -> None:
        if self.final:
            self.final.cancel()
            return
        try:
            path = self._output_path()
            if not self._replacing.is_allowed(files_of(path)):
                return
            self.drawing.save()
            self.final = FinalMap(self.inputs.choices, path)
        except (ProfileError, OSError, ValueError) as error:  # The last two from an odd path.
            self._tell(str(error))
            return
        self.final.ended.connect(self._end_final)
        self.final.advanced.connect(self.form.busy.setValue)
        self.pipeline.hold_background(True)
        self.form.result.hide()
        self._tell("")

    def _output_path(self) -> Path:
        """A bare name goes beside the other files."""
        usual = sample_files.free_path(self.inputs.image, "map", ENDINGS)
        path = usual.parent / (self.form.output.filePath().strip() or usual)
        path = path if path.suffix else path.with_suffix(".tif")
        self.form.output.setFilePath(str(path))
        return path

    def _end_final(self, results: dict[str, Any], problem: str) -> None:
        self.final = None
        self.pipeline.hold_background(False)
        if results:
            self._made = results["OUTPUT"]
            self._replacing.note_written(files_of(Path(self._made)))
            self.form.result.setText(wording.made(results))
            self.form.result.show()
        self._tell(problem)

    def _uncover(self) -> None:
        """A final map on top would hide the corrections that follow it."""
        if self._made:
            set_visible(self._made, False)
            self.form.result.hide()
            self._made = ""

    def _warnings(self) -> list[str]:
        lines = "\n".join(self.pipeline.warnings.values()).splitlines()
        return [line for line in lines if line not in self._dismissed]

    def _dismiss(self) -> None:
        self._dismissed.update(self._warnings())
        self._tell("")

    def _tell(self, problem: str) -> None:
        self._told = problem
        self._show_state()

    def _show_state(self) -> None:
        form, pipeline, inputs, entries = (
            self.form,
            self.pipeline,
            self.inputs,
            self.drawing.entries,
        )
        has_image, has_samples = bool(inputs.choices.image), self.drawing.samples is not None
        missing = wording.first_steps(
            has_image, bool(inputs.choices.samples), entries if has_samples else None
        )
        step = pipeline.lane.step
        if self.final:
            status = [tr("Making the map of the whole image…")]
        elif "open" in pipeline.problems:
            status = [tr("Choose another image, or change its options.")]
        elif step:
            status = [f"{step.title}…", missing]
        elif self.guide.is_marking:
            status = [tr("Label what is in the ring, or press N for the next place.")]
        else:
            status = [missing or wording.tool_hint(self.drawing.tool_name)]
        status += wording.coverage(pipeline, self._is_in_sight, self._is_partial)
        form.status.setText("\n".join(filter(None, status)))
        notes = [self._told, *pipeline.problems.values(), *self._warnings()]
        problem = "\n".join(dict.fromkeys(filter(None, notes)))
        form.problem.setText(problem and in_dialog_words(algorithm(), problem))
        form.notice.setVisible(bool(problem))
        form.dismiss.setVisible(not pipeline.problems)
        form.score.setText(wording.accuracy(pipeline.round, entries))
        if not (step or self.final):
            form.busy.reset()
        form.samples_part.setEnabled(has_image)
        form.change.setEnabled(bool(entries))
        form.tools_part.setEnabled(has_image and has_samples)
        form.live_part.setEnabled(has_image and has_samples)
        form.where.setEnabled(pipeline.round is not None)
        form.final_part.setEnabled(bool(self.final or (pipeline.session and not missing)))
        form.make.setText(tr("Cancel") if self.final else tr("Make the map"))
