"""Keeps the job's choices in step with the form and with the project's layers."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QSignalBlocker, Qt, QTimer, pyqtSignal

from ..algorithms.support.base import tr
from ..algorithms.support.dialog import likely_field, likely_image
from .choices import Choices, algorithm, remembered_jobs
from .job import Job
from .layers.order import set_visible, uncover
from .places import in_sight, moved
from .samples.classes import styled_field
from .samples.sample_files import CLASS_FIELD, IS_OURS
from .widgets.form import Form
from .widgets.parts import show_layer


class Inputs(QObject):
    """Turns what is chosen in the form, or remembered in the project, into the job's choices.

    `recalled` says that a project has brought its image and samples along.
    """

    recalled = pyqtSignal()

    def __init__(self, iface: Any, form: Form, job: Job) -> None:
        super().__init__(job)
        self._job = job
        self._iface, self._form, self._project = iface, form, QgsProject.instance()
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self.follow_project)
        self._links = [
            self._project.layersAdded.connect(lambda _: self._timer.start()),
            self._project.cleared.connect(self._timer.start),
            self._project.layersRemoved.connect(self._show),
            self._project.layersWillBeRemoved.connect(self._let_go),
        ]
        form.cloud_coding.addItems(algorithm().parameterDefinition("QUALITY_KIND").options())
        form.detail.addItems(algorithm().parameterDefinition("DETAIL").options())
        choose = self.choose
        for signal, slot in (
            (form.image.activated, lambda: self.choose_image(form.image.currentLayer())),
            (form.extras.checkedItemsChanged, self._take_extras),
            (form.area.activated, lambda: choose(area=_id_of(form.area.currentLayer()))),
            (form.cloud_file.activated, self._take_cloud_file),
            (form.cloud_band.activated, lambda row: choose(cloud_band=row)),
            (form.cloud_coding.activated, lambda row: choose(cloud_coding=row)),
            (form.clear_values.editingFinished, self._take_texts),
            (form.nodata.editingFinished, self._take_texts),
            (form.memory.valueChanged, lambda size: choose(memory_mb=size)),
            (form.layer.activated, lambda: self.choose_samples(form.layer.currentLayer())),
            (form.field.activated, lambda: choose(field=form.field.currentField())),
            (form.detail.activated, lambda row: job.set(tr("Change the detail"), detail=row)),
            (form.points.activated, lambda: choose(points=_id_of(form.points.currentLayer()))),
            (form.fixes.activated, lambda: choose(fixes=_id_of(form.fixes.currentLayer()))),
            (job.chosen, self._show),
            (form.tidy.clicked, self._take_tidying),
            (form.smallest_patch.valueChanged, self._take_tidying),
        ):
            signal.connect(slot)

    @property
    def choices(self) -> Choices:
        return self._job.choices

    @property
    def image(self) -> QgsRasterLayer | None:
        return self._project.mapLayer(self.choices.image)

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self._project.mapLayer(self.choices.samples)

    def close(self) -> None:
        self._timer.stop()
        for link in self._links:
            QObject.disconnect(link)

    def choose(self, **changes: Any) -> None:
        self.choose_all(self.choices._replace(**changes))

    def choose_all(self, choices: Choices) -> None:
        old = self.choices
        old.remember(self._project)
        self._job.choose(choices)
        choices.store(self._project)
        if choices.image != old.image:
            self._bring_into_sight()

    def choose_image(self, layer: Any, extras: tuple[str, ...] = ()) -> None:
        """Go on with the image's job, or start one. Any `extras` replace its further bands."""
        choices = self.choices if _id_of(layer) == self.choices.image else self._job_on(layer)
        self.choose_all(choices._replace(extras=extras or choices.extras))

    def choose_samples(self, layer: Any) -> None:
        field = layer and (styled_field(layer) or likely_field(layer))
        self.choose(samples=_id_of(layer), field=field or "")

    def leave_out(self, layers: list[QgsMapLayer]) -> None:
        """Keep the panel's own layers out of the lists of layers to choose from."""
        for box in self._form.image, self._form.area, self._form.cloud_file:
            box.setExceptedLayerList(layers)

    def follow_project(self) -> None:
        """Take up what the project remembers or, without that, the likely layers."""
        if not (self.choices.image or self.choices.samples):
            self._job.choose(Choices.of(self._project).among(set(self._project.mapLayers())))
            if self.choices.image and self.choices.samples:
                self.recalled.emit()
        layers = self._project.layerTreeRoot().layerOrder()
        if not self.choices.image:
            image = likely_image([self._iface.activeLayer(), *layers])
            if image:
                self._job.choose(self._job_on(image))
        ours = [layer for layer in layers if layer.customProperty(IS_OURS)]
        if not self.choices.samples and len(ours) == 1:
            self.choose_samples(ours[0])
        self._show()

    def _job_on(self, image: Any) -> Choices:
        remembered = image and Choices.remembered(self._project, image)
        return remembered or self.choices.with_image(_id_of(image))

    def _bring_into_sight(self) -> None:
        """Go to the chosen image and its samples, and hide the other images and jobs over them."""
        if self.image is None:
            return
        own = set(self.choices.layer_ids)
        for other in remembered_jobs(self._project):
            for layer in map(self._project.mapLayer, {other.samples, other.fixes} - own):
                if layer:
                    set_visible(layer, False)
        uncover(self.image)
        if self.layer:
            set_visible(self.layer, True)
        canvas, crs = self._iface.mapCanvas(), self.image.crs()
        outline = QgsGeometry.fromRect(self.image.extent())
        on_map = moved(outline, crs, canvas.mapSettings().destinationCrs())
        if not (on_map.isNull() or in_sight(canvas, outline, crs)):
            canvas.zoomToFeatureExtent(on_map.boundingBox())

    def _let_go(self, removed: list[Any]) -> None:
        ids = {layer if isinstance(layer, str) else layer.id() for layer in removed}
        self._job.choose(self.choices.among(set(self._project.mapLayers()) - ids))

    def _take_cloud_file(self) -> None:
        self.choose(cloud_file=_id_of(self._form.cloud_file.currentLayer()), cloud_band=0)

    def _take_texts(self) -> None:
        form = self._form
        self.choose(
            clear_values=form.clear_values.text().strip(), nodata=form.nodata.text().strip()
        )

    def _take_extras(self) -> None:
        box = self._form.extras
        rows = (
            row for row in range(box.count()) if box.itemCheckState(row) == Qt.CheckState.Checked
        )
        self.choose(extras=tuple(map(box.itemData, rows)))

    def _take_tidying(self) -> None:
        form = self._form
        smallest = form.smallest_patch.value() if form.tidy.isChecked() else 0
        self._job.set(tr("Change the tidying"), smallest_patch=smallest)

    def _show(self, *_: object) -> None:
        form, choices, layer = self._form, self.choices, self.layer
        form.image.setLayer(self.image)
        self._show_roles()
        form.field.setLayer(layer)
        form.field.setField(choices.field)
        form.field_row.setVisible(
            layer is not None and layer.fields().names() != ["fid", choices.field]
        )
        show_layer(form.area, self._project.mapLayer(choices.area))
        cloud_file = self._project.mapLayer(choices.cloud_file)
        show_layer(form.cloud_file, cloud_file)
        form.cloud_band.setLayer(cloud_file or self.image)
        form.cloud_band.setCurrentIndex(choices.cloud_band)
        form.cloud_coding.setCurrentIndex(choices.cloud_coding)
        for box, text in (form.clear_values, choices.clear_values), (form.nodata, choices.nodata):
            if not box.hasFocus():
                box.setText(text)
        form.detail.setCurrentIndex(choices.detail)
        form.tidy.setChecked(bool(choices.smallest_patch))
        smallest = choices.smallest_patch or form.smallest_patch.value()
        for spin_box, number in (form.memory, choices.memory_mb), (form.smallest_patch, smallest):
            with QSignalBlocker(spin_box):
                spin_box.setValue(number)
        self._show_extras()

    def _show_roles(self) -> None:
        """Fill the boxes of samples, points and fixes.

        No layer can be chosen for two of them, so the validation points never train.
        """
        form, project, choices = self._form, self._project, self.choices
        roles = {
            form.layer: choices.samples,
            form.points: choices.points,
            form.fixes: choices.fixes,
        }
        unfit = [layer for layer in project.mapLayers().values() if not _can_hold_fixes(layer)]
        for box, chosen in roles.items():
            taken = (project.mapLayer(other) for other in roles.values() if other != chosen)
            box.setExceptedLayerList([*filter(None, taken), *(unfit if box is form.fixes else ())])
            show_layer(box, project.mapLayer(chosen))

    def _show_extras(self) -> None:
        box, images = self._form.extras, self._form.image
        others = [
            layer
            for layer in map(images.layer, range(images.count()))
            if layer and layer != self.image
        ]
        with QSignalBlocker(box):
            if [layer.id() for layer in others] != list(map(box.itemData, range(box.count()))):
                box.clear()
                for layer in others:
                    box.addItem(layer.name(), layer.id())
            for row, layer in enumerate(others):
                is_chosen = layer.id() in self.choices.extras
                state = Qt.CheckState.Checked if is_chosen else Qt.CheckState.Unchecked
                box.setItemCheckState(row, state)


def _can_hold_fixes(layer: QgsMapLayer) -> bool:
    fields = layer.fields() if isinstance(layer, QgsVectorLayer) else ()
    return any(field.name() == CLASS_FIELD and not field.isNumeric() for field in fields)


def _id_of(layer: QgsMapLayer | None) -> str:
    return layer.id() if layer else ""
