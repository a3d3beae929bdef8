"""Edits a layer of samples or of fixes. Each edit is one command on QGIS's own undo stack."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms.support.base import tr
from ...core.errors import ProfileError
from . import classes, sample_files
from .classes import Entry
from .edit_stack import follow_edits, has_panel_edits, has_user_edits, panel_title
from .readers import start_editing
from .unsaved import Data, apply_edits, has_edits

POINTS, POLYGONS = QgsWkbTypes.GeometryType.PointGeometry, QgsWkbTypes.GeometryType.PolygonGeometry
SLIVER = 1e-6
SAME_SPOT = 0.01
"""The share of a shape's width within which two points are one."""


class _Sample(NamedTuple):
    """A feature, its geometry made valid, and the key of its class."""

    feature: Any
    outline: QgsGeometry
    key: str


class ClassSwap(NamedTuple):
    """A change to the list of classes: `new` takes the `place` of `old`. Either may be None."""

    samples: SampleLayer
    old: Entry | None
    new: Entry | None
    place: int

    def redo(self) -> None:
        self._put(self.new)

    def undo(self) -> None:
        self._put(self.old)

    def _put(self, entry: Entry | None) -> None:
        gone = {item.key for item in (self.old, self.new) if item}
        entries = [item for item in self.samples.entries if item.key not in gone]
        if entry:
            entries.insert(self.place, entry)
        self.samples.list_classes(entries)


class SampleLayer(QObject):
    """A layer of labelled shapes, with its classes as `entries`.

    `edited` says that the shapes have changed, and `restyled` that only the classes have.
    """

    edited = pyqtSignal()
    restyled = pyqtSignal()

    def __init__(self, layer: QgsVectorLayer, field: str) -> None:
        super().__init__()
        self.layer, self.field = layer, field
        self.entries = classes.read_classes(layer, self.field)
        self._has_edited = self._began_editing = False
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self._after_edit)
        signals = [
            (layer.dataChanged, self._timer.start),
            (layer.subsetStringChanged, self._timer.start),
            (layer.crsChanged, self._timer.start),
            (layer.rendererChanged, self._after_restyling),
        ]
        self._links = [signal.connect(slot) for signal, slot in signals]
        self._links += follow_edits(layer, self._timer.start)
        if layer.renderer() and layer.renderer().type() == "singleSymbol":
            self.list_classes(self.entries)

    def close(self) -> None:
        self._timer.stop()
        for link in self._links:
            QObject.disconnect(link)

    def take_classes(self, entries: Sequence[Entry]) -> None:
        """Give a layer of fixes the samples' classes, whose values it holds as text."""
        keys = {entry.key for entry in entries}
        others = [entry for entry in self.entries if entry.samples and entry.key not in keys]
        taken = [Entry(entry.text, entry.name, entry.colour) for entry in entries] + others
        is_same = [entry[:3] for entry in taken] == [entry[:3] for entry in self.entries]
        if not is_same:
            classes.write_classes(self.layer, self.field, taken, are_fixes=True)

    def list_classes(self, entries: Sequence[Entry]) -> None:
        classes.write_classes(self.layer, self.field, entries)

    def named(self, name: str, old: Entry | None = None) -> Entry:
        """Return a new class, or `old` renamed, if the layer can take that name."""
        self.check_field()
        return classes.named_class(self.layer, self.field, self.entries, name, old)

    def class_swap(self, old: Entry | None, new: Entry | None) -> ClassSwap:
        keys = [entry.key for entry in self.entries]
        return ClassSwap(self, old, new, keys.index(old.key) if old else len(keys))

    def label(self, title: str, shape: QgsGeometry, spot: QgsGeometry, entry: Entry) -> None:
        """Add a sample in place of whatever the shape covers, so that labelling again corrects.

        A layer of points gets the `spot`, and keeps its points of the same class. Both are in the
        layer's CRS.
        """
        kind = self.layer.geometryType()
        if kind not in (POINTS, POLYGONS):
            raise ProfileError(
                tr("Only polygons and points can be added here."), tr("Start a new layer.")
            )
        covered = list(self._covered(shape))
        alike = [sample for sample in covered if sample.key == entry.key]
        if kind == POINTS:
            reach = SAME_SPOT * math.sqrt(shape.area())
            is_labelled = any(sample.outline.distance(spot) < reach for sample in alike)
        else:
            least = SLIVER * shape.area()
            is_labelled = any(shape.difference(sample.outline).area() < least for sample in alike)
        if kind == POINTS or is_labelled:
            covered = [sample for sample in covered if sample.key != entry.key]
        if is_labelled and not covered:
            return
        with self._command(title):
            for feature, outline, _ in covered:
                self._cut_out(shape, feature, outline)
            if not is_labelled:
                for part in (spot if kind == POINTS else shape).coerceToType(self.layer.wkbType()):
                    self._add(part, {self._column: entry.value})

    def erase(self, title: str, around: QgsRectangle) -> None:
        """Delete the smallest sample that touches the rectangle."""
        request = QgsFeatureRequest(around).setFlags(QgsFeatureRequest.Flag.ExactIntersect)
        if found := list(self.layer.getFeatures(request)):
            with self._command(title):
                self.layer.deleteFeature(
                    min(found, key=lambda feature: feature.geometry().area()).id()
                )

    def reassign(self, title: str, old: Entry, value: Any) -> None:
        """Give all shapes of a class another value or, if that is None, delete them."""
        self.check_field()
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        members = [
            feature.id()
            for feature in self.layer.getFeatures(request)
            if classes.key_of(feature[self.field]) == old.key
        ]
        if not members:
            return
        with self._command(title):
            for member in members:
                if value is None:
                    self.layer.deleteFeature(member)
                else:
                    self.layer.changeAttributeValue(member, self._column, value)

    def restore(self, title: str, edits: Data) -> None:
        """Make a journal's edits. If the user's own are among them, the panel will not save it."""
        if has_edits(edits):
            with self._command(title, is_panels=not edits["has_user_edits"]):
                apply_edits(self.layer, edits)

    def save_style(self) -> bool:
        return sample_files.save_style(self.layer)

    def save(self, is_leaving: bool) -> str:
        """Commit the panel's edits. Returns what the user must know if they are not safe."""
        layer, said = self.layer, ""
        if has_user_edits(layer):
            if has_panel_edits(layer):
                text = tr(
                    "{0} was not saved, as it also has edits of your own. To keep them and the new "
                    "samples, use Layer > Save Layer Edits."
                )
                said = text.format(layer.name())
        elif has_panel_edits(layer) and not self._commit():
            return self._keep_copy(tr("could not be saved"))
        elif is_leaving and self._began_editing and layer.isEditable():
            layer.commitChanges()  # Nothing is left to save, so this only ends the editing.
        if is_leaving and self._has_edited and layer.providerType() == "memory":
            return self._keep_copy(tr("is a temporary layer"))
        return said

    def _commit(self) -> bool:
        """Save the layer without saying `edited`, since nothing needs to be learned again."""
        was_edited = self._timer.isActive()
        is_saved = bool(self.layer.commitChanges(False))
        self._timer.stop()
        (self._after_edit if was_edited else self._after_restyling)()
        return is_saved

    def _keep_copy(self, cause: str) -> str:
        layer = self.layer
        path = sample_files.write_copy(layer, sample_files.free_path(layer, "copy", [".gpkg"]))
        return tr("{0} {1}. Its samples are kept in {2}.").format(layer.name(), cause, path)

    @property
    def _column(self) -> int:
        return self.layer.fields().indexOf(self.field)

    def check_field(self) -> None:
        if self._column < 0:
            raise ProfileError(
                tr("The class field is gone."), tr("Choose another field, or another layer.")
            )

    def _after_edit(self) -> None:
        self._read()
        self.edited.emit()

    def _after_restyling(self) -> None:
        self._read()
        self.restyled.emit()

    def _read(self) -> None:
        with suppress(ProfileError):  # Too many classes by now, which training will say.
            self.entries = classes.read_classes(self.layer, self.field)

    @contextmanager
    def _command(self, title: str, is_panels: bool = True) -> Iterator[None]:
        layer = self.layer
        if not layer.isEditable():
            self._start_editing()
        self._has_edited = True
        if not classes.is_styled(layer, self.field, self.entries):
            self.list_classes(self.entries)
        layer.beginEditCommand(panel_title(title) if is_panels else title)
        try:
            yield
        except BaseException:
            layer.destroyEditCommand()
            raise
        layer.endEditCommand()
        layer.triggerRepaint()

    def _start_editing(self) -> None:
        self._began_editing = start_editing(self.layer)
        if not self._began_editing:
            raise ProfileError(
                tr("{0} cannot be edited.").format(self.layer.name()),
                tr("Export it as a GeoPackage, or start a new layer."),
            )

    def _covered(self, shape: QgsGeometry) -> Iterator[_Sample]:
        """The points in a shape, or the polygons that share more than an edge with it."""
        for feature in self.layer.getFeatures(shape.boundingBox()):
            outline = feature.geometry().makeValid()
            shared = outline.intersection(shape)
            least = SLIVER * min(outline.area(), shape.area())
            if not shared.isEmpty() and (outline.type() == POINTS or shared.area() > least):
                yield _Sample(feature, outline, classes.key_of(feature[self.field]))

    def _cut_out(self, shape: QgsGeometry, feature: Any, outline: QgsGeometry) -> None:
        """Cut a shape out of a sample, and delete the sample if nothing is left.

        In a layer of single polygons, further parts of the rest become features like it.
        """
        rest = outline.difference(shape)
        if rest.isEmpty() or rest.area() < SLIVER * outline.area():
            self.layer.deleteFeature(feature.id())
            return
        rest.convertGeometryCollectionToSubclass(self.layer.geometryType())
        first, *others = rest.coerceToType(self.layer.wkbType())
        self.layer.changeGeometry(feature.id(), first)
        keys = self.layer.primaryKeyAttributes()
        for part in others:
            self._add(
                part, {at: value for at, value in enumerate(feature.attributes()) if at not in keys}
            )

    def _add(self, shape: QgsGeometry, values: dict[int, Any]) -> None:
        if not self.layer.addFeature(QgsVectorLayerUtils.createFeature(self.layer, shape, values)):
            raise ProfileError(tr("{0} takes no new features.").format(self.layer.name()))
