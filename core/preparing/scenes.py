"""A scene: the rows of the table that are of one place and date, with their files opened."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import TypeVar

from ..files.grid import Grid
from ..files.products.cloud_codings import has_word
from ..files.products.listing import ListedFile
from ..files.products.names import HEIGHTS, is_radar
from ..files.products.sensors import STAND_INS, Sensor
from ..files.rasters.footprints import overlap
from ..files.rasters.source import RasterImage
from ..image import Window
from .rows import Row

AS_STORED = "values as stored"

SceneKey = tuple["date | None", str]


@dataclass(eq=False)
class FileBand:
    """A row with its opened file. `word` is what the product calls the band."""

    row: Row
    image: RasterImage
    word: str = ""

    @property
    def position(self) -> int:
        """The band's position among the image's bands, from 0."""
        return self.image.numbers.index(self.row.band)

    @property
    def scaling(self) -> tuple[float, float]:
        """The scale and the offset: each the row's, or else the file's."""
        scale, offset = self.image.scalings[self.position] or (1.0, 0.0)
        return (
            scale if self.row.scale is None else self.row.scale,
            offset if self.row.offset is None else self.row.offset,
        )


@dataclass(eq=False)
class Scene:
    """The opened bands and masks of one place and date.

    `bands` go by the result's names. `polygons` are the rows of masks that are no rasters.
    `witnesses` are unused bands of its files, which tell where all bands hold a nodata value. A
    scene on the web is only looked at within the `bounds` of the study area. `doubts` become
    warnings if it is used.
    """

    title: str
    day: date | None
    bands: dict[str, FileBand]
    masks: list[FileBand] = field(default_factory=list)
    polygons: list[Row] = field(default_factory=list)
    bounds: Grid | None = None
    doubts: list[str] = field(default_factory=list)
    witnesses: list[FileBand] = field(default_factory=list)

    @property
    def key(self) -> SceneKey:
        return self.day, self.title

    @property
    def dated_title(self) -> str:
        return f"{self.title} ({self.day})" if self.day else self.title

    @property
    def grid(self) -> Grid:
        """The grid of its finest band."""
        grids = (band.image.grid for band in self.bands.values())
        return max(grids, key=lambda grid: grid.extent.size)

    @property
    def rows(self) -> list[Row]:
        return [band.row for band in (*self.bands.values(), *self.masks)] + self.polygons

    @property
    def is_remote(self) -> bool:
        return any(re.search(r"://|/vsi(curl|s3|gs|az)", row.file) for row in self.rows)

    @property
    def has_radar(self) -> bool:
        return any(map(is_radar, self.bands))

    @property
    def is_all_weather(self) -> bool:
        """Whether it is of radar or of heights, which no cloud hides."""
        return self.has_radar or all(has_word(HEIGHTS, at) for at in self.bands)

    def sampled_part(self, grid: Grid) -> Window:
        """Return the window of one of the scene's grids from which samples may be read."""
        part = overlap(self.bounds, grid) if self.bounds and self.is_remote else None
        return part or grid.extent

    def name_for(self, name: str) -> str | None:
        """Return the name under which the scene has a band: its own, its stand-in's, or None."""
        return next((at for at in (name, STAND_INS.get(name)) if at in self.bands), None)

    def close(self) -> None:
        for band in (*self.bands.values(), *self.masks):
            band.image.close()


@dataclass(eq=False)
class FoundScene(Scene):
    """A scene whose cells are still being decided, with the facts that no cell holds.

    `side_files` are the files of its `product` that are no rasters. `hints` are the sensors that
    its names suggest, and `level` says what its values are. Scenes whose files have one `pattern`
    of name and type are taken to be alike. `time` is that of the day, if a name has it.
    """

    product: str = ""
    sensor: Sensor | None = None
    hints: tuple[Sensor, ...] = ()
    side_files: list[ListedFile] = field(default_factory=list)
    level: str = AS_STORED
    pattern: str = ""
    time: str = ""


AnyScene = TypeVar("AnyScene", bound=Scene)


def linked_groups(
    scenes: Iterable[AnyScene], are_linked: Callable[[AnyScene, AnyScene], object]
) -> list[list[AnyScene]]:
    """Group the scenes that are linked, directly or through others."""
    groups: list[list[AnyScene]] = []
    for scene in scenes:
        near = [group for group in groups if any(are_linked(scene, other) for other in group)]
        groups = [group for group in groups if group not in near]
        groups.append([*(member for group in near for member in group), scene])
    return groups
