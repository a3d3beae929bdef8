"""One scene's bands and clear pixels, on any grid."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, islice
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Plane
from ..files.grid import Grid
from ..files.products.cloud_masks import ClearImage, ClearSky
from ..files.products.names import SPECTRAL_BANDS
from ..files.rasters.aligned import NOTABLY_FINER, AlignedImage, coarsening
from ..files.rasters.borders import border_value
from ..files.rasters.footprints import overlap
from ..files.rasters.preview import preview_patches, spread_windows
from ..files.rasters.source import RasterImage
from ..image import Image, ImageView, Pixels, StackedImage, Window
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
        self.files = list(scene.sky.opened if scene.sky else ())
        self._names = names
        self._sources = []
        for group in _band_groups(scene, names):
            self.files += group.files
            self._sources.append((_on_grid(group.image, group.grid, grid), group.names))

    def close(self) -> None:
        for file in self.files:
            file.close()

    def clear(self, window: Window) -> Mask:
        """Where the mask, if there is one, sees the ground."""
        return self._sky.inside(window) if self._sky else np.ones(window.shape, bool)

    def read(self, window: Window) -> tuple[list[Plane], Mask]:
        """The bands, and where all of them have a value."""
        planes, valid = {}, np.ones(window.shape, bool)
        for image, names in self._sources:
            for name, pixels in zip(names, image.read(window, range(len(names)))):
                planes[name] = pixels.values
                valid &= pixels.valid
        return [planes[name] for name in self._names], valid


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


def undeclared_border(scene: DatedScene, names: Sequence[str], progress: Progress) -> float | None:
    """The value of what looks like missing data at the edge, where the mask calls it clear."""
    image, grid, *_ = next(_band_groups(scene, names))
    if scene.sky:
        image = ClearImage(image, (ClearSky(_on_grid(scene.sky.flags, scene.sky.grid, grid)),))
    return border_value(preview_patches(image, range(len(image.bands)), progress))


class _BandGroup(NamedTuple):
    """Bands on one `grid` as one `image` of stored values, and the `files` that it reads."""

    image: Image
    grid: Grid
    names: list[str]
    files: tuple[RasterImage, ...]


def _band_groups(scene: DatedScene, names: Sequence[str]) -> Iterator[_BandGroup]:
    """The spectral bands are kept apart, as only they have the sensor's fill values."""
    groups = defaultdict(list)
    for name in names:
        groups[scene.band(name).image.grid, name in SPECTRAL_BANDS].append(name)
    for (grid, is_spectral), alike in groups.items():
        # Bands of one file are read at once, since they may share its blocks.
        files = tuple(
            file.unscaled().with_bands([band.position for band in bands])
            for file, bands in groupby(map(scene.band, alike), lambda band: band.image)
        )
        image: Image = StackedImage(files)
        if scene.sensor and is_spectral:
            _, offset = scene.scaling(alike[0]) or (1, 0)
            may_be_clipped = scene.sensor.clips_at_zero or image.bands[0].dtype.startswith("float")
            image = _WithoutFill(image, scene.sensor.fills, may_be_clipped and not offset)
        yield _BandGroup(image, grid, alike, files)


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

    If `zero_is_black`, dark water is truly 0 in some bands, so 0 is fill only where all hold it.
    """

    fills: tuple[int, ...]
    zero_is_black: bool

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        result = self.image.read(window, bands)
        low = np.min([pixels.values.min() for pixels in result])
        high = np.max([pixels.values.max() for pixels in result])
        for fill in self.fills:
            if fill < low or fill > high:  # As in most windows, and quicker to find out.
                continue
            is_data = [pixels.values != fill for pixels in result]
            if fill == 0 and self.zero_is_black:
                is_data = [np.logical_or.reduce(is_data)] * len(result)
            for (_, valid), has_data in zip(result, is_data):
                valid &= has_data
        return result
