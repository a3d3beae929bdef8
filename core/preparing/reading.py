"""One scene's bands and clear pixels, on any grid."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ..arrays import Array, Mask, Plane
from ..files.grid import Grid
from ..files.products.cloud_masks import ClearSky
from ..files.products.names import SPECTRAL_BANDS
from ..files.rasters.aligned import NOTABLY_FINER, AlignedImage, coarsening
from ..files.rasters.footprints import overlap
from ..files.rasters.preview import spread_windows
from ..files.rasters.source import RasterImage
from ..image import Image, ImageView, Pixels, Window
from ..progress import Progress
from .scenes import DatedScene

PATCH, PATCHES_A_SIDE = 128, 5
SEARCH_SIDE = 512


class SceneReader:
    """Reads the stored values of the bands so named. It can be sent to a cluster's workers.

    `covered` is the window of the grid outside which the scene has no pixel, if it has any.
    `files` are those that it opens, and `scalings` turn its values into true ones.
    """

    def __init__(self, scene: DatedScene, names: Sequence[str], grid: Grid) -> None:
        bands = [scene.band(name) for name in names]
        self.scalings = [
            scene.scaling(name) or band.image.scalings[band.position] or (1.0, 0.0)
            for name, band in zip(names, bands)
        ]
        self.covered = overlap(scene.grid, grid)
        self._sky = scene.sky and ClearSky(_on_grid(scene.sky.flags, scene.sky.grid, grid))
        # Bands of one file are read together, since they may share its blocks.
        wanted: dict[tuple[RasterImage, tuple[int, ...]], dict[int, int]] = defaultdict(dict)
        for place, (name, band) in enumerate(zip(names, bands)):
            fills = scene.sensor.fills if scene.sensor and name in SPECTRAL_BANDS else ()
            wanted[band.image, fills][place] = band.position
        self.files = list(scene.sky.opened if scene.sky else ())
        self._sources = []
        for (file, fills), positions in wanted.items():
            self.files.append(file.unscaled())
            image = _WithoutFill(self.files[-1], fills)
            self._sources.append((_on_grid(image, file.grid, grid), positions))

    def close(self) -> None:
        for file in self.files:
            file.close()

    def clear(self, window: Window) -> Mask:
        """Where the mask, if there is one, sees the ground."""
        return self._sky.inside(window) if self._sky else np.ones(window.shape, bool)

    def read(self, window: Window) -> tuple[list[Plane], Mask]:
        """The bands, and where all of them have a value."""
        planes, valid = {}, np.ones(window.shape, bool)
        for image, positions in self._sources:
            for place, pixels in zip(positions, image.read(window, list(positions.values()))):
                planes[place] = pixels.values
                valid &= pixels.valid
        return [planes[place] for place in sorted(planes)], valid


def sampled(scene: DatedScene, names: Sequence[str], progress: Progress) -> Iterator[list[Array]]:
    """The stored values of the clear pixels in each of some patches that has any.

    If the patches have none, as in an export of small fields, the whole scene is searched.
    """
    grid = scene.band(names[0]).image.grid
    reader = SceneReader(scene, names, grid)

    def clear_values(windows: Iterable[Window]) -> Iterator[list[Array]]:
        for window in windows:
            progress.check()
            if (usable := reader.clear(window)).any():
                planes, valid = reader.read(window)
                if (usable := usable & valid).any():
                    yield [plane[usable] for plane in planes]

    spread = [
        _within_one_block(patch)
        for row in spread_windows(grid.extent, PATCH, PATCHES_A_SIDE)
        for patch in row
    ]
    middle = len(spread) // 2  # A scene's corners are often empty.
    found = clear_values(spread[middle:] + spread[:middle])
    if first := next(found, None):
        return chain([first], found)
    return islice(clear_values(grid.extent.split(SEARCH_SIDE, SEARCH_SIDE)), len(spread))


def _within_one_block(patch: Window) -> Window:
    """Moved to a multiple of PATCH, as one across a corner of a file's blocks decodes four."""
    up, back = patch.top % PATCH, patch.left % PATCH
    return Window(patch.top - up, patch.left - back, patch.bottom - up, patch.right - back)


def _on_grid(image: Image, source: Grid, grid: Grid) -> Image:
    if source.matches(grid):
        return image
    return AlignedImage(image, source, grid, averaged=coarsening(source, grid) > NOTABLY_FINER)


@dataclass(frozen=True)
class _WithoutFill(ImageView):
    """A product's fill values are nodata, which its files often do not declare.

    In floats, which were worked on since, one band may truly be 0. There all bands must be fill.
    """

    fills: tuple[int, ...]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        result = self.image.read(window, bands)
        low = np.min([pixels.values.min() for pixels in result])
        high = np.max([pixels.values.max() for pixels in result])
        for fill in self.fills:
            if fill < low or fill > high:  # As in most windows, and quicker to find out.
                continue
            is_data = [pixels.values != fill for pixels in result]
            if result[0].values.dtype.kind == "f":
                is_data = [np.logical_or.reduce(is_data)] * len(result)
            for (_, valid), has_data in zip(result, is_data):
                valid &= has_data
        return result
