"""The Finish step: the final map, tidied and fixed, with its polygons and its report."""

from __future__ import annotations

import html
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..algorithms.support.base import tr
from ..algorithms.support.held_layers import layers_showing
from ..core.errors import ProfileError
from ..core.files.rasters.source import RasterSource
from ..core.progress import Progress
from ..core.reports.findings import says_nothing
from ..core.workflows.final_report import ReportJob, final_report
from ..core.workflows.steps.run import Resources
from . import wording
from .job import Job
from .layers.order import set_visible
from .messages import in_panel_words
from .results import RECORD_ENDING, Fingerprints, Record, beside, last_map
from .runs import MADE_BY, WARNINGS, AlgorithmRun, Runs, SeriesResults, loaded
from .samples import sample_files
from .samples.classes import favour_text
from .samples.points import LABEL_FIELD
from .widgets.form import FINISH_STEP, Form
from .widgets.replacing import may_replace

ENDINGS = {
    "trainclassify": ("_untidied.tif", "_untidied.vrt", "_untidied.qml", ".apmodel"),
    "tidy": (".qml", "_polygons.gpkg"),
    "report": ("_report.html", "_report.csv"),
}
"""The endings of the files that each run writes beside the final map."""

LONG_MAP_PIXELS = 25_000_000
"""The size above which a map takes minutes, and is made in parts so that it can be resumed."""


class Finishing(QObject):
    """Makes the final map, and shows the last one's result and whether it is out of date."""

    told = pyqtSignal(str)

    def __init__(self, form: Form, job: Job, runs: Runs) -> None:
        super().__init__(job)
        self._form, self._job, self._runs = form, job, runs
        self.result_timer = QTimer(self, singleShot=True, interval=0, timeout=self._show_result)
        form.make.clicked.connect(self._make)
        job.chosen.connect(self._follow_choices)
        for signal in job.changed, runs.changed, form.steps.currentChanged:
            signal.connect(lambda *_: self.result_timer.start())

    def uncover(self) -> None:
        """Hide the final maps, which would cover the work that follows them."""
        for layer in QgsProject.instance().mapLayers().values():
            if layer.customProperty(MADE_BY) == "tidy":
                set_visible(layer, False)

    def close(self) -> None:
        self.result_timer.stop()

    def _follow_choices(self, old: Any) -> None:
        choices = self._job.choices
        if (choices.image, choices.output) != (old.image, old.output):
            path = last_map(self._job) or (self._job.layer_of("image") and self._usual_path())
            self._form.output.setFilePath(str(path or ""))

    def _show_result(self) -> None:
        path = last_map(self._job)
        is_in_sight = self._form.steps.currentIndex() == FINISH_STEP and not self._runs.current
        said = self._result(path) if path and is_in_sight else ""
        self._form.result.setText(said)
        self._form.result.setVisible(bool(said))

    def _result(self, path: Path) -> str:
        """Return, as HTML, what became of the last final map."""
        if beside(path, "_untidied.parts").is_dir() and not beside(path, "_untidied.vrt").exists():
            return html.escape(tr("The last run was stopped. Make the map goes on with it."))
        record = Record.of(path)
        if not (path.exists() and record.fingerprints.finished):
            return ""
        is_current = record.fingerprints.finished == Fingerprints.of(self._job).finished
        return wording.made(path, record, is_current)

    def _untidied(self, path: Path) -> Path:
        image = self._job.layer_of("image")
        is_long = image.width() * image.height() > LONG_MAP_PIXELS
        return beside(path, "_untidied.vrt" if is_long else "_untidied.tif")

    def _make(self) -> None:
        job = self._job
        try:
            path = self._typed_path()
            record = Record.of(path)
            if not self._may_write(path, record):
                return
            self.told.emit("")
            self._form.fix.setChecked(False)
            job.save()
            runs = self._runs_for(path, record)
        except (ProfileError, OSError, ValueError) as error:  # The last two from an odd path.
            self.told.emit(str(error))
            return
        job.choose(job.choices._replace(output=str(path)))
        job.choices.store(QgsProject.instance())
        fingerprints = Fingerprints.of(job)
        is_there = all(map(record.is_as_written, (self._untidied(path), beside(path, ".apmodel"))))
        if is_there and fingerprints.classified == record.fingerprints.classified:
            del runs[0]  # Fixes, points and tidying do not change its map.
        self._form.result.hide()
        self._runs.start(runs, keep=partial(_keep, path, record, fingerprints))

    def _may_write(self, path: Path, record: Record) -> bool:
        """Refuse to replace an input, and ask before replacing what the panel did not write."""
        files = [file for run in ENDINGS for file in _files_of(path, run)]
        for layer in (layer for file in files for layer in layers_showing(str(file))):
            if layer.id() in self._job.choices.layer_ids:
                problem = tr("That would replace {0}, which the map is made from.")
                raise ProfileError(problem.format(layer.name()), tr("Choose another name."))
        if not record.stamps:
            files.append(beside(path, RECORD_ENDING))
        foreign = [file for file in files if file.exists() and not record.is_as_written(file)]
        return not foreign or may_replace(foreign, self._form)

    def _runs_for(self, path: Path, record: Record) -> list[AlgorithmRun]:
        choices, untidied = self._job.choices, str(self._untidied(path))
        classifying = choices.parameters() | {
            "FAVOUR": favour_text(self._job.entries),
            "OUTPUT": untidied,
            "MODEL": str(beside(path, ".apmodel")),
        }
        fixes = {"CORRECTIONS": choices.fixes, "CLASS_FIELD": sample_files.CLASS_FIELD}
        tidying = (fixes if choices.fixes else {}) | {
            "INPUT": untidied,
            "MIN_AREA": choices.smallest_patch,
            "MEMORY_MB": choices.memory_mb,
            "OUTPUT": loaded(path),
            "POLYGONS": loaded(beside(path, "_polygons.gpkg")),
        }
        return [
            AlgorithmRun(
                "trainclassify", tr("Making the map of the whole image"), classifying, is_quiet=True
            ),
            AlgorithmRun("tidy", tr("Tidying, and tracing the polygons"), tidying),
            AlgorithmRun(
                "report", tr("Writing the report"), {}, work=self._reporting(path, record)
            ),
        ]

    def _reporting(self, path: Path, record: Record) -> Callable[[SeriesResults, Progress], Any]:
        """Return the work of writing the report, on the job as it is now."""
        job, settings = self._job, wording.settings(self._job)
        is_checked = job.points and any(point.label is not None for point in job.points.points)
        points = job.choices.reference(LABEL_FIELD) if is_checked else None
        resources = Resources(job.choices.memory_mb)

        def work(results: SeriesResults, progress: Progress) -> dict[str, Any]:
            classified = results.get("trainclassify", {WARNINGS: record.warnings})
            report = ReportJob(
                source=RasterSource(str(path)),
                points=points,
                report=str(beside(path, "_report.html")),
                table=str(beside(path, "_report.csv")),
                settings=settings,
                warnings=[*classified[WARNINGS], *results["tidy"][WARNINGS]],
                worded=lambda text: in_panel_words(text, "accuracy").cause,
                resources=resources,
            )
            validation = final_report(report, progress)
            found = validation.adjusted.overall if validation and validation.adjusted else None
            if found is None or says_nothing(found):
                return {"accuracy": []}
            return {"accuracy": [float(found.value), float(found.low), float(found.high)]}

        return work

    def _usual_path(self) -> Path:
        endings = [ending for listed in ENDINGS.values() for ending in listed]
        image = self._job.layer_of("image")
        return sample_files.free_path(image, "map", [".tif", RECORD_ENDING, *endings])

    def _typed_path(self) -> Path:
        """Return the final map's path. A bare name goes beside the job's other files."""
        usual = self._usual_path()
        path = usual.parent / (self._form.output.filePath().strip() or usual)
        path = path if path.suffix else path.with_suffix(".tif")
        self._form.output.setFilePath(str(path))
        if not path.parent.is_dir():
            problem = tr("There is no folder {0}.").format(path.parent)
            raise ProfileError(problem, tr("Create it first, or choose another."))
        return path


def _keep(path: Path, record: Record, made_from: Fingerprints, results: SeriesResults) -> None:
    """Write down what the runs gave, even if one failed or the panel has closed, and show it."""
    if not results:
        return
    record = record.with_written(file for run in results for file in _files_of(path, run))
    record = record._replace(fingerprints=made_from._replace(finished=""))
    if "trainclassify" in results:
        record = record._replace(warnings=results["trainclassify"][WARNINGS])
    if tidied := results.get("tidy"):
        record = record._replace(patches=tidied["PATCHES"])
        for layer in layers_showing(tidied["OUTPUT"]) + layers_showing(tidied["POLYGONS"]):
            set_visible(layer, True)
    if "report" in results:
        record = record._replace(fingerprints=made_from, accuracy=results["report"]["accuracy"])
    with suppress(OSError):  # The map is whole without it, and the next run asks.
        record.write(path)


def _files_of(path: Path, run: str) -> list[Path]:
    files = [beside(path, ending) for ending in ENDINGS[run]]
    return [path, *files] if run == "tidy" else files
