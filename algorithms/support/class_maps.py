"""The parameters of the algorithms that take a class map."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterRasterLayer

from . import common_parameters as common
from .base import tr
from .widgets import Parameter, described


def class_map() -> Parameter:
    return described(
        QgsProcessingParameterRasterLayer("INPUT", tr("Class map")),
        tr(
            "One band of class numbers, from any tool. Its classes have the names that are saved "
            "with it or shown in its legend."
        ),
    )


def memory() -> Parameter:
    """Optional, or the Model Designer would call a model that was saved without it invalid."""
    parameter = next(item for item in common.resources() if item.name() == "MEMORY_MB")
    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagOptional)
    return parameter
