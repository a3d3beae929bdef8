"""An entry in the toolbox's menu that opens a copy of an example model in the Model Designer.

QGIS offers Edit Model only for the user's own models.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingModelAlgorithm

from .base import RESOURCES, tr
from .unstable_api import open_in_designer, toolbox_menu_entry


def editable_examples() -> AbstractContextManager[None]:
    return toolbox_menu_entry(tr("Edit a Copy of This Model…"), _is_example, _edit_copy)


def _is_example(item: Any) -> bool:
    return (
        isinstance(item, QgsProcessingModelAlgorithm)
        and item.provider().id() == "attributeprofiles"
    )


def _edit_copy(example: QgsProcessingModelAlgorithm) -> None:
    copy = QgsProcessingModelAlgorithm()
    copy.loadVariant(example.toVariant())  # It has no file, so Save asks for one.
    if not open_in_designer(copy):
        advice = tr("Copy the model's file from {folder}, and open it in the Model Designer.")
        utils.iface.messageBar().pushInfo(
            tr("Attribute Profiles"), advice.format(folder=RESOURCES / "models")
        )
