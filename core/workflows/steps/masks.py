"""Where a map is wanted: inside MASK, and where quality bands see the ground."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...arrays import Mask
from ...errors import ProfileError
from ...files.grid import Grid
from ...files.products.cloud_masks import CODINGS, ClearSky, coding_of, named_coding
from ...files.rasters.aligned import on_grid
from ...files.rasters.preview import preview_patches
from ...files.rasters.source import RasterImage, RasterSource
from ...image import Image, Window
from ...samples.labels import Labels, windows
from .run import LabelSource, Run


class Area(Protocol):
    """Some pixels of a grid. Picklable, and safe to read from several threads."""

    def inside(self, window: Window) -> Mask: ...


@dataclass(frozen=True)
class _Polygons:
    labels: Labels

    def inside(self, window: Window) -> Mask:
        block = self.labels.read(window)
        return np.zeros(window.shape, bool) if block is None else block.codes >= 0


@dataclass(frozen=True)
class _NotZero:
    image: Image

    def inside(self, window: Window) -> Mask:
        values, valid = self.image.read(window, [0])[0]
        return np.asarray(valid & (values != 0))


def open_area(run: Run, source: LabelSource, grid: Grid) -> Area:
    """Inside polygons, where a quality band is clear, or where another raster is not 0."""
    area: Area
    if isinstance(source, RasterSource):
        file = run.raster(source, raw=True)
        area = named_sky(run, file, 1, grid) or _NotZero(on_grid(file, grid, run.progress))
    else:
        area = _Polygons(run.labels(source, grid))
    if not _has_pixels(run, area, grid):
        raise ProfileError("MASK covers no pixel of the image. Check the layer and its CRS.")
    return area


def named_sky(run: Run, file: RasterImage, number: int, grid: Grid) -> ClearSky | None:
    """If the band has both the name and the values of a quality band."""
    named = coding_by_name(file, number)
    if named is None:
        return None
    codes = _codes(run, file, number)
    coding = coding_of(preview_patches(codes, codes.indices([number]), run.progress)[0], named)
    return _sky(run, codes, number, coding, grid) if coding else None


def chosen_sky(run: Run, file: RasterImage, number: int, coding: str, grid: Grid) -> ClearSky:
    """The band that the user calls a quality band."""
    if number not in (*file.numbers, *file.alpha_bands):
        raise ProfileError(
            f"{file.name} has no band {number}. Choose QUALITY_BAND from 1 to {file.numbers[-1]}."
        )
    codes = _codes(run, file, number)
    seen = preview_patches(codes, codes.indices([number]), run.progress)[0]
    known = coding if coding in CODINGS else coding_of(seen, coding_by_name(codes, number))
    if known is None:
        raise ProfileError(
            f"Neither the name nor the values of band {number} of {file.name} tell how it marks "
            "clouds. Check that it is the quality band, and choose QUALITY_KIND."
        )
    return _sky(run, codes, number, known, grid)


def coding_by_name(file: RasterImage, number: int) -> str | None:
    band_name = file.bands[file.numbers.index(number)].name if number in file.numbers else ""
    return named_coding(band_name, file.name if len(file.bands) == 1 else "")


def _codes(run: Run, file: RasterImage, number: int) -> RasterImage:
    """A stack's nodata value is often 0, which in a quality band may mean clear."""
    source = replace(file.source, nodata=(), extra_nodata={}, ignored_nodata=(number,))
    return run.raster(source, [number], raw=True)


def _sky(run: Run, codes: RasterImage, number: int, coding: str, grid: Grid) -> ClearSky:
    image = on_grid(codes.unscaled(), grid, run.progress)
    sky, label = ClearSky(image, codes.indices([number])[0], coding), CODINGS[coding]
    if not _has_pixels(run, sky, grid):
        raise ProfileError(
            f"Read as {label.title}, band {number} of {codes.name} calls no pixel clear. Choose "
            "another QUALITY_KIND, or a clearer image."
        )
    share = 1 - sky.among(preview_patches(image, [sky.band], run.progress)[0]).mean()
    (run.progress.warn if share > 0.5 else run.progress.info)(
        f"Band {number} of {codes.name} is read as {label.title} and serves as a mask: "
        f"{label.hidden} are left out, roughly {share:.0%} of the image."
    )
    return sky


def _has_pixels(run: Run, area: Area, grid: Grid) -> bool:
    return any(area.inside(window).any() for window in windows(grid.extent, run.progress.still))
