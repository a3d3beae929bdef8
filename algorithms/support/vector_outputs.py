"""Vector layers as outputs. The core's `VectorOutput` writes them, to the path that is read here.

They are always files, temporary ones too. A feature sink would hold a temporary layer in memory,
write over the old file before the run has succeeded, and lose the style and the form.
"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterVectorDestination,
    QgsProperty,
)

from .values import Values
from .widgets import Parameter, described

TEMPORARY = "TEMPORARY_OUTPUT"
KINDS = {
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
    "any": QgsProcessing.SourceType.TypeVectorAnyGeometry,
}


def vector_output(
    name: str, label: str, kind: str, help_text: str, optional: bool = False
) -> Parameter:
    parameter = QgsProcessingParameterVectorDestination(
        name, label, KINDS[kind], None, optional, not optional
    )
    return described(parameter, help_text)


def vector_path(values: Values, name: str) -> str:
    """Empty if the output is not wanted. If it is loaded, it gets the style saved with it."""
    values.parameters[name] = _never_in_memory(values.parameters.get(name))
    return values.layer_path(name, _show_as_saved)


def _never_in_memory(value: Any) -> Any:
    """Scripts often spell a temporary layer "memory:"."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = QgsProcessingOutputLayerDefinition(value)
        if str(value.sink.staticValue()).startswith("memory:"):
            value.sink = QgsProperty.fromValue(TEMPORARY)
    elif isinstance(value, str) and value.startswith("memory:"):
        return TEMPORARY
    return value


def _show_as_saved(layer: Any) -> None:
    layer.loadDefaultStyle()
