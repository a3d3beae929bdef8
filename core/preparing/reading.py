"""One scene's bands and clear pixels, on any grid, read as its rows say."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, islice
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Plane
from ..errors import ProfileError
from ..files.grid import Grid
from ..files.products.cloud_codings import CODINGS, parse_clear
from ..files.products.cloud_masks import ClearImage, CloudMask
from ..files.products.cloud_readings import Reading
from ..files.products.metadata import cloud_polygons, read_text
from ..files.rasters.aligned import NOTABLY_FINER, AlignedImage, coarsening
from ..files.rasters.borders import border_value
from ..files.rasters.footprints import nominal_metres, overlap
from ..files.rasters.nodata import equal_to_typed
from ..files.rasters.preview import preview_patches
from ..files.rasters.quality_bands import QualityBand, spread_within
from ..files.rasters.source import RasterImage
from ..files.secrets import short_name
from ..files.vectors.outlines import OutsidePolygons
from ..image import Image, ImageView, Pixels, StackedImage, Window
from ..progress import SILENT, Progress
from .rows import Row
from .scenes import Scene

PATCH, PATCHES_A_SIDE = 128, 5
SEARCH_SIDE = 512


class SceneReader:
    """Reads some bands and the masks of one scene on a grid. It can be sent to a cluster.

    `covered` is the window of the grid outside which the scene has no pixel, if it has any.
    `files` are those that it opens, and `scalings` turn its values into true ones. It `avoids_snow`
    unless the user's own rule says what is clear.
    """

    def __init__(self, scene: Scene, names: Sequence[str], grid: Grid) -> None:
        self.scalings = [scene.bands[name].scaling for name in names]
        self.covered = overlap(scene.grid, grid)
        self.extent, self.pixel_metres = grid.extent, nominal_metres(grid)
        self._cloud_masks = list(_cloud_masks(scene, grid))
        self.files = [mask.file for mask in self._cloud_masks if mask.file]
        self.avoids_snow = all(mask.row.clear in CODINGS for mask in scene.masks)
        self._names = names
        self._sources = []
        for group in _band_groups(scene, names):
            self.files += group.files
            self._sources.append((_on_grid(group.image, group.grid, grid), group.names))

    def close(self) -> None:
        for file in self.files:
            file.close()

    def clear_pixels(self, window: Window) -> tuple[Mask, Mask]:
        """Read where the masks, if there are any, see the ground, and where it is free of snow."""
        clear = snow_free = np.ones(window.shape, bool)
        for mask in self._cloud_masks:
            masks = mask.clear.masks(window, [0, 1] if mask.tells_snow else [0])
            clear = clear & masks[0]
            if mask.tells_snow:
                snow_free = snow_free & masks[1]
        return clear, snow_free

    def read(self, window: Window) -> tuple[list[Plane], Mask]:
        """Read the bands, and where all of them have a value."""
        planes, valid = {}, np.ones(window.shape, bool)
        for image, names in self._sources:
            for name, pixels in zip(names, image.read(window, range(len(names)))):
                planes[name] = pixels.values
                valid &= pixels.valid
        return [planes[name] for name in self._names], valid

    def clear_values(self, window: Window, wanted: Mask | bool = True) -> list[Array] | None:
        """Read each band's stored values at the wanted pixels that are clear, if there are any."""
        if (usable := wanted & self.clear_pixels(window)[0]).any():
            planes, valid = self.read(window)
            if (usable := usable & valid).any():
                return [plane[usable] for plane in planes]
        return None


def reading_of(row: Row) -> Reading | None:
    """Make the reading that a mask's row states, if it states one."""
    if coding := CODINGS.get(row.clear):
        return Reading(row.clear, coding.title, coding.hidden, coding.is_clear, row.scale or 1)
    rule = parse_clear(row.clear)
    return Reading("", f"clear at {rule}", "", rule, row.scale or 1) if rule else None


def sampled(scene: Scene, names: Sequence[str], progress: Progress) -> Iterator[list[Array]]:
    """Read the stored values of the clear pixels in each of some patches that has any.

    If the patches have none, as in an export of small fields, the whole scene is searched.
    """
    grid = scene.bands[names[0]].image.grid
    reader, part = SceneReader(scene, names, grid), scene.sampled_part(grid)

    def clear_values(windows: Iterable[Window]) -> Iterator[list[Array]]:
        try:
            for window in windows:
                progress.check()
                if values := reader.clear_values(window):
                    yield values
        finally:
            reader.close()

    spread = spread_within(part, PATCH, PATCHES_A_SIDE)
    if part == grid.extent:
        spread = list(map(_within_one_block, spread))
    middle = len(spread) // 2  # A scene's corners are often empty.
    found = clear_values(spread[middle:] + spread[:middle])
    if first := next(found, None):
        return chain([first], found)
    return islice(clear_values(part.split(SEARCH_SIDE, SEARCH_SIDE)), len(spread))


def undeclared_border(scene: Scene, names: Sequence[str], progress: Progress) -> float | None:
    """Find the value of what looks like missing data at the edge, where the mask calls it clear."""
    image, grid, *_ = next(_band_groups(scene, names))
    if cloud_masks := tuple(mask.clear for mask in _cloud_masks(scene, grid)):
        image = ClearImage(image, cloud_masks)
    return border_value(preview_patches(image, range(len(image.bands)), progress))


class _SceneMask(NamedTuple):
    """One mask on a grid, and the raster `file` that it reads, if it is one."""

    clear: CloudMask
    tells_snow: bool = False
    file: RasterImage | None = None


def _cloud_masks(scene: Scene, grid: Grid) -> Iterator[_SceneMask]:
    for mask in scene.masks:
        if reading := reading_of(mask.row):
            band = QualityBand(mask.image, mask.row.band, SILENT)
            mask.image.close()
            kind = reading.kind or (band.named[0] if len(band.named) == 1 else "")
            if kind and CODINGS[kind].is_snow:
                reading = reading._replace(snow_kind=kind)
            flags = _on_grid(band.flags(reading), band.file.grid, grid)
            yield _SceneMask(CloudMask(flags), bool(reading.snow_kind), band.file)
    for row in scene.polygons:
        text = read_text(row.file)
        if "Mask>" not in text[-100:]:
            raise ProfileError(
                f"{short_name(row.file)} is cut short.", "Download the product again."
            )
        outside = OutsidePolygons.of(cloud_polygons(text), scene.grid)
        yield _SceneMask(CloudMask(_on_grid(outside, scene.grid, grid)))


class _BandGroup(NamedTuple):
    """Bands on one `grid` as one `image` of stored values, and the `files` that it reads."""

    image: Image
    grid: Grid
    names: list[str]
    files: tuple[RasterImage, ...]


def _band_groups(scene: Scene, names: Sequence[str]) -> Iterator[_BandGroup]:
    """Group the bands that have one grid and the same nodata values."""
    groups = defaultdict(list)
    for name in names:
        band = scene.bands[name]
        groups[band.image.grid, band.row.nodata, band.row.shared_nodata].append(name)
    for (grid, nodata, shared), alike in groups.items():
        bands = [scene.bands[name] for name in alike]
        # Bands of one file are read at once, since they may share its blocks.
        files = tuple(
            file.unscaled().with_bands([band.position for band in of_file])
            for file, of_file in groupby(bands, lambda band: band.image)
        )
        image: Image = StackedImage(files)
        if nodata or shared:
            others = [at for at in (*scene.bands.values(), *scene.witnesses) if at not in bands]
            witnesses = tuple(
                other.image.unscaled().with_bands([other.position])
                for other in others
                if other.row.shared_nodata and any(other.image is at.image for at in bands)
            )
            declared = bands[0].image.scalings[bands[0].position]
            image = _WithoutNodata(image, nodata, shared, declared, StackedImage(witnesses))
        yield _BandGroup(image, grid, alike, files)


def _within_one_block(patch: Window) -> Window:
    """Move a patch to a multiple of PATCH, as one across a corner of four blocks decodes all."""
    up, back = patch.top % PATCH, patch.left % PATCH
    return Window(patch.top - up, patch.left - back, patch.bottom - up, patch.right - back)


def _on_grid(image: Image, source: Grid, grid: Grid) -> Image:
    if source.matches(grid):
        return image
    return AlignedImage(image, source, grid, averaged=coarsening(source, grid) > NOTABLY_FINER)


@dataclass(frozen=True)
class _WithoutNodata(ImageView):
    """An image that lacks the `nodata` values in each band, and the `shared` where all hold one.

    The `witnesses` must hold it too. They are only read where the image's own bands all do.
    """

    nodata: tuple[float, ...]
    shared: tuple[float, ...]
    declared: tuple[float, float] | None
    witnesses: StackedImage

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        result = self.image.read(window, bands)
        low = np.min([pixels.values.min() for pixels in result])
        high = np.max([pixels.values.max() for pixels in result])
        for value in (*self.nodata, *self.shared):
            if _is_plain(value) and (value < low or value > high):  # As in most windows.
                continue
            is_data = [self._differs(values, value) for values, _ in result]
            if value not in self.nodata:
                anywhere = np.logical_or.reduce(is_data)
                if not anywhere.all():
                    others = self.witnesses.read(window, range(len(self.witnesses.bands)))
                    for values, valid in others:
                        anywhere |= valid & self._differs(values, value)
                is_data = [anywhere] * len(result)
            for (_, valid), has_data in zip(result, is_data):
                valid &= has_data
        return result

    def _differs(self, values: Plane, value: float) -> Mask:
        if _is_plain(value) and not self.declared:
            return np.asarray(values != value)
        return ~equal_to_typed(values, value, self.declared)


def _is_plain(value: float) -> bool:
    """Whether a value is a whole number that every type of band holds exactly, if at all."""
    return value % 1 == 0 and abs(value) < 1 << 24
