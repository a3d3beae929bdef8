"""A run's parameter values, by name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProperty, QgsRasterLayer

from ...core.errors import ProfileError
from ...core.features.thresholds import threshold_text
from ...core.rasters.nodata import parse_nodata
from .styling import Loading, Style

Choice = TypeVar("Choice")
GDAL_NAME = re.compile(r"[A-Z][A-Z0-9_]+:|/vsi")
LAYER_TYPES = ("raster", "source", "layer", "multilayer")


def is_unset(value: Any) -> bool:
    return value is None or (hasattr(value, "isNull") and value.isNull()) or value in ("", [])


def normalised(algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any]) -> dict[str, Any]:
    """Values as scripts and qgis_process spell them, in the forms that QGIS accepts."""
    result = dict(parameters)
    for name, value in parameters.items():
        definition = algorithm.parameterDefinition(name)
        kind = definition.type() if definition else ""
        if kind == "string" and isinstance(value, (list, tuple, int, float)):
            result[name] = threshold_text(value)
        elif kind == "raster" and isinstance(value, str) and GDAL_NAME.match(value):
            layer = QgsRasterLayer(value, value, "gdal")  # QGIS 3.22 looks for a file of that name.
            result[name] = layer if layer.isValid() else value
        elif kind == "band" and isinstance(value, (str, int, list)):
            items = re.findall(r"[^\s,;\[\]']+", str(value))
            result[name] = (
                [int(item) for item in items] if all(map(str.isdecimal, items)) else value
            )
            result[name] = result[name] or None
    return result


@dataclass(frozen=True)
class Values:
    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    loadings: list[Loading] = field(default_factory=list)

    def check_each(self) -> None:
        """QGIS's own checks, with messages that say what would be right."""
        for definition in self.algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            value = self.parameters.get(name)
            if is_unset(value):
                if name == "INPUT":
                    raise ProfileError("INPUT is missing. Choose a raster layer.")
            elif not definition.checkValueIsAcceptable(value, self.context) or _is_fraction(
                definition, value
            ):
                shown = getattr(value, "source", value) if kind == "source" else value
                shown = shown.staticValue() if isinstance(shown, QgsProperty) else shown
                raise ProfileError(f"{name} cannot be {str(shown)[:300]!r}. {_cure(definition)}")
        self.nodata()

    def has(self, name: str) -> bool:
        """Whether the algorithm has such a parameter."""
        return self.algorithm.parameterDefinition(name) is not None

    def given(self, name: str) -> bool:
        return not is_unset(self.parameters.get(name))

    def get(self, kind: str, name: str) -> Any:
        """Through QGIS's parameterAs<kind>."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def integer(self, name: str) -> int:
        return self.get("Int", name)

    def number(self, name: str) -> float:
        return self.get("Double", name)

    def flag(self, name: str) -> bool:
        return self.get("Boolean", name)

    def text(self, name: str) -> str:
        """An empty text stays empty, where QGIS would put the default in its place."""
        return "" if name in self.parameters and not self.given(name) else self.get("String", name)

    def choice(self, name: str, choices: Sequence[Choice]) -> Choice:
        return choices[self.get("Enum", name)]

    def choices(self, name: str, choices: Sequence[Choice]) -> tuple[Choice, ...]:
        if self.parameters.get(name) == []:
            raise ProfileError(f"Nothing is chosen in {name}. Choose at least one.")
        return tuple(choices[index] for index in dict.fromkeys(self.get("Enums", name)))

    def bands(self) -> tuple[int, ...]:
        return tuple(self.get("Ints", "BANDS")) if self.given("BANDS") else ()

    def nodata(self) -> tuple[float, ...]:
        return parse_nodata(self.text("NODATA")) if self.has("NODATA") else ()

    def raster_path(self, name: str, style: Style) -> str:
        """`style` is applied if the output is loaded as a layer."""
        path = self.get("OutputLayer", name) if self.given(name) else ""
        if name == "OUTPUT" and not path:
            raise ProfileError("OUTPUT is missing. Give a file name, such as result.tif.")
        if path and self.context.willLoadLayerOnCompletion(path):
            self.loadings.append(Loading(self.context, path, style))
        return path

    def file_path(self, name: str) -> str:
        return self.get("FileOutput", name) if self.given(name) else ""


def _is_fraction(definition: Any, value: Any) -> bool:
    """QGIS would round a fraction in an integer parameter without a word."""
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
