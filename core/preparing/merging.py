"""Makes one window of the result from all scenes, and plans the windows within the budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Plane, Planes
from ..errors import ProfileError
from ..files.rasters.geotiff import BLOCK
from ..image import Window
from ..progress import Progress
from .compositing import interpolated, median, missing_value, put_missing, put_scaled
from .haze import hazy_dates, near_clouds, whole_cells
from .reading import SceneReader

LARGEST_SIDE = 1024
"""The largest side of a window: that of Sentinel-2's tiles in a file, so each is decoded once."""

MOST_STRIP_PIXELS = 1 << 22
MOST_OPEN_FILES = 200
"""The most files that merging keeps open. Some systems allow a program only 256."""


class ScaledStorage(NamedTuple):
    """How the result is written: a stored value times `scale` is the true one."""

    dtype: str
    scale: float
    nodata: float

    def stored(self, values: Array) -> Array:
        """Round values for storage. They are divided by the scale already, and NaN if missing."""
        if self.dtype == "float32":
            return values
        return np.asarray(np.fmax(np.rint(values), np.float32(self.nodata)))


REFLECTANCE, AS_IS = (
    ScaledStorage("int16", 1e-4, -32768),
    ScaledStorage("float32", 1.0, float("nan")),
)


class UnreadableSceneError(ProfileError):
    """A scene failed while it was merged. `scene` is its number in the plan."""

    def __init__(self, message: str, scene: int = 0) -> None:
        super().__init__(message)
        self.scene = scene


VALID, CLEAR, SNOW = range(3)


class Tally(NamedTuple):
    """Pixel counts for the log. `scenes` has a row for each scene: its VALID, CLEAR and SNOW.

    Of the `wanted` pixels, some are `covered` by a scene, some of those were once `clear`, and
    some of those were `snowy` on all their dates. `hazy` of the `values` of clear dates went.
    """

    scenes: Array
    wanted: int
    covered: int
    clear: int
    snowy: int
    values: int
    hazy: int

    @staticmethod
    def total(parts: Iterable[Tally]) -> Tally:
        scenes, *numbers = zip(*parts)
        return Tally(np.sum(scenes, axis=0), *map(sum, numbers))


class Merged(NamedTuple):
    """A window of the result, each pixel's number of clear dates, and a tally for each source."""

    values: Planes
    clear_dates: Plane
    tallies: list[Tally]


class BandSource(NamedTuple):
    """Bands that come from the same scenes, with each scene's reader, day and number.

    They are interpolated to the steps if they are a series, and else their median is taken.
    `places` are their (steps, bands) positions in the result.
    """

    names: Sequence[str]
    readers: Sequence[SceneReader]
    days: Sequence[date]
    numbers: Sequence[int]
    is_series: bool
    drops_haze: bool
    places: Array


@dataclass(frozen=True)
class Merger:
    """Merges scenes, as a task for the runner whose result depends only on the window.

    Scenes of one day count as one date, in which the first that is clear at a pixel gives it.
    """

    sources: Sequence[BandSource]
    steps: Sequence[date]
    storage: ScaledStorage
    inside: Callable[[Window], Mask] | None
    thread_bytes: int
    threads: int
    _spare_memory: list[Array] = field(default_factory=list, repr=False, compare=False)

    @property
    def band_count(self) -> int:
        return sum(source.places.size for source in self.sources)

    @property
    def pixel_bytes(self) -> int:
        """The bytes that a pixel takes in the merging: the stacks, a scene, and the results."""
        size = np.dtype(self.storage.dtype).itemsize
        stacks = max(
            (size * len(source.names) + 5) * len(set(source.days)) + 8 * len(source.names)
            for source in self.sources
        )
        return stacks + 3 * size * self.band_count + 12 * len(self.steps) + 32

    def windows(self, extent: Window) -> list[Window]:
        """Cut into whole blocks of the output: squares, or strips if most files are in rows."""
        files = [file for at in self.sources for reader in at.readers for file in reader.files]
        blocks = max(self.thread_bytes // self.pixel_bytes // BLOCK**2, 1)
        if 2 * sum(file.is_striped for file in files) > len(files):
            return list(extent.split(BLOCK, min(blocks * BLOCK, MOST_STRIP_PIXELS // BLOCK)))
        across = min(1 << (blocks.bit_length() - 1) // 2, LARGEST_SIDE // BLOCK)
        return list(extent.split(across * BLOCK, across * BLOCK))

    def close(self) -> None:
        for source in self.sources:
            for reader in source.readers:
                reader.close()

    def __call__(self, window: Window, progress: Progress) -> Merged:
        """Merge a window, in strips if it is still too large for the budget."""
        rows = max(self.thread_bytes // self.pixel_bytes // window.shape[1], 1)
        parts = [self._merged(part, progress) for part in window.split(rows, window.shape[1])]
        if len(parts) == 1:
            return parts[0]
        values, clear_dates, tallies = zip(*parts)
        totals = list(map(Tally.total, zip(*tallies)))
        return Merged(np.hstack(values), np.vstack(clear_dates), totals)

    def _merged(self, window: Window, progress: Progress) -> Merged:
        inside = self.inside(window) if self.inside else np.ones(window.shape, bool)
        values = np.empty((self.band_count, window.size), self.storage.dtype)
        steps, counts, tallies = _ordinals(self.steps), [], []
        for source in self.sources:
            days = sorted(set(source.days))
            with self._empty_stacks((len(source.names), len(days), window.size)) as stacks:
                clear_dates, tally = self._fill(stacks, source, window, inside, days, progress)
                for places, stack in zip(source.places.T, stacks):
                    progress.check()
                    if source.is_series:
                        merged = interpolated(stack, _ordinals(days), steps)
                    else:
                        merged = median(stack, clear_dates)
                    values[places] = self.storage.stored(merged)
            counts.append(clear_dates.reshape(window.shape))
            tallies.append(tally)
        return Merged(values.reshape(-1, *window.shape), counts[0], tallies)

    @contextmanager
    def _empty_stacks(self, shape: tuple[int, ...]) -> Iterator[Array]:
        """Lend empty stacks in reused memory, as new memory takes three times as long to fill."""
        size = math.prod(shape)
        try:
            memory = self._spare_memory.pop()
        except IndexError:
            memory = np.empty(0)
        if len(memory) < size:
            memory = np.empty(size, self.storage.dtype)
        stacks = memory[:size].reshape(shape)
        stacks.fill(missing_value(stacks.dtype))
        yield stacks
        self._spare_memory.append(memory)

    def _fill(
        self,
        stacks: Array,
        source: BandSource,
        window: Window,
        inside: Mask,
        days: list[date],
        progress: Progress,
    ) -> tuple[Array, Tally]:
        """Put the usable values into (bands, days, pixels) stacks, and count each pixel's days."""
        filled, snow, near_cloud = np.zeros((3, len(days), window.size), bool)
        counts, covered = np.zeros((len(source.readers), 3), np.int64), np.zeros(window.shape, bool)
        open_files = self.threads * sum(len(at.files) for of in self.sources for at in of.readers)
        is_wanted = inside.any()
        for at, reader in enumerate(source.readers):
            if not (is_wanted and reader.covered and reader.covered.shared(window)):
                continue
            progress.check()
            try:
                planes, valid = reader.read(window)
                cells = whole_cells(window, reader.extent) if source.drops_haze else window
                cloud_free, snow_free = reader.clear_pixels(cells)
            except ProfileError as error:
                raise UnreadableSceneError(error.message, source.numbers[at]) from error
            valid &= inside
            covered |= valid
            part = window.inside(cells).slices
            clear, row = (valid & cloud_free[part]).ravel(), days.index(source.days[at])
            snowy = clear & ~snow_free[part].ravel()
            counts[at] = [np.count_nonzero(mask) for mask in (valid, clear, snowy)]
            chosen = clear & ~filled[row]
            filled[row] |= clear
            if counts[at, SNOW]:
                snow[row] |= snowy & chosen
            if source.drops_haze:
                near_cloud[row] |= (
                    near_clouds(cloud_free, reader.pixel_metres)[part].ravel() & chosen
                )
            for plane, scaling, stack in zip(planes, reader.scalings, stacks):
                scale, offset = (number / self.storage.scale for number in scaling)
                put_scaled(plane.ravel(), chosen, scale, offset, stack[row])
            if open_files > MOST_OPEN_FILES:
                reader.close()
        has_snow = counts[:, SNOW].any()
        only_snow = _remove_snow(snow, stacks, filled, source, days) if has_snow else 0
        values = int(np.count_nonzero(filled))
        if source.drops_haze and values:
            bands, scale = dict(zip(source.names, stacks)), self.storage.scale
            is_hazy = hazy_dates(bands, near_cloud, _ordinals(days), scale, source.is_series)
            _remove(is_hazy & ~snow if has_snow else is_hazy, stacks, filled)
        clear_dates = filled.sum(axis=0, dtype=np.uint16)
        wanted, seen, once_clear = (
            int(np.count_nonzero(at)) for at in (inside, covered, clear_dates)
        )
        hazy = values - int(np.count_nonzero(filled))
        return clear_dates, Tally(counts, wanted, seen, once_clear, only_snow, values, hazy)


def _remove_snow(
    snow: Mask, stacks: Array, filled: Mask, source: BandSource, days: list[date]
) -> int:
    """Take out the snow where a pixel has a date without any. Counts the pixels that have none."""
    has_ground = (filled & ~snow).any(axis=0)
    avoiding = {day for day, reader in zip(source.days, source.readers) if reader.avoids_snow}
    avoided = snow & np.array([[day in avoiding] for day in days])
    _remove(avoided & has_ground, stacks, filled)
    return int(np.count_nonzero(avoided.any(axis=0) & ~has_ground))


def _remove(unwanted: Mask, stacks: Array, filled: Mask) -> None:
    """Take the unwanted (days, pixels) out of the stacks, and out of what is `filled`."""
    for day in np.flatnonzero(unwanted.any(axis=1)):
        filled[day] &= ~unwanted[day]
        for stack in stacks:
            put_missing(unwanted[day], stack[day])


def _ordinals(days: Sequence[date]) -> Array:
    return np.array([day.toordinal() for day in days])
