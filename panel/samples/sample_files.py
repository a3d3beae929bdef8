"""New training layers, and the places of the files that the panel makes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ...algorithms.support.base import tr
from ...algorithms.support.loading import is_temporary
from ...core.errors import ProfileError
from ...core.paths import is_writable, numbered, safe_stem

CLASS_FIELD = "class"
IS_OURS = "attributeprofiles/samples"
"""A property of the training layers made here, whose classes are saved beside the file."""


def free_path(layer: QgsMapLayer, purpose: str, endings: Sequence[str]) -> Path:
    """Return a path named for a layer, beside the project or else the layer.

    No file of that name has any of the endings.
    """
    return free_path_beside(layer.source().split("|")[0], layer.name(), purpose, endings)


def free_path_beside(source: str, name: str, purpose: str, endings: Sequence[str]) -> Path:
    """Return an unused path as `free_path` does, for a file or a folder that is no layer."""
    folder, names = _folder(source), numbered(f"{safe_stem(name)}_{purpose}")
    free = next(
        name for name in names if not any((folder / (name + end)).exists() for end in endings)
    )
    return folder / (free + endings[0])


def new_layer(image: QgsMapLayer, purpose: str) -> QgsVectorLayer:
    """Make an empty GeoPackage layer in the image's CRS, and add it on top of the project."""
    empty = QgsVectorLayer(f"MultiPolygon?field={CLASS_FIELD}:string(0)", "", "memory")
    empty.setCrs(image.crs())
    layer = saved_layer(empty, image, purpose)
    QgsProject.instance().addMapLayer(layer, False)
    QgsProject.instance().layerTreeRoot().insertLayer(0, layer)
    return layer


def saved_layer(template: QgsVectorLayer, named_for: QgsMapLayer, purpose: str) -> QgsVectorLayer:
    """Copy a template to a new GeoPackage, and open that as a layer outside the project."""
    path = write_copy(template, free_path(named_for, purpose, (".gpkg", ".qml")))
    options = QgsVectorLayer.LayerOptions(QgsProject.instance().transformContext())
    options.skipCrsValidation = True
    layer = QgsVectorLayer(str(path), path.stem, "ogr", options)
    layer.setCrs(template.crs())
    layer.setCustomProperty(IS_OURS, purpose != "fixes")
    return layer


def write_copy(layer: QgsVectorLayer, path: Path) -> Path:
    """Write the layer, with its unsaved edits, to a GeoPackage."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.attributes = [at for at, name in enumerate(layer.fields().names()) if name != "fid"]
    failed, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), QgsProject.instance().transformContext(), options
    )
    if failed != QgsVectorFileWriter.WriterError.NoError:
        raise ProfileError(
            tr("Cannot write {0} ({1}).").format(path, message),
            tr("Save the project in a folder that you can write to."),
        )
    return path


def save_style(layer: QgsVectorLayer) -> bool:
    """Save a layer's classes beside its file if it was made here, and tell whether it did."""
    if not (layer.customProperty(IS_OURS) and layer.isValid() and layer.providerType() == "ogr"):
        return False
    path = Path(layer.source().split("|")[0]).with_suffix(".qml")
    return bool(layer.saveNamedStyle(str(path))[1])


def _folder(source: str) -> Path:
    """Return a folder to write to: never Processing's temporary one, which goes when QGIS does."""
    for name in QgsProject.instance().absoluteFilePath(), source:
        path = Path(name).absolute()
        is_lasting = os.path.exists(name) and not is_temporary(path)
        if is_lasting and is_writable(path.parent):
            return path.parent
    folder = Path(QgsApplication.qgisSettingsDirPath(), "attributeprofiles-maps")
    folder.mkdir(exist_ok=True)
    return folder
