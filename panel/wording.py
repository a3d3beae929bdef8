"""What the panel says in each of its states."""

from __future__ import annotations

import html
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QUrl

from ..algorithms.support.base import tr
from ..core.errors import first_few
from ..core.live.overview import Shift
from ..core.live.point_accuracy import PointAccuracy, ValidationPoint
from ..core.live.questions import Question
from ..core.live.scores import Score
from .choices import algorithm
from .job import Job
from .messages import setting_labels
from .pipeline import Pipeline
from .results import Record, beside
from .samples.classes import Entry, shown_classes


def first_steps(has_image: bool, entries: Sequence[Entry] | None) -> str:
    """Return what a map still needs. `entries` are None for a layer without a class field."""
    labelled = [entry for entry in entries or () if entry.samples]
    if not has_image:
        return tr(
            "Choose an image, or open one, its tiles or satellite products. To fetch one, choose "
            "a study area."
        )
    if entries is None:
        return tr("Choose the field that holds the classes.")
    if not entries:
        return tr("Name the classes that you see, such as water and forest.")
    if not labelled:
        return tr("Choose a class, and click an example of it on the image.")
    if len(labelled) == 1:
        return tr("Now label a second class, and the map appears.")
    return ""


def finishing(entries: Sequence[Entry]) -> str:
    """Say what Make the map does, after any classes that it cannot learn."""
    advice = tr("This saves the whole map, its polygons with hectares, and a report.")
    if lacking := [entry.name for entry in entries if not entry.samples]:
        warning = tr("Not mapped, for lack of a sample: {0}.").format(first_few(lacking))
        return f"{warning}\n{advice}"
    return advice


def tool_hint(tool: str) -> str:
    return {
        "region": tr("Click labels, right-click erases. The wheel sizes, Ctrl+wheel zooms."),
        "brush": tr("Drag paints, right-click erases. The wheel sizes, Ctrl+wheel zooms."),
        "polygon": tr("Click the corners, and right-click to finish."),
    }.get(tool, tr("Choose Region, Brush or Polygon to draw."))


def coverage(pipeline: Pipeline, is_in_sight: bool, is_partial: bool) -> list[str]:
    """Say what part the live map shows, and whether it is the final map's equal."""
    session, area, said = pipeline.session, pipeline.area, []
    if session and not is_in_sight:
        said.append(tr("The image is out of view."))
    elif area and is_partial:
        text = tr("Live map: the dashed {1:,} x {0:,} pixels.")
        if pipeline.coarse_map:
            text = tr("Live map: coarse outside the dashes.")
        said.append(text.format(*area.shape))
    if session and session.is_draft and pipeline.round and not session.can_join:
        said.append(tr("A draft: the final map may differ."))
    if pipeline.background.step and session:
        text = tr("A draft, until all is measured ({0:.0f}%).")
        if not session.can_join:
            text = tr("Measuring the whole image ({0:.0f}%).")
        said.append(text.format(_measured_percent(pipeline)))
    return said


def _measured_percent(pipeline: Pipeline) -> float:
    """Return how far the two passes over a large image are. The first is the quicker."""
    step, percent = pipeline.background.step, pipeline.background.percent
    if step and step.name == "join":
        return percent / 3
    has_joined = pipeline.session and not pipeline.session.is_draft
    return (100 + 2 * percent) / 3 if has_joined else percent


def question(asked: Question | None, number: int, entries: Sequence[Entry]) -> str:
    if asked is None:
        return tr("Looking for the next place…")
    if not asked.labelled:
        text = tr("Question {0:,}. Which class is in the small square? Press its key.")
        return text.format(number)
    names = {entry.key: entry.name for entry in entries}
    text = tr("This sample is labelled {0}, but the others say {1}. Which is it? Press its key.")
    return text.format(*(names.get(key, key) for key in (asked.labelled, asked.suggested)))


def shift(found: Shift, entries: Sequence[Entry]) -> str:
    names = [entry.name for entry in shown_classes(found.legend, entries)]
    text = tr("{0:.0%} of the map went from {1} to {2}.")
    return text.format(found.share, names[found.source], names[found.target])


def confusion(score: Score | None, entries: Sequence[Entry]) -> str:
    """Return lines on the most confused classes, and on those with too few samples to test.

    There is no overall figure: one from the samples falls as hard places are labelled and mended.
    """
    if score is None:
        return tr("Label each class in two places or more, to see which are confused.")
    names = [entry.name for entry in shown_classes(score.legend, entries)]
    pair = [names[at] for at in score.confused]
    lines = [
        tr("Most confused: {0} and {1}.").format(*pair) if pair else tr("No samples are confused.")
    ]
    if untested := [names[at] for at in score.untested]:
        lines.append(tr("Too few samples to test: {0}.").format(first_few(untested)))
    return "\n".join(lines)


def checking(points: Sequence[ValidationPoint], current: int | None, pipeline: Pipeline) -> str:
    if pipeline.points_path and pipeline.background.step:
        text = tr("The points are drawn once the whole image is measured ({0:.0f}%).")
        return text.format(_measured_percent(pipeline))
    if pipeline.points_path:
        return tr("Drawing points…")
    if not points:
        return tr(
            "Only random points tell how good the map is. Draw them, and give each its class with "
            "one key. You can stop at any time."
        )
    if current is not None:
        text = tr("Point {0:,} of {1:,}. Which class is in the small square? Press its key.")
        return text.format(current + 1, len(points))
    if pipeline.session is None:
        return tr("Reading the image…")
    return tr("No point on the map is left to check. They now score each correction.")


def accuracy(found: PointAccuracy | None, is_draft: bool) -> str:
    if found is None:
        return tr("Scoring the map on the checked points…")
    if found.estimate is None:
        return tr("Checked points: {0:,}. That is too few for an accuracy.").format(found.scored)
    value, _, _, low, high = map(float, found.estimate)
    text = (
        tr("{0} of the draft, from {1:,} points.")
        if is_draft
        else tr("{0}, from {1:,} checked points.")
    )
    return text.format(_figure(value, low, high), found.scored)


def too_narrow(pipeline: Pipeline) -> str:
    """Return a warning if the map has grown beyond the ground that the points were drawn on."""
    found, overview, whole = pipeline.accuracy, pipeline.overview, pipeline.whole
    if not (found and whole and overview and overview.is_whole):
        return ""
    share = found.share_covered(float(overview.areas.sum()), whole.unit)
    text = tr(
        "The points were drawn on {0:.0%} of this map or less, and their accuracy is of that part. "
        "For the whole map, choose New points."
    )
    return text.format(share) if share < 1 else ""


def made(path: Path, record: Record, is_current: bool) -> str:
    """Return the last final map's result, as HTML with a link to its report."""
    names = path.name, record.patches, beside(path, "_polygons.gpkg").name
    lines = [html.escape(tr("Saved as {0}, with {1:,} polygons in {2}.").format(*names))]
    if record.accuracy:
        lines.append(html.escape(f"{_figure(*record.accuracy)}."))
    address = html.escape(QUrl.fromLocalFile(str(beside(path, "_report.html"))).toString())
    lines.append(f'<a href="{address}">{html.escape(tr("Open the report"))}</a>')
    if not is_current:
        lines.append(f"<b>{html.escape(tr('Out of date: the work has changed since.'))}</b>")
    return "<br>".join(lines)


def settings(job: Job) -> dict[str, str]:
    """Return the job's settings for its report, by the panel's names for them."""
    choices, project = job.choices, QgsProject.instance()
    labels = setting_labels() | setting_labels("tidy") | setting_labels("accuracy")

    def names(*layer_ids: str) -> str:
        return ", ".join(layer.name() for layer in map(project.mapLayer, layer_ids) if layer)

    def option(parameter: str, index: int) -> str:
        return str(algorithm().parameterDefinition(parameter).options()[index])

    counts = ", ".join(f"{entry.name} {entry.samples:,}" for entry in job.entries)
    factors = (f"{entry.name} x {entry.favour:g}" for entry in job.entries if entry.favour != 1)
    coding, patch = choices.cloud_coding, choices.smallest_patch
    listed = {
        labels["INPUT"]: names(choices.image),
        labels["EXTRA"]: names(*choices.extras),
        labels["MASK"]: names(choices.area),
        labels["QUALITY"]: names(choices.cloud_file),
        labels["QUALITY_BAND"]: str(choices.cloud_band or ""),
        labels["QUALITY_KIND"]: option("QUALITY_KIND", coding) if coding else "",
        labels["CLEAR"]: choices.clear_values,
        labels["NODATA"]: choices.nodata,
        labels["TRAINING"]: f"{names(choices.samples)}: {counts}",
        labels["DETAIL"]: option("DETAIL", choices.detail),
        tr("More or less"): ", ".join(factors),
        labels["VALIDATION"]: names(choices.points),
        labels["MIN_AREA"]: tr("{0:,} pixels").format(patch) if patch else "",
        labels["CORRECTIONS"]: names(choices.fixes),
    }
    return {label: value for label, value in listed.items() if value}


def _figure(value: float, low: float, high: float) -> str:
    return tr("Accuracy {0:.1%} (95% interval {1:.0%} to {2:.0%})").format(value, low, high)
