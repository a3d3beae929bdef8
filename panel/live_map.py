"""The live map on the screen: the part of the image that it covers, and how it is drawn."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QObject, Qt, QTimer

from ..core.files.rasters.memory_map import InsetMap, MemoryMap
from ..core.image import Window
from ..core.live.cutouts import covers
from ..core.live.session import Session
from . import places
from .canvas.markers import new_frame
from .job import Job
from .layers.live_layer import LiveLayer
from .pipeline import Pipeline
from .widgets.form import Form

VIEW_DELAY_MS = 150
COARSEST_CELL = 3
"""The widest cell, in pixels of the screen, at which the overview serves alone."""


class LiveMap(QObject):
    """Shows the pipeline's maps. `is_partial` says that only part of the view has every pixel."""

    def __init__(self, canvas: Any, form: Form, job: Job, pipeline: Pipeline) -> None:
        super().__init__(job)
        self.layer, self.is_in_sight, self.is_partial = LiveLayer(self), True, False
        self.view_timer = QTimer(self, singleShot=True, interval=VIEW_DELAY_MS)
        self._canvas, self._form, self._job = canvas, form, job
        self._pipeline, self._is_withheld = pipeline, False
        self._has_whole_overview = False
        self._looks: list[tuple[object, ...]] = []
        self._frame = new_frame(canvas)
        self._frame.setLineStyle(Qt.PenStyle.DashLine)
        self._frame.setWidth(3)
        self._links = [
            canvas.extentsChanged.connect(self.view_timer.start),
            canvas.destinationCrsChanged.connect(self.view_timer.start),
        ]
        for signal, slot in (
            (self.view_timer.timeout, self.follow_view),
            (pipeline.opened, self.follow_view),
            (pipeline.mapped, self._show),
            (job.changed, self._follow_classes),
            (self.layer.toggled, form.shown.setChecked),
            (form.shown.toggled, self._toggle),
            (form.view.currentIndexChanged, self._style),
            (form.opacity.valueChanged, self._style),
        ):
            signal.connect(slot)

    def withhold(self, is_withheld: bool) -> None:
        """Hide the map and stop following the view, so that it sways no label."""
        if is_withheld != self._is_withheld:
            self._is_withheld = is_withheld
            self._toggle()
            self._frame.hide()
            self.view_timer.start()

    def close(self) -> None:
        for link in self._links:
            QObject.disconnect(link)
        self.view_timer.stop()
        self.layer.close()
        self._canvas.scene().removeItem(self._frame)

    def follow_view(self) -> None:
        pipeline, image = self._pipeline, self._job.layer_of("image")
        self._frame.hide()
        if not ((session := pipeline.session) and image) or (self._is_withheld and pipeline.area):
            return
        extent = session.grid.extent
        outline = places.polygon(session.corners(extent))
        seen = session.visible(places.in_sight(self._canvas, outline, image.crs()))
        area = session.mappable(seen or pipeline.area or extent)
        self.is_in_sight, self.is_partial = bool(seen), bool(seen and not covers(area, seen))
        if seen and pipeline.area and self._is_overview_enough(session, seen, image.crs()):
            self.is_partial = False
            pipeline.set_area(None)
            return
        if self.is_partial and not self._is_withheld:
            crs = self._canvas.mapSettings().destinationCrs()
            frame = places.moved(places.polygon(session.corners(area)), image.crs(), crs)
            self._frame.setToGeometry(frame, None)
            self._frame.show()
        pipeline.set_area(area)

    def _is_overview_enough(self, session: Session, seen: Window, crs: places.Crs) -> bool:
        """Tell whether the screen can show little more of these pixels than the overview has."""
        coarse, canvas = self._pipeline.coarse_map, self._canvas
        if not (coarse and self._has_whole_overview and self.is_partial):
            return False
        outline = places.polygon(session.corners(seen))
        on_map = places.moved(outline, crs, canvas.mapSettings().destinationCrs())
        zoom = math.sqrt(max(on_map.area(), 0) / seen.size) / canvas.mapUnitsPerPixel()
        return bool(zoom * coarse.step <= COARSEST_CELL)

    def _toggle(self, *_: object) -> None:
        is_on = self._form.shown.isChecked()
        self._pipeline.want_map(is_on and not self._is_withheld)
        self.layer.set_visible(is_on)
        self._show()

    def _show(self) -> None:
        pipeline, image = self._pipeline, self._job.layer_of("image")
        is_whole = bool(pipeline.coarse_map and pipeline.overview and pipeline.overview.is_whole)
        if is_whole != self._has_whole_overview:
            self._has_whole_overview = is_whole
            self.view_timer.start()
        result = _together(pipeline.coarse_map, pipeline.map)
        if result is None or self._is_withheld:
            self.layer.remove()
        elif image and self._form.shown.isChecked():
            self.layer.show(result, image.crs())
            self._style()

    def _follow_classes(self) -> None:
        looks: list[tuple[object, ...]] = [
            (entry.key, entry.name, entry.colour, entry.is_hidden) for entry in self._job.entries
        ]
        if looks != self._looks:
            self._looks = looks
            self._style()

    def _style(self, *_: object) -> None:
        form = self._form
        self.layer.style(
            self._job.entries, bool(form.view.currentIndex()), form.opacity.value() / 100
        )


def _together(coarse: MemoryMap | None, fine: MemoryMap | None) -> MemoryMap | InsetMap | None:
    """Return the fine map set into the coarse one. That is left out while it has other classes."""
    if coarse and fine and coarse.legend.names == fine.legend.names:
        return InsetMap(coarse, fine)
    return fine or coarse
