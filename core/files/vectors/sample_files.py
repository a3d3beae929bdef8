"""Samples from a vector file or a table, without QGIS."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from ...errors import Message, ProfileError
from ...samples.legend import Style, Styles, class_keys
from ..bindings import attempt, checked, gdal, layers_of, ogr, open_vector, spatial_reference
from ..containers import archive_of
from ..secrets import short_name
from .coordinates import coordinate_columns
from .placemarks import designed_placemarks, label_in
from .shapes import Shape, ShapeSource, design_among
from .spreadsheets import TEXTS, WORKBOOKS, read_table
from .tables import table_shapes

TABLES = (*TEXTS, *WORKBOOKS)
ZIPPED = (".scp", ".scpx")
"""The extensions of the Semi-Automatic Classification Plugin's zipped training files."""

FOLDERS = (".kml", ".kmz")
"""The extensions of formats whose layers are only the folders of one set of features."""

CHOICE = "|layername="


def read_shapes(path: str, class_field: str | None, crs: str) -> ShapeSource:
    """Read samples in a CRS: all folders of a KML file, or else the first or the chosen layer.

    Without a field, all features are of one class.
    """
    path, _, chosen = path.partition(CHOICE)
    if path.lower().endswith(TABLES):
        table = read_table(path, chosen, coordinate_columns)
        return replace(table_shapes(table, class_field, crs), files=[path])
    if placemarks := designed_placemarks(path):
        return replace(table_shapes(placemarks, class_field, crs), files=[path])
    name = short_name(path)
    with checked(f"Cannot read {path}", "Check that it is a vector file."):
        dataset = open_vector(_unzipped(path))
        layers = _spatial_layers(dataset)
        known = ", ".join(layer.GetName() for layer in layers) or "it has none"
        layers = [layer for layer in layers if chosen in ("", layer.GetName())]
        if not layers:
            raise ProfileError(f"{name} has no such layer of features. Its layers are: {known}.")
        whole = path.lower().endswith(FOLDERS) and not chosen
        layers = layers if whole else layers[:1]
        if class_field is not None and all(_column(layer, class_field) < 0 for layer in layers):
            known = ", ".join(item.GetName() for item in layers[0].schema) or "it has none"
            raise ProfileError(f"{name} has no field {class_field!r}.", f"Choose one of: {known}.")
        files = [*(dataset.GetFileList() or []), *archive_of(path)]
        return ShapeSource(
            name if whole else layers[0].GetName(),
            [shape for layer in layers for shape in _shapes(layer, class_field, crs)],
            _coded_names(dataset, layers[0], class_field),
            files,
            [] if whole else unread_layers(path, chosen or None),
        )


def unread_layers(path: str, chosen: str | int | None) -> list[str]:
    """List a warning if samples may lie in unread layers: a file's, or a KML folder's siblings."""
    in_folders = path.lower().endswith(FOLDERS)
    if not os.path.exists(path) or (chosen is not None and not in_folders):
        return []
    names = _filled_layers(path)
    if len(names) < 2:
        return []
    used = "one" if isinstance(chosen, int) else repr(names[0] if chosen is None else chosen)
    cure = (
        "To use all, choose the file itself instead of its layer."
        if in_folders
        else f"To choose another, add it to the project or give {short_name(path)}{CHOICE}NAME."
    )
    return [
        Message(
            f"{short_name(path)} has the layers {', '.join(names)}, and only {used} is read.", cure
        )
    ]


def _filled_layers(path: str) -> list[str]:
    """Name a file's layers that have features. A file that cannot be read has none."""
    with attempt():
        dataset = open_vector(path)
        return [layer.GetName() for layer in _spatial_layers(dataset) if layer.GetFeatureCount()]
    return []


def _unzipped(path: str) -> str:
    """Return GDAL's name for the layer in a zipped training file, and any other path as it is."""
    root = f"/vsizip/{{{os.path.abspath(path)}}}"
    names = gdal.ReadDirRecursive(root) if path.lower().endswith(ZIPPED) else None
    layers = (f"{root}/{name}" for name in names or () if name.endswith((".gpkg", ".shp")))
    return next(layers, path)


def _spatial_layers(dataset: Any) -> list[Any]:
    return [layer for layer in layers_of(dataset) if layer.GetGeomType() != ogr.wkbNone]


def _column(layer: Any, field: str | None) -> int:
    return -1 if field is None else int(layer.GetLayerDefn().GetFieldIndex(field))


def _shapes(layer: Any, field: str | None, crs: str) -> list[Shape]:
    target = spatial_reference(crs) if crs and layer.GetSpatialRef() else None
    column, shapes = _column(layer, field), []
    texts = [item.GetName() for item in layer.schema if item.GetType() == ogr.OFTString]
    for feature in layer:
        geometry = feature.GetGeometryRef()
        if geometry and target:
            geometry.TransformTo(target)
        wkb = bytes(geometry.ExportToIsoWkb()) if geometry else b""
        value = feature.GetField(column) if column >= 0 else None
        design = design_among((name, feature.GetField(name)) for name in texts)
        shapes.append(Shape(wkb, 1 if field is None else label_in(field, value), design))
    return shapes


def _coded_names(dataset: Any, layer: Any, field: str | None) -> Styles:
    """Read the classes' names from the coded domain of their field, if it has one."""
    column = _column(layer, field)
    if column < 0:
        return {}
    name = layer.GetLayerDefn().GetFieldDefn(column).GetDomainName()
    domain = dataset.GetFieldDomain(name) if name else None
    codes = domain.GetEnumeration() if domain and domain.GetDomainType() == ogr.OFDT_CODED else {}
    named = zip(class_keys(list(codes)), codes.values())
    return {key: Style(text) for key, text in named if key is not None and text}
