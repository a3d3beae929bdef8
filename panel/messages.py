"""The algorithms' messages, reworded so that they name no setting that the panel lacks."""

from __future__ import annotations

from collections.abc import Iterable

from ..algorithms.support.base import tr
from ..algorithms.support.wording import bare_names, short_label, with_labels
from ..core.errors import Message
from .choices import algorithm


def setting_labels(algorithm_name: str = "trainclassify") -> dict[str, str]:
    """Return what the panel calls those of an algorithm's parameters that it sets."""
    area, memory, final = tr("Study area"), tr("Memory"), tr("Final map")
    return {
        "prepare": {
            "INPUTS": tr("Open files"),
            "FOLDER": tr("Open a folder"),
            "CATALOGUE": tr("Catalogue"),
            "COLLECTION": tr("Collection"),
            "PERIOD": tr("Period"),
            "MASK": area,
            "MEMORY_MB": memory,
        },
        "mosaic": {
            "INPUTS": tr("Open files"),
            "FOLDER": tr("Open a folder"),
            "INPUT": tr("Image"),
            "EXTRA": tr("More bands"),
        },
        "trainclassify": {
            "INPUT": tr("Image"),
            "EXTRA": tr("More bands"),
            "MASK": area,
            "QUALITY": tr("Cloud file"),
            "QUALITY_BAND": tr("Cloud band"),
            "QUALITY_KIND": tr("Cloud coding"),
            "CLEAR": tr("Clear values"),
            "NODATA": tr("Nodata"),
            "MEMORY_MB": memory,
            "TRAINING": tr("Samples"),
            "CLASS_FIELD": tr("Class field"),
            "DETAIL": tr("Detail"),
            "OUTPUT": final,
        },
        "tidy": {
            "MIN_AREA": tr("Tidy patches under"),
            "CORRECTIONS": tr("Fixes"),
            "MEMORY_MB": memory,
            "OUTPUT": final,
        },
        "accuracy": {"VALIDATION": tr("Points"), "MEMORY_MB": memory},
    }[algorithm_name]


def in_panel_words(message: str, algorithm_name: str = "trainclassify") -> Message:
    """Reword a message with the panel's labels, and drop the cures that name settings it lacks.

    That text is the result's cause. If any cure was dropped, its one cure points to the toolbox.
    """
    message, labels = Message(message), setting_labels(algorithm_name)
    # The validation points' settings are also named in the figures that come from them.
    lacking = {
        parameter.name(): owner
        for owner in (algorithm("validationpoints"), algorithm(algorithm_name))
        for parameter in owner.parameterDefinitions()
        if parameter.name() not in labels
    }

    def labelled(name: str, value: str) -> str:
        if name in lacking:
            return short_label(lacking[name].parameterDefinition(name)).lower()
        return f'"{labels[name]}"{value}' if name in labels else name + value

    cures = [cure for cure in message.cures if lacking.keys().isdisjoint(bare_names(cure))]
    missed = [name for cure in message.cures for name in bare_names(cure) if name in lacking]
    worded = with_labels(Message(message.cause, *cures), labelled)
    if not missed:
        return Message(worded)
    pointer = tr("{0}, in the toolbox, has more settings for this.")
    return Message(worded, pointer.format(lacking[missed[0]].displayName()))


def without_repeats(messages: Iterable[str]) -> list[str]:
    """List each message once, and each cure only after the first message that has it."""
    listed: dict[str, str] = {}
    given: set[str] = set()
    for message in map(Message, filter(None, messages)):
        if message.cause not in listed:
            new = [cure for cure in message.cures if cure not in given]
            listed[message.cause] = Message(message.cause, *new)
            given.update(new)
    return list(listed.values())
