"""What the panel says in each of its states."""

from __future__ import annotations

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QUrl

from ..algorithms.support.base import tr
from ..core.live.session import Round
from .layers.live_layer import shown_classes
from .pipeline import Pipeline
from .samples.classes import Entry

MOST_NAMED = 3


def first_steps(has_image: bool, has_layer: bool, entries: Sequence[Entry] | None) -> str:
    """What is missing for a map. `entries` are None without a class field."""
    labelled = [entry for entry in entries or () if entry.samples]
    if not has_image:
        return tr("Choose an image, or open one with the folder button.")
    if not has_layer:
        return tr("Press New to start a training layer, or choose one that you have.")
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


def accuracy(last: Round | None, entries: Sequence[Entry]) -> str:
    if last is None:
        return ""
    if last.score is None:
        return tr("Label each class in two places or more to see the accuracy.")
    names = [entry.name for entry in shown_classes(last.model.legend, entries)]
    lines = [tr("About {0:.0%} right in cross-validation.").format(last.score.accuracy)]
    if last.score.confused:
        lines.append(
            tr("Most confused: {0} and {1}.").format(*(names[at] for at in last.score.confused))
        )
    if untested := [names[at] for at in last.score.untested]:
        listed = ", ".join(untested[:MOST_NAMED]) + ", …" * (len(untested) > MOST_NAMED)
        lines.append(tr("Too few samples to test: {0}.").format(listed))
    return "\n".join(lines)


def made(results: dict[str, Any]) -> str:
    """Where the map was saved, with a link to the report, as HTML."""
    link = html.escape(QUrl.fromLocalFile(results["REPORT"]).toString())
    saved = html.escape(tr("Saved as {0}.").format(Path(results["OUTPUT"]).name))
    return f'{saved} <a href="{link}">{tr("Open the report")}</a>'
