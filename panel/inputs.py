"""Keeps the choice of image and samples in step with the project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog

from ..algorithms.support.base import tr
from ..algorithms.support.dialog import likely_field, likely_raster
from .choices import Choices
from .samples.classes import styled_field
from .samples.sample_files import IS_OURS
from .widgets.form import Form


class Inputs(QObject):
    """`changed` gives the old choices. A layer that is being removed is still there then."""

    changed = pyqtSignal(object)

    def __init__(self, iface: Any, form: Form, parent: QObject) -> None:
        super().__init__(parent)
        self.choices = Choices()
        self._iface, self._form, self._project = iface, form, QgsProject.instance()
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self.follow_project)
        self._links = [
            self._project.layersAdded.connect(self._notice_arrival),
            self._project.layersRemoved.connect(self._notice_departure),
            self._project.layersWillBeRemoved.connect(self._let_go),
        ]
        form.image.activated.connect(lambda: self.choose_image(form.image.currentLayer()))
        form.layer.activated.connect(lambda: self.choose_samples(form.layer.currentLayer()))
        form.field.activated.connect(lambda: self._choose(field=form.field.currentField()))
        form.extras.checkedItemsChanged.connect(self._take_extras)
        form.nodata.editingFinished.connect(lambda: self._choose(nodata=form.nodata.text().strip()))
        form.memory.valueChanged.connect(lambda size: self._choose(memory_mb=size))
        form.browse.clicked.connect(self._browse)

    @property
    def image(self) -> QgsRasterLayer | None:
        return self._project.mapLayer(self.choices.image)

    @property
    def extras(self) -> list[QgsRasterLayer]:
        return list(map(self._project.mapLayer, self.choices.extras))

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self._project.mapLayer(self.choices.samples)

    def close(self) -> None:
        self._timer.stop()
        for link in self._links:
            QObject.disconnect(link)

    def choose_all(self, choices: Choices) -> None:
        self._set(choices)
        self.choices.store(self._project)

    def choose_image(self, layer: Any) -> None:
        self._choose(image=layer.id() if layer else "", extras=())

    def choose_samples(self, layer: Any) -> None:
        field = layer and (styled_field(layer) or likely_field(layer))
        self._choose(samples=layer.id() if layer else "", field=field or "")

    def open_files(self, paths: list[str]) -> None:
        """The one with most pixels becomes the image, and the others its further bands."""
        added = (self._iface.addRasterLayer(path, Path(path).stem) for path in sorted(paths))
        if layers := [layer for layer in added if layer and layer.isValid()]:
            image = max(layers, key=lambda layer: layer.width() * layer.height())
            extras = tuple(layer.id() for layer in layers if layer is not image)
            self._choose(image=image.id(), extras=extras)

    def follow_project(self) -> None:
        """Take up what the project remembers or, without that, the likely layers."""
        if not (self.choices.image or self.choices.samples):
            self._set(self._without(Choices.of(self._project), []))
        layers = self._project.layerTreeRoot().layerOrder()
        if not self.choices.image:
            image = likely_raster([self._iface.activeLayer(), *layers], is_image=True)
            self._set(self.choices._replace(image=image.id() if image else ""))
        ours = [layer for layer in layers if layer.customProperty(IS_OURS)]
        if not self.choices.samples and len(ours) == 1:
            self.choose_samples(ours[0])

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
        self.open_files(QFileDialog.getOpenFileNames(self._form, title, folder, kinds)[0])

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
        if choices.extras and not old.extras:
            self._form.more.setChecked(True)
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
        if not form.nodata.hasFocus():
            form.nodata.setText(choices.nodata)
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
