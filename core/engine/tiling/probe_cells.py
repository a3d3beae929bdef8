"""The features of a window's probes, equal to those that the whole image gives them.

Cells are counted from the corner of the scene's valid pixels, so they are the same in any tile.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ...arrays import Array, Columns, FeatureTable, Mask, Plane
from ...features.network.description import REACH, Network
from ...features.probes import Probes
from ...features.shared import SharedFeatures
from ...image import Points, Window
from ...progress import Progress
from ..scene import SurveyedScene, blocks_of
from .tiles import TaskMapper

PROBES_A_TASK = 1 << 14

Sampler = Callable[[Points, Progress], FeatureTable]


class ProbedWindow:
    """Places the probes of the pixels of `window`, and then measures them in either of two ways."""

    def __init__(
        self,
        scene: SurveyedScene,
        bands: tuple[int, ...],
        probes: Probes,
        window: Window,
        mapper: TaskMapper,
        progress: Progress,
    ) -> None:
        self._scene, self._bands, self._mapper, self._window = scene, bands, mapper, window
        self._probe_of = np.zeros(window.shape, np.int32)
        self._points = Points(np.empty(0, int), np.empty(0, int))
        inside = window.shared(scene.box)
        if inside is None:
            return
        cells = _whole_cells(inside, probes.spacing, scene.box)
        components, valid = self._read(
            cells, lambda bands, _: np.moveaxis(probes.edges.components(bands), 0, -1), progress
        )
        points, probe_of = probes.place(np.moveaxis(components, -1, 0), valid)
        self._points = Points(points.rows + cells.top, points.columns + cells.left)
        self._probe_of[inside.inside(window).slices] = probe_of[inside.inside(cells).slices]

    def sampled(self, sample: Sampler, count: int, progress: Progress) -> SharedFeatures:
        """Return the probes' `count` features, as `sample` measures them."""
        table = self._empty_table(count)

        def measure(first: int, watch: Progress) -> None:
            which = np.arange(first, min(first + PROBES_A_TASK, len(self._points.rows)))
            table[:, 1 + first : 1 + first + len(which)] = sample(
                self._points.chosen(which), watch
            ).T

        list(self._mapper(measure, list(range(0, len(self._points.rows), PROBES_A_TASK)), progress))
        return self._shared(table)

    def learned(self, network: Network, progress: Progress) -> SharedFeatures:
        table, box = self._empty_table(len(network.labels)), self._scene.box
        if len(self._points.rows):
            points = Points(self._points.rows - box.top, self._points.columns - box.left)
            needed = Window.around(*self._points).grown(REACH, REACH, box)
            colours, valid = self._read(needed, network.colours_of, progress.still)

            def on_threads(
                task: Callable[[Window], object], pieces: list[Window]
            ) -> Iterable[object]:
                return self._mapper(lambda piece, _: task(piece), pieces, progress.still)

            network.fill_features(
                colours, valid, needed.inside(box), points, table[:, 1:], on_threads
            )
        progress.advance(1)
        return self._shared(table)

    def _empty_table(self, count: int) -> Columns:
        """Make a table of zeros with a column for each probe, after a first one for nodata."""
        return np.zeros((count, 1 + len(self._points.rows)), np.float32)

    def _shared(self, table: Columns) -> SharedFeatures:
        places = np.arange(table.shape[1], dtype=np.int32)
        return SharedFeatures(self._window, self._probe_of, [places], [table])

    def _read(
        self, window: Window, convert: Callable[[list[Plane], Mask], Array], progress: Progress
    ) -> tuple[Array, Mask]:
        """Read a window: what `convert` makes of it, as (rows, columns, few), and its validity."""

        def read(block: Window, _: Progress) -> tuple[Array, Mask]:
            bands, valid = self._scene.read_bands(block, self._bands)
            return np.ascontiguousarray(convert(bands, valid)), valid  # Reordered on all threads.

        blocks = blocks_of(window, 2 * len(self._bands))
        values, valid = np.empty(0), np.empty(window.shape, bool)
        for block, (part, usable) in zip(blocks, self._mapper(read, blocks, progress)):
            if not values.size:
                values = np.empty((*window.shape, part.shape[2]), part.dtype)
            place = block.inside(window).slices
            values[place], valid[place] = part, usable
        return values, valid


def _whole_cells(window: Window, spacing: int, box: Window) -> Window:
    """Grow a window to the cells that hold its pixels, and one more all round, within the box."""
    top, left, bottom, right = window.grown(spacing, spacing, box).inside(box)
    first = (at // spacing * spacing for at in (top, left))
    cells = Window(*first, *(-(-at // spacing) * spacing for at in (bottom, right)))
    return cells.placed(box).grown(0, 0, box)
