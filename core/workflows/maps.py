"""Writes a class map with its confidence and probabilities, and reads a map back."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.features import Features
from ..errors import ProfileError
from ..image import Window
from ..learning.model import Model
from ..learning.training import prediction
from ..progress import Progress
from ..rasters.aligned import on_grid
from ..rasters.grid import Grid
from ..rasters.metadata import write_legend
from ..rasters.source import RasterSource
from ..rasters.writer import RasterOutput
from ..reports.preview import preview_step
from ..samples.labels import Labels, labelled_blocks, windows
from ..samples.legend import UNLABELLED
from .run import LabelSource, Run


class MapPaths(NamedTuple):
    """Empty for a file that is not wanted."""

    classes: str
    confidence: str = ""
    probabilities: str = ""


class MapWriter:
    """Checks its paths and its mask at once, and writes later."""

    def __init__(self, run: Run, paths: MapPaths, grid: Grid, mask: LabelSource | None) -> None:
        self._run, self._grid = run, grid
        self.classes = RasterOutput(run.outputs, paths.classes)
        self._confidence = run.raster_output(paths.confidence)
        self._probabilities = run.raster_output(paths.probabilities)
        self._inside = _open_mask(run, mask, grid) if mask else None

    def write(self, features: Features, model: Model, progress: Progress) -> None:
        legend, threads = model.legend, self._run.runner.threads
        function = prediction(model.classifier, bool(self._confidence), bool(self._probabilities))
        shares = [
            (output, names, rows)
            for output, names, rows in (
                (self._confidence, ["confidence"], slice(1, 2)),
                (self._probabilities, legend.names, slice(2, None)),
            )
            if output
        ]
        with ExitStack() as files:
            files.enter_context(
                self.classes.writing(
                    self._grid, ["class"], legend.dtype, legend.nodata, threads, progress
                )
            )
            write_legend(self.classes, legend)
            for output, names, _ in shares:
                files.enter_context(
                    output.writing(self._grid, names, "float32", np.nan, threads, progress)
                )
            for window, result in features.map(function, progress):
                if self._inside:
                    result = np.where(self._inside(window), result, np.float32(np.nan))
                self.classes.write(0, window, legend.values_of(result[:1]))
                for output, _, rows in shares:
                    output.write(0, window, result[rows])

    def finish(self, progress: Progress) -> None:
        for output in filter(None, (self.classes, self._confidence, self._probabilities)):
            output.finish(progress)


class MapSurvey(NamedTuple):
    """A small copy of a map, and each class's area in `unit`."""

    preview: Array
    areas: Array
    unit: str


def survey_map(class_map: Labels, grid: Grid, side: int, progress: Progress) -> MapSurvey:
    step = preview_step(grid.extent, side)
    preview = np.full([-(-length // step) for length in grid.extent.shape], UNLABELLED, np.int16)
    areas, unit = np.zeros(len(class_map.legend.classes)), "pixels"
    for window, (codes, _) in labelled_blocks(class_map, progress):
        part = codes[-window.top % step :: step, -window.left % step :: step]
        top, left = -(-window.top // step), -(-window.left // step)
        preview[top : top + part.shape[0], left : left + part.shape[1]] = part
        weights = grid.hectares(window)
        if weights is not None:
            weights, unit = np.broadcast_to(weights[:, None], codes.shape)[codes >= 0], "ha"
        areas += np.bincount(codes[codes >= 0], weights, len(areas))
    return MapSurvey(preview, areas, unit)


def _open_mask(run: Run, source: LabelSource, grid: Grid) -> Callable[[Window], Array]:
    """Inside polygons, or where a raster's first band is neither nodata nor 0."""
    if not isinstance(source, RasterSource):
        labels = run.labels(source, grid)

        def inside(window: Window) -> Array:
            block = labels.read(window)
            return np.zeros(window.shape, bool) if block is None else block.codes >= 0

    else:
        image = on_grid(run.raster(source, raw=True), grid, run.progress)

        def inside(window: Window) -> Array:
            values, valid = image.read(window, [0])[0]
            return np.asarray(valid & (values != 0))

    if not any(inside(window).any() for window in windows(grid.extent, run.progress.still)):
        raise ProfileError("MASK covers no pixel of the image. Check the layer and its CRS.")
    return inside
