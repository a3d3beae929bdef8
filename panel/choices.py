"""What is chosen in the panel, as parameters of Train and Classify and as the core's inputs."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsApplication, QgsProcessingContext, QgsProject

from ..algorithms.support import layers
from ..algorithms.support.values import Values
from ..core.workflows.live import LiveJob
from ..core.workflows.steps.run import LabelSource

SCOPE = "attributeprofiles"
CHOICES_VERSION = 2
"""Of the entries in a project. The first had no number, and only some of them."""


OF_WORK = ("samples", "field", "detail", "points", "fixes", "smallest_patch")
"""The choices that do not change how the image is read."""


def algorithm(name: str = "trainclassify") -> Any:
    return QgsApplication.processingRegistry().algorithmById(f"attributeprofiles:{name}")


class Choices(NamedTuple):
    """Layers are named by their ids. The live map reads them just as the final run does."""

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

    @staticmethod
    def of(project: QgsProject) -> Choices:
        """What an older project lacks has its default."""
        readers = {str: project.readEntry, int: project.readNumEntry, tuple: project.readListEntry}
        defaults = Choices()._asdict().items()
        return Choices.from_dict(
            {name: readers[type(default)](SCOPE, name)[0] for name, default in defaults}
        )

    @staticmethod
    def from_dict(stored: dict[str, Any]) -> Choices:
        known = {name: stored[name] for name in Choices._fields if name in stored}
        return Choices(**known)._replace(extras=tuple(stored["extras"]))

    @property
    def layer_ids(self) -> list[str]:
        """In the order in which to add them, so that the samples lie on top."""
        ids = self.area, self.cloud_file, *self.extras, self.image
        return list(dict.fromkeys(filter(None, (*ids, self.samples, self.points, self.fixes))))

    @property
    def of_image(self) -> Choices:
        return self._replace(**{name: self._field_defaults[name] for name in OF_WORK})

    def with_image(self, image: str, extras: tuple[str, ...] = ()) -> Choices:
        """Without the settings that were about the last image's values, or its map."""
        kept = "area", "memory_mb", "samples", "field", "detail", "smallest_patch"
        return Choices(image, extras, **{name: getattr(self, name) for name in kept})

    def with_layers(self, ids: dict[str, str]) -> Choices:
        """With each layer's id replaced, and without the layers that are not among `ids`."""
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

    def store(self, project: QgsProject) -> None:
        if self != Choices.of(project):
            entries = self._asdict() | {"extras": list(self.extras), "version": CHOICES_VERSION}
            for name, value in entries.items():
                project.writeEntry(SCOPE, name, value)

    def parameters(self) -> dict[str, Any]:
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
        values = self._values()
        source, extras = layers.raster(values, "INPUT"), layers.extras(values)
        return LiveJob(source, extras, self.memory_mb, layers.mask(values))

    def labels(self) -> LabelSource:
        return layers.required_samples(self._values(), "TRAINING")

    def _values(self) -> Values:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        return Values(algorithm(), self.parameters(), context)
