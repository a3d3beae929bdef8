"""What every raster output can do, whether it becomes a single file or a VRT of parts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Planes
from ...coverage import Coverage
from ...engine.destination import Destination, Piece
from ...errors import Message
from ...image import Window
from ...progress import Progress
from ..bindings import checked
from ..disk import DISK_CURE
from ..grid import Grid
from ..outputs import Outputs, check_space
from ..qml import write_style


class RasterLayout(NamedTuple):
    """A raster's place and bands. All outside its `coverage` is nodata.

    `classes` says that it is a class map. `facts` are what its pixels depend on, beyond the run's
    inputs and settings.
    """

    grid: Grid
    names: Sequence[str]
    dtype: str
    nodata: float | None
    classes: bool
    coverage: Coverage
    facts: object


class RasterOutput(ABC):
    """A place for a raster, checked before any work.

    While it is being written, `dataset` takes its metadata. After that and until `finish`, it can
    be read back from `working`.
    """

    def __init__(self, outputs: Outputs, path: str) -> None:
        self.path = path
        self.staged = outputs.stage(path)
        self.working = self.staged.with_name("pixels.partial")
        self.dataset: Any = None
        self._is_announced = False
        self._put: Callable[[Piece], Any] | None = None

    def announce(self, pixels: int, bands: int, dtype: str, progress: Progress) -> None:
        """Log the disk space that the raster needs, and refuse it if that is lacking.

        Only the first call does anything.
        """
        if not self._is_announced:
            raw_bytes = pixels * bands * np.dtype(dtype).itemsize
            check_space(self.staged, raw_bytes, self._written_bytes(), progress)
        self._is_announced = True

    @contextmanager
    def writing(
        self,
        grid: Grid,
        names: Sequence[str],
        dtype: str,
        nodata: float | None,
        threads: int,
        progress: Progress,
        classes: bool = False,
        coverage: Coverage | None = None,
        facts: object = None,
    ) -> Iterator[None]:
        """Create the raster, and close it whatever happens. See RasterLayout for the arguments."""
        coverage = Coverage([grid.extent]) if coverage is None else coverage
        self.announce(min(coverage.size, grid.extent.size), len(names), dtype, progress)
        self._layout = RasterLayout(grid, names, dtype, nodata, classes, coverage, facts)
        self._progress, self._put = progress, None
        with self._open(threads):
            yield

    def write(self, first: int, window: Window, values: Planes) -> None:
        """Write (count, rows, columns) values to the bands from `first` on, counted from 0."""
        self._put = self._put or self.destination().put
        self.take(self._put(Piece(first, window, values)))

    def write_style(self, elements: str) -> None:
        write_style(self.staged, elements, self._progress)

    def checked(self) -> AbstractContextManager[None]:
        return checked(f"Cannot write {self.path}", DISK_CURE)

    @abstractmethod
    def destination(self) -> Destination:
        """Say where tasks put their pixels. Call it once the metadata are set."""

    @abstractmethod
    def take(self, result: Any) -> None:
        """Add to the raster the pixels or the part that the destination's `put` has returned."""

    @abstractmethod
    def finish(self, progress: Progress) -> None:
        """Give the closed raster its overviews, its format and its name."""

    @abstractmethod
    def _open(self, threads: int) -> AbstractContextManager[None]:
        """Create `dataset`, and keep it open until the context ends."""

    def _written_bytes(self) -> int:
        """Return how much of the raster a stopped run may have put on the disk already."""
        return 0


def destination_of_all(outputs: Sequence[RasterOutput], progress: Progress) -> Destination:
    """Make one destination of several open outputs.

    Its `put` takes a piece for each output, and returns a list of what each is to `take`.
    """
    each = [output.destination() for output in outputs]
    in_parts = all(destination.in_parts for destination in each)
    if not in_parts and any(destination.in_parts for destination in each):
        progress.warn(
            Message(
                "Only some of the rasters are written in parts, so after a stop all pixels are "
                "computed again.",
                "To keep them, end each raster's name in .vrt.",
            )
        )
    return Destination(
        partial(_put_each, [destination.put for destination in each]),
        lambda window, bands: all(destination.has(window, bands) for destination in each),
        in_parts,
    )


def joint_destination(
    outputs: Sequence[RasterOutput], split: Callable[[Piece], Sequence[Planes]], progress: Progress
) -> Destination:
    """Make a `destination_of_all` that takes one piece, and has `split` cut it up for each."""
    destination = destination_of_all(outputs, progress)
    return destination._replace(put=partial(_put_split, destination.put, split))


def _put_each(puts: Sequence[Callable[[Piece], Any]], *pieces: Piece) -> list[Any]:
    return [put(piece) for put, piece in zip(puts, pieces)]


def _put_split(
    put_each: Callable[..., Any], split: Callable[[Piece], Sequence[Planes]], piece: Piece
) -> Any:
    return put_each(*(piece._replace(values=values) for values in split(piece)))
