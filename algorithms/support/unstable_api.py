"""The only file that uses QGIS's Processing plugin, whose Python may change in any release.

Each function tries QGIS's way. If that fails for any reason, it says so in QGIS's message log and
does without, so that no change there can stop the plugin, the panel or a run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsMessageLog,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
)


@contextmanager
def doing_without(what: str) -> Iterator[None]:
    """If the block fails, log that `what` is not available and go on after the block."""
    try:
        yield
    except Exception as error:
        message = f"Doing without {what} in this QGIS ({type(error).__name__}: {error})"
        QgsMessageLog.logMessage(message, "Attribute Profiles", Qgis.MessageLevel.Info, False)


def create_context(feedback: Any) -> QgsProcessingContext:
    """Create a context for a run in the current project, with the user's Processing options."""
    with doing_without("Processing's options"):
        from processing.tools.dataobjects import createContext

        return createContext(feedback)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    context.setFeedback(feedback)
    return context


def load_results(algorithm: Any, context: QgsProcessingContext, feedback: Any) -> None:
    """After a run, add the outputs that were to be opened to their project, named and styled."""
    with doing_without("Processing's loading of results"):
        from processing.gui.Postprocessing import handleAlgorithmResults

        handleAlgorithmResults(algorithm, context, feedback)
        return
    for source, details in context.layersToLoadOnCompletion().items():
        layer = QgsProcessingUtils.mapLayerFromString(source, context, True, details.layerTypeHint)
        if layer is None:
            feedback.reportError(f"QGIS cannot open {source}")
        elif context.temporaryLayerStore().takeMapLayer(layer):  # Or it is in the project already.
            details.setOutputLayerName(layer)
            (details.project or context.project()).addMapLayer(layer)
            if details.postProcessor():
                details.postProcessor().postProcessLayer(layer, context, feedback)


def add_to_history(algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
    """Record a run in Processing's history, from which the user can repeat it."""
    with doing_without("Processing's history"):
        from qgis.gui import QgsGui

        command = algorithm.asPythonCommand(parameters, context)
        if not hasattr(QgsGui, "historyProviderRegistry"):  # Before QGIS 3.24.
            from processing.core.ProcessingLog import ProcessingLog

            ProcessingLog.addToLog(command)
            return
        entry = {
            "algorithm_id": algorithm.id(),
            "python_command": command,
            "parameters": algorithm.asMap(parameters, context),
        }
        line, is_possible = algorithm.asQgisProcessCommand(parameters, context)
        if is_possible:
            entry["process_command"] = line
        QgsGui.historyProviderRegistry().addEntry("processing", entry)


def show_dialog(
    algorithm_id: str, parameters: dict[str, Any], on_finished: Callable[[dict[str, Any]], None]
) -> Any:
    """Open an algorithm's dialog. `on_finished` gets each run's results, empty if it failed.

    Keep the dialog that is returned for as long as it is open. None means that there is none,
    and the user must be sent to the toolbox.
    """
    with doing_without("opening an algorithm's dialog"):
        import processing

        dialog = processing.createAlgorithmDialog(algorithm_id, parameters)
        dialog.algorithmFinished.connect(lambda done, results: on_finished(results if done else {}))
        dialog.show()
        return dialog
    return None


def prefilled_dialog(algorithm: Any, parent: Any, prefill: Callable[[dict[str, Any]], None]) -> Any:
    """Return Processing's usual dialog, or None. `prefill` gets its wrappers by parameter name."""
    dialog = None
    with doing_without("choosing likely layers in dialogs"):
        from qgis.utils import iface

        try:
            from processing.gui.algorithm_widget import AlgorithmWidget as Dialog
        except ImportError:  # Before QGIS 4.2.
            from processing.gui.AlgorithmDialog import AlgorithmDialog as Dialog

        dialog = Dialog(algorithm, parent=parent or (iface and iface.mainWindow()))
        found = dialog.mainWidget().wrappers  # A dict, and later a method that gives a list.
        wrappers = found() if callable(found) else found.values()
        prefill({wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers})
    return dialog


@contextmanager
def toolbox_menu_entry(
    label: str, applies_to: Callable[[Any], bool], act_on: Callable[[Any], None]
) -> Iterator[None]:
    """While it lasts, the toolbox's context menu offers `label` for the items that it suits."""
    with ExitStack() as removal:
        with doing_without("an entry in the toolbox's menu"):
            from processing.gui.ContextAction import ContextAction
            from processing.gui.ProviderActions import ProviderContextMenuActions as Menu

            entry = ContextAction()
            entry.name = label
            entry.isEnabled = lambda: applies_to(getattr(entry, "itemData", None))
            entry.execute = lambda: act_on(entry.itemData)
            remove = doing_without("clearing the toolbox's menu")(
                Menu.deregisterProviderContextMenuActions
            )
            Menu.registerProviderContextMenuActions([entry])
            removal.callback(remove, [entry])
        yield


def open_in_designer(model: Any) -> bool:
    """Show a model in the Model Designer. False if that cannot be done."""
    with doing_without("opening the Model Designer"):
        from processing.modeler.ModelerDialog import ModelerDialog

        designer = ModelerDialog.create(model)
        designer.show()
        with doing_without("listing a saved model at once"):
            saved = getattr(designer, "modelUpdated", None) or designer.update_model  # Before 4.4.
            models = QgsApplication.processingRegistry().providerById("model")
            saved.connect(models.refreshAlgorithms)
        return True
    return False
