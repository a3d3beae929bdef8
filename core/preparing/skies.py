"""Gives each scene its cloud mask, and asks the user where the coding is in doubt."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import ProfileError
from ..files.products.cloud_codings import CODINGS, has_word, named_kinds
from ..files.products.cloud_readings import (
    MOST_STRAYS,
    CodeCounts,
    Reading,
    options_text,
    possible,
    reading_as,
)
from ..files.products.metadata import CLOUD_POLYGONS_FILE, cloud_polygons, read_text
from ..files.products.sensors import MASK_NAMES
from ..files.rasters.quality_bands import QualityBand
from ..files.rasters.source import Quality, RasterImage
from ..files.vectors.outlines import OutsidePolygons
from ..progress import Progress
from .ledger import Ledger
from .scenes import DatedScene, FileBand, Sky

COARSE = (
    "the only mask is that of Sentinel-2's level 1C, which misses small clouds and all shadows. "
    "For a cleaner image use level 2A, or put a better mask beside the bands."
)


class UnknownCodingError(ProfileError):
    """A mask can be read in several ways. `readings` are those, the likeliest first."""

    def __init__(self, message: str, readings: Sequence[Reading] = ()) -> None:
        super().__init__(message)
        self.readings = list(readings)


class _Chosen(NamedTuple):
    """A scene's mask. `named` are the codings that its name allows, or its product's alone."""

    scene: DatedScene
    mask: FileBand
    band: QualityBand
    named: tuple[str, ...]
    is_products: bool


def add_skies(
    scenes: Sequence[DatedScene], quality: Quality, threads: int, ledger: Ledger, progress: Progress
) -> list[DatedScene]:
    """The scenes, but for those whose mask cannot be read.

    Masks of one name are judged together, as one date may be all cloud or all clear.
    """

    def choose(scene: DatedScene) -> _Chosen | ProfileError | None:
        try:
            return _chosen(scene, quality, progress.still)
        except ProfileError as error:
            return error

    kept, alike = [], defaultdict(list)
    for done, (scene, found) in enumerate(zip(scenes, progress.map(choose, scenes, threads))):
        progress.advance(done / len(scenes))
        if isinstance(found, ProfileError):
            ledger.drop([scene], f"the mask cannot be read. {found}")
            continue
        kept.append(scene)
        if found:
            alike[found.named, found.is_products].append(found)
    for group in alike.values():
        _add_read(group, quality, len(alike) == 1, progress)
    return kept


def _chosen(scene: DatedScene, quality: Quality, progress: Progress) -> _Chosen | None:
    """The best mask that is not empty, or the one of the kind that the user names."""
    for mask in sorted(scene.masks, key=lambda mask: quality.coding not in named_kinds(mask.word)):
        named = named_kinds(mask.word)
        # Sentinel-2's MSK_CLASSI has one band for thick clouds and one for cirrus.
        also = [
            other.image.numbers[other.position]
            for other in scene.masks
            if other.image is mask.image and other.position > mask.position
            if has_word(MASK_NAMES[-1], mask.word) and has_word(MASK_NAMES[-1], other.word)
        ]
        band = QualityBand(mask.image, mask.image.numbers[mask.position], progress, also)
        mask.image.close()
        if not band.is_empty:
            if scene.sensor and scene.sensor.cloud_kind in named:
                return _Chosen(scene, mask, band, (scene.sensor.cloud_kind,), True)
            return _Chosen(scene, mask, band, named, bool(scene.product) and len(named) == 1)
    for file in scene.side_files:
        if re.search(CLOUD_POLYGONS_FILE, file.name, re.IGNORECASE):
            text = read_text(file.path)
            if "Mask>" not in text[-100:]:
                raise ProfileError(f"{file.name} is cut short. Download the product again.")
            flags = OutsidePolygons.of(cloud_polygons(text), scene.grid)
            scene.sky = Sky(flags, scene.grid, file.name, file)
            scene.doubts.append(COARSE)
    return None


def _add_read(
    group: Sequence[_Chosen], quality: Quality, is_only: bool, progress: Progress
) -> None:
    """QUALITY_KIND is for masks whose name allows it or does not decide, or for the only ones."""
    first, counts = group[0], CodeCounts.pooled([chosen.band.counts for chosen in group])
    readings, is_settled = possible(counts, first.named)
    if first.is_products:
        readings, is_settled = [reading_as(first.named[0], counts)], True
    is_meant = is_only or not is_settled or quality.coding in ("automatic", *first.named)
    rule = quality.clear if is_meant else None
    kind = quality.coding if is_meant and quality.coding in CODINGS else ""
    if not (rule or kind or is_settled):
        kind = _plain_flag(group, counts, readings, progress)
    for scene, mask, band, *_ in group:
        if rule:
            reading = band.reading_by(rule, progress.still)
        else:
            reading = reading_as(kind or readings[0].kind, band.counts)
        if reading.strays > MOST_STRAYS and reading.kind != "flag":
            scene.doubts.append(
                f"the mask holds values that {reading.title} does not have, as if it had been "
                "interpolated, so clouds may be left and clear pixels lost. Export it again by "
                "nearest neighbour, or give QUALITY_KIND or CLEAR."
            )
        if has_word("|".join(MASK_NAMES[-2:]), mask.word):
            scene.doubts.append(COARSE)
        flags = band.flags(reading)
        title = f"{band.label.replace('Band', 'band', 1)}, read as {reading.title}"
        opened = (flags.image,) if isinstance(flags.image, RasterImage) else ()
        scene.sky = Sky(flags, band.file.grid, title, mask.listed, opened)


def _plain_flag(
    group: Sequence[_Chosen], counts: CodeCounts, readings: Sequence[Reading], progress: Progress
) -> str:
    """Among 0 and 1, the name "cloud" says what 1 is. Any other doubt is the user's to settle:
    a "cloud mask" is as often 1 where a pixel is to be kept."""
    first, is_binary = group[0], np.isin(counts.values, (0, 1, 255)).all()
    if is_binary and all(has_word("clouds?(?![ _-]?(mask|free))", at.mask.word) for at in group):
        progress.warn(
            f"{first.band.label} and its like are taken to be 0 where the sky is clear. If they "
            "are 1 there, set CLEAR to 1."
        )
        return "flag"
    raise UnknownCodingError(
        f"{first.band.label} does not say how it marks clouds. {options_text(readings)} To use "
        "no masks, turn CLOUDS off.",
        readings,
    )
