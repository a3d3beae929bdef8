"""QGIS layers as the core's inputs. Imported only for a run."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.errors import ProfileError
from ...core.files.products.cloud_codings import QUALITY_KINDS, parse_clear
from ...core.files.rasters.source import Quality, RasterImage, RasterSource, web_layer
from ...core.samples.legend import Style
from ...core.workflows.steps.run import LabelSource, Resources
from .common_parameters import field_for
from .sample_layers import features, wkt
from .values import Unloaded, Values


def resources(values: Values) -> Resources:
    return Resources(values.integer("MEMORY_MB"), values.text("SCHEDULER"))


def raster(values: Values, name: str) -> RasterSource:
    """Return a raster parameter as a source for the core."""
    return _raster_source(values.layer(name), name)


def image(values: Values) -> RasterSource:
    """Return INPUT as a source for the core, with NODATA and its quality band."""
    source = raster(values, "INPUT")
    return replace(_with_nodata(source, values, "NODATA"), quality=quality(values))


def class_map(values: Values, name: str) -> RasterSource:
    """Return a class map as a source for the core. NODATA holds for each of a run's maps."""
    return replace(raster(values, name), nodata=values.nodata())


def quality(values: Values) -> Quality:
    return Quality(
        raster(values, "QUALITY") if values.has("QUALITY") and values.given("QUALITY") else None,
        values.integer("QUALITY_BAND"),
        values.choice("QUALITY_KIND", QUALITY_KINDS),
        parse_clear(values.text("CLEAR")),
    )


def extras(values: Values) -> tuple[RasterSource, ...]:
    name = "EXTRA_NODATA" if values.text("EXTRA_NODATA").strip() else "NODATA"
    sources = (_raster_source(layer, "EXTRA") for layer in values.layers("EXTRA"))
    return tuple(_with_nodata(source, values, name) for source in sources)


def rasters(values: Values, name: str) -> list[RasterSource]:
    """Return a source for each layer in a parameter's list of rasters."""
    return [_raster_source(layer, name) for layer in values.layers(name)]


def samples(values: Values, name: str) -> LabelSource | None:
    """Return what `required_samples` does, or None if neither parameter is given."""
    if values.given(name) or values.given(f"{name}_RASTER"):
        return required_samples(values, name)
    return None


def required_samples(values: Values, name: str) -> LabelSource:
    """Return the samples of the vector parameter `name`, or of the label raster `name`_RASTER."""
    if values.given(name):
        return features(values, name, field_for(values, name), _image_crs(values))
    return raster(values, f"{name}_RASTER")


def shapes(values: Values, name: str) -> LabelSource | None:
    """Return a reader of a layer's features, all as one class, or None if no layer is given."""
    return features(values, name, None, _image_crs(values)) if values.given(name) else None


def mask(values: Values) -> LabelSource | None:
    layer = _mask_layer(values)
    if isinstance(layer, QgsVectorLayer):
        return shapes(values, "MASK")
    return None if layer is None else _raster_source(layer, "MASK")


def study_area(values: Values) -> tuple[LabelSource | None, str]:
    """Return MASK and its CRS, where there is no image yet. Features stay in that CRS."""
    layer = _mask_layer(values)
    if isinstance(layer, QgsVectorLayer):
        return features(values, "MASK", None, layer.crs()), wkt(layer.crs())
    return mask(values), ""


def _mask_layer(values: Values) -> Any:
    if not values.given("MASK"):
        return None
    layer = values.layer("MASK", "Layer")
    is_vector = isinstance(layer, QgsVectorLayer)
    if is_vector and layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry:
        raise ProfileError("MASK has no polygons.", "Choose a polygon layer or a raster.")
    if layer is None:
        raise ProfileError("MASK could not be loaded.", "Check its path and its type.")
    return layer


def _with_nodata(source: RasterSource, values: Values, name: str) -> RasterSource:
    in_any_band = values.flag("NODATA_ANY_BAND")
    return replace(source, nodata=values.nodata(name), nodata_in_any_band=in_any_band)


def _image_crs(values: Values) -> QgsCoordinateReferenceSystem:
    layer = values.layer("INPUT")
    if isinstance(layer, Unloaded):
        return QgsCoordinateReferenceSystem.fromWkt(RasterImage(_gdal_source(layer)).grid.crs)
    return layer.crs()


def _gdal_source(uri: str) -> RasterSource:
    """Turn a layer's URI into a path and open options for GDAL, without credentials.

    QGIS has handed a layer's credentials to GDAL already, for all of this process.
    """
    path, *parts = re.split(r"\|(option|credential):", re.sub(r" ?authcfg='[^']*'", "", uri))
    options = [text for kind, text in zip(parts[::2], parts[1::2]) if kind == "option"]
    return RasterSource(path, open_options=tuple(options))


def _raster_source(layer: Any, name: str) -> RasterSource:
    if isinstance(layer, Unloaded):
        return _gdal_source(layer)
    if not isinstance(layer, QgsRasterLayer) or not layer.isValid():
        raise ProfileError(
            f"{name} could not be loaded as a raster.", "Check its path and its type."
        )
    if layer.providerType() == "virtualraster":
        raise ProfileError(
            f"{layer.name()} is a virtual raster, which QGIS calculates on the fly and keeps in no "
            "file.",
            "Save it as a GeoTIFF (Export > Save As) and use that.",
        )
    if layer.providerType() != "gdal":
        raise web_layer(layer.name())
    provider, bands = layer.dataProvider(), range(1, layer.bandCount() + 1)
    # The provider puts a stored login into the address.
    uri = provider.dataSourceUri(True) if "authcfg=" in layer.source() else layer.source()
    ranges = {
        band: [(item.min(), item.max()) for item in provider.userNoDataValues(band)]
        for band in bands
    }
    renderer = layer.renderer()
    classes = renderer.classes() if isinstance(renderer, QgsPalettedRasterRenderer) else []
    return replace(
        _gdal_source(uri),
        crs=wkt(layer.crs()) if layer.crs() != provider.crs() else "",
        extra_nodata={band: added for band, added in ranges.items() if added},
        ignored_nodata=tuple(
            n
            for n in bands
            if provider.sourceHasNoDataValue(n) and not provider.useSourceNoDataValue(n)
        ),
        styles={
            int(item.value): Style(item.label, item.color.name())
            for item in classes
            if item.label != f"{item.value:g}"
        },
    )
