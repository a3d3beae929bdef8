"""Opens files or a folder: an image as it is, tiles once joined, and products once prepared."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsProviderRegistry, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QInputDialog

from ..algorithms.support.base import tr
from ..core.files.products.cloud_codings import QUALITY_KINDS
from ..core.files.products.cloud_readings import Reading
from ..core.files.products.identity import is_product
from ..core.preparing.table_file import is_table
from ..core.progress import Progress
from ..core.workflows.opening import CATALOGUE_NAMES, are_tiles
from ..core.workflows.prepare import cloud_choices
from . import image_files
from .inputs import Inputs
from .runs import AlgorithmRun, Runs, SeriesResults
from .samples.sample_files import free_path, free_path_beside
from .tasks import Step, Worker
from .widgets.fetch_dialog import FetchDialog
from .widgets.form import Form


class Opening(QObject):
    """Opens or fetches an image. `changed` says that it has begun or ceased to look at files."""

    changed = pyqtSignal()

    def __init__(self, iface: Any, form: Form, inputs: Inputs, runs: Runs) -> None:
        super().__init__(inputs)
        self.worker = Worker(self)
        self._iface, self._form, self._inputs, self._runs = iface, form, inputs, runs
        self.worker.ended.connect(self.changed)
        self._fetching: FetchDialog | None = None
        form.fetch.clicked.connect(self._ask_catalogue)
        form.browse.clicked.connect(self._ask_files)
        form.browse_folder.clicked.connect(self._ask_folder)

    def _ask_files(self) -> None:
        title = tr("Open an image, its band files, its tiles, or satellite products")
        kinds = QgsProviderRegistry.instance().fileRasterFilters()
        if paths := QFileDialog.getOpenFileNames(self._form, title, _home(), kinds)[0]:
            self._open(paths)

    def _ask_folder(self) -> None:
        title = tr("Open a folder of tiles or of satellite products")
        if path := QFileDialog.getExistingDirectory(self._form, title, _home()):
            self._open([path])

    def _ask_catalogue(self) -> None:
        if self._fetching is None:  # It is kept, so that a second try starts from the first.
            self._fetching = dialog = FetchDialog(CATALOGUE_NAMES, self._form)
            dialog.accepted.connect(lambda: self._fetch(dialog.parameters()))
        self._fetching.open()

    def _fetch(self, search: dict[str, str]) -> None:
        choices = self._inputs.choices
        if area := QgsProject.instance().mapLayer(choices.area):
            output = str(free_path(area, "image", (".tif", ".qml")))
            given = {**search, "MASK": choices.area, "MEMORY_MB": choices.memory_mb}
            run = AlgorithmRun("prepare", tr("Fetching the scenes"), given | {"OUTPUT": output})
            self._runs.start([run], partial(self._take_image, output))

    def _open(self, paths: list[str]) -> None:
        def look(progress: Progress) -> Any:
            """Return what to do next, on the main thread."""
            if any(map(is_table, paths)):
                return partial(self._prepare, paths, 0)
            if are_tiles(paths, progress):
                return partial(self._join, paths)
            if any(map(is_product, paths)):
                return partial(self._ask_coding, paths, cloud_choices(paths, progress))
            return partial(self._take_files, image_files.load(paths, progress))

        self.worker.stop()
        self.worker.want(Step("files", None, tr("Opening"), look, lambda then: then()))
        self.changed.emit()

    def _take_files(self, files: list[QgsRasterLayer]) -> None:
        if layers := image_files.add(self._iface, files):
            self._inputs.choose_image(layers[0], tuple(layer.id() for layer in layers[1:]))

    def _ask_coding(self, paths: list[str], readings: list[Reading]) -> None:
        """Prepare the products, first asking how their masks mark clouds if there are `readings`.

        There are some if the names of the cloud masks do not tell how to read them.
        """
        if not readings:
            self._prepare(paths, 0)
            return
        options = {
            tr("{0}, which masks {1:.0%}").format(reading.title, reading.share): reading.option
            for reading in readings
        } | {tr("Mask nothing"): QUALITY_KINDS.index("none")}
        question = QInputDialog(self._form, windowTitle=tr("Label and Map"))
        question.setLabelText(tr("How do the masks of these scenes mark clouds?"))
        question.setOption(QInputDialog.InputDialogOption.UseListViewForComboBoxItems)
        question.setComboBoxItems(list(options))
        question.textValueSelected.connect(lambda text: self._prepare(paths, options[text]))
        question.finished.connect(question.deleteLater)
        question.open()

    def _join(self, paths: list[str]) -> None:
        self._make_image(AlgorithmRun("mosaic", tr("Joining the tiles"), {}), paths, ".vrt")

    def _prepare(self, paths: list[str], coding: int) -> None:
        choices = self._inputs.choices
        given = {"MASK": choices.area, "QUALITY_KIND": coding, "MEMORY_MB": choices.memory_mb}
        parameters = {name: value for name, value in given.items() if value}
        run = AlgorithmRun("prepare", tr("Making one cloud-free image of the products"), parameters)
        self._make_image(run, paths, ".tif")

    def _make_image(self, run: AlgorithmRun, paths: list[str], ending: str) -> None:
        """Run an algorithm on files or a folder, and open the image that it makes."""
        first = Path(paths[0])
        name = first.stem if len(paths) == 1 else first.parent.name
        output = str(free_path_beside(paths[0], name, "image", (ending, ".qml")))
        inputs = {"FOLDER": paths[0]} if first.is_dir() else {"INPUTS": paths}
        run = run._replace(parameters={**run.parameters, **inputs, "OUTPUT": output})
        self._runs.start([run], partial(self._take_image, output))

    def _take_image(self, path: str, results: SeriesResults) -> None:
        if results:
            self._open([path])


def _home() -> str:
    return str(QgsProject.instance().homePath())
