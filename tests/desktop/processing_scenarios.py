"""Run inside QGIS by test_processing.py."""

import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import processing
from osgeo import gdal
from processing.gui.ProviderActions import ProviderContextMenuActions
from qgis.core import (
    QgsApplication,
    QgsAuthMethodConfig,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsModelDesignerDialog
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox
from qgis.utils import reloadPlugin

from attributeprofiles.algorithms.support import unstable_api

from support import file_server, geodata, platforms
from support.panel import started

QUICK = {"TREES": 5, "PROFILES": 1, "CLASSIFIER": 0, "REPORT": None}
IN_A_FIELD = gdal.ApplyGeoTransform(geodata.TRANSFORM, 15.5, 15.5)


def _image(window, name="scene"):
    clean = geodata.scene() // 16 + geodata.truth() * 60
    path = geodata.write_raster(window.folder / f"{name}.tif", clean)
    layer = window.iface.addRasterLayer(path, name)
    window.iface.mapCanvas().setDestinationCrs(layer.crs())
    window.iface.zoomFull()
    return layer


def _samples(window, name="training", classes=geodata.NAMES, **options):
    path = geodata.write_vector(
        window.folder / f"{name}.gpkg", geodata.polygons(classes), **options
    )
    layer = window.iface.addVectorLayer(path, name, "ogr")
    layer.setName(name)
    return layer


def _legend(layer):
    return {item.label: item.color.name() for item in layer.renderer().classes()}


def _chosen(dialog):
    values = dialog.createProcessingParameters()
    return [values[name] for name in ("INPUT", "TRAINING", "CLASS_FIELD")]


@contextmanager
def _without_processing():
    """As in a QGIS that has moved all of the Processing plugin's Python to C++."""
    hidden = {name: item for name, item in sys.modules.items() if name.startswith("processing")}
    sys.modules.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        sys.modules.update(hidden)


def _edit_an_example():
    provider = QgsApplication.processingRegistry().providerById("attributeprofiles")
    (action,) = (item for item in ProviderContextMenuActions.actions if "a Copy" in str(item.name))
    action.setData(provider.algorithm("ap"), None)
    assert not action.isEnabled()
    example = next(
        item for item in provider.algorithms() if isinstance(item, QgsProcessingModelAlgorithm)
    )
    action.setData(example, None)
    assert action.isEnabled()
    action.execute()
    return example


def running_again_updates_the_layer_in_place(window):
    """Also where, as on Windows, an open file cannot be replaced."""
    image, first, path = _image(window), _samples(window), window.folder / "map.tif"
    second = _samples(window, "more", {1: "meadow", 2: "built", 3: "lake"})
    usual = {"INPUT": image, "CLASS_FIELD": "class", "OUTPUT": window.loaded(path), **QUICK}
    window.run("trainclassify", TRAINING=first, **usual)
    layer = window.layers()[0]
    assert window.colour_at(*IN_A_FIELD) == _legend(layer)["field"]
    layer.dataProvider().bandStatistics(1)
    layer.setName("my map")

    with mock.patch("os.replace", platforms.replace_as_on_windows()):
        log = window.run("trainclassify", TRAINING=second, **usual)
    window.screenshot("updated")
    assert "Cannot" not in log, log
    assert window.layers()[0] is layer
    assert (len(window.layers()), layer.name()) == (4, "my map")
    assert list(_legend(layer)) == ["built", "lake", "meadow"]
    assert window.colour_at(*IN_A_FIELD) == _legend(layer)["meadow"]

    window.project.removeMapLayer(layer)
    window.settle()
    assert geodata.bands(path, "GetCategoryNames") == [["", "built", "lake", "meadow"]]


def a_script_updates_a_layer_of_another_kind(window):
    image, path = _image(window), str(window.folder / "result.tif")
    layer = window.iface.addRasterLayer(geodata.write_raster(path, geodata.labels()), "old")
    layer.setOpacity(0.5)
    layer.dataProvider().bandStatistics(1)
    processing.run("attributeprofiles:ap", {"INPUT": image, "AREA": "9", "OUTPUT": path})
    assert (layer.bandCount(), layer.opacity(), layer.source()) == (9, 0.5, path)
    window.project.clear()
    assert geodata.bands(path, "GetMaximum")[0] != 3


def a_model_updates_a_layer_too(window):
    model, step = QgsProcessingModelAlgorithm("m"), QgsProcessingModelChildAlgorithm()
    image, path = _image(window), window.folder / "result.tif"
    model.setProvider(QgsApplication.processingRegistry().providerById("model"))
    step.setAlgorithmId("attributeprofiles:ap")
    step.setChildId("ap")
    fixed = QgsProcessingModelChildParameterSource.fromStaticValue
    step.addParameterSources("INPUT", [fixed(image.id())])
    output = QgsProcessingModelOutput("flat")
    output.setChildId("ap")
    output.setChildOutputName("OUTPUT")
    step.setModelOutputs({"flat": output})
    for areas, bands in ("9", 9), ("9 20", 15):
        step.addParameterSources("AREA", [fixed(areas)])
        model.setChildAlgorithm(step)
        (name,) = (item.name() for item in model.destinationParameterDefinitions())
        with mock.patch("os.replace", platforms.replace_as_on_windows()):
            log = window.run(model, **{name: window.loaded(path)})
        assert [layer.bandCount() for layer in window.layers()] == [bands, 3], log


def a_layer_is_as_before_if_its_file_cannot_be_replaced(window):
    image, first, path = _image(window), _samples(window), window.folder / "map.tif"
    usual = {"INPUT": image, "CLASS_FIELD": "class", "OUTPUT": window.loaded(path), **QUICK}
    window.run("trainclassify", TRAINING=first, **usual)
    layer, second = window.layers()[0], _samples(window, "more", {1: "c", 2: "b", 3: "a"})
    before = _legend(layer)
    with mock.patch("os.replace", platforms.replace_as_on_windows()), path.open():
        log = window.run("trainclassify", TRAINING=second, **usual)
    assert f"kept as {window.folder / 'map-2.tif'}" in log, log
    assert (layer.source(), _legend(layer)) == (str(path), before)
    assert window.colour_at(*IN_A_FIELD) == before["field"]


def a_vector_layer_is_updated_too_unless_it_is_being_edited(window):
    path = str(window.folder / "points.gpkg")
    usual = {"INPUT": geodata.write_raster(window.folder / "map.tif", geodata.truth(), 0)}
    usual |= {"MIN_PER_CLASS": 2, "OUTPUT": window.loaded(path)}
    window.run("validationpoints", COUNT=30, **usual)
    (layer,) = window.layers()
    with mock.patch("os.replace", platforms.replace_as_on_windows()):
        log = window.run("validationpoints", COUNT=60, **usual)
    assert (window.layers(), len(list(layer.getFeatures()))) == ([layer], 60), log
    layer.startEditing()
    log = window.run("validationpoints", COUNT=90, **usual)
    assert "is being edited" in log, log
    layer.rollBack()


def a_layer_with_a_stored_login(window):
    logins, login = QgsApplication.authManager(), QgsAuthMethodConfig("Basic")
    logins.setMasterPassword("for this profile", True)
    login.setName("test")
    login.setConfigMap({"username": "me", "password": "hunter2"})
    logins.storeAuthenticationConfig(login)
    geodata.write_raster(window.folder / "scene.tif", geodata.scene())
    with file_server.serving(window.folder) as server:
        layer = QgsRasterLayer(f"/vsicurl/http://{server}/scene.tif authcfg='{login.id()}'", "web")
        window.project.addMapLayer(layer)
        log = window.run("ap", INPUT=layer, AREA="9", OUTPUT=str(window.folder / "ap.tif"))
        window.project.clear()
    assert "hunter2" not in log, log
    assert (geodata.read(window.folder / "ap.tif")[1] == geodata.scene()[0]).all(), log


def new_layers_are_named_and_on_top(window):
    image, training = _image(window), _samples(window)
    usual = {"INPUT": image, "TRAINING": training, "CLASS_FIELD": "class", **QUICK}
    for more in {}, {}, {"CLASSIFIER": 3, "CONFIDENCE": window.loaded()}:
        window.iface.setActiveLayer(image)
        window.run("trainclassify", OUTPUT=window.loaded(), **usual | more)
    window.screenshot("layers")
    names = [layer.name() for layer in window.layers()]
    assert names == [
        "Class map (scene, Extra trees)",
        "Confidence (scene, Extra trees)",
        "Class map (scene, Random forest) 2",
        "Class map (scene, Random forest)",
        "training",
        "scene",
    ], names


def points_from_the_dialog_or_a_model_go_to_a_file_that_lasts(window):
    class_map = geodata.write_raster(window.folder / "map.tif", geodata.truth(), 0)
    log = window.run("validationpoints", INPUT=class_map)
    assert window.layers()[0].source().startswith(str(window.folder / "map_points.gpkg")), log
    QgsProject.instance().setPresetHomePath(str(window.folder))
    provider = QgsApplication.processingRegistry().providerById("attributeprofiles")
    (model,) = (item for item in provider.algorithms() if "validation points" in item.name())
    outputs = {item.name(): window.loaded() for item in model.destinationParameterDefinitions()}
    given = {"INPUT": _image(window), "TRAINING": _samples(window), "CLASS_FIELD": "class"}
    log = window.run(model.name(), **given, **outputs)
    assert len(list(window.folder.glob("*_points.gpkg"))) == 2, log


def a_batch_names_each_layer_for_its_image(window):
    images = [_image(window, name) for name in ("may", "june")]
    rows = [
        {"INPUT": image, "AREA": "9", "OUTPUT": str(window.folder / f"out{number}.tif")}
        for number, image in enumerate(images)
    ]
    for _ in range(2):
        window.run_batch("ap", rows)
        names = [layer.name() for layer in window.layers()]
        assert names == ["out1 (june, AP)", "out0 (may, AP)", "june", "may"], names


def the_dialog_opens_with_the_image_and_its_samples(window):
    image, training = _image(window), _samples(window, "plots")
    dialog = window.dialog("trainclassify")
    window.screenshot("dialog", dialog)
    assert _chosen(dialog) == [image.id(), training.id(), "class"], _chosen(dialog)
    assert dialog.mainWidget().wrappers["TRAINING"].wrappedLabel().text() == "Training polygons"
    dialog.close()

    window.run("trainclassify", OUTPUT=window.loaded(), CONFIDENCE=window.loaded(), **QUICK)
    class_map = window.layers()[0]
    for result in window.layers()[:2]:
        window.iface.setActiveLayer(result)
        assert _chosen(window.dialog("trainclassify"))[0] == image.id()
    for name in "accuracy", "tidy", "validationpoints", "change":
        assert window.dialog(name).createProcessingParameters()["INPUT"] == class_map.id(), name
    assert not window.dialog("tidy").createProcessingParameters()["CORRECTIONS"]

    other = _samples(window, "more plots")
    assert _chosen(window.dialog("trainclassify"))[1:] == [None, None]
    window.project.removeMapLayer(other)
    other, dialog = _samples(window, "survey", field="cover"), window.dialog("trainclassify")
    dialog.setParameters({"TRAINING": other})
    assert _chosen(dialog)[1:] == [other.id(), "cover"], _chosen(dialog)


def help_opens_the_manual(window):
    class Browser(QObject):
        @pyqtSlot(QUrl)
        def show(self, url):
            self.url = url

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "show")
    window.dialog("lfap").buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
    QDesktopServices.unsetUrlHandler("file")
    assert "Compute LFAP" in Path(browser.url.toLocalFile()).read_text()
    assert browser.url.fragment() == "lfap"


def an_example_opens_as_a_copy_in_the_designer(window):
    example = _edit_an_example()
    (designer,) = (
        item for item in QApplication.topLevelWidgets() if isinstance(item, QgsModelDesignerDialog)
    )
    window.screenshot("designer", designer)
    assert designer.model().childAlgorithms().keys() == example.childAlgorithms().keys()
    assert not designer.model().sourceFilePath()
    designer.hide()
    steps = designer.model().childAlgorithms()
    issues = [issue for step in steps for issue in designer.model().validateChildAlgorithm(step)[1]]
    assert issues == [], issues


def without_the_designer_the_examples_folder_is_named(window):
    with _without_processing():
        _edit_an_example()
    bar = window.iface.messageBar()
    assert "resources/models, and open it" in bar.currentItem().text()
    bar.clearWidgets()


def a_dialog_whose_inside_has_changed_still_runs(window):
    image = _image(window)
    with mock.patch("attributeprofiles.algorithms.support.base.preselect", side_effect=KeyError):
        window.run("ap", INPUT=image, AREA="9", OUTPUT=window.loaded())
    assert window.layers()[0].name() == "Profiles (scene, AP)"


def a_dialog_is_shown_and_tells_of_its_results(window):
    path, results = str(window.folder / "ap.tif"), []
    given = {"INPUT": _image(window), "AREA": "9", "OUTPUT": path}
    dialog = unstable_api.show_dialog("attributeprofiles:ap", given, results.append)
    window.dialogs.append(dialog)
    dialog.runButton().click()
    window.wait(lambda: results)
    dialog.close()
    assert results[0]["OUTPUT"] == path


def without_processings_python_the_plugin_loads_runs_and_shows_results(window):
    image, training, feedback = _image(window), _samples(window), QgsProcessingFeedback()
    given = {"INPUT": image, "TRAINING": training, "CLASS_FIELD": "class", **QUICK}
    given |= {"OUTPUT": window.loaded(), "CONFIDENCE": window.loaded()}
    try:
        with _without_processing():
            reloadPlugin("attributeprofiles")
            registry = QgsApplication.processingRegistry()
            algorithm = registry.createAlgorithmById("attributeprofiles:trainclassify")
            assert algorithm.createCustomParametersWidget(None) is None
            assert unstable_api.show_dialog(algorithm.id(), {}, print) is None
            context = unstable_api.create_context(feedback)
            unstable_api.add_to_history(algorithm, given, context)
            assert algorithm.run(given, context, feedback)[1], feedback.textLog()
            unstable_api.load_results(algorithm, context, feedback)
    finally:
        reloadPlugin("attributeprofiles")
    assert [layer.name() for layer in window.layers()] == [
        "Class map (scene, Random forest)",
        "Confidence (scene, Random forest)",
        "training",
        "scene",
    ]
    assert window.colour_at(*IN_A_FIELD) == _legend(window.layers()[0])["field"]


def without_processings_python_the_panel_opens_and_makes_its_map(window):
    try:
        with _without_processing():
            reloadPlugin("attributeprofiles")
            panel = started(window)
            panel.make_map()
            panel.toggle()
    finally:
        reloadPlugin("attributeprofiles")
    final = str(window.folder / "scene_map.tif")
    (layer,) = (layer for layer in window.layers() if layer.source() == final)
    assert list(_legend(layer)) == ["field", "forest"]


def the_plugin_can_be_reloaded(window):
    def offered():
        provider = QgsApplication.processingRegistry().providerById("attributeprofiles")
        return sorted(item.name() for item in provider.algorithms())

    before = offered(), len(ProviderContextMenuActions.actions)
    reloadPlugin("attributeprofiles")
    assert (offered(), len(ProviderContextMenuActions.actions)) == before
    window.run("ap", INPUT=_image(window), AREA="9", OUTPUT=window.loaded())
    assert window.layers()[0].name() == "Profiles (scene, AP)"
