"""What is chosen in the panel, as parameters of Train and Classify and as the core's inputs."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsApplication, QgsProcessingContext, QgsProject

from ..algorithms.support import layers
from ..algorithms.support.values import Values
from ..core.workflows.live import LiveJob
from ..core.workflows.steps.run import LabelSource

ALGORITHM = "attributeprofiles:trainclassify"
SCOPE = "attributeprofiles"


def algorithm() -> Any:
    return QgsApplication.processingRegistry().algorithmById(ALGORITHM)


class Choices(NamedTuple):
    """Layers are named by their ids. The live map reads them just as the final run does."""

    image: str = ""
    extras: tuple[str, ...] = ()
    nodata: str = ""
    memory_mb: int = 0
    samples: str = ""
    field: str = ""

    @staticmethod
    def of(project: QgsProject) -> Choices:
        image, nodata, samples, field = (
            project.readEntry(SCOPE, name)[0] for name in ("image", "nodata", "samples", "field")
        )
        extras = tuple(project.readListEntry(SCOPE, "extras")[0])
        memory_mb = project.readNumEntry(SCOPE, "memory_mb")[0]
        return Choices(image, extras, nodata, memory_mb, samples, field)

    @staticmethod
    def from_dict(stored: dict[str, Any]) -> Choices:
        known = {name: stored[name] for name in Choices._fields if name in stored}
        return Choices(**known)._replace(extras=tuple(stored["extras"]))

    @property
    def layer_ids(self) -> list[str]:
        """In the order in which to add them, so that the samples lie on top."""
        return list(filter(None, (*self.extras, self.image, self.samples)))

    def with_layers(self, ids: dict[str, str]) -> Choices:
        """With each layer's id replaced, and without the layers that are not among `ids`."""
        image, samples = ids.get(self.image, ""), ids.get(self.samples, "")
        return self._replace(
            image=image,
            extras=tuple(ids[extra] for extra in self.extras if image and extra in ids),
            nodata=self.nodata if image else "",
            samples=samples,
            field=self.field if samples else "",
        )

    @property
    def of_image(self) -> Choices:
        return self._replace(samples="", field="")

    def store(self, project: QgsProject) -> None:
        if self != Choices.of(project):
            for name, value in self._asdict().items():
                project.writeEntry(SCOPE, name, list(value) if name == "extras" else value)

    def parameters(self) -> dict[str, Any]:
        given = {
            "INPUT": self.image,
            "EXTRA": list(self.extras),
            "NODATA": self.nodata,
            "MEMORY_MB": self.memory_mb,
            "TRAINING": self.samples,
            "CLASS_FIELD": self.field,
        }
        return {name: value for name, value in given.items() if value}

    def job(self) -> LiveJob:
        values = self._values()
        return LiveJob(layers.raster(values, "INPUT"), layers.extras(values), self.memory_mb)

    def labels(self) -> LabelSource:
        return layers.required_samples(self._values(), "TRAINING")

    def _values(self) -> Values:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        return Values(algorithm(), self.parameters(), context)
