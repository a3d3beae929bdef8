"""Changes to the training layer. Each is one step of QGIS's own undo stack."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms.support.base import tr
from ...core.errors import ProfileError
from ..choices import Choices
from . import classes, sample_files
from .class_change import ClassChange
from .classes import Entry
from .edit_stack import has_panel_edits, has_user_edits, panel_title
from .journal import Journal
from .recovery import LostWork
from .unsaved import apply_edits

POINTS, POLYGONS = QgsWkbTypes.GeometryType.PointGeometry, QgsWkbTypes.GeometryType.PolygonGeometry
SLIVER = 1e-6
SAME_SPOT = 0.01
"""Two points nearer than this share of a shape's width are one."""

OTHERS_COLOUR = "#9e9e9e"


class _Sample(NamedTuple):
    """A feature, its geometry made valid, and the key of its class."""

    feature: Any
    outline: QgsGeometry
    key: str


class Samples(QObject):
    """`edited` says that the samples have changed, and `restyled` that only their classes have.

    The points and the fixes among the `choices` follow a class that is renamed or merged.
    """

    edited = pyqtSignal()
    restyled = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, layer: QgsVectorLayer, field: str, choices: Choices) -> None:
        super().__init__()
        self.layer, self.field, self.choices = layer, field, choices
        self.entries = classes.read_classes(layer, self.field)
        self.journal = Journal(layer, choices, self.entries)
        self._has_edited = self._began_editing = False
        self._changes: list[ClassChange] = []  # The stack keeps only their C++ halves alive.
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self._after_edit)
        signals = [
            (layer.layerModified, self._timer.start),
            (layer.afterRollBack, self._timer.start),
            (layer.dataChanged, self._timer.start),
            (layer.subsetStringChanged, self._timer.start),
            (layer.crsChanged, self._timer.start),
            (layer.rendererChanged, self._after_restyling),
            (QgsProject.instance().projectSaved, self.journal.note_project_saved),
        ]
        self._links = [signal.connect(slot) for signal, slot in signals]
        if layer.renderer() and layer.renderer().type() == "singleSymbol":
            self._style()

    def close(self) -> None:
        self._timer.stop()
        for link in self._links:
            QObject.disconnect(link)
        self.journal.leave()

    def note_choices(self, choices: Choices) -> None:
        self.choices = choices
        self.journal.note_choices(choices)

    def take_classes(self, entries: Sequence[Entry]) -> None:
        """For a layer of fixes: the classes of the samples, whose values it holds as text."""
        keys = {entry.key for entry in entries}
        others = [entry for entry in self.entries if entry.samples and entry.key not in keys]
        taken = [Entry(entry.text, entry.name, entry.colour) for entry in entries]
        classes.write_classes(self.layer, self.field, taken + others, are_fixes=True)

    def undo(self) -> None:
        self.layer.undoStack().undo()

    def redo(self) -> None:
        self.layer.undoStack().redo()

    def _style(self) -> None:
        classes.write_classes(self.layer, self.field, self.entries)

    def label(self, shape: QgsGeometry, spot: QgsGeometry, entry: Entry) -> None:
        """Add a sample in place of whatever the shape covers, so that labelling again corrects.

        A layer of points gets the `spot`, and keeps its points of the same class. Both are in the
        layer's CRS.
        """
        kind = self.layer.geometryType()
        if kind not in (POINTS, POLYGONS):
            raise ProfileError(tr("Only polygons and points can be added here. Start a new layer."))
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
        with self._command(tr("Label as {0}").format(entry.name)):
            for feature, outline, _ in covered:
                self._cut_out(shape, feature, outline)
            if not is_labelled:
                for part in (spot if kind == POINTS else shape).coerceToType(self.layer.wkbType()):
                    self._add(part, {self._column: entry.value})

    def erase(self, around: QgsRectangle) -> None:
        """Delete the smallest sample that touches the rectangle."""
        request = QgsFeatureRequest(around).setFlags(QgsFeatureRequest.Flag.ExactIntersect)
        if found := list(self.layer.getFeatures(request)):
            with self._command(tr("Erase a sample")):
                self.layer.deleteFeature(
                    min(found, key=lambda feature: feature.geometry().area()).id()
                )

    def add_class(self, name: str) -> Entry:
        entry = classes.named(self.layer, self.field, self.entries, name)
        self.swap(None, entry, len(self.entries))
        return entry

    def add_everything_else(self) -> None:
        """The second class, for someone who looks for just one."""
        entry = classes.named(self.layer, self.field, self.entries, tr("everything else"))
        self.swap(None, entry._replace(colour=OTHERS_COLOUR, is_hidden=True), len(self.entries))

    def hide(self, entry: Entry, is_hidden: bool) -> None:
        self.swap(entry, entry._replace(is_hidden=is_hidden), self.entries.index(entry))

    def favour(self, entry: Entry, factor: float) -> None:
        self.swap(entry, entry._replace(favour=factor), self.entries.index(entry))

    def recolour(self, entry: Entry, colour: str) -> None:
        self.swap(entry, entry._replace(colour=colour), self.entries.index(entry))

    def rename(self, entry: Entry, name: str) -> Entry:
        new = classes.named(self.layer, self.field, self.entries, name, entry)
        self._change_class(tr("Rename {0}").format(entry.name), entry, new, new)
        return new

    def merge(self, entry: Entry, into: Entry) -> None:
        title = tr("Merge {0} into {1}").format(entry.name, into.name)
        self._change_class(title, entry, None, into)

    def remove_class(self, entry: Entry) -> None:
        self._change_class(tr("Remove {0}").format(entry.name), entry, None, None)

    def restore(self, lost: LostWork) -> None:
        """As one step to undo. With edits of the user's in it, the panel will not save it."""
        listed = {entry.key for entry in lost.classes}
        others = [entry for entry in self.entries if entry.key not in listed]
        if any(lost.edits.values()):
            with self._command(tr("Restore unsaved work"), is_panels=not lost.has_user_edits):
                apply_edits(self.layer, lost.edits)
        in_use = {
            entry.key for entry in classes.read_classes(self.layer, self.field) if entry.samples
        }
        kept = [entry for entry in others if entry.key in in_use]
        classes.write_classes(self.layer, self.field, lost.classes + kept)
        self.journal.update()
        if self.journal.wait() or not self.layer.isModified():
            lost.discard()

    def save(self, is_leaving: bool = False) -> str:
        """Commit the panel's edits. Gives what the user must know if they are not safe by that."""
        layer, said = self.layer, ""
        if sample_files.save_style(layer):
            self.journal.note_classes_saved()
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
        """It changes no sample, so nothing needs to be learned again."""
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

    def _after_edit(self) -> None:
        self._read()
        self.edited.emit()

    def _after_restyling(self) -> None:
        self._read()
        self.restyled.emit()

    def _read(self) -> None:
        try:
            self.entries = classes.read_classes(self.layer, self.field)
        except ProfileError:  # Too many classes by now, which training will say.
            return
        self.journal.note_classes(self.entries)

    @contextmanager
    def _command(self, title: str, is_panels: bool = True) -> Iterator[None]:
        layer = self.layer
        self._began_editing |= not layer.isEditable()
        if not layer.isEditable() and not layer.startEditing():
            problem = tr("{0} cannot be edited. Export it as a GeoPackage, or start a new layer.")
            raise ProfileError(problem.format(layer.name()))
        self._has_edited = True
        if not classes.is_styled(layer, self.field, self.entries):
            self._style()
        layer.beginEditCommand(panel_title(title) if is_panels else title)
        try:
            yield
        except BaseException:
            layer.destroyEditCommand()
            raise
        layer.endEditCommand()
        layer.triggerRepaint()

    def _covered(self, shape: QgsGeometry) -> Iterator[_Sample]:
        """The points in a shape, or the polygons that share more than an edge with it."""
        for feature in self.layer.getFeatures(shape.boundingBox()):
            outline = feature.geometry().makeValid()
            shared = outline.intersection(shape)
            least = SLIVER * min(outline.area(), shape.area())
            if not shared.isEmpty() and (outline.type() == POINTS or shared.area() > least):
                yield _Sample(feature, outline, classes.key_of(feature[self.field]))

    def _cut_out(self, shape: QgsGeometry, feature: Any, outline: QgsGeometry) -> None:
        """In a layer of single polygons, further parts of the rest become features like it."""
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

    def _change_class(self, title: str, old: Entry, new: Entry | None, heir: Entry | None) -> None:
        """Replace class `old` by `new`. Its samples go to `heir`, or are deleted without one."""
        change = ClassChange(self, old, new, heir, self.entries.index(old))
        if not old.samples or (heir and heir.value == old.value):
            change.redo()
            return
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        members = [
            feature.id()
            for feature in self.layer.getFeatures(request)
            if classes.key_of(feature[self.field]) == old.key
        ]
        with self._command(title):
            for member in members:
                if heir is None:
                    self.layer.deleteFeature(member)
                else:
                    self.layer.changeAttributeValue(member, self._column, heir.value)
            self._changes.append(change)
            self.layer.undoStack().push(change)

    def swap(self, old: Entry | None, new: Entry | None, place: int) -> None:
        """In the list of classes alone."""
        gone = {entry.key for entry in (old, new) if entry}
        entries = [entry for entry in self.entries if entry.key not in gone]
        entries[place:place] = [new] if new else []
        classes.write_classes(self.layer, self.field, entries)
