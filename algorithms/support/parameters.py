"""Short ways to define a parameter with its help, in sight or among the advanced ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

LARGEST_INTEGER = 2**31 - 1
LAYER_KINDS = {
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
    "vector": QgsProcessing.SourceType.TypeVectorAnyGeometry,
    "raster": QgsProcessing.SourceType.TypeRaster,
    "file": QgsProcessing.SourceType.TypeFile,
}


def described(parameter: Parameter, help_text: str) -> Parameter:
    parameter.setHelp(help_text)
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def optional(*parameters: Parameter) -> list[Parameter]:
    """Make parameters optional.

    Those added after a release must be, or the Model Designer would fault older models.
    """
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagOptional)
    return list(parameters)


def number(
    name: str, label: str, default: float, bounds: tuple[float, float], help_text: str
) -> Parameter:
    """Define a number parameter, which is an integer if the default is an int."""
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if isinstance(default, int) else kinds.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, default, False, *bounds)
    if kind == kinds.Double:
        parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
    return described(parameter, help_text)


def whole_or_unset(name: str, label: str, bounds: tuple[int, int], help_text: str) -> Parameter:
    """Define an integer parameter that has no default, and may be left empty."""
    kind = QgsProcessingParameterNumber.Type.Integer
    return described(
        QgsProcessingParameterNumber(name, label, kind, None, True, *bounds), help_text
    )


def choice(
    name: str, label: str, options: Sequence[str], default: Any, help_text: str
) -> Parameter:
    """Define a choice among options. Several can be chosen if the default is a list."""
    parameter = QgsProcessingParameterEnum(
        name, label, list(options), isinstance(default, list), default
    )
    return described(parameter, help_text)


def flag(name: str, label: str, default: bool, help_text: str) -> Parameter:
    return described(QgsProcessingParameterBoolean(name, label, default), help_text)


def text(name: str, label: str, default: str | None, help_text: str) -> Parameter:
    return described(QgsProcessingParameterString(name, label, default, optional=True), help_text)


def raster_input(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    return described(QgsProcessingParameterRasterLayer(name, label, optional=optional), help_text)


def vector_input(name: str, label: str, kind: str, help_text: str) -> Parameter:
    """Define an optional source of features, whose `kind` is one of LAYER_KINDS."""
    parameter = QgsProcessingParameterFeatureSource(name, label, [LAYER_KINDS[kind]], optional=True)
    return described(parameter, help_text)


def several_inputs(name: str, label: str, kind: str, help_text: str) -> Parameter:
    """Define an optional list of layers or files, whose `kind` is one of LAYER_KINDS."""
    parameter = QgsProcessingParameterMultipleLayers(name, label, LAYER_KINDS[kind], optional=True)
    return described(parameter, help_text)


def folder_input(name: str, label: str, help_text: str) -> Parameter:
    folder = QgsProcessingParameterFile.Behavior.Folder
    return described(QgsProcessingParameterFile(name, label, folder, optional=True), help_text)


def field(name: str, label: str, parent: str, help_text: str) -> Parameter:
    """Define an optional field of the layer in the parameter `parent`."""
    parameter = QgsProcessingParameterField(name, label, None, parent, optional=True)
    return described(parameter, help_text)


def raster_output(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    parameter = QgsProcessingParameterRasterDestination(name, label, None, optional, not optional)
    return described(parameter, help_text)


def vector_output(
    name: str, label: str, kind: str, help_text: str, optional: bool = False
) -> Parameter:
    """Define an output that `vector_outputs` reads, whose `kind` is one of LAYER_KINDS."""
    parameter = QgsProcessingParameterVectorDestination(
        name, label, LAYER_KINDS[kind], None, optional, not optional
    )
    return described(parameter, help_text)


def file_output(
    name: str, label: str, file_filter: str, help_text: str, usual: bool = False
) -> Parameter:
    """Define an optional file output. A `usual` one is made unless it is skipped in the dialog."""
    parameter = QgsProcessingParameterFileDestination(name, label, file_filter, None, True, usual)
    return described(parameter, help_text)
