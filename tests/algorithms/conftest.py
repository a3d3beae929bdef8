"""Real QGIS, with the plugin loaded as QGIS loads it."""

import re
from dataclasses import dataclass, field

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
)

import attributeprofiles

from support import geodata

APPLICATION = []


@pytest.fixture(scope="session")
def plugin():
    APPLICATION.append(QgsApplication([], False))  # Kept: QGIS does not survive its destruction.
    QgsApplication.initQgis()
    loaded = attributeprofiles.classFactory(None)
    loaded.initProcessing()
    return loaded


def bare(message):
    """With parameters' names as the source writes them, without the dialog's words."""
    return re.sub(r'"[^"]+" \(([A-Z_]+(?:=[\w.]*\w)?)\)', r"\1", message)


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):  # noqa: N802
        self.lines.append(text)

    def pushWarning(self, text):  # noqa: N802
        self.warnings.append(text)


@dataclass
class Toolbox:
    """Runs algorithms on the scene unless told otherwise, with outputs in a folder of their own."""

    inputs: dict
    folder: object
    log: str = ""
    warnings: str = ""
    context: QgsProcessingContext = field(default_factory=QgsProcessingContext)
    feedback: Feedback = None

    def run(self, name, **parameters):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(
            f"attributeprofiles:{name}"
        )
        usual = {"INPUT": self.inputs["INPUT"], "OUTPUT": str(self.folder / "result.tif")}
        if name in ("trainclassify", "compare"):
            usual |= {**self.inputs, "TREES": 15}
        feedback, self.feedback = self.feedback or Feedback(), None
        self.context.setProject(QgsProject.instance())
        try:
            return algorithm.run(usual | parameters, self.context, feedback, {}, False)[0]
        finally:
            self.log = bare("\n".join(feedback.lines))
            self.warnings = bare("\n".join(feedback.warnings))

    def output(self, name, **parameters):
        return geodata.read(self.run(name, **parameters)["OUTPUT"])

    def refuses(self, name, message, **parameters):
        before = {path: path.read_bytes() for path in self.folder.iterdir()}
        with pytest.raises(QgsProcessingException) as refusal:
            self.run(name, **parameters)
        assert re.search(message, bare(str(refusal.value)))
        assert "Traceback" not in str(refusal.value)
        assert {path: path.read_bytes() for path in self.folder.iterdir()} == before

    def at(self, percent, action):
        """Acts during the next run, whenever its progress is that far."""
        self.feedback = Feedback()
        self.feedback.progressChanged.connect(lambda value: value >= percent and action())

    def cancel_at(self, percent):
        self.at(percent, lambda: feedback.cancel())
        feedback = self.feedback


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scene")
    return {
        "INPUT": geodata.write_raster(folder / "scene.tif", geodata.scene()),
        "TRAINING": geodata.write_vector(folder / "training.gpkg", geodata.polygons()),
        "CLASS_FIELD": "class",
    }


@pytest.fixture
def toolbox(plugin, inputs, tmp_path):
    (tmp_path / "out").mkdir()
    yield Toolbox(inputs, tmp_path / "out")
    QgsProject.instance().clear()


@pytest.fixture(scope="session")
def clean_map(plugin, inputs, tmp_path_factory):
    return Toolbox(inputs, tmp_path_factory.mktemp("clean")).output("trainclassify")
