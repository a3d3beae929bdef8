"""What QGIS sees of the plugin."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

from qgis import core, gui
from qgis.PyQt import QtCore, QtGui, QtNetwork, QtWidgets

from attributeprofiles.algorithms.provider import ALGORITHMS
from attributeprofiles.algorithms.support.wording import in_dialog_words

ROOT = Path(__file__).resolve().parents[2]

WITHOUT_LIBRARIES = """
import os, sys
sys.path = [path for path in sys.path if "site-packages" not in path]
from qgis.core import QgsApplication, QgsProcessingContext
application = QgsApplication([], False); application.initQgis()
before = set(sys.modules)
import attributeprofiles
plugin = attributeprofiles.classFactory(None); plugin.initProcessing()
print(sorted({"numpy", "scipy", "osgeo", "numba", "sklearn"} & (set(sys.modules) - before)))
algorithm = application.processingRegistry().algorithmById("attributeprofiles:lfap")
print(algorithm.checkParameterValues({}, QgsProcessingContext())[1], flush=True); os._exit(0)
"""


def provider():
    return core.QgsApplication.processingRegistry().providerById("attributeprofiles")


def test_it_loads_lightly_and_says_what_is_missing():
    heavy, message = subprocess.check_output(
        [sys.executable, "-c", WITHOUT_LIBRARIES], text=True
    ).split("\n", 1)
    assert heavy == "[]"
    assert re.search("numba.*Install Dependencies", message, re.DOTALL)


def test_unloading_and_loading_again(plugin):
    plugin.unload()
    assert provider() is None
    plugin.initGui()
    plugin.initProcessing()
    assert len(provider().algorithms()) == len(ALGORITHMS) + len(
        [*ROOT.glob("resources/models/*.model3")]
    )


def test_everything_has_help_and_few_parameters_are_in_sight(plugin):
    for algorithm in (kind().create() for kind in ALGORITHMS):
        assert algorithm.shortHelpString().count("\n") > 0
        assert len(algorithm.tags()) > 3
        assert Path(algorithm.svgIconPath()).is_file()
        inputs = [item for item in algorithm.parameterDefinitions() if not item.isDestination()]
        assert sum(not item.flags() & item.Flag.FlagAdvanced for item in inputs) <= 8
        assert [
            item.name() for item in algorithm.parameterDefinitions() if len(item.help()) < 20
        ] == []


def test_mistakes_are_caught_before_the_run(plugin, inputs):
    values = {**inputs, "WINDOW": 8, "OUTPUT": "TEMPORARY_OUTPUT"}
    algorithm, context = provider().algorithm("lfap"), core.QgsProcessingContext()
    assert "must be odd" in algorithm.checkParameterValues(values, context)[1]
    assert algorithm.checkParameterValues(values | {"WINDOW": 9}, context)[0]


def test_messages_use_the_dialogs_words(plugin, inputs):
    algorithm, context = provider().algorithm("trainclassify"), core.QgsProcessingContext()
    values = {**inputs, "CLASS_FIELD": None, "OUTPUT": "TEMPORARY_OUTPUT"}
    assert algorithm.checkParameterValues(values, context)[1] == (
        '"Class field" (CLASS_FIELD) is missing. Choose the field of "Training polygons" '
        "(TRAINING) that holds the classes."
    )
    assert in_dialog_words(algorithm, "The image's MEMORY_MB, or PROFILES=1.") == (
        'The image\'s "Memory budget in MB" (MEMORY_MB), or "Profiles" (PROFILES=1).'
    )
    assert in_dialog_words(algorithm, "Lower CLEARANCE in Draw Validation Points.") == (
        'Lower "Distance from training samples, in pixels" (CLEARANCE) in Draw Validation Points.'
    )
    users_text = "/data/INPUT/MASK.tif, MASK.tif and MY_MASK have no field 'MODEL' or CRS."
    assert in_dialog_words(algorithm, users_text) == users_text


def test_qgis_4_is_offered_the_formats_that_can_be_written(plugin):
    offered = provider().supportedOutputRasterLayerFormatAndExtensions()
    assert offered[0] == ("GTiff", "tif")
    assert [end for _, end in offered] == provider().supportedOutputRasterLayerExtensions()


def test_the_reference_is_in_step(plugin):
    script = runpy.run_path(ROOT / "scripts" / "make_reference.py")
    assert script["PAGE"].read_text() == script["reference"](), "run scripts/make_reference.py"


def test_released_names_and_indices_still_hold(plugin):
    for name, released in json.loads((ROOT / "tests/fixtures/interface.json").read_text()).items():
        algorithm = provider().algorithm(name)
        assert set(released["outputs"]) <= {item.name() for item in algorithm.outputDefinitions()}
        for key, options in released["parameters"].items():
            parameter = algorithm.parameterDefinition(key)
            assert parameter is not None, (name, key)
            assert not options or parameter.options()[: len(options)] == options


def test_enums_are_spelled_with_their_scope_as_qt_6_needs():
    modules = core, gui, QtCore, QtGui, QtNetwork, QtWidgets
    classes = {name: item for module in modules for name, item in vars(module).items()}
    source = "".join(
        path.read_text()
        for path in [
            ROOT / "plugin.py",
            *ROOT.glob("algorithms/**/*.py"),
            *ROOT.glob("panel/**/*.py"),
        ]
    )
    members = set(re.findall(r"\b(?!Qt\w)(Q[A-Za-z]+)\.([A-Z]\w+)", source))
    members.discard(("Qgis", "TransactionMode"))  # Used only where QGIS has it.
    assert len(members) > 5
    assert [
        pair for pair in members if not isinstance(getattr(classes[pair[0]], pair[1]), type)
    ] == []
    assert not re.search(r"PyQt5|exec_\(|QVariant\.|Qgis\.Processing", source)
