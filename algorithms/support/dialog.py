"""Chooses the likely image, samples and class field when an algorithm's dialog opens."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessingContext, QgsProject, QgsRasterLayer, QgsVectorLayer

from .loading import GIVEN_NAME
from .values import is_unset

CLASS_FIELDS = (
    "reference",
    "class|classe|klasse|clase",
    "class_?(name|id|value|code)|c_?(name|id)",
    "label|land_?(cover|use)|lulc|category",
)
"""Patterns for the name of the class field, the likelier first."""

ID_FIELD = re.compile(r"(ogc_)?fid|(object)?_?id", re.IGNORECASE)
PURPOSES = {"TRAINING": "train|sample|roi", "VALIDATION": "valid|test|reference"}
MOST_CLASSES = 50


def preselect(wrappers: dict[str, Any]) -> None:
    """Fill in a dialog's widgets, given as Processing's wrappers by parameter name."""
    project, context = QgsProject.instance(), QgsProcessingContext()
    context.setProject(project)
    layers = project.layerTreeRoot().layerOrder()

    def choose(name: str, value: Any) -> None:
        if value is not None:
            wrappers[name].setParameterValue(value, context)

    def chosen(name: str) -> Any:
        value = wrappers[name].parameterValue()
        value = value.source.staticValue() if hasattr(value, "selectedFeaturesOnly") else value
        return project.mapLayer(value) if isinstance(value, str) else None

    if "INPUT" in wrappers:
        # Only of a class map is a single band read.
        likely = likely_class_map if "BAND" in wrappers else likely_image
        choose("INPUT", likely([chosen("INPUT"), *layers]))
    field = wrappers["CLASS_FIELD"].parameterDefinition() if "CLASS_FIELD" in wrappers else None
    if field and not field.flags() & field.Flag.FlagAdvanced:
        samples = field.parentLayerParameterName()
        wrappers[samples].widgetValueHasChanged.connect(
            lambda _: choose("CLASS_FIELD", likely_field(chosen(samples)))
        )
        if samples not in PURPOSES:  # Corrections would change the map unasked.
            return
        # They are optional only in that a label raster, under Advanced, can stand in for them.
        for wrapper in wrappers[samples], wrappers["CLASS_FIELD"]:
            wrapper.wrappedLabel().setText(wrapper.parameterDefinition().description())
        choose(samples, likely_samples(layers, samples))


def likely_image(layers: Sequence[Any]) -> Any:
    """Return the first raster file that is not one of our maps or probabilities."""
    for layer in filter(_is_raster_file, layers):
        metadata = layer.dataProvider().htmlMetadata()
        is_marked = "ATTRIBUTEPROFILES_RESULT" in metadata or _has_class_names(metadata)
        if not (is_marked or layer.bandName(1).endswith(": confidence")):
            return layer
    return None


def likely_class_map(layers: Sequence[Any]) -> Any:
    """Return the first raster file that has our class names, or is drawn with a palette."""
    for layer in filter(_is_raster_file, layers):
        is_paletted = layer.renderer() and layer.renderer().type() == "paletted"
        if is_paletted or _has_class_names(layer.dataProvider().htmlMetadata()):
            return layer
    return None


def likely_samples(layers: Sequence[Any], purpose: str) -> Any:
    """Guess the samples' layer: the only one that can be meant, or is named for the purpose."""
    other = "train" if purpose == "VALIDATION" else PURPOSES["VALIDATION"]
    vectors = [
        layer
        for layer in layers
        if isinstance(layer, QgsVectorLayer)
        and layer.isSpatial()
        and layer.providerType() in ("ogr", "memory", "delimitedtext", "spatialite", "postgres")
        and not re.search(rf"(?<![a-z])({other})", layer.name().lower())
        and not (purpose == "TRAINING" and layer.customProperty(GIVEN_NAME))
    ]
    named = [item for item in vectors if re.search(PURPOSES[purpose], item.name().lower())]
    with_classes = [layer for layer in vectors if _named_field(layer)]
    return next((found[0] for found in (named, with_classes, vectors) if len(found) == 1), None)


def likely_field(layer: Any) -> str | None:
    """Guess the class field: by its name, the layer's categories, or its few repeated values."""
    if not isinstance(layer, QgsVectorLayer):
        return None
    if named := _named_field(layer):
        return named
    fields = [name for name in layer.fields().names() if not ID_FIELD.fullmatch(name)]
    renderer = layer.renderer()
    if renderer and renderer.type() == "categorizedSymbol" and renderer.classAttribute() in fields:
        return renderer.classAttribute()
    if len(fields) > 1:
        fields = [name for name in fields if _has_classes(layer, name)]
    return fields[0] if len(fields) == 1 else None


def _is_raster_file(layer: Any) -> bool:
    return isinstance(layer, QgsRasterLayer) and layer.isValid() and layer.providerType() == "gdal"


def _has_class_names(metadata: str) -> bool:
    return bool(re.search(r"CLASS_-?\d+=", metadata))


def _named_field(layer: QgsVectorLayer) -> str | None:
    names = layer.fields().names()
    return next(
        (name for words in CLASS_FIELDS for name in names if re.fullmatch(words, name.lower())),
        None,
    )


def _has_classes(layer: QgsVectorLayer, name: str) -> bool:
    if not 0 < layer.featureCount() < 100_000:  # The dialog would be slow to open.
        return False
    found = layer.uniqueValues(layer.fields().indexOf(name), MOST_CLASSES + 1)
    distinct = sum(not is_unset(value) for value in found)
    return 2 <= distinct < min(layer.featureCount(), MOST_CLASSES)
