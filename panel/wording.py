"""What the panel says in each of its states."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QUrl

from ..algorithms.support.base import tr
from ..algorithms.support.wording import NAME, QUOTED
from ..core.files.secrets import without_secrets
from ..core.live.scores import Score
from .choices import algorithm
from .layers.live_layer import shown_classes
from .pipeline import Pipeline
from .samples.classes import Entry
from .widgets.form import setting_labels

MOST_NAMED = 3


def in_panel_words(message: str) -> str:
    """With the panel's labels for parameters, and without advice on those that it lacks."""
    labels, definition = setting_labels(), algorithm().parameterDefinition
    pattern = re.compile(f"{QUOTED}|{NAME}")

    def is_lacking(name: str) -> bool:
        return bool(
            name and name not in labels and (known := definition(name)) and known.name() == name
        )

    def worded(found: re.Match[str]) -> str:
        if is_lacking(found[1]):
            return re.sub(r" \(.*\)$", "", definition(found[1]).description()).lower()
        return f'"{labels[found[1]]}"{found[2] or ""}' if found[1] in labels else found[0]

    cause, *advice = re.split(r"(?<=[.?]) (?=[A-Z])", without_secrets(message))
    kept = [
        sentence
        for sentence in advice
        if not any(is_lacking(found[1]) for found in pattern.finditer(sentence))
    ]
    if kept != advice:
        kept.append(tr("Train and Classify, in the toolbox, has more settings for this."))
    return pattern.sub(worded, " ".join([cause, *kept]))


def first_steps(has_image: bool, entries: Sequence[Entry] | None) -> str:
    """What is missing for a map. `entries` are None for a layer without a class field."""
    labelled = [entry for entry in entries or () if entry.samples]
    if not has_image:
        return tr("Choose an image, or open one with the folder button.")
    if entries is None:
        return tr("Choose the field that holds the classes.")
    if not entries:
        return tr("Name the classes that you see, such as water and forest.")
    if not labelled:
        return tr("Choose a class, and click an example of it on the image.")
    if len(labelled) == 1:
        return tr("Now label a second class, and the map appears.")
    return ""


def tool_hint(tool: str) -> str:
    return {
        "region": tr("Click labels, right-click erases. The wheel sizes, Ctrl+wheel zooms."),
        "brush": tr("Drag paints, right-click erases. The wheel sizes, Ctrl+wheel zooms."),
        "polygon": tr("Click the corners, and right-click to finish."),
    }.get(tool, tr("Choose Region, Brush or Polygon to add samples."))


def coverage(pipeline: Pipeline, is_in_sight: bool, is_partial: bool) -> list[str]:
    """What part the live map shows, and whether it is the final map's equal."""
    session, area, said = pipeline.session, pipeline.area, []
    if session and not is_in_sight:
        said.append(tr("The image is out of view."))
    elif area and is_partial:
        text = tr("Mapped: the dashed {1:,} x {0:,} pixels.")
        said.append(text.format(*area.shape))
    if session and session.is_draft and pipeline.map:
        if pipeline.background.step:
            text = tr("A draft, until all is measured ({0:.0f}%).")
            said.append(text.format(pipeline.background.percent))
        else:
            said.append(tr("A draft: the final map may differ."))
    return said


def confusion(score: Score | None, entries: Sequence[Entry]) -> str:
    """No overall figure: one from the samples falls as hard places are labelled and mended."""
    if score is None:
        return tr("Label each class in two places or more, to see which are confused.")
    names = [entry.name for entry in shown_classes(score.legend, entries)]
    pair = [names[at] for at in score.confused]
    lines = [
        tr("Most confused: {0} and {1}.").format(*pair) if pair else tr("No samples are confused.")
    ]
    if untested := [names[at] for at in score.untested]:
        listed = ", ".join(untested[:MOST_NAMED]) + ", …" * (len(untested) > MOST_NAMED)
        lines.append(tr("Too few samples to test: {0}.").format(listed))
    return "\n".join(lines)


def made(results: dict[str, Any]) -> str:
    """Where the map was saved, with a link to the report, as HTML."""
    link = html.escape(QUrl.fromLocalFile(results["REPORT"]).toString())
    saved = html.escape(tr("Saved as {0}.").format(Path(results["OUTPUT"]).name))
    return f'{saved} <a href="{link}">{tr("Open the report")}</a>'
