"""The picture to label on: the image well stretched, above the user's layers of it."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsMultiBandColorRenderer
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox

from ...algorithms.support.base import tr
from ...core.live.pictures import Picture
from ...core.workflows.live import LiveJob
from ..places import Crs
from ..tasks import Step, Worker
from .transient import TransientLayer


class PictureLayer(TransientLayer):
    """The layer that shows the chosen picture of the image.

    `box` lists the image's pictures and, last, the user's layers as they are styled.
    """

    failed = pyqtSignal()

    def __init__(self, box: QComboBox, parent: QObject) -> None:
        super().__init__(tr("Picture"), parent)
        self.worker, self._box, self._crs = Worker(self), box, Crs()
        self.problem = ""
        self._pictures: list[Picture] = []
        self.worker.failed.connect(self._fail)
        box.activated.connect(self._choose)
        self.toggled.connect(self._follow_toggle)
        self.set_image(None, self._crs)

    def set_image(self, job: Callable[[], LiveJob] | None, crs: Crs) -> None:
        self.worker.stop()
        self._crs, self.problem = crs, ""
        self._take([])
        if job:
            title = tr("Stretching the picture")
            self.worker.want(Step("picture", None, title, LiveJob.pictures, self._take, job))

    def step(self, by: int) -> None:
        if self._pictures:
            self._choose((self._box.currentIndex() + by) % self._box.count())

    def close(self) -> None:
        self.worker.stop()
        super().close()

    def _take(self, pictures: list[Picture]) -> None:
        self._pictures = pictures
        self._box.clear()
        self._box.addItems([*map(_title, pictures), tr("Your layers, as they are styled")])
        self._box.setEnabled(bool(pictures))
        if pictures:
            self._choose(0)
        else:
            self.remove()

    def _fail(self, _: Step, problem: str) -> None:
        self.problem = problem
        self.failed.emit()

    def _choose(self, index: int) -> None:
        is_ours = index < len(self._pictures)
        if is_ours:
            self.show(self._pictures[index].raster, self._crs)
        if is_ours and self.layer:
            self.layer.setRenderer(QgsMultiBandColorRenderer(self.layer.dataProvider(), 1, 2, 3))
            self.layer.triggerRepaint()
        self.set_visible(is_ours)
        self._box.setCurrentIndex(index)

    def _follow_toggle(self, is_on: bool) -> None:
        rasters = [picture.raster for picture in self._pictures]
        self._box.setCurrentIndex(rasters.index(self._rasters[-1]) if is_on else len(rasters))


def _title(picture: Picture) -> str:
    kind = {
        "natural": tr("Natural colour"),
        "false": tr("False colour"),
        "components": tr("Components"),
        "bands": "",
    }[picture.kind]
    bands = ", ".join(picture.bands)
    title = ", ".join(filter(None, (kind, "" if picture.date in bands else picture.date)))
    if "".join(picture.bands).isdigit():
        bands = (tr("bands {0}") if len(picture.bands) > 1 else tr("band {0}")).format(bands)
    return f"{title} ({bands})" if title and bands else title or bands
