"""Decides whether a Sentinel-2 scene without its metadata file has the offset in its values.

Since baseline 04.00, ESA stores 10,000 x reflectance + 1,000, and some hosts take the 1,000 off
again. Where nothing states which, the pixels tell: with the offset, next to none is below 0.08;
without it, green plants are that dark in red.
"""

from __future__ import annotations

import re
from datetime import date

import numpy as np

from ..arrays import Array, Mask
from ..errors import Message
from ..files.products.metadata import FIRST_BASELINE_WITH_OFFSET
from ..progress import Progress
from .reading import sampled
from .scenes import FoundScene

OFFSETS = ("automatic", "removed", "present")
OFFSET = -0.1
FIRST_DAY = date(2022, 1, 25)
"""ESA has since reprocessed the earlier scenes too, so a date before this proves nothing."""

DARK = 0.08
GREEN_CONTRAST = 0.22
"""The least by which near infrared exceeds red in green plants, whatever the offset."""

DARKEST_PLANT = 0.105
"""The red reflectance, offset included, below which there are few plants."""

HAZY_BLUE = 0.03
NOTABLE_SHARE, LARGE_SHARE = 0.02, 0.2
ENOUGH_PATCHES = 3
CURE = (
    "If that is wrong, reflectance is 0.1 off: choose OFFSET, correct the scene table, or use the "
    "whole product with its MTD file."
)


def decide_offset(
    scene: FoundScene, stated: bool | None, chosen: str, progress: Progress
) -> tuple[float, str]:
    """Decide a scene's offset by the user, its name or metadata, or else its pixels.

    Also returns how it was decided. `stated` is whether its JSON file says that it has one.
    """
    if chosen != "automatic":
        return (OFFSET if chosen == "present" else 0.0), "as OFFSET says"
    if baseline := re.search(r"_N(\d\d)\d\d_", scene.product, re.IGNORECASE):
        stated = int(baseline[1]) >= FIRST_BASELINE_WITH_OFFSET
    elif scene.sensor and scene.sensor.keeps_offset == "always":
        stated = True
    how = "as its name or metadata says"
    if stated is False:
        return 0.0, how
    dark, green, dark_green = _shares(scene, progress)
    has_plants = green > NOTABLE_SHARE
    if stated:
        if dark > LARGE_SHARE or (has_plants and dark_green > LARGE_SHARE * green):
            scene.doubts.append(
                Message(
                    f"the offset is {OFFSET}, as the name or the metadata says, but many pixels "
                    "are so dark that it may have been removed already.",
                    CURE,
                )
            )
        return OFFSET, how
    how = "guessed from the pixels"
    if has_plants and dark_green < green * NOTABLE_SHARE and dark < LARGE_SHARE:
        offset = OFFSET
    elif dark > NOTABLE_SHARE:
        offset = 0.0
    else:
        is_usual = scene.sensor is not None and scene.sensor.keeps_offset == "usually"
        offset = OFFSET if is_usual and scene.day and scene.day >= FIRST_DAY else 0.0
        how = "as is usual for its host and date"
    scene.doubts.append(
        Message(
            "the offset cannot be known for sure, since no metadata that can be trusted tells it. "
            f"It is taken to be {offset:g}, {how}.",
            CURE,
        )
    )
    return offset, how


def _shares(scene: FoundScene, progress: Progress) -> tuple[float, float, float]:
    """Measure the shares of clear pixels that are dark, green plants, and plants dark in red."""
    wanted = (scene.name_for(name) for name in ("red", "nir", "blue", "swir2", "green"))
    names = list(filter(None, wanted))[:3] or list(scene.bands)[:1]
    scale = scene.bands[names[0]].scaling[0]
    samples, dark_patches = [], 0
    for stored in sampled(scene, names, progress):
        samples.append(np.array(stored, float) * scale)
        if _is_dark(samples[-1]).mean() > LARGE_SHARE:
            dark_patches += 1
        if dark_patches >= max(ENOUGH_PATCHES, len(samples) / 2):
            break
    if not samples:
        return 0, 0, 0
    bands = np.hstack(samples)
    dark = _is_dark(bands)
    if names[0] != "red" or not scene.name_for("nir"):
        return float(dark.mean()), 0, 0
    green = bands[1] - bands[0] > GREEN_CONTRAST
    if "blue" in names:  # Haze brightens plants too, but most in blue.
        green &= bands[2] - bands[0] < HAZY_BLUE
    return (
        float(dark.mean()),
        float(green.mean()),
        float(np.mean(green & (bands[0] < DARKEST_PLANT))),
    )


def _is_dark(bands: Array) -> Mask:
    darkest = bands.min(axis=0)
    return np.asarray((darkest < DARK) & (darkest != 0))  # 0 may be one band's fill.
