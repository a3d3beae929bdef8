"""A scene: the bands and masks of one place on one date, and what is learnt of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from ..files.grid import Grid
from ..files.products.listing import Listed
from ..files.products.sensors import STAND_INS, Sensor
from ..files.rasters.source import RasterImage
from ..image import Image

AS_STORED = "values as stored"


class FileBand(NamedTuple):
    """The band at a `position`, from 0, in an opened file. `word` is what the product calls it."""

    listed: Listed
    image: RasterImage
    position: int
    word: str


class Sky(NamedTuple):
    """A scene's mask in use: `flags` on their `grid` are 1 where it is clear.

    They come from the `source` file. `opened` has its raster, unless it holds polygons.
    """

    flags: Image
    grid: Grid
    title: str
    source: Listed
    opened: tuple[RasterImage, ...] = ()


@dataclass(eq=False)
class DatedScene:
    """`bands` go by our names, and `masks` are those that it might use, the best first.

    `side_files` are the other files of its `product`, if it is one. Calibration sets the `level`,
    and for the bands that hold reflectance the `scalings` that give it. `notes` go into the scene's
    line of the log, and `doubts` become warnings if the scene is used.
    """

    title: str
    day: date
    product: str
    sensor: Sensor | None
    bands: dict[str, FileBand]
    masks: list[FileBand]
    side_files: list[Listed]
    sky: Sky | None = None
    level: str = AS_STORED
    scalings: dict[str, tuple[float, float]] = field(default_factory=dict)
    metadata: list[Listed] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def dated_title(self) -> str:
        return f"{self.title} ({self.day})"

    @property
    def grid(self) -> Grid:
        """That of its finest band."""
        grids = (band.image.grid for band in self.bands.values())
        return max(grids, key=lambda grid: grid.extent.size)

    @property
    def files(self) -> list[Listed]:
        return [band.listed for band in (*self.bands.values(), *self.masks)] + self.side_files

    def name_for(self, name: str) -> str | None:
        """The band itself, or its stand-in, if the scene has either."""
        return next((at for at in (name, STAND_INS.get(name)) if at in self.bands), None)

    def band(self, name: str) -> FileBand:
        return self.bands[self.name_for(name) or name]

    def scaling(self, name: str) -> tuple[float, float] | None:
        """The scale and offset that make reflectance of a band, if they are known."""
        return self.scalings.get(self.name_for(name) or name)

    def close(self) -> None:
        for band in (*self.bands.values(), *self.masks):
            band.image.close()
        for image in self.sky.opened if self.sky else ():
            image.close()
