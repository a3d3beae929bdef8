"""What every job has: resources, opened inputs, staged outputs, and a record of its warnings."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Union

from .... import __version__
from ...engine.checkpoints import SUFFIX, Checkpoints
from ...engine.records import fingerprint
from ...engine.runner import Runner
from ...errors import Cancelled, Message, ProfileError
from ...files.bindings import block_cache
from ...files.grid import Grid
from ...files.outputs import Outputs
from ...files.rasters.aligned import on_grid
from ...files.rasters.in_parts import PartsOutput
from ...files.rasters.metadata import read_styles
from ...files.rasters.single_file import FileOutput
from ...files.rasters.source import RasterImage, RasterSource
from ...files.rasters.stamps import stamps
from ...files.rasters.writer import RasterOutput
from ...files.vectors.shapes import ShapeLabels, ShapeSource
from ...jit import announcing_compilation
from ...progress import Progress
from ...samples.labels import ImageLabels, Labels
from .time_left import TimeLeft

PARTS_ADVICE = Message(
    "If this long run is stopped, all of it is lost.",
    "With an output whose name ends in .vrt it is written in parts, and the same command finishes "
    "it after a stop.",
)

LabelSource = Union[RasterSource, Callable[[Progress], ShapeSource]]
"""A label raster, or a function that reads features."""


class Resources(NamedTuple):
    """A run's memory budget, 0 for half of the computer's, and its Dask scheduler, if any."""

    memory_mb: int = 0
    scheduler: str = ""


AUTOMATIC = Resources()


@dataclass
class Run:
    """One job while it runs: its runner and log, the inputs that it opens, and its outputs."""

    runner: Runner
    progress: Progress
    warnings: list[str]
    outputs: Outputs
    _time_left: TimeLeft
    _facts: list[object] = field(default_factory=list)
    _files: list[str] = field(default_factory=list)

    def depends_on(self, *facts: object) -> None:
        """Note facts that decide the result, so that no run with other ones is resumed.

        Their order counts, which tells a raster that is a mask from the same one as samples.
        """
        self._facts += facts

    def allow_resuming(self, *settings: object, files: Iterable[str] = ()) -> None:
        """Let outputs in parts go on from a stopped run with the same inputs and `settings`.

        Call it once all inputs are open. `files` are any more on which the result depends.
        """
        folders = self.outputs.parts_folders
        if not folders:
            self._time_left.advice = PARTS_ADVICE
            return
        stamped = stamps([*files, *self._files])
        key = self.outputs.key = fingerprint(__version__, settings, self._facts, stamped)
        self.outputs.is_resumable = True
        self.runner.checkpoints = Checkpoints(folders[0].path, key)
        keys = {file.name[: len(key)] for file in folders[0].files() if file.suffix == SUFFIX}
        if key in keys:
            self.progress.info(
                f"Going on with the stopped run in {folders[0].path.name}. What it had finished is "
                "kept."
            )
        elif keys:
            self.progress.info(
                f"Starting afresh, since the stopped run in {folders[0].path.name} had other "
                "inputs, samples or settings, or another version. Its files go when this one ends."
            )

    def raster(
        self, source: RasterSource, data_bands: Sequence[int] = (), raw: bool = False
    ) -> RasterImage:
        """Open a raster as an input of this run. See RasterImage for the arguments."""
        image = RasterImage(source, self.progress, data_bands, raw)
        self.runner.at_end(image.close)
        self.outputs.protect(image.files)
        self.depends_on(image.reading_facts, image.bad_bands)
        self._files += image.files
        return image

    def labels(self, source: LabelSource, grid: Grid, zero_is_class: bool = False) -> Labels:
        """Open samples on a grid. A raster's 0 is also a class if it declares a nodata value."""
        quiet = self.progress.still
        if not isinstance(source, RasterSource):
            return ShapeLabels(self.shapes(source), grid, quiet)
        image = self.raster(source, raw=True)
        aligned = on_grid(image, grid, quiet)
        zero_is_class = zero_is_class or image.declares_nodata
        styles = read_styles(image)
        self.depends_on("labels", zero_is_class, styles)
        return ImageLabels(aligned, image.name, zero_is_class, quiet, styles)

    def shapes(self, read: Callable[[Progress], ShapeSource]) -> ShapeSource:
        """Read features as an input of this run."""
        source = read(self.progress.still)
        self.outputs.protect(source.files)
        self.depends_on(source.shapes, source.styles)
        return source

    def raster_output(self, path: str) -> RasterOutput:
        """Check a place for a raster. One whose name ends in .vrt is written in parts."""
        kind = PartsOutput if Path(path).suffix.lower() == ".vrt" else FileOutput
        return kind(self.outputs, path)

    def optional_raster(self, path: str) -> RasterOutput | None:
        return self.raster_output(path) if path else None

    def file_output(self, path: str) -> Path | None:
        """Check a place for a file, and return where to write it. An empty path gives None."""
        return self.outputs.stage(path) if path else None


@contextmanager
def running(resources: Resources, progress: Progress) -> Iterator[Run]:
    """Start a run, whose outputs move into place only if it neither fails nor is cancelled."""
    warnings: list[str] = []
    time_left = TimeLeft(progress.info)

    def warn(text: str) -> None:
        if text not in warnings:
            warnings.append(text)
            progress.warn(text)

    def show(fraction: float) -> None:
        progress.show(fraction)
        time_left.update(fraction)

    outputs = Outputs()
    try:
        with (
            outputs,
            Runner(*resources) as runner,
            block_cache(runner.cache_bytes),
            announcing_compilation(progress) as watched,
        ):
            yield Run(runner, replace(watched, warn=warn, show=show), warnings, outputs, time_left)
            progress.advance(1)
    except Cancelled:
        if outputs.is_resumable and (folder := outputs.parts_folders[0].path).exists():
            progress.info(
                f"The work so far is kept in {folder.name}. The same command goes on from there."
            )
        raise
    except MemoryError as error:
        raise ProfileError(
            "The computer ran out of memory.",
            "Set MEMORY_MB to less than is free, or close programs.",
        ) from error
