"""Keeps other threads from reading a GeoPackage while QGIS opens it again for writing.

QGIS reads without locks until the first write, which turns on SQLite's write-ahead log. A reader
that is at work just then, such as the map's drawing, finds no features. If it was still opening the
file, QGIS keeps its broken connection, and the layer seems empty to everyone from then on.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from qgis.core import QgsApplication, QgsFeatureRequest, QgsFeedback, QgsVectorLayer

LONGEST_WAIT_SECONDS = 1
"""How long to wait for a reader, which may be one on this very thread."""


def start_editing(layer: QgsVectorLayer) -> bool:
    """Start editing a layer, and tell whether that worked.

    Its file is opened for writing first, since what listens to the start may read the layer.
    """
    if not (layer.supportsEditing() and _is_read_without_locks(layer)):
        return bool(layer.startEditing())
    with without_readers(layer):
        is_open = layer.dataProvider().enterUpdateMode()
    has_started = bool(layer.startEditing())
    if is_open:
        layer.dataProvider().leaveUpdateMode()  # QGIS counts the calls, so the file stays open.
    return has_started


@contextmanager
def without_readers(layer: QgsVectorLayer) -> Iterator[None]:
    """Take all of QGIS's connections to a layer's file, so that other readers wait their turn.

    Call only the provider within it, and emit no signal: a read on this thread would wait for ever.
    """
    request, waiting = QgsFeatureRequest(), QgsFeedback()
    request.setFeedback(waiting)  # For files, QGIS ignores a request's own timeout.
    with ExitStack() as connections:
        if _is_read_without_locks(layer):
            timeout = threading.Timer(LONGEST_WAIT_SECONDS, waiting.cancel)
            timeout.start()
            for _ in range(QgsApplication.instance().maxConcurrentConnectionsPerPool()):
                connections.enter_context(closing(layer.dataProvider().getFeatures(request)))
            timeout.cancel()
        yield


def _is_read_without_locks(layer: QgsVectorLayer) -> bool:
    path = layer.source().partition("|")[0]
    return layer.storageType() == "GPKG" and not os.path.exists(f"{path}-wal")
