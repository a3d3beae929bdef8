"""Runs the merging, and writes its windows with their names, scale and style."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date

from ..engine.runner import Runner
from ..files.grid import Grid
from ..files.rasters.prepared import mark_prepared, write_picture_style
from ..files.rasters.writer import RasterOutput
from ..progress import Progress
from .merging import Merger, Tally
from .picture import Picture
from .timeline import band_names


def write_merged(
    runner: Runner,
    merger: Merger,
    grid: Grid,
    names: Sequence[str],
    image: RasterOutput,
    counts: RasterOutput | None,
    progress: Progress,
) -> Tally:
    """Into the `image`, with these bands at each step, and the `counts` of clear dates."""
    storage, windows = merger.storage, merger.windows(grid.extent)
    picture = Picture(grid.extent, merger.band_count, storage)
    tallies, most_dates = [], 1
    with ExitStack() as files:
        titles = band_names(names, merger.steps)
        files.enter_context(
            image.writing(grid, titles, storage.dtype, storage.nodata, runner.threads, progress)
        )
        mark_prepared(image, storage.scale)
        if counts:
            files.enter_context(counts.writing(grid, ["clear dates"], "uint16", None, 1, progress))
            mark_prepared(counts)
        size = windows[0].size * merger.band_count * 4
        results = runner.map(merger, windows, len(windows), progress, result_bytes=size)
        for merged, window in zip(results, windows):
            image.write(0, window, merged.values)
            picture.add(window, merged.values)
            if counts:
                counts.write(0, window, merged.clear_dates[None])
            tallies.append(merged.tally)
            most_dates = max(most_dates, int(merged.clear_dates.max()))
    tally = Tally.total(tallies)
    step = _clearest_step(merger.steps, merger.days, tally)
    write_picture_style(image, *picture.stretched(names, step, len(merger.steps)))
    image.finish(progress)
    if counts:
        write_picture_style(counts, [1], [(0, most_dates)])
        counts.finish(progress)
    return tally


def _clearest_step(steps: Sequence[date], days: Sequence[date], tally: Tally) -> int:
    """The step nearest to the scene with the most clear pixels."""
    day = days[int(tally.scenes[:, 1].argmax())]
    return min(range(len(steps)), key=lambda step: abs(steps[step] - day), default=0)
