"""The grid of the result: its CRS, its pixels, and how far it reaches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from ..errors import Message, ProfileError, first_few
from ..files.grid import Grid
from ..files.rasters.footprints import footprint, nominal_metres, overlap
from ..image import Window
from .scenes import AnyScene, Scene, linked_groups
from .table import SceneTable

MOST_REFINEMENT = 20


def within_bounds(
    scenes: Sequence[AnyScene], bounds: Grid, scene_table: SceneTable
) -> list[AnyScene]:
    """Keep the scenes that may reach into the study area's bounds."""
    outside = [scene for scene in scenes if not overlap(scene.grid, bounds)]
    cause = Message("outside MASK.", "If that is a surprise, check the layer's CRS.")
    return scene_table.without(scenes, dict.fromkeys(outside, cause))


def of_one_place(scenes: Sequence[Scene], scene_table: SceneTable) -> list[Scene]:
    """Keep the scenes that are joined by overlapping or touching, if they are most of them."""
    undated = [scene for scene in scenes if not scene.day]
    if len(undated) == len(scenes):
        return undated
    scenes = [scene for scene in scenes if scene.day]
    lattice = _finest([scene.grid for scene in scenes])
    windows = {scene: footprint(scene.grid, lattice) for scene in scenes}
    groups = linked_groups(scenes, lambda first, second: _touch(windows[first], windows[second]))
    largest = max(map(set, groups), key=len)
    cure = "Give the study area as MASK, or prepare each place by itself."
    if 2 * len(largest) <= len(scenes):
        examples = first_few([group[0].title for group in groups])
        raise ProfileError(
            f"The scenes do not overlap: they are of {len(groups)} separate places, those of "
            f"{examples}.",
            cure,
        )
    apart = [scene for scene in scenes if scene not in largest]
    scene_table.drop(apart, Message("apart from the other scenes.", cure))
    return [scene for scene in scenes if scene in largest] + undated


def result_grid(scenes: Sequence[Scene], metres: float, bounds: Grid | None) -> Grid:
    """Choose the grid: the finest band's pixels or, from their corner, pixels of this size.

    It holds all dated scenes, as far as they lie in the `bounds`.
    """
    scenes = [scene for scene in scenes if scene.day] or scenes
    bands = [band for scene in scenes for band in scene.bands.values()]
    lattice = _resized(_finest([band.image.grid for band in bands]), metres)
    windows = []
    for scene in scenes:
        window = footprint(scene.grid, lattice)
        # Bounds that span continents have no place in a scene's CRS, but their part on it has.
        if window and bounds and (part := overlap(scene.grid, bounds)):
            wanted = footprint(bounds.cut(part), lattice)
            window = wanted and window.shared(wanted)
        if window:
            windows.append(window)
    if not windows:
        raise ProfileError("MASK covers no pixel of any scene.", "Check the layer and its CRS.")
    tops, lefts, bottoms, rights = zip(*windows)
    return lattice.cut(Window(min(tops), min(lefts), max(bottoms), max(rights)))


def _finest(grids: Sequence[Grid]) -> Grid:
    """Return the first of the finest grids that is in their commonest CRS."""
    sizes = [nominal_metres(grid) for grid in grids]
    finest = [grid for grid, size in zip(grids, sizes) if size < 1.01 * min(sizes)]
    counts = Counter(grid.crs for grid in finest)
    return max(finest, key=lambda grid: (bool(grid.crs), counts[grid.crs]))


def _resized(grid: Grid, metres: float) -> Grid:
    """Return a north-up grid with square pixels of this size, or of its own size for 0.

    With 0, a grid that is north up already stays as it is.
    """
    x, a, b, y, d, e = grid.transform or ()
    finest = nominal_metres(grid)
    if not metres and not b and not d and a > 0 > e:
        return grid
    if 0 < metres < finest / MOST_REFINEMENT:
        raise ProfileError(
            f"RESOLUTION is {metres:g}, but the finest band has pixels of {finest:.3g} m.",
            "Give it in metres, or 0 for the finest.",
        )
    units_a_metre = 1 / nominal_metres(Grid(grid.extent, (0, 1, 0, 0, 0, -1), grid.crs))
    side = (metres or finest) * units_a_metre
    return Grid(grid.extent, (x, side, 0, y, 0, -side), grid.crs)


def _touch(first: Window | None, second: Window | None) -> bool:
    everywhere = Window(-(2**62), -(2**62), 2**62, 2**62)
    return bool(first and second and first.grown(2, 2, everywhere).shared(second))
