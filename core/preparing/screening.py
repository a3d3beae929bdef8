"""Looks at each scene before the long work: whether it is whole, ever clear, and like the rest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from statistics import median_high
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..engine.runner import Runner
from ..errors import Message, first_few
from ..files.grid import Grid
from ..files.products.names import SPECTRAL_BANDS, is_radar
from ..image import Window
from ..progress import Progress
from .reading import SceneReader
from .scene_tasks import map_scenes
from .scenes import Scene
from .table import SceneTable

SIDE = 512
MOST_SAMPLED = 5000
WHOLLY_CLOUDY = "wholly cloudy or empty"
KEEP_CLOUDS = "To keep clouds, turn CLOUDS off."
PLAUSIBLE = (-0.05, 2.0)
"""The median reflectance of any ground or cloud lies between these."""

UNLIKE_FACTOR = 50
"""No season changes a band's large values so much, but another unit does."""

KELVIN_GAP = 200
"""Temperatures in kelvin lie at least this far above any in degrees Celsius."""

STORED_OFFSET = 1000
"""What Sentinel-2 has added to its stored values since January 2022."""


class Spread(NamedTuple):
    """The 1st, 50th and 99th percentile of a band's true values, in a scene's first clear part."""

    low: float
    middle: float
    high: float


Spreads = Mapping[Scene, Mapping[str, Spread]]


def screen(
    scenes: Sequence[Scene],
    grid: Grid,
    inside: Callable[[Window], Mask] | None,
    runner: Runner,
    scene_table: SceneTable,
    progress: Progress,
) -> Spreads:
    """Leave out the scenes that are damaged or have no clear pixel, and sample the others."""
    task = partial(_screened, grid, inside)
    outcomes = map_scenes(runner, task, scenes, ("screening", grid), progress)
    spreads = {scene: found for scene, found in outcomes.items() if isinstance(found, dict)}
    causes = {scene: found for scene, found in outcomes.items() if not isinstance(found, dict)}
    scene_table.without(scenes, causes, failure="damaged.")
    _doubt_unlike_values(spreads, progress)
    return spreads


def is_reflectance(name: str, spreads: Spreads) -> bool:
    """Tell whether a band is named as light, and has the values of reflectance in every scene."""
    middles = [bands[name].middle for bands in spreads.values() if name in bands]
    return name in SPECTRAL_BANDS and all(abs(middle) <= PLAUSIBLE[1] for middle in middles)


def _screened(
    grid: Grid, inside: Callable[[Window], Mask] | None, scene: Scene, progress: Progress
) -> dict[str, Spread] | str:
    """Measure the spread of each of a scene's bands, or say why it has no clear pixel."""
    with closing(SceneReader(scene, list(scene.bands), grid)) as reader:
        if not scene.is_remote:
            for file in reader.files:
                bottom, right = file.extent.shape  # A download that broke off lacks its end.
                file.read(Window(bottom - 1, right - 1, bottom, right), range(len(file.bands)))
        found = _first_clear_values(reader, inside, progress)
    if isinstance(found, str):
        return found
    return dict(zip(scene.bands, map(_spread, found, reader.scalings)))


def _first_clear_values(
    reader: SceneReader, inside: Callable[[Window], Mask] | None, progress: Progress
) -> list[Array] | str:
    """Read the clear pixels of the first window that has any, or say why none has."""
    is_in_area = False
    if reader.covered:
        for window in reader.covered.split(SIDE, SIDE):
            progress.check()
            wanted = inside(window) if inside else np.ones(window.shape, bool)
            if wanted.any():
                is_in_area = True
                if values := reader.clear_values(window, wanted):
                    return values
    if not is_in_area:
        return "outside MASK." if inside else "outside the other scenes."
    return Message(f"{WHOLLY_CLOUDY} in MASK." if inside else f"{WHOLLY_CLOUDY}.", KEEP_CLOUDS)


def _spread(stored: Array, scaling: tuple[float, float]) -> Spread:
    values = stored[:: len(stored) // MOST_SAMPLED + 1] * np.float64(scaling[0]) + scaling[1]
    return Spread(*np.percentile(values, (1, 50, 99)))


def _doubt_unlike_values(spreads: Spreads, progress: Progress) -> None:
    """Warn where a band's values seem to have another unit or offset in some scenes."""
    by_name: dict[str, dict[Scene, Spread]] = defaultdict(dict)
    for scene, bands in spreads.items():
        for name, spread in bands.items():
            by_name[name][scene] = spread
    doubts: dict[str, dict[str, None]] = defaultdict(dict)
    for name, found in by_name.items():
        if is_reflectance(name, spreads):
            continue
        sizes = {scene: max(-spread.low, spread.high) for scene, spread in found.items()}
        usual = median_high(sizes.values())
        darkest = min(spread.low for spread in found.values())
        least_high = min(spread.high for spread in found.values())
        has_power = is_radar(name) and any(spread.middle > 0 for spread in found.values())
        for scene, size in sizes.items():
            if 0 < min(size, usual) * UNLIKE_FACTOR < max(size, usual):
                way = "larger" if size > usual else "smaller"
                doubt = f"far {way} than other scenes', as if in another unit"
            elif has_power and found[scene].middle < 0:
                doubt = "in decibels, while other scenes' are in power"
            elif 0 <= darkest < 0.8 * STORED_OFFSET and _is_lifted(found[scene], darkest):
                doubt = "about 1,000 above other scenes', as with Sentinel-2's offset since 2022"
            elif found[scene].low > max(3 * least_high, least_high + KELVIN_GAP):
                doubt = "all far above other scenes', as if in another unit"
            else:
                continue
            doubts[doubt][scene.title] = None
    for doubt, titles in doubts.items():
        progress.warn(
            Message(
                f"In {first_few(list(titles))}, the values are {doubt}, and are merged as they "
                "are.",
                "Give each scene's scale and offset in the scene table, or prepare each kind by "
                "itself.",
            )
        )


def _is_lifted(spread: Spread, darkest: float) -> bool:
    """Tell whether a scene's dark values lie about STORED_OFFSET above the darkest scene's."""
    return spread.low >= STORED_OFFSET and 0.7 < (spread.low - darkest) / STORED_OFFSET < 1.3
