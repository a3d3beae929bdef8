"""The Check step: random validation points, each labelled by one key while the map is hidden."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingUtils
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.support.base import tr
from ..core.errors import ProfileError
from ..core.live.point_accuracy import ValidationPoint
from .canvas.pixel_view import PixelView
from .canvas.places import Crs, moved, pixel_square
from .drawing import Drawing
from .inputs import Inputs
from .layers.order import set_visible
from .pipeline import Pipeline
from .runs import Results, Run, Runs, layers_of, loaded
from .samples import sample_files
from .samples.classes import Entry, favour_text
from .samples.points import PointLayer
from .widgets.form import Form

HOLE_SCALE = 1.02
"""A hole is a little larger than its pixel, so that rounding leaves no sliver of a sample in it."""


class Checking(QObject):
    """`current` is the position of the point that is in view, to be labelled."""

    changed = pyqtSignal()
    told = pyqtSignal(str)

    def __init__(
        self,
        iface: Any,
        form: Form,
        inputs: Inputs,
        drawing: Drawing,
        pipeline: Pipeline,
        runs: Runs,
    ) -> None:
        super().__init__(inputs)
        self.current: int | None = None
        self._iface, self._inputs, self._drawing = iface, inputs, drawing
        self._pipeline, self._runs, self._view = pipeline, runs, PixelView(iface.mapCanvas())
        self._layer: PointLayer | None = None
        self._is_active = False
        form.draw.clicked.connect(self._draw)
        form.back.clicked.connect(self.go_back)
        pipeline.changed.connect(self._move_on)

    @property
    def points(self) -> list[ValidationPoint]:
        return self._layer.points if self._layer else []

    def attach(self) -> None:
        """To the chosen layer of points, in the CRS of the chosen image."""
        self.close_layer()
        layer, image = self._inputs.layer_of("points"), self._inputs.image
        try:
            self._layer = PointLayer(layer, image.crs()) if layer and image else None
        except ProfileError as error:
            self.told.emit(str(error))
        if self._layer:
            self._layer.changed.connect(self._follow_points)
            set_visible(layer, False)  # Samples and fixes must be placed without regard to them.
        self._follow_points()
        self.set_active(self._is_active)

    def set_active(self, is_active: bool) -> None:
        self._is_active = is_active
        if is_active and self._layer:
            self._iface.setActiveLayer(self._layer.layer)  # Or Ctrl+Z would undo a sample.
        self._move_on()

    def label(self, entry: Entry) -> None:
        if self.current is not None:
            self._write(self.current, entry.text)

    def go_back(self) -> None:
        """Take the last label back."""
        earlier = self.points[: self.current]
        if labelled := [at for at, point in enumerate(earlier) if point.label is not None]:
            self._write(labelled[-1], None)

    def spared(self, shape: QgsGeometry, crs: Crs) -> QgsGeometry:
        """A sample's shape without the pixels of the points, so that those never train."""
        session, layer = self._pipeline.session, self._layer
        if not (session and layer and layer.points):
            return shape
        box = moved(shape, crs, layer.crs).boundingBox()
        box.grow(pixel_square(session, box.center()).length())
        for place in (QgsPointXY(point.x, point.y) for point in layer.points):
            if box.contains(place):
                hole = moved(pixel_square(session, place, HOLE_SCALE), layer.crs, crs)
                shape = shape.difference(hole) if shape.intersects(hole) else shape
        return shape

    def close_layer(self) -> None:
        if self._layer:
            self._layer.close()
        self._layer = self.current = None
        self._view.leave()

    def close(self) -> None:
        self.close_layer()
        self._view.close()

    def _draw(self) -> None:
        """In each class of the whole image's map, of which the live map may show only a part."""
        self._drawing.save()
        choices = self._inputs.choices
        whole_map = QgsProcessingUtils.generateTempFilename("map.tif")
        favour = favour_text(self._drawing.entries)
        classifying = choices.parameters() | {"FAVOUR": favour, "OUTPUT": whole_map}
        drawing = {
            "INPUT": whole_map,
            "TRAINING": choices.samples,
            "MEMORY_MB": choices.memory_mb,
            "OUTPUT": loaded(sample_files.free_path(self._inputs.image, "points", [".gpkg"])),
        }
        runs = [
            Run(
                "trainclassify",
                tr("Mapping the whole image, to find its classes"),
                classifying,
                True,
            ),
            Run("validationpoints", tr("Drawing random points in each class"), drawing),
        ]
        self._runs.start(runs, lambda results: self._take_points(choices.image, results))

    def _take_points(self, image_id: str, results: Results) -> None:
        drawn = results.get("validationpoints")
        if drawn and image_id == self._inputs.choices.image:
            for layer in layers_of(drawn["OUTPUT"]):
                self._inputs.choose(points=layer.id())

    def _write(self, position: int, label: str | None) -> None:
        try:
            if self._layer:
                self._layer.set_label(position, label)
        except ProfileError as error:
            self.told.emit(str(error))

    def _follow_points(self) -> None:
        self._pipeline.set_points(self.points)
        self._move_on()
        self.changed.emit()

    def _move_on(self) -> None:
        """To the first point without a label: in this order, any first part is a random sample."""
        session, accuracy, layer = self._pipeline.session, self._pipeline.accuracy, self._layer
        unusable = accuracy.unusable if accuracy else frozenset()
        waiting = (at for at, point in enumerate(self.points) if point.label is None)
        due = next((at for at in waiting if at not in unusable), None)
        due = due if self._is_active and session else None
        if due == self.current:
            return
        self.current = due
        if due is not None and session and layer:
            self._view.show(session, QgsPointXY(*layer.points[due][:2]), layer.crs)
        else:
            self._view.leave()
        self.changed.emit()
