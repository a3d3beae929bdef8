"""Outputs as new layers: named for their image and method, styled, and on top."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsSettings,
)
from qgis.PyQt.QtCore import QTimer

from ...core.paths import numbered
from .styling import Styler

GIVEN_NAME = "attributeprofiles/name"
"""The layer property with the name that we gave.

While the layer still has that name, the user has not renamed it.
"""


@dataclass(frozen=True)
class LayerDestination:
    """An output that can be a layer. `details` are there if the user wants it loaded.

    Of a run's layers, those of a higher `rank` lie above the others.
    """

    path: str
    style: Styler
    name: str
    is_named_by_caller: bool
    rank: int
    details: QgsProcessingContext.LayerDetails | None

    @staticmethod
    def of(
        definition: Any, path: str, style: Styler, context: QgsProcessingContext
    ) -> LayerDestination:
        details = None
        if context.willLoadLayerOnCompletion(path):
            details = QgsProcessingContext.LayerDetails(
                context.layerToLoadOnCompletionDetails(path)
            )
        label = definition.description()
        chosen = details.name if details and details.name != label else ""
        name = chosen or (label if is_temporary(Path(path)) else Path(path).stem)
        raster_rank = 1 if definition.name() == "OUTPUT" else 0
        rank = raster_rank if definition.type() == "rasterDestination" else 2
        return LayerDestination(path, style, name, bool(chosen), rank, details)

    def named(self, origin: str) -> LayerDestination:
        """Add the image and the method to the layer's name, unless the caller chose that."""
        if self.is_named_by_caller or not origin:
            return self
        return replace(self, name=f"{self.name} ({origin})")


def is_temporary(path: Path) -> bool:
    """Tell whether a path is in the folder that QGIS deletes when it closes."""
    return Path(QgsProcessingUtils.tempFolder()) in (path, *path.parents)


def load_on_completion(
    destinations: Sequence[LayerDestination],
    updated: Collection[str],
    context: QgsProcessingContext,
) -> None:
    """Have QGIS name, style and order the outputs that it loads when the run ends.

    Call it after the work, since a run on another thread has a context and a list of its own.
    The paths in `updated` have a layer already, and get no second one.
    """
    if updated:
        wanted = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({at: wanted[at] for at in wanted if at not in updated})
    loaded: dict[str, int] = {}
    for item in destinations:
        if item.details and item.path not in updated:
            item.details.name, item.details.forceName = item.name, True
            context.addLayerToLoadOnCompletion(item.path, item.details)
            details = context.layerToLoadOnCompletionDetails(item.path)
            details.setPostProcessor(_PostProcessor(item, loaded))


def give_name(layer: Any, name: str, project: QgsProject) -> None:
    """Name a layer, with a number added if another layer has that name."""
    taken = {other.name() for other in project.mapLayers().values() if other.id() != layer.id()}
    layer.setName(next(free for free in numbered(name, " ") if free not in taken))
    layer.setCustomProperty(GIVEN_NAME, layer.name())


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    """Names, styles and places one output when QGIS has loaded it."""

    # QGIS keeps only the C++ half of a post-processor alive.
    waiting: ClassVar[list[_PostProcessor]] = []

    def __init__(self, destination: LayerDestination, loaded: dict[str, int]) -> None:
        """Prepare to style and place one output. `loaded` gathers the run's layer ids and ranks."""
        super().__init__()
        self._destination, self._loaded = destination, loaded
        self._project = destination.details and destination.details.project
        self.waiting.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._destination.style(layer)
        project = self._project or QgsProject.instance()
        give_name(layer, self._destination.name, project)
        loaded = self._loaded
        loaded[layer.id()] = self._destination.rank
        if project.layerTreeRoot().findLayer(layer.id()):
            _put_on_top(project, loaded)
        else:  # Some versions of QGIS add it to the tree after this.
            QTimer.singleShot(0, lambda: _put_on_top(project, loaded))
        if self in self.waiting:
            self.waiting.remove(self)


def _put_on_top(project: QgsProject, ranks: dict[str, int]) -> None:
    """Move layers, given as ranks by id, to the top of the project or of its group for results."""
    root = project.layerTreeRoot()
    grouped = QgsSettings().value("Processing/Configuration/RESULTS_GROUP_NAME")
    for node in filter(None, map(root.findLayer, sorted(ranks, key=ranks.__getitem__))):
        parent = node.parent()
        top = parent if grouped else root
        if top.children()[0] is not node:
            top.insertChildNode(0, node.clone())
            parent.removeChildNode(node)
