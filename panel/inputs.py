"""Keeps the choice of image and samples in step with the project."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog

from ..algorithms.support.base import tr
from ..algorithms.support.dialog import likely_field, likely_raster
from . import image_files
from .choices import Choices, algorithm
from .samples.classes import styled_field
from .samples.sample_files import IS_OURS
from .tasks import Lane, Step
from .widgets.form import Form


class Inputs(QObject):
    """`changed` gives the old choices. A layer that is being removed is still there then.

    `recalled` says that a project has brought its image and samples along, and `opening` that
    files have begun or ceased to be opened.
    """

    changed = pyqtSignal(object)
    recalled = pyqtSignal()
    opening = pyqtSignal()

    def __init__(self, iface: Any, form: Form, parent: QObject) -> None:
        super().__init__(parent)
        self.choices, self.lane = Choices(), Lane(self)
        self._iface, self._form, self._project = iface, form, QgsProject.instance()
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self.follow_project)
        self._links = [
            self._project.layersAdded.connect(self._notice_arrival),
            self._project.layersRemoved.connect(self._notice_departure),
            self._project.layersWillBeRemoved.connect(self._let_go),
        ]
        self.lane.ended.connect(self.opening)
        form.cloud_coding.addItems(algorithm().parameterDefinition("QUALITY_KIND").options())
        choose = self._choose
        for signal, slot in (
            (form.browse.clicked, self._browse),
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
        ):
            signal.connect(slot)

    @property
    def image(self) -> QgsRasterLayer | None:
        return self._project.mapLayer(self.choices.image)

    @property
    def image_layers(self) -> list[QgsMapLayer]:
        """All that the image is read from: its files, its clouds and the study area."""
        return list(map(self._project.mapLayer, self.choices.of_image.layer_ids))

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self._project.mapLayer(self.choices.samples)

    def close(self) -> None:
        self._timer.stop()
        self.lane.stop()
        for link in self._links:
            QObject.disconnect(link)

    def choose_all(self, choices: Choices) -> None:
        self._set(choices)
        self.choices.store(self._project)

    def choose_image(self, layer: Any) -> None:
        if _id_of(layer) != self.choices.image:
            self.choose_all(self.choices.with_image(_id_of(layer)))

    def choose_samples(self, layer: Any) -> None:
        field = layer and (styled_field(layer) or likely_field(layer))
        self._choose(samples=_id_of(layer), field=field or "")

    def leave_out(self, layers: list[QgsMapLayer]) -> None:
        """Of the lists of layers to choose from."""
        for box in self._form.image, self._form.area, self._form.cloud_file:
            box.setExceptedLayerList(layers)

    def open_files(self, paths: list[str]) -> None:
        """As an image and its further bands."""
        work = partial(image_files.load, paths)
        self.lane.stop()
        self.lane.want(Step("files", None, tr("Opening"), lambda: work, self._take_files))
        self.opening.emit()

    def follow_project(self) -> None:
        """Take up what the project remembers or, without that, the likely layers."""
        if not (self.choices.image or self.choices.samples):
            self._set(self._without(Choices.of(self._project), []))
            if self.choices.image and self.choices.samples:
                self.recalled.emit()
        layers = self._project.layerTreeRoot().layerOrder()
        if not self.choices.image:
            image = likely_raster([self._iface.activeLayer(), *layers], is_image=True)
            self._set(self.choices._replace(image=_id_of(image)))
        ours = [layer for layer in layers if layer.customProperty(IS_OURS)]
        if not self.choices.samples and len(ours) == 1:
            self.choose_samples(ours[0])
        self._show()

    def _notice_arrival(self, _: object) -> None:
        self._timer.start()

    def _notice_departure(self, _: object) -> None:
        self._show()

    def _let_go(self, removed: list[Any]) -> None:
        self._set(
            self._without(
                self.choices, [layer if isinstance(layer, str) else layer.id() for layer in removed]
            )
        )

    def _without(self, choices: Choices, removed: list[str]) -> Choices:
        there = set(self._project.mapLayers()) - set(removed)
        return choices.with_layers({layer_id: layer_id for layer_id in there})

    def _browse(self) -> None:
        kinds = QgsProviderRegistry.instance().fileRasterFilters()
        title, folder = tr("Open an image, or all of its band files"), self._project.homePath()
        if paths := QFileDialog.getOpenFileNames(self._form, title, folder, kinds)[0]:
            self.open_files(paths)

    def _take_files(self, loaded: list[QgsRasterLayer]) -> None:
        if ids := [layer.id() for layer in image_files.add(self._iface, loaded)]:
            self.choose_all(self.choices.with_image(ids[0], tuple(ids[1:])))

    def _take_cloud_file(self) -> None:
        self._choose(cloud_file=_id_of(self._form.cloud_file.currentLayer()), cloud_band=0)

    def _take_texts(self) -> None:
        form = self._form
        self._choose(
            clear_values=form.clear_values.text().strip(), nodata=form.nodata.text().strip()
        )

    def _take_extras(self) -> None:
        box = self._form.extras
        rows = (
            row for row in range(box.count()) if box.itemCheckState(row) == Qt.CheckState.Checked
        )
        self._choose(extras=tuple(map(box.itemData, rows)))

    def _choose(self, **changes: Any) -> None:
        self.choose_all(self.choices._replace(**changes))

    def _set(self, choices: Choices) -> None:
        old, self.choices = self.choices, choices
        self._show()
        if choices != old:
            self.changed.emit(old)

    def _show(self) -> None:
        form, choices, layer = self._form, self.choices, self.layer
        form.image.setLayer(self.image)
        form.layer.setLayer(layer)
        form.field.setLayer(layer)
        form.field.setField(choices.field)
        form.field_row.setVisible(
            layer is not None and layer.fields().names() != ["fid", choices.field]
        )
        form.area.setLayer(self._project.mapLayer(choices.area))
        cloud_file = self._project.mapLayer(choices.cloud_file)
        form.cloud_file.setLayer(cloud_file)
        form.cloud_band.setLayer(cloud_file or self.image)
        form.cloud_band.setCurrentIndex(choices.cloud_band)
        form.cloud_coding.setCurrentIndex(choices.cloud_coding)
        for box, text in (form.clear_values, choices.clear_values), (form.nodata, choices.nodata):
            if not box.hasFocus():
                box.setText(text)
        form.memory.blockSignals(True)
        form.memory.setValue(choices.memory_mb)
        form.memory.blockSignals(False)
        self._show_extras()

    def _show_extras(self) -> None:
        box, images = self._form.extras, self._form.image
        others = [
            layer
            for layer in map(images.layer, range(images.count()))
            if layer and layer != self.image
        ]
        box.blockSignals(True)
        if [layer.id() for layer in others] != list(map(box.itemData, range(box.count()))):
            box.clear()
            for layer in others:
                box.addItem(layer.name(), layer.id())
        states = Qt.CheckState.Unchecked, Qt.CheckState.Checked
        for row, layer in enumerate(others):
            box.setItemCheckState(row, states[layer.id() in self.choices.extras])
        box.blockSignals(False)


def _id_of(layer: QgsMapLayer | None) -> str:
    return layer.id() if layer else ""
