"""Runs the default Train and Classify on small made-up images, so that its kernels get cached."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..arrays import Planes
from ..files.grid import Grid
from ..files.outputs import Outputs
from ..files.rasters.single_file import FileOutput
from ..files.rasters.source import RasterSource
from ..image import Window
from ..progress import SILENT
from .steps.maps import MapPaths
from .steps.run import Resources
from .train_classify import TrainingJob, train_and_classify

SIDE, PATCH = 96, 12
CASES = (
    ("uint16", 4, SIDE, 0),
    ("uint8", 3, SIDE, 0),
    ("uint8", 1, SIDE, 0),
    ("int16", 7, SIDE, 0),
    ("float32", 4, SIDE, 0),
    ("uint16", 4, 6 * SIDE, 64),
)
"""The images to compile for: type, bands, side and budget. The last one is worked in tiles."""


def warm_up(show: Callable[[float], object]) -> None:
    """Compile the kernels, and tell `show` the fraction done. The first case compiles most."""
    with tempfile.TemporaryDirectory() as name:
        for done, (dtype, bands, side, budget) in enumerate(CASES, len(CASES) + 1):
            folder = Path(name, str(done))
            folder.mkdir()
            image, labels = _made_up(bands, side)
            job = TrainingJob(
                _written(folder / "image.tif", image.astype(dtype)),
                _written(folder / "labels.tif", labels),
                MapPaths(str(folder / "map.tif"), str(folder / "confidence.tif")),
                report=str(folder / "report.html") if not budget else "",
                resources=Resources(budget),
            )
            train_and_classify(job, SILENT)
            show(done / (2 * len(CASES)))


def _made_up(bands: int, side: int) -> tuple[Planes, Planes]:
    """Make noisy patches of three classes with some nodata, and labels in the middle of a few."""
    rows, columns = np.indices((side, side))
    classes = (rows // PATCH + columns // PATCH) % 3 + 1
    noise = np.random.default_rng(0).random((bands, side, side)) * 60
    image = classes * np.linspace(20, 50, bands)[:, None, None] + noise
    image[:, :3, :5] = 0
    drawn = (rows % PATCH // 4 == 1) & (columns % PATCH // 4 == 1) & (rows + columns < SIDE)
    return image, (classes * drawn).astype(np.uint8)[None]


def _written(path: Path, values: Planes) -> RasterSource:
    extent = Window(0, 0, *values.shape[1:])
    grid, names = Grid(extent, (0, 10, 0, 0, 0, -10), ""), [""] * len(values)
    with Outputs() as outputs:
        output = FileOutput(outputs, str(path))
        with output.writing(grid, names, values.dtype.name, 0, 1, SILENT):
            output.write(0, extent, values)
        output.finish(SILENT)
    return RasterSource(str(path))
