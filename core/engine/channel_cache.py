"""Channels that are slow to compute, cached in a scratch file for the run's later passes."""

from __future__ import annotations

import shutil
import tempfile
import threading
from collections.abc import Sequence

import numpy as np

from ..arrays import Mask, Plane
from ..features.recipe import Stack
from ..image import Pixels, Window

DISK_SHARE = 0.25
"""The share of the free disk space that the cache may take, since the outputs need some too."""


class ChannelCache:
    """A stack's float32 channels before `levels`, block after block. The rest is nodata."""

    def __init__(self, stack: Stack) -> None:
        self._transform, self._bands = stack.transform, stack.bands
        self._count = len(stack.channels)
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        self._blocks: list[tuple[Window, int]] = []

    @staticmethod
    def is_worthwhile(stack: Stack, pixels: int) -> bool:
        """Whether the channels are slow to compute, and the temporary folder has room."""
        if not (stack.kernel_projection or stack.texture):
            return False
        try:
            free = shutil.disk_usage(tempfile.gettempdir()).free
        except OSError:
            return False
        return pixels * (4 * len(stack.channels) + 1) <= free * DISK_SHARE

    def close(self) -> None:
        """Close the scratch file. The system then deletes it, as it does if the process dies."""
        with self._lock:
            self._file.close()

    def holds(self, stack: Stack) -> bool:
        same = stack.transform is self._transform and stack.bands == self._bands
        return same and not self._file.closed

    def add(self, block: Window, channels: list[Pixels]) -> None:
        """Store a block's channels. A full disk ends the cache, and later passes compute again."""
        if self._file.closed:
            return
        planes = [np.ascontiguousarray(item.values, np.float32) for item in channels]
        try:
            self._blocks.append((block, self._file.tell()))
            for plane in (*planes, np.ascontiguousarray(channels[0].valid)):
                if self._file.write(plane.data) != plane.nbytes:
                    raise OSError
        except OSError:
            self.close()

    def read(self, chosen: Sequence[int], window: Window) -> tuple[list[Plane], Mask]:
        planes: list[Plane] = [np.zeros(window.shape, np.float32) for _ in chosen]
        valid = np.zeros(window.shape, bool)
        for block, start in self._blocks:
            if not (shared := block.shared(window)):
                continue
            rows, columns = shared.inside(block).slices
            for index, plane in zip((*chosen, self._count), (*planes, valid)):
                strip = np.empty((shared.shape[0], block.shape[1]), plane.dtype)
                with self._lock:
                    self._file.seek(start + 4 * index * block.size + rows.start * strip.strides[0])
                    self._file.readinto(strip.data)
                plane[shared.inside(window).slices] = strip[:, columns]
        return planes, valid
