"""Whether a Sentinel-2 scene without its metadata file still has the offset in its values.

Since baseline 04.00, ESA stores 10,000 x reflectance + 1,000. Some hosts take the 1,000 off again,
and their metadata does not reliably say so. But the pixels do: with the offset, next to none is
below 0.08; without it, green plants are that dark in blue and red.
"""

from __future__ import annotations

import re
from collections import Counter
from datetime import date
from enum import Enum

import numpy as np

from ..files.products.metadata import FIRST_BASELINE_WITH_OFFSET
from ..progress import Progress
from .reading import sampled
from .scenes import DatedScene

OFFSETS = ("automatic", "removed", "present")
OFFSET = -0.1
FIRST_DAY = date(2022, 1, 25)
"""ESA has since reprocessed the earlier scenes too, so a date before this proves nothing."""

DARK = 0.08
GREEN_CONTRAST = 0.22
"""Near infrared less red, which no offset changes."""

DARKEST_PLANT = 0.105
"""In red, with the offset. Haze that a mask calls clear leaves some plants darker."""

NOTABLE_SHARE, LARGE_SHARE = 0.02, 0.2
ENOUGH_PIXELS = 500


class Evidence(Enum):
    STATED_ABSENT = "as its name or metadata says"
    STATED_PRESENT = "as its name or metadata calls for"
    DARK_PIXELS = "as it has pixels too dark for one"
    BRIGHT_PLANTS = "as even its green plants are not dark"
    NONE = "as is usual for its kind and date"


def evidence_of(scene: DatedScene, stated: bool | None, progress: Progress) -> Evidence:
    """Many dark pixels go before any statement: a name outlives a tool that removed the offset."""
    if baseline := re.search(r"_N(\d\d)\d\d_", scene.product, re.IGNORECASE):
        stated = int(baseline[1]) >= FIRST_BASELINE_WITH_OFFSET
    elif scene.sensor and scene.sensor.keeps_offset == "always":
        stated = True
    if stated is False:
        return Evidence.STATED_ABSENT
    dark, green, dark_green = _shares(scene, progress)
    if dark > (LARGE_SHARE if stated else NOTABLE_SHARE):
        return Evidence.DARK_PIXELS
    if stated:
        return Evidence.STATED_PRESENT
    is_bright = green > NOTABLE_SHARE and dark_green < green * NOTABLE_SHARE
    return Evidence.BRIGHT_PLANTS if is_bright else Evidence.NONE


def _shares(scene: DatedScene, progress: Progress) -> tuple[float, float, float]:
    """Of sampled clear pixels: the dark ones, the green plants, and the plants dark in red."""
    names = [name for name in ("red", "nir", "blue", "swir2", "green") if scene.name_for(name)]
    names = names[:3] or list(scene.scalings)[:1]
    scale = next(iter(scene.scalings.values()))[0]
    seen = dark = green = dark_green = 0
    for stored in sampled(scene, names, progress):
        bands = np.array(stored, float) * scale
        seen += bands.shape[1]
        darkest = bands.min(axis=0)
        dark += int(((darkest < DARK) & (darkest != 0)).sum())  # 0 may be one band's fill.
        if names[:2] == ["red", "nir"]:
            plants = bands[0, bands[1] - bands[0] > GREEN_CONTRAST]
            green += len(plants)
            dark_green += int((plants < DARKEST_PLANT).sum())
        if dark > max(ENOUGH_PIXELS, LARGE_SHARE * seen):
            break
    seen = max(seen, 1)
    return dark / seen, green / seen, dark_green / seen


def settle_offset(
    scene: DatedScene, evidence: Evidence, of_its_kind: Counter[Evidence], chosen: str
) -> None:
    """A scene that gives no evidence, being bare or hazy, follows the others `of_its_kind`: those
    from its host, and from the same side of FIRST_DAY."""
    is_sure = evidence not in (Evidence.BRIGHT_PLANTS, Evidence.NONE)
    has_offset = evidence in (Evidence.STATED_PRESENT, Evidence.BRIGHT_PLANTS)
    reason = evidence.value
    votes = of_its_kind[Evidence.BRIGHT_PLANTS] - of_its_kind[Evidence.DARK_PIXELS]
    if chosen != "automatic":
        has_offset, reason, is_sure = chosen == "present", "as OFFSET says", True
    elif not is_sure and scene.day < FIRST_DAY and votes < 0:
        # A host that has not reprocessed its other scenes has not this one: it is only hazy.
        has_offset, reason, is_sure = False, "like the other scenes of its kind", True
    elif evidence is Evidence.NONE and votes:
        has_offset, reason = votes > 0, "like the other scenes of its kind"
    elif evidence is Evidence.NONE:
        is_usual = scene.sensor is not None and scene.sensor.keeps_offset == "usually"
        has_offset = is_usual and scene.day >= FIRST_DAY
    scene.notes.append(reason)
    if has_offset:
        scene.scalings = {name: (scale, OFFSET) for name, (scale, _) in scene.scalings.items()}
    if not is_sure:
        scene.doubts.append(
            "the offset cannot be known for sure, since no metadata tells it. It is taken to be "
            f"{OFFSET if has_offset else 0}, {reason}. If that is wrong, reflectance is 0.1 off: "
            "choose OFFSET, or use the whole product with its MTD file."
        )
