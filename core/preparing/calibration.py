"""Fills in the scale, the offset and the nodata that make reflectance of a scene's values."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine.runner import Runner
from ..errors import Message, ProfileError
from ..files.products.listing import ListedFile
from ..files.products.metadata import READERS, StatedScales, read_text
from ..files.products.names import SPECTRAL_BANDS, is_radar
from ..files.products.sensors import EITHER, Sensor
from ..files.products.sun import sine_of_sun_elevation
from ..files.rasters.footprints import middle_degrees
from ..progress import Progress
from .offsets import decide_offset
from .reading import sampled, undeclared_border
from .scene_tasks import map_scenes
from .scenes import FileBand, FoundScene, Scene
from .screening import KEEP_CLOUDS, PLAUSIBLE, WHOLLY_CLOUDY
from .table import SceneTable

CELLS = ("scale", "offset", "nodata", "shared_nodata", "note")
"""The cells of a row that calibrating may change."""

LOWEST_SUN = 0.05
UNKNOWN_SCALE = Message(
    "the scale and offset cannot be known, since no name tells the product. The values are taken "
    "as they are stored.",
    "For reflectance, keep the product's names, or give the scale in the scene table.",
)


class _Calibration(NamedTuple):
    """What calibrating has found of one scene, as plain data that can travel and be kept.

    `cause` is that for leaving it out, if any. `cells` has each band's CELLS, and `metadata` the
    paths of the files that stated a scale.
    """

    cause: str
    level: str
    doubts: list[str]
    cells: list[list[Any]]
    metadata: list[str]


def calibrate(
    scenes: Sequence[FoundScene],
    offset: str,
    runner: Runner,
    scene_table: SceneTable,
    progress: Progress,
) -> list[FoundScene]:
    """Fill in each scene's scale, offset and nodata, and return the scenes that can be used.

    `offset` is the user's choice of OFFSET, for Sentinel-2 scenes that do not state theirs.
    """
    causes: dict[FoundScene, str | ProfileError] = {}
    task = partial(_calibration_of, offset)
    for scene, found in map_scenes(runner, task, scenes, "calibration", progress).items():
        if isinstance(found, ProfileError):
            causes[scene] = found
            continue
        scene.level, scene.doubts = found.level, found.doubts
        for band, cells in zip(scene.bands.values(), found.cells):
            vars(band.row).update(zip(CELLS, cells))
        scene_table.metadata.update(found.metadata)
        if found.cause:
            causes[scene] = found.cause
    return scene_table.without(scenes, causes, failure="its values cannot be had.")


def metadata_files(scene: FoundScene) -> list[ListedFile]:
    """List the files of a scene's product that may state its scale and offset."""
    reader = READERS.get(scene.sensor.metadata) if scene.sensor else None
    files = scene.side_files
    return [file for file in files if reader and re.search(reader.file, file.name, re.IGNORECASE)]


def add_nodata(scenes: Sequence[Scene], values: Sequence[float]) -> None:
    """Add the user's NODATA to the rows. In a stack it is missing where all bands hold it."""
    for band in (band for scene in scenes for band in scene.bands.values()):
        if len(band.image.bands) > 1:
            band.row.add_nodata(shared=values)
        else:
            band.row.add_nodata(values)


def _calibration_of(offset_choice: str, scene: FoundScene, progress: Progress) -> _Calibration:
    """Calibrate a copy of a scene, as a worker has to, and return what has been filled in."""
    bands = {name: replace(band, row=replace(band.row)) for name, band in scene.bands.items()}
    copy, metadata = replace(scene, bands=bands, doubts=list(scene.doubts)), list[str]()
    cause = _calibrate(copy, offset_choice, metadata, progress)
    cells = [[getattr(band.row, cell) for cell in CELLS] for band in bands.values()]
    return _Calibration(cause, copy.level, copy.doubts, cells, metadata)


def _calibrate(
    scene: FoundScene, offset_choice: str, metadata: list[str], progress: Progress
) -> str:
    """Fill in one scene's rows, or else return the cause for leaving it out.

    The path of a file that states its scale is added to `metadata`.
    """
    bands = {name: scene.bands[name] for name in SPECTRAL_BANDS if name in scene.bands}
    # Over water, blue is often far below 0.
    probe = "red" if "red" in bands else next(iter(bands or scene.bands))
    if any(band.row.scale is not None for band in bands.values()):  # A catalogue has stated it.
        scene.level = EITHER
        if unknown := [band for band in bands.values() if math.isnan(band.row.offset or 0)]:
            _set_offset(unknown, *decide_offset(scene, None, offset_choice, progress))
        return ""
    if scene.sensor:
        _set_fills(bands.values(), scene.sensor)
    if bands or is_radar(probe):
        sample = next(sampled(scene, [probe], progress), None)
        if sample is None:
            return Message(f"{WHOLLY_CLOUDY}.", KEEP_CLOUDS) if bands else "empty."
        median = float(np.median(sample))
        if bands:
            _set_scalings(scene, bands, probe, median, offset_choice, metadata, progress)
        else:
            scale, offset = scene.bands[probe].scaling
            scene.level = "radar in decibels" if median * scale + offset < 0 else "radar in power"
    may_have_offset = any(hint.keeps_offset for hint in scene.hints)
    if offset_choice != "automatic" and may_have_offset and not bands:
        scene.doubts.append(
            Message(
                "OFFSET is not applied, as no band is named as Sentinel-2's.",
                "Give the bands' names, scale and offset in the scene table.",
            )
        )
    is_height = scene.is_all_weather and not is_radar(probe)  # Its edge may be the sea.
    if not (scene.product or scene.is_remote or is_height):
        border = undeclared_border(scene, list(bands or scene.bands), progress)
        if border is not None:
            scene.doubts.append(
                Message(
                    f"part of the edge is {border:.9g} in every band, and is merged with the other "
                    "dates as data.",
                    f"If that marks missing data, set NODATA to {border:.9g}.",
                )
            )
    return ""


def _set_scalings(
    scene: FoundScene,
    bands: dict[str, FileBand],
    probe: str,
    median: float,
    offset_choice: str,
    metadata: list[str],
    progress: Progress,
) -> None:
    """Scale by the metadata file, or else the raster's own scale, or else the table of sensors.

    `median` is that of the stored values of the band `probe`.
    """
    sensor, band = scene.sensor, bands[probe]
    declared = {name: at.image.scalings[at.position] for name, at in bands.items()}
    dtype = band.image.unscaled().bands[band.position].dtype
    stated, source = _stated(scene, metadata)
    is_stack = sensor is not None and bool(sensor.stack_file)
    words = {name: f"b{at.row.band}" if is_stack else at.word for name, at in bands.items()}
    is_final, earlier_doubts = False, list(scene.doubts)
    if dtype.startswith("float") and not declared[probe] and abs(median) <= PLAUSIBLE[1]:
        scalings, note = dict.fromkeys(bands, (1.0, 0.0)), "reflectance already"
    elif set(words.values()) <= stated.scalings.keys():
        scalings = {name: stated.scalings[word] for name, word in words.items()}
        note, is_final = f"from {source}", True
    elif all(declared.values()):
        scalings, note = {name: found for name, found in declared.items() if found}, "declared"
    elif sensor and dtype != sensor.not_stored_as:
        scalings, note = dict.fromkeys(bands, _usual_scaling(scene, sensor)), "by its product"
    else:
        scene.doubts.append(_foreign_values(sensor) if sensor else UNKNOWN_SCALE)
        return
    scale, offset = scalings[probe]
    if not is_final and not PLAUSIBLE[0] <= median * scale + offset <= PLAUSIBLE[1]:
        scene.doubts = [*earlier_doubts, _foreign_values(sensor)]  # None about the unused scale.
        return
    scene.level = sensor.level if sensor else EITHER
    for name, at in bands.items():
        at.row.scale, at.row.offset = scalings[name]
        at.row.note = note
    if sensor and sensor.keeps_offset and not offset and not is_final:
        _set_offset(
            bands.values(), *decide_offset(scene, stated.has_offset, offset_choice, progress)
        )
    if sensor and band.row.offset:  # Then no ground is so dark that it is stored as 0.
        for row in (at.row for at in bands.values()):
            row.nodata = (*row.nodata, *(at for at in row.shared_nodata if at in sensor.fills))
            row.shared_nodata = tuple(at for at in row.shared_nodata if at not in sensor.fills)


def _set_offset(bands: Iterable[FileBand], offset: float, how: str) -> None:
    for row in (band.row for band in bands):
        row.offset, row.note = offset, f"{row.note}; the offset {how}".lstrip("; ")


def _set_fills(bands: Iterable[FileBand], sensor: Sensor) -> None:
    """Add the product's fill values, which its files often do not declare.

    Where reflectance is clipped at 0, dark water holds that in some bands, and only fill in all.
    """
    for band in bands:
        is_float = band.image.unscaled().bands[band.position].dtype.startswith("float")
        shared = (0,) if (sensor.clips_at_zero or is_float) and 0 in sensor.fills else ()
        band.row.add_nodata(set(sensor.fills) - set(shared), shared)


def _foreign_values(sensor: Sensor | None) -> Message:
    """Word the doubt about values that do not fit the product that their name suggests."""
    return Message(
        f"the values are not those of {sensor.title if sensor else 'reflectance'}, and are "
        "taken as they are stored.",
        "If they are reflectance, give their scale in the scene table.",
    )


def _stated(scene: FoundScene, metadata: list[str]) -> tuple[StatedScales, str]:
    """Read the first of the scene's metadata files that says anything. Also returns its name."""
    if scene.sensor:
        for file in metadata_files(scene):
            stated = READERS[scene.sensor.metadata].read(read_text(file.path))
            if stated.scalings or stated.has_offset is not None:
                metadata.append(file.path)
                return stated, file.name
    return StatedScales({}), ""


def _usual_scaling(scene: FoundScene, sensor: Sensor) -> tuple[float, float]:
    """Return the scale and offset that the table of sensors gives, for lack of a metadata file."""
    if not sensor.scale or (sensor.needs_sun and not scene.grid.crs):
        raise ProfileError(
            f"Its {READERS[sensor.metadata].title}, which has the scale of its bands, is missing "
            "or incomplete.",
            "Download that too, and keep it beside them.",
        )
    if not sensor.needs_sun or not scene.day:
        return sensor.scale, sensor.offset
    sun = max(sine_of_sun_elevation(scene.day, middle_degrees(scene.grid)[1]), LOWEST_SUN)
    scene.doubts.append(
        Message(
            f"the {READERS[sensor.metadata].title} is missing, so the sun's height is "
            "estimated from the date and the latitude, and reflectance may be a few percent "
            "off.",
            "Keep that file beside the bands for the exact value.",
            "If they are of level 2, their scale is wrong: give them their names back, such as "
            "SR_B4.",
        )
    )
    return sensor.scale / sun, sensor.offset / sun
