"""One image's job: its settings, samples, classes, validation points and fixes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from qgis.core import QgsGeometry, QgsMapLayer, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..algorithms.support.base import tr
from ..core.errors import ProfileError
from .choices import Choices, remember_favour, remembered_jobs
from .places import moved
from .samples import classes
from .samples.classes import Entry
from .samples.edit_stack import follow_edits
from .samples.editing import SampleLayer
from .samples.history import History, Replacement, UndoStep
from .samples.journal import Journal, layer_description
from .samples.points import LABEL_FIELD, PointLayer
from .samples.recovery import LostWork
from .samples.relabelling import Relabelling, saved_with_label
from .samples.sample_files import CLASS_FIELD
from .samples.unsaved import Data

SOURCE_SIGNALS = ("crsChanged", "dataSourceChanged", "subsetStringChanged")
EDIT_DELAY_MS = 400
"""The pause in the edits of its study area after which the image is read again."""

HELD_CHOICES = ("image", "samples", "field", "points", "fixes")
"""The choices whose change saves the job's layers, and starts a new history and journal."""


class Job(QObject):
    """Owns the work on the chosen image. Each change of it is a step of `history`.

    Methods that change it raise a ProfileError if they cannot, and then change nothing.

    Signals: `chosen` gives the old choices. `image_changed` says that the image must be read again,
    and `edited` that the samples must be learned again. `changed` follows any change at all.
    `failed` has a problem that arose between actions, and `unsaved` what a save left at risk.
    """

    chosen = pyqtSignal(object)
    image_changed = pyqtSignal()
    edited = pyqtSignal()
    changed = pyqtSignal()
    failed = pyqtSignal(str)
    unsaved = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.choices, self.history = Choices(), History(self)
        self.samples: SampleLayer | None = None
        self.fixes: SampleLayer | None = None
        self.points: PointLayer | None = None
        self._journal: Journal | None = None
        self._project, self._is_in_saved_project = QgsProject.instance(), True
        self._saved_classes: list[Entry] = []
        self._image_links: list[Any] = []
        self._area_timer = QTimer(self, singleShot=True, interval=EDIT_DELAY_MS)
        self._area_timer.timeout.connect(self._follow_image)
        self.history.changed.connect(self._note_change)
        self._link = self._project.projectSaved.connect(self._save_with_project)

    @property
    def entries(self) -> list[Entry]:
        """The classes, each with its more-or-less factor."""
        factors = classes.parsed_factors(self.choices.favour)
        listed = self.samples.entries if self.samples else []
        return [entry._replace(favour=factors.get(entry.key, 1)) for entry in listed]

    @property
    def image_layers(self) -> list[QgsMapLayer]:
        """The layers that the image is read from: its files, its clouds and the study area."""
        return list(map(self._project.mapLayer, self.choices.of_image.layer_ids))

    @property
    def is_settled(self) -> bool:
        return not self._area_timer.isActive()

    @property
    def are_samples_elsewhere(self) -> bool:
        """Whether all samples lie off the image, as those taken over from another one may."""
        image, samples = self.layer_of("image"), self.layer_of("samples")
        if not (image and samples):
            return False
        ground = moved(QgsGeometry.fromRect(image.extent()), image.crs(), samples.crs())
        return ground.isNull() or not any(samples.getFeatures(ground.boundingBox()))

    def layer_of(self, choice: str) -> Any:
        """Return a chosen layer, or None if there is none or its file is missing."""
        layer = self._project.mapLayer(getattr(self.choices, choice))
        return layer if layer and layer.isValid() else None

    def choose(self, choices: Choices) -> None:
        """Take up other layers or settings, which may be those of another image's job."""
        old, samples = self.choices, self.samples
        if choices == old:
            return
        if any(getattr(old, name) not in ("", getattr(choices, name)) for name in HELD_CHOICES):
            self._let_go()
        self.choices = choices
        self._is_in_saved_project = not (old.image or self._project.isDirty())
        self.chosen.emit(old)
        self._take_up_layers()
        if choices.of_image != old.of_image:
            self._follow_image()
        if self.samples is not samples:
            self.edited.emit()
        self._note_change()

    def close(self) -> None:
        """Save the work, and let go of all layers and files."""
        self.choose(Choices())
        QObject.disconnect(self._link)

    def save(self, is_leaving: bool = False) -> None:
        """Save the samples and the fixes, which ends what can be undone."""
        editors = list(filter(None, (self.samples, self.fixes)))
        for editor in editors:
            try:
                said = editor.save(is_leaving)
            except ProfileError as error:
                said = str(error)
            if said:
                self.unsaved.emit(said)
        if self.samples and self.samples.save_style():
            self._saved_classes = self.samples.entries
        if not any(editor.layer.isModified() for editor in editors):
            self.history.clear()

    def label(
        self, target: SampleLayer, shape: QgsGeometry, spot: QgsGeometry, entry: Entry
    ) -> None:
        """Add a shape to the samples or the fixes, in place of whatever it covers there."""
        if target is self.fixes:
            entry = entry._replace(value=entry.text)
        title = tr("Fix as {0}") if target is self.fixes else tr("Label as {0}")
        with self.history.step(title.format(entry.name)) as step:
            target.label(step.title, shape, spot, entry)

    def erase(self, target: SampleLayer, around: QgsRectangle) -> None:
        title = tr("Erase a fix") if target is self.fixes else tr("Erase a sample")
        with self.history.step(title):
            target.erase(title, around)

    def label_point(self, position: int, entry: Entry | None) -> None:
        """Give a validation point its class, or take that away."""
        if self.points:
            title = tr("Check point {0:,}") if entry else tr("Take back point {0:,}")
            with self.history.step(title.format(position + 1)) as step:
                step.make(self.points.relabelling(position, entry and entry.text))

    def set(self, title: str, **settings: Any) -> None:
        """Change some settings, such as `detail`."""
        with self.history.step(title, continues=True) as step:
            self._set_in(step, settings)

    def favour(self, entry: Entry, factor: float) -> None:
        factors = classes.parsed_factors(self.choices.favour) | {entry.key: factor}
        self.set(tr("More or less {0}").format(entry.name), favour=classes.factors_text(factors))

    def add_class(self, name: str, **looks: Any) -> None:
        """Add a class at the end of the list, with any `colour` or `is_hidden` that is given."""
        entry = self._samples().named(name)._replace(**looks)
        with self.history.step(tr("Add {0}").format(entry.name)) as step:
            step.make(self._samples().class_swap(None, entry))

    def restyle(self, entry: Entry, **looks: Any) -> None:
        """Change a class's `colour` or `is_hidden`."""
        with self.history.step(tr("Restyle {0}").format(entry.name)) as step:
            step.make(self._samples().class_swap(entry, entry._replace(**looks)))

    def rename(self, entry: Entry, name: str) -> None:
        new = self._samples().named(name, entry)
        self._replace_class(tr("Rename {0}").format(entry.name), entry, new, new)

    def merge(self, entry: Entry, into: Entry) -> None:
        title = tr("Merge {0} into {1}").format(entry.name, into.name)
        self._replace_class(title, entry, None, into)

    def remove_class(self, entry: Entry) -> None:
        self._replace_class(tr("Remove {0}").format(entry.name), entry, None, None)

    def restore(self, lost: LostWork) -> None:
        """Redo a crashed QGIS's work as one step. Its layers must be the chosen ones."""
        samples = self._samples()
        before = samples.entries
        with self.history.step(tr("Restore unsaved work")) as step:
            for editor in filter(None, (samples, self.fixes)):
                if edits := lost.edits.get(editor.layer.id()):
                    editor.restore(step.title, edits)
            if lost.classes:
                step.make(Replacement(samples.list_classes, before, lost.classes))
            step.changes += lost.relabellings  # Their files have them already.
        if self._journal:
            self._journal.update()
        if (self._journal and self._journal.wait()) or not step.commands:
            lost.remove()

    def _samples(self) -> SampleLayer:
        if self.samples is None:
            raise ProfileError(tr("Choose the field that holds the classes."))
        return self.samples

    def _replace_class(self, title: str, old: Entry, new: Entry | None, heir: Entry | None) -> None:
        """Put class `new` in the place of `old`, whose samples, fixes and points go to `heir`.

        Without an heir, its samples are deleted, and the others keep their label.
        """
        samples = self._samples()
        swap = samples.class_swap(old, new)
        with self.history.step(title) as step:
            if heir is None:
                samples.reassign(title, old, None)
            elif heir.key != old.key:
                samples.reassign(title, old, heir.value)
                if self.fixes:
                    self.fixes.reassign(title, old, heir.text)
                for layer, field in self._saved_followers():
                    # Undoing a merge must find just those that it moved.
                    ids = None if new else saved_with_label(layer, field, old.text)
                    step.make(Relabelling(layer.id(), field, old.text, heir.text, ids))
            step.make(swap)
            self._set_in(step, {"favour": _favour_after(self.choices.favour, old, new)})
            for other in self._jobs_sharing_samples():
                favour = _favour_after(other.favour, old, new)
                if favour != other.favour:
                    assign = partial(remember_favour, self._project, other.image)
                    step.make(Replacement(assign, other.favour, favour))

    def _saved_followers(self) -> Iterator[tuple[Any, str]]:
        """Yield the points, and the points and fixes of other images that have the same samples."""
        fields = {self.choices.points: LABEL_FIELD}
        for other in self._jobs_sharing_samples():
            fields |= {other.points: LABEL_FIELD, other.fixes: CLASS_FIELD}
        for layer_id, field in fields.items():
            layer = self._project.mapLayer(layer_id)
            if layer and layer.isValid() and layer_id != self.choices.fixes:
                yield layer, field

    def _other_jobs(self) -> list[Choices]:
        return [job for job in remembered_jobs(self._project) if job.image != self.choices.image]

    def _jobs_sharing_samples(self) -> list[Choices]:
        own = self.choices.samples, self.choices.field
        return [job for job in self._other_jobs() if (job.samples, job.field) == own]

    def _set_in(self, step: UndoStep, settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            if value != getattr(self.choices, name):
                step.make(
                    Replacement(partial(self._assign, name), getattr(self.choices, name), value)
                )

    def _assign(self, name: str, value: Any) -> None:
        self.choose(self.choices._replace(**{name: value}))
        self.choices.store(self._project)

    def _take_up_layers(self) -> None:
        """Open those of the chosen layers that are not open yet."""
        if self.samples is None:
            self.samples = self._editor("samples", self.choices.field)
            if self.samples:
                self._saved_classes = self.samples.entries
                self.samples.edited.connect(self.edited)
        if self.samples and self.fixes is None:
            self.fixes = self._editor("fixes", CLASS_FIELD)
        image, layer = self.layer_of("image"), self.layer_of("points")
        if image and layer and self.points is None:
            try:
                self.points = PointLayer(layer, image)
                self.points.changed.connect(self._note_change)
            except ProfileError as error:
                self.failed.emit(str(error))

    def _editor(self, choice: str, field: str) -> SampleLayer | None:
        layer = self.layer_of(choice)
        if not (layer and field):
            return None
        try:
            editor = SampleLayer(layer, field)
        except ProfileError as error:
            self.failed.emit(str(error))
            return None
        if self._journal is None:
            self._journal = Journal(self._described, self._has_unsaved_state)
            self._journal.failed.connect(self.failed)
        self._journal.watch(layer)
        self.history.watch(layer)
        editor.edited.connect(self._note_change)
        editor.restyled.connect(self._note_change)
        return editor

    def _let_go(self) -> None:
        self.save(is_leaving=True)
        journal, self._journal = self._journal, None
        if journal:
            journal.failed.disconnect(self.failed)
            journal.leave()
        for part in self.samples, self.fixes, self.points:
            if part:
                part.close()
        self.samples = self.fixes = self.points = None
        self.history.close()

    def _follow_image(self) -> None:
        self._area_timer.stop()
        for link in self._image_links:
            QObject.disconnect(link)
        self._image_links = [
            getattr(layer, signal).connect(self._follow_image)
            for layer in self.image_layers
            for signal in SOURCE_SIGNALS
            if hasattr(layer, signal)
        ]
        for layer in self.image_layers:
            if isinstance(layer, QgsVectorLayer):
                self._image_links += follow_edits(layer, self._area_timer.start)
        self.image_changed.emit()
        self.changed.emit()

    def _note_change(self) -> None:
        if self.fixes:
            self.fixes.take_classes(self.entries)
        if self._journal:
            self._journal.note_change()
        self.changed.emit()

    def _save_with_project(self) -> None:
        self._is_in_saved_project = True
        self._saved_classes = self.samples.entries if self.samples else []
        self.save()
        self._note_change()

    def _has_unsaved_state(self) -> bool:
        """Tell whether a crash would lose choices or classes."""
        listed = self.samples.entries if self.samples else []
        return not self._is_in_saved_project or _listed(listed) != _listed(self._saved_classes)

    def _described(self) -> Data:
        """Return the journal's part on the job. The project may never be saved, so it has all."""
        others = self._other_jobs()
        ids = {layer_id for job in (self.choices, *others) for layer_id in job.layer_ids}
        layers = filter(None, map(self._project.mapLayer, ids))
        return {
            "choices": self.choices._asdict(),
            "others": [job._asdict() for job in others],
            "layers": {layer.id(): layer_description(layer) for layer in layers},
            "classes": _listed(self.samples.entries if self.samples else []),
            "relabellings": _class_relabellings(self.history.done),
        }


def _favour_after(favour: str, old: Entry, new: Entry | None) -> str:
    """Return a job's factors once class `new` has taken the place of `old`, or that has gone."""
    factors = classes.parsed_factors(favour)
    factor = factors.pop(old.key, 1)
    return classes.factors_text(factors | {new.key: factor} if new else factors)


def _listed(entries: list[Entry]) -> list[list[Any]]:
    return [list(entry._replace(samples=0)) for entry in entries]


def _class_relabellings(steps: list[UndoStep]) -> list[Relabelling]:
    """Return what these steps' renamings and merges wrote, but for points checked anew since."""
    found: list[Relabelling] = []
    for change in (change for step in steps for change in step.changes):
        if not isinstance(change, Relabelling):
            continue
        if change.old and change.new:
            found.append(change)
            continue
        for at, earlier in enumerate(found):
            if earlier.layer == change.layer and earlier.ids and change.ids:
                ids = [number for number in earlier.ids if number not in change.ids]
                found[at] = earlier._replace(ids=ids)
    return found
