"""Messages as the user sees them: in the dialog's words, and without secrets."""

from __future__ import annotations

import re
from collections.abc import Callable

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)

from ...core.files.secrets import without_secrets

# A word in quotes, a path or a file's name is the user's own text.
QUOTED = r"(?<!\w)'[^']*'|\"[^\"]*\""
NAME = r"(?<![^\s(])([A-Z][A-Z_]+)(=[\w.]*\w)?(?=[.,:;)]*(?:\s|$))"


class MessageCollector(QgsProcessingFeedback):
    """Keeps a run's error and warnings as they were raised, for a caller that words them itself."""

    def __init__(self) -> None:
        super().__init__()
        self.problem = ""
        self.warnings: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:  # noqa: N803
        self.problem = self.problem or error


def in_dialog_words(algorithm: QgsProcessingAlgorithm, message: str) -> str:
    """Put the dialog's labels into a message, and take any secrets out.

    CLASS_FIELD becomes "Class field" (CLASS_FIELD), which serves dialogs and scripts alike. A
    setting that the algorithm lacks gets its label from another one that the message names.
    """

    def labelled(name: str, value: str) -> str:
        others = algorithm.provider().algorithms() if algorithm.provider() else []
        for owner in algorithm, *(other for other in others if other.displayName() in message):
            parameter = owner.parameterDefinition(name)
            if parameter is not None and parameter.name() == name:
                return f'"{short_label(parameter)}" ({name}{value})'
        return name + value

    return with_labels(message, labelled)


def with_labels(message: str, labelled: Callable[[str, str], str]) -> str:
    """Replace the parameters' bare names in a message, and take any secrets out.

    `labelled` gets each name, and any value that follows it, such as "=2".
    """
    return re.sub(
        f"{QUOTED}|{NAME}",
        lambda found: labelled(found[1], found[2] or "") if found[1] else found[0],
        without_secrets(message),
    )


def bare_names(message: str) -> list[str]:
    """List the words of a message that may be parameters' names."""
    return [found[1] for found in re.finditer(f"{QUOTED}|{NAME}", message) if found[1]]


def short_label(parameter: QgsProcessingParameterDefinition) -> str:
    """Return a parameter's label in the dialog, without a hint in brackets at its end."""
    return re.sub(r" \(.*\)$", "", parameter.description())
