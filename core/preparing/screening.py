"""Leaves out, before the long work, the scenes that are damaged or have no clear pixel."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Mask
from ..errors import ProfileError
from ..files.grid import Grid
from ..files.rasters.footprints import nominal_metres
from ..image import Window
from ..progress import Progress
from .ledger import Ledger
from .reading import SceneReader, undeclared_border
from .scenes import DatedScene

SIDE = 512
WHOLLY_CLOUDY = "wholly cloudy or empty{}. To keep clouds, turn CLOUDS off."
BORDER = (
    "part of the edge is {0:.9g} in every band, and is merged with the other dates as data. If "
    "that marks missing data, set NODATA to {0:.9g}."
)


def clear_scenes(
    scenes: Sequence[DatedScene],
    names: Sequence[str],
    grid: Grid,
    inside: Callable[[Window], Mask] | None,
    threads: int,
    ledger: Ledger,
    progress: Progress,
) -> dict[DatedScene, SceneReader]:
    """The others, each with its reader. Of one day's scenes the finest comes first."""

    def screened(scene: DatedScene) -> SceneReader | str:
        try:
            reader = SceneReader(scene, names, grid)
            for file in reader.files:  # A download that broke off lacks its end.
                bottom, right = file.extent.shape
                file.read(Window(bottom - 1, right - 1, bottom, right), range(len(file.bands)))
            border = None if scene.product else undeclared_border(scene, names, progress)
            scene.doubts += [] if border is None else [BORDER.format(border)]
            return _lack(reader, inside, progress) or reader
        except ProfileError as error:
            return f"damaged. {error}"
        finally:
            scene.close()

    ordered = sorted(scenes, key=lambda scene: (scene.day, round(nominal_metres(scene.grid))))
    outcomes = list(zip(ordered, progress.map(screened, ordered, threads)))
    ledger.drop_each({scene: found for scene, found in outcomes if isinstance(found, str)})
    return {scene: found for scene, found in outcomes if isinstance(found, SceneReader)}


def _lack(reader: SceneReader, inside: Callable[[Window], Mask] | None, progress: Progress) -> str:
    """Why the scene adds nothing, or "" as soon as one clear pixel is found."""
    is_in_area = False
    for window in reader.covered.split(SIDE, SIDE) if reader.covered else ():
        progress.check()
        wanted = inside(window) if inside else np.ones(window.shape, bool)
        if wanted.any():
            is_in_area, clear = True, wanted & reader.clear(window)
            if clear.any() and (clear & reader.read(window)[1]).any():
                return ""
    if not is_in_area:
        return "outside MASK."
    return WHOLLY_CLOUDY.format(" in MASK" if inside else "")
