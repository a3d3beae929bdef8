"""What all algorithms share: their description, early checks, and clean errors."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

from ... import dependencies
from ...core.errors import Cancelled, ProfileError
from ...core.progress import Progress
from .values import Values, normalised

RESOURCES = Path(__file__).parents[2] / "resources"

Results = dict[str, Any]
Work = Callable[[Progress], Results]


def tr(text: str) -> str:
    """In the context under which Qt's tools collect calls of a plain function."""
    return QCoreApplication.translate("@default", text)


def icon_path(name: str) -> str:
    return str(RESOURCES / "icons" / f"{name}.svg")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass lists its parameters, checks their values, and prepares its work.

    The core's heavy modules are imported inside `prepare_work`, so that QGIS starts quickly and the
    plugin loads when libraries are missing.
    """

    ID: str
    GROUP: str
    ICON: str

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def outputs(self) -> list[Any]:
        """Those that are not files."""
        return []

    def check(self, values: Values) -> None:
        """Raise ProfileError for what is wrong with the values, without reading any pixel."""

    def prepare_work(self, values: Values) -> Work:
        """On the main thread, take what is needed from layers. The work runs on another."""
        raise NotImplementedError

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

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for parameter in self.parameters():
            self.addParameter(parameter)
        for output in self.outputs():
            self.addOutput(output)

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        try:
            self._checked_values(parameters, context)
        except ProfileError as error:
            return False, str(error)
        return super().checkParameterValues(normalised(self, parameters), context)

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
            self._work, self._loadings = self.prepare_work(values), values.loadings
        except ProfileError as error:
            self._work = error
        except ImportError as error:
            self._work = _broken_library(error)
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> Results:
        progress = Progress(
            feedback.pushInfo,
            feedback.pushWarning,
            lambda fraction: feedback.setProgress(100 * fraction),
            feedback.isCanceled,
            announce=feedback.setProgressText,
        )
        work, self._work = self._work, ProfileError()  # Lets go of the layers' features.
        try:
            if isinstance(work, ProfileError):
                raise work
            results = work(progress)
            for loading in self._loadings:
                loading.renew(context)
            return results
        except Cancelled:
            message = tr("Cancelled. Nothing was changed.")
        except ProfileError as error:
            message = str(error)
        except ImportError as error:
            message = str(_broken_library(error))
        raise QgsProcessingException(message)

    def missing_libraries(self) -> str | None:
        return dependencies.missing_message()

    def _checked_values(self, parameters: dict[str, Any], context: QgsProcessingContext) -> Values:
        if message := self.missing_libraries():
            raise ProfileError(message)
        values = Values(self, normalised(self, parameters), context)
        values.check_each()
        self.check(values)
        return values


def _broken_library(error: ImportError) -> ProfileError:
    return ProfileError(
        tr("A Python library does not load ({cause}). Run Install Dependencies.").format(
            cause=error
        )
    )
