"""Makes scenes of the table's rows, by their cells alone."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ..errors import Message, ProfileError, prefixed
from ..files.grid import Grid
from ..files.products.metadata import CLOUD_POLYGONS_FILE
from ..files.rasters.footprints import is_same_place, overlap
from ..files.rasters.source import RasterImage, RasterSource
from ..files.secrets import HIDDEN, short_name
from ..progress import Progress
from .rows import MASK, Row
from .scenes import FileBand, Scene, SceneKey
from .table import SceneTable

UNPLACED = Message("It is not placed on a grid.", "Georeference or warp it first.")


def open_scenes(
    rows: Sequence[Row],
    bounds: Grid | None,
    threads: int,
    scene_table: SceneTable,
    progress: Progress,
) -> list[Scene]:
    """Open the rows that have a name. A scene with a file that does not open is left out."""
    numbers: dict[str, list[int]] = defaultdict(list)
    by_scene: dict[SceneKey, list[Row]] = defaultdict(list)
    witnesses: dict[SceneKey, list[Row]] = defaultdict(list)
    for row in rows:
        if not row.name and row.shared_nodata:
            witnesses[row.day, row.scene].append(row)
        elif row.name:
            by_scene[row.day, row.scene].append(row)
            if not _is_polygons(row):
                numbers[row.file].append(row.band)
    images = dict(zip(numbers, progress.map(lambda at: _opened(at, numbers[at]), numbers, threads)))
    scenes = []
    for (day, title), members in by_scene.items():
        scene = Scene(title or short_name(members[0].file), day, {}, bounds=bounds)
        bands = []
        try:
            for row in members:
                if _is_polygons(row):
                    scene.polygons.append(row)
                else:
                    bands.append(_band_of(row, images[row.file]))
        except ProfileError as error:
            loss = f"Left out: {scene.dated_title}, as a file cannot be read. "
            scene_table.leave_out(
                members, "a file of its scene cannot be read", prefixed(loss, error.message)
            )
            continue
        scene.masks = [band for band in bands if band.row.name == MASK]
        opened = {band.row.file: band.image for band in bands}
        scene.witnesses = [
            FileBand(row, opened[row.file])
            for row in witnesses[day, title]
            if row.file in opened and row.band in opened[row.file].numbers
        ]
        if data := [band for band in bands if band.row.name != MASK]:
            scenes += _tiles(scene, data, scene_table)
        else:
            warning = (
                f"The mask of {scene.dated_title} is not used, as no band has its date and scene."
            )
            scene_table.leave_out(members, "its scene has no bands", warning)
    return scenes


def add_unlisted_bands(scenes: Sequence[Scene], lister: str, scene_table: SceneTable) -> None:
    """Add unused rows for the bands of the scenes' files that the `lister` omits, and warn."""
    listed = {(row.file, row.band) for row in scene_table.rows}
    files = {band.row.file: band for scene in scenes for band in scene.bands.values()}
    unlisted = [
        scene_table.add(Row(band.row.day, file, "", number, band.row.scene))
        for file, band in files.items()
        for number in band.image.numbers
        if (file, number) not in listed
    ]
    if unlisted:
        warning = Message(
            f"{short_name(unlisted[0].file)} holds more bands than {lister} lists.",
            "To use them, name their rows in the saved scene table, and give that as INPUTS.",
        )
        scene_table.leave_out(unlisted, f"{lister} omits it", warning)


def _is_polygons(row: Row) -> bool:
    return row.name == MASK and bool(re.search(CLOUD_POLYGONS_FILE, row.file, re.IGNORECASE))


def _opened(file: str, numbers: Sequence[int]) -> RasterImage | ProfileError:
    if HIDDEN in file:
        return ProfileError("Its password or token was hidden.", "Put that back into the table.")
    try:
        image = RasterImage(RasterSource(file), data_bands=numbers, raw=True)
    except ProfileError as error:
        return error
    image.close()
    return image if image.grid.transform else ProfileError(prefixed(f"{image.name}: ", UNPLACED))


def _band_of(row: Row, image: RasterImage | ProfileError) -> FileBand:
    if isinstance(image, ProfileError):
        raise image
    if row.band not in image.numbers:
        raise ProfileError(f"{image.name} has no band {row.band}.", "Correct the scene table.")
    return FileBand(row, image)


def _tiles(scene: Scene, bands: Sequence[FileBand], scene_table: SceneTable) -> list[Scene]:
    """Give the scene its bands or, where names repeat, make a scene of each place."""
    if len({band.row.name for band in bands}) == len(bands):
        scene.bands = {band.row.name: band for band in bands}
        return [scene]
    tiles: list[Scene] = []
    for band in bands:
        tile = next((at for at in tiles if is_same_place(at.grid, band.image.grid)), None)
        if tile is None:
            title = f"{scene.title} ({len(tiles) + 1})"
            tile = replace(scene, title=title, bands={}, polygons=[])
            tiles.append(tile)
        if other := tile.bands.get(band.row.name):
            raise ProfileError(
                f"The scene table gives {band.row.name} twice for one place, date and scene "
                f"({scene.day or 'no date'}): band {other.row.band} of {other.image.name}, and "
                f"band {band.row.band} of {band.image.name}.",
                "Give them different names, dates or scenes.",
            )
        tile.bands[band.row.name] = band
    for tile in tiles:
        masks = [mask for mask in scene.masks if is_same_place(tile.grid, mask.image.grid)]
        masks = masks or [mask for mask in scene.masks if overlap(mask.image.grid, tile.grid)]
        tile.masks = [scene_table.add_copy(mask) for mask in masks]
        for row in tile.rows:
            row.scene = tile.title
    if scene.polygons:  # Nothing tells which tile they are of, and so their CRS.
        warning = Message(
            f"The cloud polygons of {scene.dated_title} are not used, as that scene has several "
            "tiles, so any clouds are taken for ground.",
            "Give each tile its own scene in the scene table.",
        )
        scene_table.leave_out(scene.polygons, "its scene has several tiles", warning)
    scene_table.leave_out(scene.rows, "each tile has a row of its own for it")
    return tiles
