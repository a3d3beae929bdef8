"""Writes the example models in resources/models. Run it with scripts/python, on the oldest QGIS."""

import os
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QPointF

import attributeprofiles

FOLDER = Path(__file__).resolve().parents[1] / "resources" / "models"
Source = core.QgsProcessingModelChildParameterSource
given, result = Source.fromModelParameter, Source.fromChildOutput


class Example:
    def __init__(self, name, description):
        self.model = core.QgsProcessingModelAlgorithm(name, "Example models", "examples")
        self.model.setHelpContent({"ALG_DESC": description})
        self.add_input(core.QgsProcessingParameterRasterLayer("INPUT", "Image"))
        self.add_samples("TRAINING", "Training polygons")
        self.add_input(
            core.QgsProcessingParameterField("CLASS_FIELD", "Class field", "class", "TRAINING")
        )

    def add_samples(self, name, label):
        kinds = [core.QgsProcessing.SourceType.TypeVectorAnyGeometry]
        self.add_input(core.QgsProcessingParameterFeatureSource(name, label, kinds))

    def add_input(self, definition):
        component = core.QgsProcessingModelParameter(definition.name())
        component.setPosition(QPointF(140 + 240 * len(self.model.parameterComponents()), 60))
        self.model.addModelParameter(definition, component)
        self.model.setParameterOrder(
            [
                *(
                    item.parameterName()
                    for item in self.model.orderedParameters()
                    if item.parameterName() != definition.name()
                ),
                definition.name(),
            ]
        )

    def add_step(self, name, algorithm, outputs=(), **parameters):
        step, count = (
            core.QgsProcessingModelChildAlgorithm(algorithm),
            len(self.model.childAlgorithms()),
        )
        step.setChildId(name)
        step.setDescription(step.algorithm().displayName())
        step.setPosition(QPointF(200 + 130 * count, 180 + 130 * count))
        defaults = {  # The Model Designer marks a step that leaves them out as invalid.
            item.name(): item.defaultValue()
            for item in step.algorithm().parameterDefinitions()
            if not item.isDestination() and not item.flags() & item.Flag.FlagOptional
        }
        for key, value in (defaults | parameters).items():
            step.addParameterSources(
                key, [value if isinstance(value, Source) else Source.fromStaticValue(value)]
            )
        finals = {}
        for key, label in dict(outputs).items():
            finals[label] = core.QgsProcessingModelOutput(label, label)
            finals[label].setChildId(name)
            finals[label].setChildOutputName(key)
            finals[label].setMandatory(key == "POLYGONS")  # Or the dialog would skip it.
            finals[label].setPosition(step.position() + QPointF(330, 45 * len(finals) - 25))
        step.setModelOutputs(finals)
        self.model.addChildAlgorithm(step)

    def add_classifier(self, outputs=(), image=None):
        samples = {name: given(name) for name in ("TRAINING", "CLASS_FIELD")}
        self.add_step(
            "classify",
            "attributeprofiles:trainclassify",
            outputs,
            INPUT=image or result("profiles", "OUTPUT"),
            **samples,
        )

    def save(self, name):
        self.model.updateDestinationParameters()
        for step in self.model.childAlgorithms():
            valid, problems = self.model.validateChildAlgorithm(step)
            if not valid:
                raise SystemExit(f"{name}, {step}: {problems}")
        self.model.toFile(str(FOLDER / f"{name}.model3"))


def write_examples():
    example = Example(
        "Polygons and validation points",
        "Trains and classifies, tidies the map, turns it into named polygons with their hectares, "
        "and draws validation points. Label those, then run Assess Accuracy on the map.",
    )
    whole = core.QgsProcessingParameterNumber.Type.Integer
    label = "Minimum mapping unit, in pixels"
    example.add_input(core.QgsProcessingParameterNumber("MIN_AREA", label, whole, 10, False, 0))
    example.add_classifier({"REPORT": "report", "DOUBTFUL": "doubtful"}, given("INPUT"))
    example.add_step(
        "tidy",
        "attributeprofiles:tidy",
        {"OUTPUT": "map", "POLYGONS": "polygons"},
        INPUT=result("classify", "OUTPUT"),
        MIN_AREA=given("MIN_AREA"),
    )
    example.add_step(
        "points",
        "attributeprofiles:validationpoints",
        {"OUTPUT": "points"},
        INPUT=result("tidy", "OUTPUT"),
    )
    example.save("polygons_and_points")

    example = Example(
        "LFAP map",
        "Computes the LFAP of every band, then trains and classifies. For images of a few bands.",
    )
    example.add_step("profiles", "attributeprofiles:lfap", INPUT=given("INPUT"))
    example.add_classifier({"OUTPUT": "map", "REPORT": "report"})
    example.save("lfap_map")

    example = Example(
        "KPCA polygons",
        "Classifies profiles of ten kernel components of an RGB image, removes patches under ten "
        "pixels, and turns the map into named polygons.",
    )
    example.add_step(
        "profiles",
        "attributeprofiles:extended",
        INPUT=given("INPUT"),
        REDUCTION=1,
        COMPONENTS=10,
        KPCA_SAMPLES=500,
        AREA="50:500:150",
    )
    example.add_classifier()
    # Scripts depend on this step's name, which is part of the output's, and on the field "class".
    example.add_step(
        "polygonize",
        "attributeprofiles:tidy",
        {"POLYGONS": "polygons"},
        INPUT=result("classify", "OUTPUT"),
        MIN_AREA=10,
        FIELD="class",
    )
    example.save("kpca_polygons")

    example = Example(
        "Texture map with accuracy",
        "Classifies texture profiles of the first band, and scores the map against validation "
        "samples that have the same class field.",
    )
    example.add_samples("VALIDATION", "Validation samples")
    example.add_step(
        "profiles",
        "attributeprofiles:textureprofiles",
        INPUT=given("INPUT"),
        BANDS=[1],
        COMPONENTS=20,
    )
    example.add_classifier({"OUTPUT": "map"})
    samples = {name: given(name) for name in ("VALIDATION", "CLASS_FIELD")}
    example.add_step(
        "assess",
        "attributeprofiles:accuracy",
        {"REPORT": "report"},
        INPUT=result("classify", "OUTPUT"),
        **samples,
    )
    example.save("texture_accuracy")


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    sys.path.append(os.path.join(application.pkgDataPath(), "python", "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = attributeprofiles.classFactory(None)
    plugin.initProcessing()
    FOLDER.mkdir(exist_ok=True)
    write_examples()
    os._exit(0)  # QGIS may crash while it is torn down.
