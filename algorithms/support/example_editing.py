"""An entry in the toolbox's menu that opens a copy of an example model in the Model Designer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from processing.gui.ContextAction import ContextAction
from processing.gui.ProviderActions import ProviderContextMenuActions
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from .base import tr


class EditCopy(ContextAction):
    """QGIS offers Edit Model only for the user's own models."""

    def __init__(self) -> None:
        super().__init__()
        self.name = tr("Edit a Copy of This Model…")

    def isEnabled(self) -> bool:
        item = self.itemData
        return (
            isinstance(item, QgsProcessingModelAlgorithm)
            and item.provider().id() == "attributeprofiles"
        )

    def execute(self) -> None:
        from processing.modeler.ModelerDialog import ModelerDialog

        copy = QgsProcessingModelAlgorithm()
        copy.loadVariant(self.itemData.toVariant())  # It has no file, so Save asks for one.
        designer = ModelerDialog.create(copy)
        models = QgsApplication.processingRegistry().providerById("model")
        designer.update_model.connect(models.refreshAlgorithms)
        designer.show()


@contextmanager
def editable_examples() -> Iterator[None]:
    actions = [EditCopy()]
    ProviderContextMenuActions.registerProviderContextMenuActions(actions)
    try:
        yield
    finally:
        ProviderContextMenuActions.deregisterProviderContextMenuActions(actions)
