"""Finds the scale and offset that turn each scene's stored values into reflectance."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from statistics import median_high

import numpy as np

from ..errors import ProfileError
from ..files.products.metadata import READERS, Stated, read_text
from ..files.products.names import SPECTRAL_BANDS
from ..files.products.sensors import EITHER, Sensor
from ..files.products.sun import sine_of_sun_elevation
from ..files.rasters.footprints import latitude_of
from ..progress import Progress
from .ledger import Ledger
from .offsets import FIRST_DAY, Evidence, evidence_of, settle_offset
from .reading import sampled
from .scenes import DatedScene
from .screening import WHOLLY_CLOUDY

PLAUSIBLE = (-0.05, 2.0)
"""The median reflectance of any ground or cloud lies between these."""

UNLIKE_FACTOR = 50
"""No season changes a band's large values so much, but another unit does."""

LOWEST_SUN = 0.05
UNKNOWN_SCALE = (
    "the scale and offset cannot be known, since no name tells the product. The values are taken "
    "as they are stored. For reflectance, keep the product's names, or declare its scale in the "
    "files."
)


def calibrate(
    scenes: Sequence[DatedScene], offset: str, threads: int, ledger: Ledger, progress: Progress
) -> list[DatedScene]:
    """The scenes, but for those that are damaged or wholly cloudy, or whose scale is unknown.

    `offset` is the user's word on Sentinel-2's, for scenes that do not state theirs.
    """

    def calibrated(scene: DatedScene) -> Evidence | str | None:
        try:
            return _calibrate(scene, progress.still)
        except ProfileError as error:
            return f"the reflectance cannot be had. {error}"
        finally:
            scene.close()

    outcomes = {}
    for scene, outcome in zip(scenes, progress.map(calibrated, scenes, threads)):
        outcomes[scene] = outcome
        progress.advance(len(outcomes) / len(scenes))
    causes = {scene: found for scene, found in outcomes.items() if isinstance(found, str)}
    ledger.drop_each(causes)
    open_cases = {scene: found for scene, found in outcomes.items() if isinstance(found, Evidence)}
    for scene, evidence in open_cases.items():
        alike = Counter(
            found
            for other, found in open_cases.items()
            if other is not scene and other.sensor == scene.sensor
            if (other.day < FIRST_DAY) == (scene.day < FIRST_DAY)
        )
        settle_offset(scene, evidence, alike, offset)
    return [scene for scene in scenes if scene not in causes]


def doubt_unlike_scales(scenes: Sequence[DatedScene], name: str, progress: Progress) -> None:
    """Of scenes whose band is taken as stored, such as NDVI in one and 10,000 NDVI in another."""
    highs = {}
    for scene in (scene for scene in scenes if not scene.scaling(name)):
        scale, offset = _declared(scene, scene.name_for(name) or name) or (1.0, 0.0)
        for (values,) in islice(sampled(scene, [name], progress), 1):
            highs[scene] = float(np.percentile(np.abs(values * np.float64(scale) + offset), 99))
        scene.close()
    usual = median_high(highs.values()) if highs else 0
    for scene, high in highs.items():
        if 0 < min(high, usual) * UNLIKE_FACTOR < max(high, usual):
            scene.doubts.append(
                f"the values are far {'larger' if high > usual else 'smaller'} than other "
                "scenes', as if in another unit, and are merged as they are. Declare each file's "
                "scale, or prepare each kind by itself."
            )


def _calibrate(scene: DatedScene, progress: Progress) -> Evidence | str | None:
    """In order of trust: the metadata file, the raster's own scale, the table of sensors.

    Returns what is known of Sentinel-2's offset, if that is still to be settled, or the cause
    for leaving the scene out.
    """
    sensor = scene.sensor
    names = [name for name in SPECTRAL_BANDS if name in scene.bands]
    if not names:
        return None
    probe = "red" if "red" in names else names[0]  # Over water, blue is often far below 0.
    band = scene.bands[probe]
    declared = {name: _declared(scene, name) for name in names}
    sample = next(sampled(scene, [probe], progress), None)
    if sample is None:
        return WHOLLY_CLOUDY.format("")
    median = float(np.median(sample))
    dtype = band.image.unscaled().bands[band.position].dtype
    stated = _stated(scene, sensor) if sensor else Stated({})
    if dtype.startswith("float") and not declared[probe] and abs(median) <= PLAUSIBLE[1]:
        scalings, source = dict.fromkeys(names, (1.0, 0.0)), "reflectance already"
    elif stated.scalings and all(scene.bands[name].word in stated.scalings for name in names):
        scene.scalings = {name: stated.scalings[scene.bands[name].word] for name in names}
        scene.level = sensor.level if sensor else EITHER
        scene.notes.append(f"from {scene.metadata[0].name}")
        return None
    elif all(declared.values()):
        scalings, source = {name: found for name, found in declared.items() if found}, "declared"
    elif sensor and dtype != sensor.not_stored_as:
        scalings, source = dict.fromkeys(names, _usual_scaling(scene, sensor)), ""
    else:
        scene.doubts.append(_foreign_values(sensor) if sensor else UNKNOWN_SCALE)
        return None
    scale, offset = scalings[probe]
    if not PLAUSIBLE[0] <= median * scale + offset <= PLAUSIBLE[1]:
        scene.doubts = [_foreign_values(sensor)]
        return None
    scene.scalings, scene.level = scalings, sensor.level if sensor else EITHER
    scene.notes += [source] * bool(source)
    if sensor is None or not sensor.keeps_offset or offset:
        return None
    return evidence_of(scene, stated.has_offset, progress)


def _foreign_values(sensor: Sensor | None) -> str:
    return (
        f"the values are not those of {sensor.title if sensor else 'reflectance'}, and are "
        "taken as they are stored. If they are reflectance, declare their scale in the files."
    )


def _declared(scene: DatedScene, name: str) -> tuple[float, float] | None:
    band = scene.bands[name]
    return band.image.scalings[band.position]


def _stated(scene: DatedScene, sensor: Sensor) -> Stated:
    """What the first of the scene's metadata files that says anything says."""
    reader = READERS.get(sensor.metadata)
    for file in scene.side_files if reader else ():
        if reader and re.search(reader.file, file.name, re.IGNORECASE):
            stated = reader.read(read_text(file.path))
            if stated.scalings or stated.has_offset is not None:
                scene.metadata = [file]
                return stated
    return Stated({})


def _usual_scaling(scene: DatedScene, sensor: Sensor) -> tuple[float, float]:
    if not sensor.scale or (sensor.needs_sun and not scene.grid.crs):
        raise ProfileError(
            f"Its {READERS[sensor.metadata].title}, which has the scale of its bands, is missing "
            "or incomplete. Download that too, and keep it beside them."
        )
    if not sensor.needs_sun:
        return sensor.scale, sensor.offset
    sun = max(sine_of_sun_elevation(scene.day, latitude_of(scene.grid)), LOWEST_SUN)
    scene.notes.append(f"for a sun {math.degrees(math.asin(sun)):.0f} degrees high")
    scene.doubts.append(
        f"the {READERS[sensor.metadata].title} is missing, so the sun's height is estimated from "
        "the date and the latitude, and reflectance may be a few percent off. Keep that file "
        "beside the bands for the exact value. If they are of level 2, their scale is wrong: give "
        "them their names back, such as SR_B4."
    )
    return sensor.scale / sun, sensor.offset / sun
