"""What every job has: resources, opened inputs, staged outputs, and a record of its warnings."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Union

from ...engine.runner import Runner
from ...errors import ProfileError
from ...files.bindings import block_cache
from ...files.grid import Grid
from ...files.outputs import Outputs
from ...files.rasters.aligned import on_grid
from ...files.rasters.metadata import read_styles
from ...files.rasters.source import RasterImage, RasterSource
from ...files.rasters.writer import RasterOutput
from ...files.vectors.shapes import ShapeLabels, ShapeSource
from ...jit import announcing_compilation
from ...progress import Progress
from ...samples.labels import ImageLabels, Labels

LabelSource = Union[RasterSource, Callable[[Progress], ShapeSource]]
"""A label raster, or a function that reads features."""


class Resources(NamedTuple):
    memory_mb: int = 0
    scheduler: str = ""


AUTOMATIC = Resources()


@dataclass
class Run:
    runner: Runner
    progress: Progress
    warnings: list[str]
    outputs: Outputs
    _cleanup: ExitStack

    def raster(
        self, source: RasterSource, data_bands: Sequence[int] = (), raw: bool = False
    ) -> RasterImage:
        image = RasterImage(source, self.progress, data_bands, raw)
        self.close_at_end(image)
        self.outputs.protect(image.files)
        return image

    def close_at_end(self, image: RasterImage) -> None:
        self._cleanup.callback(image.close)

    def labels(self, source: LabelSource, grid: Grid, zero_is_class: bool = False) -> Labels:
        """A raster's 0 is also a class if the raster declares a nodata value."""
        quiet = self.progress.still
        if not isinstance(source, RasterSource):
            shapes = source(quiet)
            self.outputs.protect(shapes.files)
            return ShapeLabels(shapes, grid, quiet)
        image = self.raster(source, raw=True)
        aligned = on_grid(image, grid, quiet)
        zero_is_class = zero_is_class or image.declares_nodata
        return ImageLabels(aligned, image.name, zero_is_class, quiet, read_styles(image))

    def raster_output(self, path: str) -> RasterOutput | None:
        return RasterOutput(self.outputs, path) if path else None

    def file_output(self, path: str) -> Path | None:
        return self.outputs.stage(path) if path else None


@contextmanager
def running(resources: Resources, progress: Progress) -> Iterator[Run]:
    """Outputs move into place only if the block ends without an error or a cancellation."""
    warnings: list[str] = []

    def warn(text: str) -> None:
        if text not in warnings:
            warnings.append(text)
            progress.warn(text)

    try:
        with Outputs() as outputs, ExitStack() as cleanup:
            runner = cleanup.enter_context(Runner(*resources))
            cleanup.enter_context(block_cache(runner.cache_bytes))
            watched = cleanup.enter_context(announcing_compilation(progress))
            yield Run(runner, replace(watched, warn=warn), warnings, outputs, cleanup)
            progress.advance(1)
    except MemoryError as error:
        raise ProfileError(
            "The computer ran out of memory. Set MEMORY_MB to less than is free, or close programs."
        ) from error
