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
from ..files.rasters.writer import BLOCK
from ..image import Window
from ..progress import Progress
from .compositing import interpolated, median, missing_value, put_scaled
from .reading import SceneReader

LARGEST_SIDE = 1024
"""That of the tiles of Sentinel-2's files, each of which is then decoded once."""

MOST_STRIP_PIXELS = 1 << 22
MOST_OPEN_FILES = 200
"""Some systems allow a program only 256."""


class Storage(NamedTuple):
    """How the result is written: a stored value times `scale` is the true one."""

    dtype: str
    scale: float
    nodata: float

    def stored(self, values: Array) -> Array:
        """`values` are divided by the scale already, and NaN where there are none."""
        if self.dtype == "float32":
            return values
        return np.asarray(np.fmax(np.rint(values), np.float32(self.nodata)))


REFLECTANCE, AS_IS = Storage("int16", 1e-4, -32768), Storage("float32", 1.0, float("nan"))


class Tally(NamedTuple):
    """Numbers of pixels. `scenes` is (scenes, 2): those with a value, and the clear ones of them.

    Of the `wanted` pixels, some are `covered` by a scene, and some of those were once `clear`.
    """

    scenes: Array
    wanted: int
    covered: int
    clear: int

    @staticmethod
    def total(parts: Iterable[Tally]) -> Tally:
        scenes, wanted, covered, clear = zip(*parts)
        return Tally(np.sum(scenes, axis=0), sum(wanted), sum(covered), sum(clear))


class Merged(NamedTuple):
    """A window of the result, and each pixel's number of clear dates."""

    values: Planes
    clear_dates: Plane
    tally: Tally


@dataclass(frozen=True)
class Merger:
    """A task for the runner. Without `steps` it makes a median composite.

    Scenes of one day count as one date, in which the first that is clear at a pixel gives it.
    """

    readers: Sequence[SceneReader]
    days: Sequence[date]
    steps: Sequence[date]
    storage: Storage
    inside: Callable[[Window], Mask] | None
    thread_bytes: int
    threads: int
    _spare_memory: list[Array] = field(default_factory=list, repr=False, compare=False)

    @property
    def band_count(self) -> int:
        return len(self.readers[0].scalings) * max(len(self.steps), 1)

    @property
    def pixel_bytes(self) -> int:
        """What a pixel takes while it is worked on: the stacks, a scene, and the results."""
        bands = len(self.readers[0].scalings)
        size = np.dtype(self.storage.dtype).itemsize
        stacks = (size * bands + 1) * len(set(self.days))
        return stacks + 8 * bands + 3 * size * self.band_count + 12 * len(self.steps) + 32

    def windows(self, extent: Window) -> list[Window]:
        """Whole blocks of the output: squares, or long strips if most files are stored in rows."""
        files = [file for reader in self.readers for file in reader.files]
        blocks = max(self.thread_bytes // self.pixel_bytes // BLOCK**2, 1)
        if 2 * sum(file.is_striped for file in files) > len(files):
            return list(extent.split(BLOCK, min(blocks * BLOCK, MOST_STRIP_PIXELS // BLOCK)))
        across = min(1 << (blocks.bit_length() - 1) // 2, LARGEST_SIDE // BLOCK)
        return list(extent.split(across * BLOCK, across * BLOCK))

    def __call__(self, window: Window, progress: Progress) -> Merged:
        """A window that is still too large for the budget is worked in strips."""
        rows = max(self.thread_bytes // self.pixel_bytes // window.shape[1], 1)
        parts = [self._merged(part, progress) for part in window.split(rows, window.shape[1])]
        if len(parts) == 1:
            return parts[0]
        values, clear_dates, tallies = zip(*parts)
        return Merged(np.hstack(values), np.vstack(clear_dates), Tally.total(tallies))

    def _merged(self, window: Window, progress: Progress) -> Merged:
        inside = self.inside(window) if self.inside else np.ones(window.shape, bool)
        days = sorted(set(self.days))
        bands = len(self.readers[0].scalings)
        values = np.empty((max(len(self.steps), 1), bands, window.size), self.storage.dtype)
        numbers = [np.array([day.toordinal() for day in each]) for each in (days, self.steps)]
        with self._empty_stacks((bands, len(days), window.size)) as stacks:
            clear_dates, tally = self._fill(stacks, window, inside, days, progress)
            for band, stack in enumerate(stacks):
                progress.check()
                merged = interpolated(stack, *numbers) if self.steps else median(stack, clear_dates)
                values[:, band] = self.storage.stored(merged)
        return Merged(values.reshape(-1, *window.shape), clear_dates.reshape(window.shape), tally)

    @contextmanager
    def _empty_stacks(self, shape: tuple[int, ...]) -> Iterator[Array]:
        """In an earlier window's memory, as new memory takes three times as long to fill."""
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
        self, stacks: Array, window: Window, inside: Mask, days: list[date], progress: Progress
    ) -> tuple[Array, Tally]:
        """Of (bands, days, pixels) stacks. Returns each pixel's number of clear days."""
        filled = np.zeros((len(days), window.size), bool)
        counts, covered = np.zeros((len(self.readers), 2), np.int64), np.zeros(window.shape, bool)
        open_files = self.threads * sum(len(reader.files) for reader in self.readers)
        for at, (reader, day) in enumerate(zip(self.readers, self.days) if inside.any() else ()):
            if not (reader.covered and reader.covered.shared(window)):
                continue
            progress.check()
            planes, valid = reader.read(window)
            valid &= inside
            covered |= valid
            clear, row = (valid & reader.clear(window)).ravel(), days.index(day)
            counts[at] = np.count_nonzero(valid), np.count_nonzero(clear)
            chosen = clear & ~filled[row]
            filled[row] |= clear
            for plane, scaling, stack in zip(planes, reader.scalings, stacks):
                scale, offset = (number / self.storage.scale for number in scaling)
                put_scaled(plane.ravel(), chosen, scale, offset, stack[row])
            if open_files > MOST_OPEN_FILES:
                reader.close()
        clear_dates = filled.sum(axis=0, dtype=np.uint16)
        areas = (int(np.count_nonzero(mask)) for mask in (inside, covered, clear_dates))
        return clear_dates, Tally(counts, *areas)
