"""QGIS layers as the core's inputs. Imported only for a run."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsPalettedRasterRenderer,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.errors import ProfileError
from ...core.progress import Progress
from ...core.rasters.shapes import Shape, ShapeSource
from ...core.rasters.source import Quality, RasterSource, web_layer
from ...core.samples.legend import Style, Styles, class_keys
from ...core.workflows.run import LabelSource, Resources
from .common_parameters import QUALITY_KINDS, field_for
from .values import Values, is_unset


def resources(values: Values) -> Resources:
    return Resources(values.integer("MEMORY_MB"), values.text("SCHEDULER"))


def raster(values: Values, name: str) -> RasterSource:
    """INPUT comes with NODATA and its quality band, where the algorithm has those."""
    source = _raster_source(values.get("RasterLayer", name), name)
    if name != "INPUT" or not values.has("NODATA"):
        return source
    quality = Quality(
        raster(values, "QUALITY") if values.given("QUALITY") else None,
        values.integer("QUALITY_BAND"),
        values.choice("QUALITY_KIND", QUALITY_KINDS),
    )
    return replace(source, nodata=values.nodata(), quality=quality)


def extras(values: Values) -> tuple[RasterSource, ...]:
    layers = values.get("LayerList", "EXTRA") if values.given("EXTRA") else []
    return tuple(replace(_raster_source(item, "EXTRA"), nodata=values.nodata()) for item in layers)


def samples(values: Values, name: str) -> LabelSource | None:
    return (
        required_samples(values, name)
        if values.given(name) or values.given(f"{name}_RASTER")
        else None
    )


def required_samples(values: Values, name: str) -> LabelSource:
    """From the vector parameter `name`, or from the label raster `name`_RASTER."""
    if values.given(name):
        return _features(values, name, field_for(values, name))
    return raster(values, f"{name}_RASTER")


def shapes(values: Values, name: str) -> LabelSource:
    """A layer's features, all as one class."""
    return _features(values, name, None)


def mask(values: Values) -> LabelSource | None:
    if not values.given("MASK"):
        return None
    layer = values.get("Layer", "MASK")
    if isinstance(layer, QgsVectorLayer):
        if layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry:
            raise ProfileError("MASK has no polygons. Choose a polygon layer or a raster.")
        return shapes(values, "MASK")
    return _raster_source(layer, "MASK")


def _raster_source(layer: Any, name: str) -> RasterSource:
    if not isinstance(layer, QgsRasterLayer) or not layer.isValid():
        raise ProfileError(f"{name} could not be loaded as a raster. Check its path and its type.")
    if layer.providerType() != "gdal":
        raise web_layer(layer.name())
    provider, bands = layer.dataProvider(), range(1, layer.bandCount() + 1)
    path, *options = layer.source().split("|option:")
    ranges = {
        band: [(item.min(), item.max()) for item in provider.userNoDataValues(band)]
        for band in bands
    }
    renderer = layer.renderer()
    classes = renderer.classes() if isinstance(renderer, QgsPalettedRasterRenderer) else []
    return RasterSource(
        path,
        _wkt(layer.crs()) if layer.crs() != provider.crs() else "",
        tuple(options),
        {band: own for band, own in ranges.items() if own},
        tuple(
            n
            for n in bands
            if provider.sourceHasNoDataValue(n) and not provider.useSourceNoDataValue(n)
        ),
        {
            int(item.value): Style(item.label, item.color.name())
            for item in classes
            if item.label != f"{item.value:g}"
        },
    )


def _wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)


def _features(values: Values, name: str, field: str | None) -> LabelSource:
    """A snapshot of the layer, unsaved edits included, that is safe to read on any thread."""
    source = values.get("Source", name)
    if source is None:
        raise ProfileError(
            f"{name} could not be loaded as a vector layer. Check its path and its type."
        )
    layer, title = _vector_layer(values, name), source.sourceName() or name
    column = -1 if field is None else source.fields().lookupField(field)
    if field is not None and column < 0:
        known = ", ".join(source.fields().names()) or "it has none, so add one"
        raise ProfileError(f"{title} has no field {field!r}. Choose one of its fields: {known}.")
    styled_column, categories = _categories(layer)
    files = (
        [QgsProviderRegistry.instance().decodeUri("ogr", layer.source())["path"]] if layer else []
    )
    own, target = source.sourceCrs(), values.get("RasterLayer", "INPUT").crs()
    transform = QgsCoordinateTransform(own, target, values.context.transformContext())
    unplaced = own.isValid() != target.isValid()

    def read(progress: Progress) -> ShapeSource:
        if unplaced:
            progress.warn(
                f"{title} or the image has no CRS. Both are taken to use the same coordinates."
            )
        shapes, looks = [], []
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            progress.check()
            shapes.append(Shape(_placed(feature.geometry(), transform), _value(feature, column, 1)))
            looks.append(_value(feature, styled_column, None))
        return ShapeSource(title, shapes, _styles(shapes, looks, categories), files)

    return read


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
    """The column by which a layer is categorised, and the style of each of its values."""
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
    """A class takes the style in which all of its features are drawn, if there is just one."""
    keys = class_keys([*looks, *(value for value, _ in categories)])
    known = {key: style for key, (_, style) in zip(keys[len(looks) :], categories)}
    pairs = set(zip(class_keys([shape.value for shape in shapes]), keys))
    owners, drawn = [owner for owner, _ in pairs], [look for _, look in pairs]
    return {
        owner: known[look]
        for owner, look in (pairs if known else ())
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
    """As WKB in the image's CRS, or empty where that has no place for it."""
    if geometry.isNull():
        return b""
    geometry.convertToStraightSegment()
    try:
        if transform.isValid():
            geometry.transform(transform)
    except QgsCsException:
        return b""
    return bytes(geometry.asWkb())
