"""A run's parameter values, by name."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
)

from ...core.errors import ProfileError
from ...core.features.thresholds import threshold_text
from ...core.files.products.cloud_codings import parse_clear
from ...core.files.secrets import short_name, without_secrets
from .loading import LayerDestination
from .styling import Styler

Choice = TypeVar("Choice")
GDAL_NAME = re.compile(r"[A-Z][A-Z0-9_]+:|/vsi|vrt://")
QGIS_LOGIN = re.compile(r"authcfg=|\|credential:")
LAYER_TYPES = ("raster", "source", "layer", "multilayer")


class Unloaded(str):
    """A source that the core opens itself, with no layer of QGIS's in between.

    A raster layer writes its statistics beside its file or into its archive, and in QGIS 3.44 a
    negative scale makes it raise. QGIS 3.22 cannot find a GDAL name, and where QGIS cannot load a
    file the core either can or says why not.
    """


def is_unset(value: Any) -> bool:
    return value is None or (hasattr(value, "isNull") and value.isNull()) or value in ("", [])


def normalised(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, Any]:
    """Convert values, as scripts and qgis_process spell them, to the forms that QGIS accepts."""
    result = dict(parameters)
    for name, value in parameters.items():
        definition = algorithm.parameterDefinition(name)
        kind = definition.type() if definition else ""
        if kind == "string" and isinstance(value, (list, tuple, int, float)):
            result[name] = threshold_text(value)
        elif kind == "multilayer" and not is_unset(value):
            items = value if isinstance(value, (list, tuple)) else [value]
            is_files = definition.layerType() == QgsProcessing.SourceType.TypeFile
            result[name] = [
                _path(item, context) if is_files else _openable(item, "raster", context)
                for item in items
            ]
        elif kind in LAYER_TYPES:
            result[name] = _openable(value, kind, context)
        elif kind == "band" and isinstance(value, (str, int, list)):
            items = re.findall(r"[^\s,;\[\]']+", str(value))
            if all(map(str.isdecimal, items)):
                result[name] = [int(item) for item in items] or None
    return result


def _path(value: Any, context: QgsProcessingContext) -> Any:
    """Return a file's path, also where a script or a model gives its layer or a layer's name."""
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    value = getattr(value, "sink", value)  # An earlier step's output.
    value = value.staticValue() if isinstance(value, QgsProperty) else value
    if isinstance(value, str) and not os.path.exists(value):
        value = QgsProcessingUtils.mapLayerFromString(value, context, False) or value
    return Unloaded(value.source() if isinstance(value, QgsMapLayer) else value)


def _openable(value: Any, kind: str, context: QgsProcessingContext) -> Any:
    """Return a layer parameter's value, as Unloaded if the core is to open it and not QGIS."""
    find, hints = QgsProcessingUtils.mapLayerFromString, QgsProcessingUtils.LayerHint
    hint = {"raster": hints.Raster, "source": hints.Vector}.get(kind, hints.UnknownType)
    if not isinstance(value, str) or not value or find(value, context, False, hint):
        return value
    if kind != "raster" and find(value, context, True, hints.Vector):
        return value
    if kind == "source":
        return Unloaded(value) if os.path.isfile(value) else value
    if QGIS_LOGIN.search(value):
        layer = QgsRasterLayer(value, short_name(value), "gdal")
        return layer if layer.isValid() else value
    return Unloaded(value) if GDAL_NAME.match(value) or os.path.exists(value) else value


@dataclass(frozen=True)
class Values:
    """A run's parameter values, each read by its name.

    Reading an output's path notes it in `paths`, and one that can be a layer in `destinations` too.
    """

    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    destinations: list[LayerDestination] = field(default_factory=list)
    paths: dict[str, str] = field(default_factory=dict)

    def check_each(self) -> None:
        """Apply QGIS's own check to each value, with messages that say what would be right."""
        for definition in self.algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            value = self.parameters.get(name, "")
            if is_unset(value):
                if name == "INPUT":
                    raise ProfileError("INPUT is missing.", "Choose a raster layer.")
                if name == "MODEL" and not definition.isDestination():
                    raise ProfileError(
                        "MODEL is missing.", "Choose a file that Train and Classify saved."
                    )
                continue
            for item in value if kind == "multilayer" else [value]:
                if isinstance(item, Unloaded):
                    continue
                accepted = definition.checkValueIsAcceptable(
                    [item] if kind == "multilayer" else item, self.context
                )
                if not accepted or _is_fraction(definition, item):
                    raise ProfileError(f"{name} cannot be {_shown(item)!r}.", _cure(definition))
        for name in "NODATA", "EXTRA_NODATA":
            if self.has(name):  # Parsing needs numpy, which Install Dependencies may lack.
                self.nodata(name)
        parse_clear(self.text("CLEAR"))

    def has(self, name: str) -> bool:
        """Tell whether the algorithm has such a parameter."""
        return self.algorithm.parameterDefinition(name) is not None

    def given(self, name: str) -> bool:
        return not is_unset(self.parameters.get(name))

    def get(self, kind: str, name: str) -> Any:
        """Return a parameter's value through QGIS's parameterAs<kind>."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def integer(self, name: str) -> int:
        return self.get("Int", name)

    def number(self, name: str) -> float:
        return self.get("Double", name)

    def flag(self, name: str) -> bool:
        return self.get("Boolean", name)

    def text(self, name: str) -> str:
        """Return a text parameter, or "" if the algorithm has no such parameter.

        An empty one stays empty, where QGIS would give the default.
        """
        return "" if name in self.parameters and not self.given(name) else self.get("String", name)

    def choice(self, name: str, choices: Sequence[Choice]) -> Choice:
        return choices[self.get("Enum", name)]

    def choices(self, name: str, choices: Sequence[Choice]) -> tuple[Choice, ...]:
        if self.parameters.get(name) == []:
            raise ProfileError(f"Nothing is chosen in {name}.", "Choose at least one.")
        return tuple(choices[index] for index in dict.fromkeys(self.get("Enums", name)))

    def bands(self) -> tuple[int, ...]:
        return tuple(self.get("Ints", "BANDS")) if self.given("BANDS") else ()

    def nodata(self, name: str = "NODATA") -> tuple[float, ...]:
        from ...core.files.rasters.nodata import parse_nodata

        return parse_nodata(self.text(name), name)

    def layers(self, name: str) -> list[Any]:
        """Return each layer in a parameter's list, or its Unloaded source."""
        if not self.given(name):
            return []
        found = []
        for item in self.parameters[name]:
            if isinstance(item, Unloaded):
                found.append(item)
            else:
                found += self.algorithm.parameterAsLayerList({name: [item]}, name, self.context)
        return found

    def files(self, name: str) -> list[str]:
        return [str(item) for item in self.parameters[name] if item] if self.given(name) else []

    def layer(self, name: str, kind: str = "RasterLayer") -> Any:
        """Return a parameter's layer, or its Unloaded source."""
        value = self.parameters.get(name)
        return value if isinstance(value, Unloaded) else self.get(kind, name)

    def layer_path(self, name: str, style: Styler) -> str:
        """Return the path of a raster or vector output, and note it as a destination.

        `style` is applied if it is loaded, now or already.
        """
        path = self.get("OutputLayer", name) if self.given(name) else ""
        if name == "OUTPUT" and not path:
            raise ProfileError("OUTPUT is missing.", "Give a file name.")
        if path:
            self.paths[name] = path
            definition = self.algorithm.parameterDefinition(name)
            self.destinations.append(LayerDestination.of(definition, path, style, self.context))
        return path

    def file_path(self, name: str, default: str = "") -> str:
        """Return the path of an output that is no layer. It is empty if there is to be none."""
        path = (self.given(name) and self.get("FileOutput", name)) or default
        if path:
            self.paths[name] = path
        return path


def _shown(value: Any) -> str:
    if isinstance(value, QgsMapLayer):
        value = value.name()
    value = getattr(value, "source", value)
    value = value.staticValue() if isinstance(value, QgsProperty) else value
    return without_secrets(str(value))[:300]


def _is_fraction(definition: Any, value: Any) -> bool:
    """Tell whether an integer parameter was given a fraction, which QGIS would silently round."""
    if definition.type() != "number" or definition.dataType() != definition.Type.Integer:
        return False
    return isinstance(value, (str, float)) and not float(value).is_integer()


def _cure(definition: Any) -> str:
    kind = definition.type()
    if kind in LAYER_TYPES:
        return "No such layer could be loaded: check the path or the layer's name, and its type."
    if kind == "number":
        whole = "whole " if definition.dataType() == definition.Type.Integer else ""
        low, high = definition.minimum(), definition.maximum()
        return f"Give a {whole}number from {low:,.10g} to {high:,.10g}."
    if kind == "enum":
        return (
            "Choose from: "
            + ", ".join(f"{at} {name}" for at, name in enumerate(definition.options()))
            + "."
        )
    if kind == "band":
        return "Give band numbers, such as 1,2,3."
    return definition.help()
