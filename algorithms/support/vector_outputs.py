"""Vector layers as outputs. The core's `VectorOutput` writes them, to the path that is read here.

They are always files, temporary ones too. A feature sink would hold a temporary layer in memory,
write over the old file before the run has succeeded, and lose the style and the form.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from ...core.files.qml import private_style
from ...core.files.secrets import short_name
from ...core.paths import is_writable, numbered, safe_stem
from .loading import is_temporary
from .values import Values

TEMPORARY = "TEMPORARY_OUTPUT"


def vector_path(values: Values, name: str) -> str:
    """Return a vector output's path, which is empty if the output is not wanted.

    If it is loaded, it gets the style saved with it.
    """
    values.parameters[name] = _never_in_memory(values.parameters.get(name))
    return values.layer_path(name, _show_as_saved)


def lasting_vector_path(values: Values, name: str, source: str, purpose: str) -> str:
    """Return the path of a vector output that the user will work on, and that must outlast QGIS.

    If no file is named, or a temporary layer is to be loaded, it is a new SOURCE_PURPOSE.gpkg.
    """
    value = _never_in_memory(values.parameters.get(name))
    is_loaded = isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject
    if not values.given(name) or (is_loaded and value.sink.staticValue() in (TEMPORARY, "")):
        folder = next(
            folder
            for folder in _folders(source, values.context)
            if not is_temporary(folder) and is_writable(folder)
        )
        stems = numbered(f"{safe_stem(Path(short_name(source)).stem)}_{purpose}")
        path = str(
            next(folder / f"{free}.gpkg" for free in stems if not any(folder.glob(f"{free}.*")))
        )
        if is_loaded:
            value.sink = QgsProperty.fromValue(path)
        values.parameters[name] = value if is_loaded else path
    return vector_path(values, name)


def _never_in_memory(value: Any) -> Any:
    """Replace "memory:", as scripts often spell a temporary layer, with a temporary file."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = QgsProcessingOutputLayerDefinition(value)
        if str(value.sink.staticValue()).startswith("memory:"):
            value.sink = QgsProperty.fromValue(TEMPORARY)
    elif isinstance(value, str) and value.startswith("memory:"):
        return TEMPORARY
    return value


def _show_as_saved(layer: Any) -> None:
    style = private_style(Path(layer.source().partition("|")[0]))
    if style.exists():
        layer.loadNamedStyle(str(style))
    else:
        layer.loadDefaultStyle()


def _folders(source: str, context: QgsProcessingContext) -> Iterator[Path]:
    """Yield the folders where a file may last, the likeliest place to look for it first."""
    if os.path.isfile(source):
        yield Path(source).absolute().parent
    if context.project() and context.project().homePath():
        yield Path(context.project().homePath())
    yield Path(QgsApplication.qgisSettingsDirPath(), "processing", "outputs")
