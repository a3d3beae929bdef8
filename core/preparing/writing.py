"""Runs the merging, and writes its windows with their names, scale and style."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.destination import Piece
from ..engine.records import fingerprint
from ..engine.runner import Runner
from ..files.grid import Grid
from ..files.rasters.display_bands import views
from ..files.rasters.prepared import mark_prepared, write_picture_style
from ..files.rasters.writer import RasterOutput, destination_of_all
from ..image import Window
from ..progress import Progress
from .merging import CLEAR, Merger, Tally
from .stretch import DisplayStretch


class _Summary(NamedTuple):
    """What the log and the style need of one window, once its pixels are written."""

    tallies: list[Tally]
    samples: Array
    most_dates: int


def write_merged(
    runner: Runner,
    merger: Merger,
    grid: Grid,
    titles: Sequence[str],
    image: RasterOutput,
    counts: RasterOutput | None,
    scenes: object,
    progress: Progress,
) -> list[Tally]:
    """Write the `image` and the `counts` of clear dates. Returns a tally for each source.

    `scenes` are facts that tell which scenes are merged. If one fails and is left out, the windows
    that were merged with it are not reused.
    """
    storage, checkpoints = merger.storage, runner.checkpoints
    stretch = DisplayStretch(grid.extent, merger.band_count, storage)
    key = fingerprint(grid, scenes)
    # A stopped run's windows stay under another budget, or their tallies would overlap.
    windows = checkpoints.recall(("windows", key)) or merger.windows(grid.extent)
    checkpoints.keep(("windows", key), windows)
    with ExitStack() as files:
        layout = grid, titles, storage.dtype, storage.nodata
        files.enter_context(image.writing(*layout, runner.threads, progress, facts=key))
        mark_prepared(image, storage.scale)
        outputs = [image]
        if counts:
            of_counts = grid, ["clear dates"], "uint16", None
            files.enter_context(counts.writing(*of_counts, 1, progress, facts=key))
            mark_prepared(counts)
            outputs.append(counts)
        destination = destination_of_all(outputs, progress)
        summaries, lacking = [], []
        for window in windows:
            kept = checkpoints.recall((key, window))
            if kept and destination.has(window, range(1)):
                summaries.append(kept)
            else:
                lacking.append(window)
        task = partial(_merge_window, merger, stretch, destination.put)
        size = 1 if destination.in_parts else windows[0].size * merger.band_count * 4
        remaining = progress.part(len(summaries) / len(windows), 1)
        results = runner.map(task, lacking, len(lacking), remaining, result_bytes=size)
        for (written, summary), window in zip(results, lacking):
            for output, result in zip(outputs, written):
                output.take(result)
            checkpoints.keep((key, window), summary)
            summaries.append(summary)
    totals = list(map(Tally.total, zip(*(summary.tallies for summary in summaries))))
    samples = np.hstack([summary.samples for summary in summaries])
    write_picture_style(image, *stretch.stretched(samples, *_shown(merger, totals[0])))
    image.finish(progress)
    if counts:
        most_dates = max(1, *(summary.most_dates for summary in summaries))
        write_picture_style(counts, [1], [(0, most_dates)])
        counts.finish(progress)
    return totals


def _merge_window(
    merger: Merger,
    stretch: DisplayStretch,
    put: Callable[..., list[Any]],
    window: Window,
    progress: Progress,
) -> tuple[list[Any], _Summary]:
    """Merge a window, and put the image's pixels and those of the counts where they go."""
    values, clear_dates, tallies = merger(window, progress)
    written = put(Piece(0, window, values), Piece(0, window, clear_dates[None]))
    return written, _Summary(tallies, stretch.samples(window, values), int(clear_dates.max()))


def _shown(merger: Merger, tally: Tally) -> tuple[list[int], bool]:
    """Choose the bands to show, from 0, and tell whether they are natural colour.

    They are the first source's, at the step nearest to its scene with the most clear pixels. A
    series of one band shows three steps as colours.
    """
    source, steps = merger.sources[0], merger.steps
    day = source.days[int(tally.scenes[:, CLEAR].argmax())]
    step = int(np.argmin([abs(at - day).days for at in steps])) if source.is_series else 0
    places = [int(place) for place in source.places[step]]
    kind, bands = next(views(dict(zip(source.names, places)), places))
    if len(set(bands)) == 1 and len(source.places) >= 3:
        return [int(source.places[len(steps) * sixths // 6, 0]) for sixths in (1, 3, 5)], False
    return list(dict.fromkeys(bands)), kind == "natural"
