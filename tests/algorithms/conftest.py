"""Real QGIS, with the plugin loaded as QGIS loads it."""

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
            self.log, self.warnings = "\n".join(feedback.lines), "\n".join(feedback.warnings)

    def output(self, name, **parameters):
        return geodata.read(self.run(name, **parameters)["OUTPUT"])

    def refuses(self, name, message, **parameters):
        before = {path: path.read_bytes() for path in self.folder.iterdir()}
        with pytest.raises(QgsProcessingException, match=message) as refusal:
            self.run(name, **parameters)
        assert "Traceback" not in str(refusal.value)
        assert {path: path.read_bytes() for path in self.folder.iterdir()} == before

    def cancel_at(self, percent):
        """Cancels the next run when its progress gets that far."""
        self.feedback = feedback = Feedback()
        feedback.progressChanged.connect(lambda value: value >= percent and feedback.cancel())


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
