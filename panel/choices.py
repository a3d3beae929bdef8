"""What is chosen in the panel, as parameters of Train and Classify and as the core's inputs."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

from qgis.core import QgsApplication, QgsMapLayer, QgsProcessingContext, QgsProject

from ..algorithms.support import layers
from ..algorithms.support.values import Values
from ..core.workflows.live import LiveJob
from ..core.workflows.steps.run import LabelSource

SCOPE = "attributeprofiles"
CHOICES_VERSION = 3
"""The version of the panel's entries in a project. docs/formats.md has the earlier ones."""

OLD_FAVOUR = "attributeprofiles/favour"
"""The property of the samples' layer in which version 2 kept the more-or-less factors."""

OF_WORK = ("samples", "field", "detail", "points", "fixes", "smallest_patch", "favour", "output")
"""The choices that do not change how the image is read."""


def algorithm(name: str = "trainclassify") -> Any:
    return QgsApplication.processingRegistry().algorithmById(f"attributeprofiles:{name}")


class Choices(NamedTuple):
    """The layers, by their ids, and the settings of one image's job.

    `favour` is JSON with the classes' more-or-less factors, and `output` the last final map's path.
    """

    image: str = ""
    extras: tuple[str, ...] = ()
    area: str = ""
    cloud_file: str = ""
    cloud_band: int = 0
    cloud_coding: int = 0
    clear_values: str = ""
    nodata: str = ""
    memory_mb: int = 0
    samples: str = ""
    field: str = ""
    detail: int = 0
    points: str = ""
    fixes: str = ""
    smallest_patch: int = 0
    favour: str = ""
    output: str = ""

    @staticmethod
    def of(project: QgsProject) -> Choices:
        """Read the job that was last open in a project. What an older one lacks has its default."""
        readers = {str: project.readEntry, int: project.readNumEntry, tuple: project.readListEntry}
        defaults = Choices()._asdict().items()
        choices = Choices.from_dict(
            {name: readers[type(default)](SCOPE, name)[0] for name, default in defaults}
        )
        samples = project.mapLayer(choices.samples)
        if samples and project.readNumEntry(SCOPE, "version")[0] < 3:
            return choices._replace(favour=str(samples.customProperty(OLD_FAVOUR) or ""))
        return choices

    @staticmethod
    def remembered(project: QgsProject, image: QgsMapLayer) -> Choices | None:
        """Return the project's job on an image, even if that was removed and added again."""
        records = _job_records(project)
        of_layer = [record for record in records if record["image"] == image.id()]
        of_file = [record for record in records if record["source"] == image.publicSource()]
        if not (of_layer or of_file):
            return None
        choices = Choices.from_dict((of_layer or of_file)[-1])._replace(image=image.id())
        return choices.among(set(project.mapLayers()))

    @staticmethod
    def from_dict(stored: dict[str, Any]) -> Choices:
        known = {name: stored[name] for name in Choices._fields if name in stored}
        return Choices(**known)._replace(extras=tuple(stored["extras"]))

    @property
    def layer_ids(self) -> list[str]:
        """The chosen layers' ids, in the order in which to add them so that samples lie on top."""
        ids = self.area, self.cloud_file, *self.extras, self.image
        return list(dict.fromkeys(filter(None, (*ids, self.samples, self.points, self.fixes))))

    @property
    def of_image(self) -> Choices:
        """Only the choices that change how the image is read."""
        return self._replace(**{name: self._field_defaults[name] for name in OF_WORK})

    def with_image(self, image: str) -> Choices:
        """Start a job on another image, without what was about this one's values or its map."""
        kept = "area", "memory_mb", "samples", "field", "detail", "smallest_patch"
        return Choices(image, **{name: getattr(self, name) for name in kept})

    def with_layers(self, ids: dict[str, str]) -> Choices:
        """Return the choices with each layer's id replaced, and without layers not among `ids`."""
        choices = self if self.image in ids else self.with_image("")
        if choices.cloud_file and choices.cloud_file not in ids:
            choices = choices._replace(cloud_band=0, cloud_coding=0, clear_values="")
        return choices._replace(
            image=ids.get(choices.image, ""),
            extras=tuple(ids[extra] for extra in choices.extras if extra in ids),
            area=ids.get(choices.area, ""),
            cloud_file=ids.get(choices.cloud_file, ""),
            samples=ids.get(choices.samples, ""),
            field=choices.field if choices.samples in ids else "",
            points=ids.get(choices.points, ""),
            fixes=ids.get(choices.fixes, ""),
        )

    def among(self, layer_ids: set[str]) -> Choices:
        """Return the choices without the layers that are not among these."""
        return self.with_layers({layer_id: layer_id for layer_id in layer_ids})

    def store(self, project: QgsProject) -> None:
        """Write the job into the project, as the one that is open."""
        if self != Choices.of(project) or project.readNumEntry(SCOPE, "version")[0] < 3:
            entries = self._asdict() | {"extras": list(self.extras), "version": CHOICES_VERSION}
            for name, value in entries.items():
                project.writeEntry(SCOPE, name, value)
        self.remember(project)

    def remember(self, project: QgsProject) -> None:
        """Write the job into the project, for when its image is chosen again."""
        image = project.mapLayer(self.image)
        if image and self not in remembered_jobs(project):
            others = [record for record in _job_records(project) if record["image"] != self.image]
            record = self._asdict() | {"source": image.publicSource()}
            project.writeEntry(SCOPE, "jobs", json.dumps([*others, record]))

    def parameters(self) -> dict[str, Any]:
        """Return what is chosen as parameters of Train and Classify."""
        given = {
            "INPUT": self.image,
            "EXTRA": list(self.extras),
            "MASK": self.area,
            "QUALITY": self.cloud_file,
            "QUALITY_BAND": self.cloud_band,
            "QUALITY_KIND": self.cloud_coding,
            "CLEAR": self.clear_values,
            "NODATA": self.nodata,
            "MEMORY_MB": self.memory_mb,
            "TRAINING": self.samples,
            "CLASS_FIELD": self.field,
            "DETAIL": self.detail,
        }
        return {name: value for name, value in given.items() if value}

    def job(self) -> LiveJob:
        """Return the image and its study area as the core's inputs for the live map."""
        values = self._values()
        source, extras = layers.image(values), layers.extras(values)
        return LiveJob(source, extras, self.memory_mb, layers.mask(values))

    def labels(self) -> LabelSource:
        return layers.required_samples(self._values(), "TRAINING")

    def reference(self, field: str) -> LabelSource:
        """Return the validation points as they are now, labelled by a field."""
        parameters = {"INPUT": self.image, "TRAINING": self.points, "CLASS_FIELD": field}
        return layers.required_samples(self._values(parameters), "TRAINING")

    def _values(self, parameters: dict[str, Any] | None = None) -> Values:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        return Values(algorithm(), parameters or self.parameters(), context)


def remembered_jobs(project: QgsProject) -> list[Choices]:
    """Return a job for each image that was worked on in the project."""
    return list(map(Choices.from_dict, _job_records(project)))


def remember_favour(project: QgsProject, image_id: str, favour: str) -> None:
    """Replace the more-or-less factors in the job that the project keeps for an image."""
    records = [
        record | {"favour": favour} if record["image"] == image_id else record
        for record in _job_records(project)
    ]
    project.writeEntry(SCOPE, "jobs", json.dumps(records))


def _job_records(project: QgsProject) -> list[dict[str, Any]]:
    try:
        records = json.loads(project.readEntry(SCOPE, "jobs")[0] or "[]")
        return [record for record in records if {"image", "extras", "source"} <= record.keys()]
    except (ValueError, TypeError, AttributeError):  # Someone has changed the project's text.
        return []
