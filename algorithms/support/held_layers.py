"""Layers that show a file which a run replaces. They let go of it, and then show the new one.

Left alone, such a layer keeps the old pixels, locks the file on Windows, and on closing writes
the old statistics and class names beside the new file.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from qgis import utils
from qgis.core import (
    QgsDataProvider,
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal, pyqtSlot

from ...core.errors import ProfileError
from ...core.files.outputs import Holder
from .loading import GIVEN_NAME, LayerDestination, give_name

PATIENCE_SECONDS = 30
NO_RASTER = (
    '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand dataType="Byte"/></VRTDataset>'
)
NO_FEATURES = '{"type": "FeatureCollection", "features": []}'


class _Closed(NamedTuple):
    layer_id: str
    source: str
    style: QgsMapLayerStyle
    destination: LayerDestination


class HeldLayers(Holder):
    """Closes the layers that show a run's output files, and opens them again afterwards.

    `updated` has the paths whose layers show the new file.
    """

    def __init__(
        self, destinations: Sequence[LayerDestination], context: QgsProcessingContext
    ) -> None:
        self._destinations = destinations
        self._project = context.project() or QgsProject.instance()
        self._is_watched = bool(self._project.count())
        self._held = [item.path for _, item in self._showing()]
        self._closed: list[_Closed] = []
        self._canvases: list[Any] = []
        self.updated: set[str] = set()

    def holds(self, path: Path) -> bool:
        return any(_is_same(str(path), held) for held in self._held)

    @contextmanager
    def released(self) -> Iterator[None]:
        if not self._is_watched:
            yield
            return
        replaced = False
        try:
            _on_main_thread(self._close, may_be_late=False)
            yield
            replaced = True
        finally:
            self.updated = {item.destination.path for item in self._closed if replaced}
            _on_main_thread(lambda: self._open(replaced), may_be_late=True)

    def _showing(self) -> list[tuple[Any, LayerDestination]]:
        """Return each layer that shows an output, with that output. One in editing is refused."""
        found = [
            (layer, item)
            for item in self._destinations
            for layer in layers_showing(item.path, self._project)
        ]
        for layer, _ in found:
            if layer.isEditable():
                raise ProfileError(
                    f"The layer {layer.name()} is being edited, and the run would replace its "
                    "file.",
                    "Stop editing it, or choose another name for the output.",
                )
        return found

    def _close(self) -> None:
        canvases = utils.iface.mapCanvases() if self._showing() and utils.iface else []
        self._canvases = [canvas for canvas in canvases if not canvas.isFrozen()]
        for canvas in self._canvases:
            canvas.freeze(True)
            canvas.waitWhileRendering()  # A map that is being drawn has the file open too.
        for layer, item in self._showing():
            style = QgsMapLayerStyle()
            style.readFromLayer(layer)
            self._closed.append(_Closed(layer.id(), layer.source(), style, item))
            _set_source(layer, NO_RASTER if isinstance(layer, QgsRasterLayer) else NO_FEATURES)

    def _open(self, replaced: bool) -> None:
        for canvas in self._canvases:
            canvas.freeze(False)
            canvas.redrawAllLayers()  # Once this has returned.
        for layer_id, source, style, item in self._closed:
            layer = self._project.mapLayer(layer_id)
            if layer is None:
                continue
            if replaced:
                self._show_new(layer, item)
            else:
                _set_source(layer, source)
                style.writeToLayer(layer)
            layer.triggerRepaint()

    def _show_new(self, layer: Any, item: LayerDestination) -> None:
        """Point a layer at the new file and its legend. Its place, opacity and own name stay."""
        opacity, blending = layer.opacity(), layer.blendMode()
        is_named_by_us = layer.customProperty(GIVEN_NAME) == layer.name()
        _set_source(layer, item.path)
        item.style(layer)
        layer.setOpacity(opacity)
        layer.setBlendMode(blending)
        if is_named_by_us:
            give_name(layer, item.name, self._project)


def layers_showing(path: str, project: QgsProject | None = None) -> list[Any]:
    """Return the layers that show a file, under whatever name, in a project or the current one."""
    decode = QgsProviderRegistry.instance().decodeUri
    return [
        layer
        for layer in (project or QgsProject.instance()).mapLayers().values()
        if layer.providerType() in ("gdal", "ogr")
        and _is_same(decode(layer.providerType(), layer.source()).get("path") or "", path)
    ]


def _set_source(layer: Any, source: str) -> None:
    options = QgsDataProvider.ProviderOptions()
    options.transformContext = layer.transformContext()
    layer.setDataSource(source, layer.name(), layer.providerType(), options)


def _is_same(first: str, second: str) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


class _MainThreadCall(QObject):
    """Carries a function to the main thread, and its outcome back in a future."""

    sent = pyqtSignal(object, object)
    under_way: ClassVar[set[_MainThreadCall]] = set()
    """The calls that are yet to be made, kept alive since that may be after the run."""

    @pyqtSlot(object, object)
    def deliver(self, function: Callable[[], None], future: futures.Future[None]) -> None:
        self.under_way.discard(self)
        if future.set_running_or_notify_cancel():
            try:
                function()
                future.set_result(None)
            except Exception as error:
                future.set_exception(error)


def _on_main_thread(function: Callable[[], None], may_be_late: bool) -> None:
    """Call a function on the main thread, to which layers belong.

    If that is busy, perhaps waiting for this run, go on without it. The function is then called
    once the thread is free if it `may_be_late`, and else never.
    """
    main = QCoreApplication.instance().thread()
    if QThread.currentThread() == main:
        function()
        return
    call, future = _MainThreadCall(), futures.Future[None]()
    call.under_way.add(call)
    call.moveToThread(main)
    call.sent.connect(call.deliver)
    call.sent.emit(function, future)
    futures.wait([future], PATIENCE_SECONDS)
    if future.done() or not (may_be_late or future.cancel()):
        future.result()
