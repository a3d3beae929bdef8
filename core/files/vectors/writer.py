"""Writes a vector layer a feature at a time, with its style and its form."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import spatial

from ...errors import ProfileError, first_few
from ...image import Points
from ...progress import Progress
from ..bindings import attempt, checked, driver, gdal, ogr, osr, spatial_reference, wgs84
from ..disk import DISK_CURE
from ..formats import TABLE_DRIVERS, VECTOR_DRIVERS, for_spreadsheet
from ..grid import Grid
from ..outputs import Outputs
from ..qml import style_document, write_style
from .styles import LayerStyle

GEOMETRIES = {"point": ogr.wkbPoint, "line": ogr.wkbLineString, "polygon": ogr.wkbPolygon}
FIELD_TYPES = {int: ogr.OFTInteger, float: ogr.OFTReal, str: ogr.OFTString}
STYLES_TABLE = "layer_styles"


class Feature(NamedTuple):
    """A simple geometry as WKB in the grid's CRS, and a value or None for each field."""

    wkb: bytes
    values: Sequence[object]


class LayerLayout(NamedTuple):
    """A layer's kind of geometry, its fields and its style.

    `geometry` is "point", "line", "polygon" or empty. Field names have at most ten letters.
    """

    geometry: str
    fields: Mapping[str, type]
    style: LayerStyle


class VectorOutput:
    """A place for a layer on a raster's grid, checked before any work.

    Only a layer that is known to be `of_points` can be written as a table.
    """

    def __init__(self, outputs: Outputs, path: str, grid: Grid, of_points: bool = False) -> None:
        self._driver = VECTOR_DRIVERS.get(Path(path).suffix.lower().lstrip("."))
        if self._driver is None:
            raise ProfileError(
                f"Cannot write {path}: a layer is written as a file of its own, in one of these "
                f"formats: .{', .'.join(VECTOR_DRIVERS)}.",
                "Give such a file's name.",
            )
        if grid.transform is None and (grid.control_points or grid.rpc):
            raise ProfileError(
                f"Cannot write {path}: the raster is placed by control points or RPCs only, so its "
                "pixels have no coordinates.",
                "Warp it first (GDAL's Warp).",
            )
        self._crs = spatial_reference(grid.crs) if grid.crs and grid.transform else None
        self._is_on_earth = bool(
            self._crs and (self._crs.IsProjected() or self._crs.IsGeographic())
        )
        if self._driver in TABLE_DRIVERS and not of_points:
            raise ProfileError(
                f"Cannot write {path}: a table can hold points only.", "Choose .gpkg or .shp."
            )
        if self._driver == "KML" and not self._is_on_earth:
            raise ProfileError(
                f"Cannot write {path}: KML is in degrees, and the raster has no CRS to get them "
                "from.",
                "Assign its CRS, or choose another format.",
            )
        driver(self._driver, path)
        self.path, self.grid = path, grid
        self.staged = outputs.stage(path)
        if self._driver == "GPKG":
            _check_holds_one_layer(path)

    def point(self, row: int, column: int) -> bytes:
        """The middle of a pixel, as WKB."""
        place = self.grid.places_of(column + 0.5, row + 0.5)
        return struct.pack("<BIdd", 1, ogr.wkbPoint, *place)

    def hull(self, pixels: Points) -> bytes:
        """The convex polygon around some pixels, as WKB."""
        corners = (np.column_stack(pixels)[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]).reshape(
            -1, 2
        )
        order = spatial.ConvexHull(corners).vertices
        rows, columns = corners[[*order, order[0]]].T
        ring = np.column_stack(self.grid.places_of(columns, rows))
        return struct.pack("<BIII", 1, ogr.wkbPolygon, 1, len(ring)) + ring.astype("<f8").tobytes()

    def write(self, layout: LayerLayout, features: Iterable[Feature], progress: Progress) -> int:
        """Write the layer, keeping no feature in memory, and return how many there were."""
        style = layout.style.xml(layout.geometry)
        if self._driver in TABLE_DRIVERS:
            layout, features = self._as_table(layout, features)
        elif self._driver == "KML" and "name" not in layout.fields:  # Google Earth lists by it.
            layout = layout._replace(fields={"Name": str, **layout.fields})
            features = (Feature(wkb, (str(values[0]), *values)) for wkb, values in features)
        held: list[Any] = []  # A traceback would keep a plain variable's file open.
        with checked(f"Cannot write {self.path}", DISK_CURE):
            try:
                held.append(ogr.GetDriverByName(self._driver).CreateDataSource(str(self.staged)))
                count = _fill(self._new_layer(held[0], layout), layout, features, progress)
                if self._driver == "GPKG":
                    _store_style(held[0], self.staged.stem, style_document(style))
                held[0].FlushCache()
            finally:
                held.clear()
        if self._driver not in ("GPKG", *TABLE_DRIVERS):
            write_style(self.staged, style, progress)
        return count

    def _as_table(
        self, layout: LayerLayout, features: Iterable[Feature]
    ) -> tuple[LayerLayout, Iterable[Feature]]:
        """Turn points into columns: in degrees, as a GPS takes them, and in the grid's CRS."""
        to_degrees = osr.CoordinateTransformation(self._crs, wgs84()) if self._is_on_earth else None
        axes = dict.fromkeys(("lon", "lat", "x", "y") if to_degrees else ("x", "y"), float)
        guarded = for_spreadsheet if self._driver == "CSV" else str

        def row(feature: Feature) -> Feature:
            place = ogr.CreateGeometryFromWkb(feature.wkb).GetPoint_2D()
            degrees = to_degrees.TransformPoint(*place)[:2] if to_degrees else ()
            cells = [guarded(cell) if isinstance(cell, str) else cell for cell in feature.values]
            return Feature(b"", (*(round(axis, 10) for axis in (*degrees, *place)), *cells))

        return LayerLayout("", {**axes, **layout.fields}, layout.style), map(row, features)

    def _new_layer(self, dataset: Any, layout: LayerLayout) -> Any:
        crs = self._crs if layout.geometry else None
        options = {
            "CSV": ["WRITE_BOM=YES", "STRING_QUOTING=IF_NEEDED"],  # By the mark, Excel knows UTF-8.
            "ESRI Shapefile": ["ENCODING=UTF-8"],
            "FlatGeobuf": ["SPATIAL_INDEX=NO"],  # The index would reorder the features.
            # GeoJSON names a CRS by its code only. Without one, it has to be in degrees.
            "GeoJSON": ["RFC7946=YES"] if crs and not crs.GetAuthorityCode(None) else [],
        }.get(str(self._driver), [])
        # Excel refuses a sheet whose name is long or has certain signs.
        title = "points" if self._driver == "XLSX" else _table(self.staged.stem)
        layer = dataset.CreateLayer(
            title, crs, GEOMETRIES.get(layout.geometry, ogr.wkbNone), options
        )
        for name, kind in layout.fields.items():
            if layer.GetLayerDefn().GetFieldIndex(name) < 0:  # KML comes with a name.
                layer.CreateField(ogr.FieldDefn(name, FIELD_TYPES[kind]))
        return layer


def geometry_of(wkb: bytes) -> str:
    """Name a geometry's kind: "point", "line" or "polygon"."""
    return list(GEOMETRIES)[ogr.CreateGeometryFromWkb(wkb).GetDimension()]


def _fill(layer: Any, layout: LayerLayout, features: Iterable[Feature], progress: Progress) -> int:
    """Add the features to a layer, and return their number."""
    count, definition = 0, layer.GetLayerDefn()
    columns = list(map(definition.GetFieldIndex, layout.fields))
    layer.StartTransaction()
    for wkb, values in features:
        progress.check()
        feature = ogr.Feature(definition)
        if wkb:
            feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(wkb))
        for index, value in zip(columns, values):
            if value is None:
                feature.SetFieldNull(index)
            else:
                feature.SetField(index, value)
        if layer.CreateFeature(feature):
            raise RuntimeError("a feature was refused")
        count += 1
    layer.CommitTransaction()
    return count


def _table(stem: str) -> str:
    """Name a layer for its file, but avoid the names that a GeoPackage keeps for itself."""
    reserved = stem.lower().startswith(("gpkg", "sqlite_", "rtree_", STYLES_TABLE))
    return f"layer {stem}" if reserved or not stem[:1].isalnum() else stem


def _store_style(dataset: Any, stem: str, style: str) -> None:
    """Store a style in the table where QGIS looks for a GeoPackage's default styles."""
    entry = {
        **dict.fromkeys(("f_table_catalog", "f_table_schema"), ""),
        "f_table_name": _table(stem),
        "f_geometry_column": "geom",
        "styleName": "default",
        "styleQML": style,
        **dict.fromkeys(("styleSLD", "description", "owner", "ui"), ""),
    }
    table = dataset.CreateLayer(STYLES_TABLE, None, ogr.wkbNone, ["FID=id"])
    default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    default.SetSubType(ogr.OFSTBoolean)
    texts = [ogr.FieldDefn(name, ogr.OFTString) for name in entry]
    for field in (*texts, default, ogr.FieldDefn("update_time", ogr.OFTDateTime)):
        table.CreateField(field)
    row = ogr.Feature(table.GetLayerDefn())
    for name, value in {**entry, "useAsDefault": 1}.items():
        row.SetField(name, value)
    table.CreateFeature(row)


def _check_holds_one_layer(path: str) -> None:
    """Refuse to replace a GeoPackage of several layers, which would take the others with it."""
    names: list[str] = []
    with attempt():
        if os.path.isfile(path):
            dataset = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
            contents = dataset.ExecuteSQL("SELECT table_name FROM gpkg_contents")
            names = [row.GetField(0) for row in contents if row.GetField(0) != STYLES_TABLE]
            dataset.ReleaseResultSet(contents)
    if len(names) > 1:
        raise ProfileError(
            f"{path} holds several layers ({first_few(names, 4)}), and writing to it would "
            "replace them all.",
            "Choose another file name.",
        )
