"""A vector layer or a table as samples, with the names and colours of its classes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...core.errors import ProfileError
from ...core.files.containers import archive_of
from ...core.files.vectors.coordinates import coordinate_columns
from ...core.files.vectors.placemarks import designed_placemarks, label_in
from ...core.files.vectors.sample_files import (
    CHOICE,
    FOLDERS,
    TABLES,
    ZIPPED,
    read_shapes,
    unread_layers,
)
from ...core.files.vectors.shapes import Shape, ShapeSource, design_among
from ...core.files.vectors.spreadsheets import Spreadsheet
from ...core.files.vectors.tables import table_shapes
from ...core.limits import MAX_CLASSES
from ...core.progress import Progress
from ...core.samples.legend import Style, Styles, class_keys
from ...core.workflows.steps.run import LabelSource
from .values import Unloaded, Values, is_unset


def wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)


def features(
    values: Values, name: str, field: str | None, target: QgsCoordinateReferenceSystem
) -> LabelSource:
    """Return a parameter's features in the target CRS. Without a field, all are one class."""
    value, crs = values.parameters[name], wkt(target)
    if isinstance(value, Unloaded):
        return lambda _: read_shapes(value, field, crs)
    layer = _vector_layer(values, name)
    if layer and not isinstance(value, QgsProcessingFeatureSourceDefinition):
        # QGIS sees one folder of a KML file, and no geometry or no CRS in a table's columns.
        is_placed = layer.isSpatial() and layer.crs().isValid()
        path = layer.source()
        kinds = FOLDERS + ZIPPED if is_placed else FOLDERS + ZIPPED + TABLES
        if (
            layer.providerType() == "ogr"
            and (path.lower().endswith(kinds) or designed_placemarks(path.partition(CHOICE)[0]))
            and not layer.isModified()
        ):
            return lambda _: read_shapes(path, field, crs)
    return _snapshot(values, name, layer, field, target)


def _snapshot(
    values: Values, name: str, layer: Any, field: str | None, target: QgsCoordinateReferenceSystem
) -> LabelSource:
    """Return a reader of a layer's features, unsaved edits included, that is safe on any thread."""
    source = values.get("Source", name)
    if source is None:
        raise ProfileError(
            f"{name} could not be loaded as a vector layer.", "Check its path and its type."
        )
    title, names = source.sourceName() or name, source.fields().names()
    column = -1 if field is None else source.fields().lookupField(field)
    is_table = layer and not layer.isSpatial()
    if field is not None and column < 0 and not is_table:
        known = ", ".join(names) or "it has none, so add one"
        raise ProfileError(
            f"{title} has no field {field!r}.", f"Choose one of its fields: {known}."
        )
    (styled_column, categories), listed = _categories(layer), _listed_names(layer, column)
    is_file = layer and layer.providerType() in ("ogr", "delimitedtext")
    parts = (
        QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if is_file
        else {}
    )
    path, crs = parts.get("path") or "", wkt(target)
    is_text = path.lower().endswith(TABLES)
    source_crs = source.sourceCrs()
    transform = QgsCoordinateTransform(source_crs, target, values.context.transformContext())
    unplaced = source_crs.isValid() != target.isValid()
    if layer and not isinstance(values.parameters[name], QgsProcessingFeatureSourceDefinition):
        # Unlike Processing's source, this one outlasts edits to the layer, and its removal.
        fetch = partial(QgsVectorLayerFeatureSource(layer).getFeatures, QgsFeatureRequest())
    else:
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        fetch = partial(source.getFeatures, QgsFeatureRequest(), unchecked)

    def read(progress: Progress) -> ShapeSource:
        shapes, looks, rows = [], [], []
        for feature in fetch():
            progress.check()
            value = label_in(field, _value(feature, column, 1))
            value = value.strip() if is_text and isinstance(value, str) else value
            wkb = _placed(feature.geometry(), transform)
            shapes.append(Shape(wkb, value, design_among(zip(names, feature.attributes()))))
            looks.append(_value(feature, styled_column, None))
            if is_table:
                rows.append([_value(feature, at, None) for at in range(len(names))])
        styles = _styles(shapes, looks, categories)
        for key, text in listed.items():
            drawn = styles.get(key, Style())
            styles[key] = drawn._replace(name=text) if drawn.name in ("", str(key)) else drawn
        files = [path, *archive_of(path)]
        if is_table:
            table = Spreadsheet.of(title, [names, *rows], coordinate_columns)
            found = table_shapes(table, names[column] if column >= 0 else field, crs)
            return replace(found, styles=styles, files=files)
        warnings = unread_layers(path, parts.get("layerName") or parts.get("layerId"))
        if unplaced:
            warnings.append(
                f"{title} or the image has no CRS. Both are taken to use the same coordinates."
            )
        return ShapeSource(title, shapes, styles, files, warnings)

    return read


def _listed_names(layer: Any, column: int) -> dict[Any, str]:
    """Return what the attribute table shows for each code.

    QGIS reads a coded domain as a value map.
    """
    setup = layer.editorWidgetSetup(column) if layer and column >= 0 else None
    if setup is None or setup.type() not in ("ValueMap", "ValueRelation"):
        return {}
    formatter = QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
    codes = [code for code in layer.uniqueValues(column, MAX_CLASSES) if not is_unset(code)]
    texts = [formatter.representValue(layer, column, setup.config(), None, code) for code in codes]
    return {
        key: text for key, code, text in zip(class_keys(codes), codes, texts) if text != f"({code})"
    }


def _vector_layer(values: Values, name: str) -> Any:
    value, context = values.parameters[name], values.context
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    layer = (
        QgsProcessingUtils.mapLayerFromString(value, context) if isinstance(value, str) else value
    )
    if not isinstance(layer, QgsVectorLayer):
        return None
    if layer.providerType() == "ogr" and context.temporaryLayerStore().mapLayer(layer.id()):
        layer.loadDefaultStyle()  # Processing opens a file without the style saved with it.
    return layer


def _categories(layer: Any) -> tuple[int, list[tuple[object, Style]]]:
    """Return the column by which a layer is categorised, and the style of each of its values."""
    renderer = layer.renderer() if layer else None
    if not isinstance(renderer, QgsCategorizedSymbolRenderer):
        return -1, []
    categories = renderer.categories()
    styles = [
        (value, Style(item.label(), item.symbol().color().name()))
        for item in categories
        for value in (item.value() if isinstance(item.value(), list) else [item.value()])
        if item.symbol() and not is_unset(value)
    ]
    return layer.fields().lookupField(renderer.classAttribute().strip('"')), styles


def _styles(
    shapes: list[Shape], looks: list[object], categories: list[tuple[object, Style]]
) -> Styles:
    """Return each class's style: the one in which all its features are drawn, if there is one."""
    keys = class_keys([*looks, *(value for value, _ in categories)])
    known = {key: style for key, (_, style) in zip(keys[len(looks) :], categories)}
    if not known:
        return {}
    pairs = set(zip(class_keys([shape.value for shape in shapes]), keys))
    owners, drawn = [owner for owner, _ in pairs], [look for _, look in pairs]
    return {
        owner: known[look]
        for owner, look in pairs
        if owner is not None and look in known and owners.count(owner) == drawn.count(look) == 1
    }


def _value(feature: Any, column: int, default: object) -> object:
    value: Any = feature[column] if column >= 0 else default
    if is_unset(value):
        return None
    if isinstance(value, (int, float, str)):
        return value
    return value.toString("yyyy-MM-dd") if hasattr(value, "toPyDate") else str(value)


def _placed(geometry: Any, transform: QgsCoordinateTransform) -> bytes:
    """Return a geometry as WKB in the image's CRS, or empty where that has no place for it."""
    if geometry.isNull():
        return b""
    geometry.convertToStraightSegment()
    try:
        if transform.isValid():
            geometry.transform(transform)
    except QgsCsException:
        return b""
    return bytes(geometry.asWkb())
