"""Fills in which mask each scene uses and how it is read, and asks where that is in doubt."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import Message, ProfileError
from ..files.products.cloud_codings import COARSE_MASKS, has_word, named_kinds
from ..files.products.cloud_readings import CodeCounts, Reading, options_text
from ..files.products.metadata import CLOUD_POLYGONS_FILE
from ..files.rasters.quality_bands import QualityBand, decide, has_strays
from ..files.rasters.source import Quality
from ..progress import Progress
from .radar import SIDE_LAYER
from .rows import MASK, Row
from .scenes import AnyScene, FileBand, FoundScene, Scene
from .table import SceneTable

COARSE = Message(
    "the only mask is that of Sentinel-2's level 1C, which misses small clouds and all shadows.",
    "For a cleaner image use level 2A, or put a better mask beside the bands.",
)
NO_MASK = Message(
    "no cloud mask was found, so any clouds are taken for ground.",
    "Keep the product's mask beside the bands, or give the number of a band inside the file as "
    "QUALITY_BAND.",
)


class UnknownCodingError(ProfileError):
    """A mask can be read in several ways. `readings` are those, the likeliest first."""

    def __init__(self, message: str, readings: Sequence[Reading] = ()) -> None:
        super().__init__(message)
        self.readings = list(readings)


class _UndecidedMask(NamedTuple):
    """Mask bands of a scene whose rows do not say yet how they are read.

    `stated` is the coding that their product has, if that is known.
    """

    scene: Scene
    masks: list[FileBand]
    band: QualityBand
    stated: str = ""


def decide_masks(
    scenes: Sequence[AnyScene],
    quality: Quality,
    threads: int,
    scene_table: SceneTable,
    progress: Progress,
) -> tuple[list[AnyScene], UnknownCodingError | None]:
    """Decide how each mask is read. Return the scenes with readable masks, and any question.

    The question is not raised yet, so that the table which it is saved with can be completed.
    """
    is_all_radar = all(scene.has_radar for scene in scenes)
    masks_radar = is_all_radar and (quality.is_specified or bool(quality.band))

    def undecided_masks(scene: Scene) -> list[_UndecidedMask] | ProfileError:
        try:
            if isinstance(scene, FoundScene):
                return _best_mask(scene, quality, masks_radar, scene_table, progress.still)
            undecided = (mask for mask in scene.masks if not mask.row.clear)
            return [_with_counts(scene, [mask], progress.still) for mask in undecided]
        except ProfileError as error:
            return error

    causes, alike = {}, defaultdict(list)
    outcomes = progress.map(undecided_masks, scenes, threads)
    for done, (scene, found) in enumerate(zip(scenes, outcomes)):
        progress.advance(done / len(scenes))
        if isinstance(found, ProfileError):
            causes[scene] = found
            continue
        for item in found:
            alike[item.band.named, item.stated].append(item)
    questions = [_fill_clear(group, quality, len(alike) == 1, progress) for group in alike.values()]
    readable = scene_table.without(scenes, causes, failure="the mask cannot be read.")
    return readable, next(filter(None, questions), None)


def drop_masks(scene: Scene, reason: str, kept: Sequence[FileBand] = ()) -> None:
    """Leave out a scene's masks, except those that are `kept`."""
    for row in [mask.row for mask in scene.masks if mask not in kept] + scene.polygons:
        row.leave_out(reason)
    scene.masks, scene.polygons = list(kept), []


def _with_counts(scene: Scene, masks: list[FileBand], progress: Progress) -> _UndecidedMask:
    image, (number, *also) = masks[0].image, [mask.row.band for mask in masks]
    band = QualityBand(image, number, progress, also, scene.sampled_part(image.grid))
    band.named = named_kinds(masks[0].word) or band.named
    image.close()
    _ = band.counts  # Counted and cached now, while this runs on a thread.
    return _UndecidedMask(scene, masks, band)


def _best_mask(
    scene: FoundScene,
    quality: Quality,
    masks_radar: bool,
    scene_table: SceneTable,
    progress: Progress,
) -> list[_UndecidedMask]:
    """Keep only the best mask that is not empty, or the one of the kind that the user names."""
    if any(mask.row.clear for mask in scene.masks):  # A catalogue has stated it.
        for mask in scene.masks:
            mask.row.clear = str(quality.clear or mask.row.clear)
        return []
    if scene.has_radar and not masks_radar:
        drop_masks(scene, SIDE_LAYER)
    for mask in sorted(scene.masks, key=lambda mask: quality.coding not in named_kinds(mask.word)):
        # Sentinel-2's MSK_CLASSI has one band for thick clouds and one for cirrus.
        together = [
            other
            for other in scene.masks
            if other.image is mask.image and has_word("msk_classi", other.word)
        ]
        found = _with_counts(scene, together if mask in together else [mask], progress)
        if not found.band.is_empty:
            drop_masks(scene, "another mask of its scene is used", found.masks)
            named = found.band.named
            if scene.sensor and scene.sensor.cloud_kind in named:
                return [found._replace(stated=scene.sensor.cloud_kind)]
            return [found._replace(stated=named[0] if scene.product and len(named) == 1 else "")]
    drop_masks(scene, "it is empty")
    for file in scene.side_files:
        if re.search(CLOUD_POLYGONS_FILE, file.name, re.IGNORECASE):
            row = Row(scene.day, file.path, MASK, 1, scene.title, clear="flag", note="polygons")
            scene.polygons.append(scene_table.add(row))
            scene.doubts.append(COARSE)
    return []


def _fill_clear(
    group: Sequence[_UndecidedMask], quality: Quality, is_only: bool, progress: Progress
) -> UnknownCodingError | None:
    """Decide how the masks of one name are read, or return the question for the user.

    QUALITY_KIND is for those whose name allows it or does not decide, or for the only ones.
    """
    bands, first = [item.band for item in group], group[0]
    decision, how = decide(bands, Quality(), first.stated), "by its name and values"
    is_meant = (
        is_only or not decision.is_settled or quality.coding in ("automatic", *bands[0].named)
    )
    if quality.is_specified and is_meant:
        decision, how = decide(bands, quality), "as CLEAR or QUALITY_KIND says"
    elif not decision.is_settled and _is_plain_flag(group):
        decision, how = decide(bands, Quality(coding="flag")), "guessed from its name"
        progress.warn(
            Message(
                f"{first.band.label} and its like are taken to be 0 where the sky is clear.",
                "If they are 1 there, set CLEAR to 1.",
            )
        )
    if not decision.is_settled:
        return UnknownCodingError(
            Message(
                f"{first.band.label} does not say how it marks clouds.",
                options_text(decision.choices),
                "To use no masks, turn CLOUDS off.",
            ),
            decision.choices,
        )
    for (scene, masks, *_), reading in zip(group, decision.readings):
        if has_strays(reading):
            scene.doubts.append(
                Message(
                    f"the mask holds values that {reading.title} does not have, as if it had been "
                    "interpolated, so clouds may be left and clear pixels lost.",
                    "Export it again by nearest neighbour, or give QUALITY_KIND or CLEAR.",
                )
            )
        if has_word(COARSE_MASKS, masks[0].word):
            scene.doubts.append(COARSE)
        for row in (mask.row for mask in masks):
            row.clear, row.note = reading.kind or str(reading.rule), how
            if reading.factor != 1:
                row.scale = reading.factor
    return None


def _is_plain_flag(group: Sequence[_UndecidedMask]) -> bool:
    """Whether masks of 0 and 1 are named "cloud". A "cloud mask" is as often 1 where clear."""
    values = CodeCounts.pooled([item.band.counts for item in group]).values
    names = [item.masks[0].word or item.band.file.name for item in group]
    is_named = all(has_word("clouds?(?![ _-]?(mask|free))", name) for name in names)
    return is_named and bool(np.isin(values, (0, 1, 255)).all())
