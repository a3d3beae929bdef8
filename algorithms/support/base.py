"""What all algorithms share: their description, early checks, and clean errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtCore import QCoreApplication, QUrl
from qgis.PyQt.QtGui import QIcon

from ... import dependencies
from ...core.errors import Cancelled, Message, ProfileError
from ...core.files.outputs import held_by
from ...core.files.secrets import short_name
from ...core.progress import Progress
from .dialog import preselect
from .held_layers import HeldLayers
from .loading import load_on_completion
from .threads import keep_thread_state
from .unstable_api import prefilled_dialog
from .values import Unloaded, Values, normalised
from .wording import MessageCollector, in_dialog_words

PLUGIN = Path(__file__).parents[2]
RESOURCES = PLUGIN / "resources"

Job = TypeVar("Job")
Results = dict[str, Any]
Work = Callable[[Progress], Results]


def tr(text: str) -> str:
    """Translate, in the context under which Qt's tools collect calls of a plain function."""
    return QCoreApplication.translate("@default", text)


def icon_path(name: str) -> str:
    return str(RESOURCES / "icons" / f"{name}.svg")


class Algorithm(QgsProcessingAlgorithm):
    """The base of all algorithms. Each lists its parameters, checks them, and prepares its work.

    The core's heavy modules are imported inside `prepare_work`, so that QGIS starts quickly and the
    plugin loads when libraries are missing.
    """

    ID: str
    GROUP: str
    ICON: str

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def outputs(self) -> list[Any]:
        """List the outputs that are not files, such as figures."""
        return []

    def check(self, values: Values) -> None:
        """Raise ProfileError for what is wrong with the values, without reading any pixel."""

    def prepare_work(self, values: Values) -> Work:
        """Take what is needed from layers, on the main thread, and return the work for another.

        The work returns its figures. The paths of the outputs that were read are added to them.
        """
        raise NotImplementedError

    def method(self, values: Values) -> str:
        """Say in a word or two how the results were made, for their layers' names."""
        if values.has("CLASSIFIER"):
            return values.choice("CLASSIFIER", self.parameterDefinition("CLASSIFIER").options())
        if values.has("MODEL") and not self.parameterDefinition("MODEL").isDestination():
            return Path(values.get("File", "MODEL")).stem
        return ""

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        names = {
            "profiles": tr("Profiles"),
            "texture": tr("Texture"),
            "classification": tr("Classification"),
            "setup": tr("Set-up"),
        }
        return names[self.GROUP]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.ICON)

    def shortDescription(self) -> str:
        return self.shortHelpString().split("\n")[0]

    def helpUrl(self) -> str:
        """Return the help page's URL. The ZIP has web pages, and a checkout only their source."""
        page = PLUGIN / "help" / "algorithms.html"
        url = QUrl.fromLocalFile(str(page if page.exists() else PLUGIN / "docs" / "algorithms.md"))
        url.setFragment(self.ID)
        return url.toString(QUrl.ComponentFormattingOption.FullyEncoded)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        """Return QGIS's usual dialog with the likely layers chosen, or None to leave it to QGIS."""
        return prefilled_dialog(self.create(), parent, preselect)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for parameter in self.parameters():
            self.addParameter(parameter)
        for output in self.outputs():
            self.addOutput(output)

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        problem = self.problem_with(parameters, context)
        return not problem, in_dialog_words(self, problem)

    def problem_with(self, parameters: dict[str, Any], context: QgsProcessingContext) -> str:
        """Return the message on the first thing that is wrong with the values, or "" if none is."""
        try:
            values = self._checked_values(parameters, context)
        except ProfileError as error:
            return error.message
        # All that is given has been checked. QGIS's own check would load the Unloaded.
        for definition in self.parameterDefinitions():
            name = definition.name()
            if not values.given(name) and not definition.checkValueIsAcceptable(
                values.parameters.get(name), context
            ):
                return Message(tr("{0} is missing.").format(name), tr("Give it a value."))
        return ""

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        # An error waits for processAlgorithm, the only place from which QGIS shows its text.
        self._work: Work | ProfileError
        try:
            values = self._checked_values(parameters, context)
            self._work = self.prepare_work(values)
            origin = self._origin(values) if values.destinations else ""
            self._destinations = [item.named(origin) for item in values.destinations]
            self._paths = values.paths
            self._held = HeldLayers(self._destinations, context)
        except ProfileError as error:
            self._work = error
        except ImportError as error:
            self._work = broken_library(error)
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> Results:
        keep_thread_state()
        progress = Progress(
            lambda text: feedback.pushInfo(in_dialog_words(self, text)),
            lambda text: feedback.pushWarning(in_dialog_words(self, text)),
            lambda fraction: feedback.setProgress(100 * fraction),
            feedback.isCanceled,
            announce=feedback.setProgressText,
        )
        if isinstance(feedback, MessageCollector):
            progress = replace(progress, warn=feedback.warnings.append)
        work, self._work = self._work, ProfileError()  # Lets go of the layers' features.
        try:
            if isinstance(work, ProfileError):
                raise work
            with held_by(self._held):
                results = self._paths | work(progress)
            load_on_completion(self._destinations, self._held.updated, context)
            return results
        except Cancelled:
            message = tr("Cancelled. Nothing was changed.")
        except ProfileError as error:
            message = error.message
        except ImportError as error:
            message = broken_library(error).message
        if isinstance(feedback, MessageCollector):
            feedback.problem = message
        raise QgsProcessingException(in_dialog_words(self, message))

    def missing_libraries(self) -> str | None:
        return dependencies.missing_message()

    def _origin(self, values: Values) -> str:
        """Name the image and the method, for the names of the results' layers."""
        image = values.layer("INPUT") if values.has("INPUT") else None
        if isinstance(image, Unloaded):
            name = Path(short_name(image)).stem
        else:
            name = image.name() if image else ""
        # The name of one of our own layers ends in its origin, which would pile up.
        return ", ".join(filter(None, [name.split(" (")[0], self.method(values)]))

    def _checked_values(self, parameters: dict[str, Any], context: QgsProcessingContext) -> Values:
        keep_thread_state()  # Within a model, algorithms are checked and prepared on its thread.
        if message := self.missing_libraries():
            raise ProfileError(message)
        values = Values(self, normalised(self, parameters, context), context)
        values.check_each()
        self.check(values)
        return values


def without_figures(workflow: Callable[[Job, Progress], object], job: Job) -> Work:
    """Return the work of an algorithm whose only results are its files."""

    def work(progress: Progress) -> Results:
        workflow(job, progress)
        return {}

    return work


def broken_library(error: ImportError) -> ProfileError:
    """Turn a failed import into an error that says what to do."""
    return ProfileError(
        tr("A Python library does not load ({0}).").format(error), tr("Run Install Dependencies.")
    )
