"""Radar bands: their side layers, and the direction of flight that keeps passes apart."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..errors import Message
from ..files.products.cloud_codings import has_word
from ..files.products.identity import Identity
from ..files.products.names import HEIGHTS, RADAR_SIDE_LAYERS, band_word, is_radar
from ..files.rasters.footprints import middle_degrees
from .rows import DIRECTIONS
from .scenes import FileBand, FoundScene

SIDE_LAYER = "it is a side layer of a radar product"
SUFFIXES = tuple(DIRECTIONS.values())
DIRECTION_WORDS = {"ascending": "ascending|asc", "descending": "descending|desc|dsc|(?-i:DES)"}
"""The words in a name that tell the direction of flight. In small letters, "des" is French."""

REPEAT_DAYS = 6
"""The days after a multiple of which Sentinel-1 flies the same track again."""

PASS_ITEMS = ("ORBIT_PASS_DIRECTION", "ORBIT_DIRECTION", "orbitProperties_pass")
UNKNOWN_DIRECTION = Message(
    "no name tells whether the radar flew ascending or descending, and the dates are of "
    "several tracks. The two directions see a slope very differently.",
    "If both are here, put asc or desc into the files' names, or name the bands such as vv_asc "
    "and vv_desc in the scene table.",
)


def radar_bands(
    scene: FoundScene, identity: Identity, labels: Mapping[FileBand, str]
) -> dict[str, dict[str, FileBand]]:
    """Take the radar bands out of a scene, by the suffix of their direction, which may be "".

    Each band's name ends with that suffix.
    """
    radar = {name: scene.bands.pop(name) for name in list(scene.bands) if is_radar(name)}
    if not radar:
        return {}
    for name, band in list(scene.bands.items()):
        is_own_file = len(band.image.bands) == 1 or not band.word
        if identity.time and is_own_file and has_word(RADAR_SIDE_LAYERS, labels[band]):
            scene.bands.pop(name).row.leave_out(SIDE_LAYER)
    if not any(band_word(name) for name in scene.bands):  # Its own stack's ratios, and the like.
        files = {band.image for band in radar.values()}
        derived = [name for name, band in scene.bands.items() if band.image in files]
        radar |= {name: scene.bands.pop(name) for name in derived if not has_word(HEIGHTS, name)}
    any_direction = f"_({'|'.join(DIRECTION_WORDS.values())}|des)(?![a-z])"
    passes: dict[str, dict[str, FileBand]] = defaultdict(dict)
    for name, band in radar.items():
        suffix = DIRECTIONS.get(_direction(band, identity.time), "")
        plain = re.sub(any_direction, "", name) if suffix else name
        passes[suffix][name if plain + suffix in passes[suffix] else plain + suffix] = band
    return passes


def simplify_directions(scenes: Sequence[FoundScene]) -> None:
    """Drop the direction from the names where there is only one, and doubt unknown ones."""
    radar = [scene for scene in scenes if scene.has_radar]
    unknown = [scene for scene in radar if not next(iter(scene.bands)).endswith(SUFFIXES)]
    if len({scene.day.toordinal() % REPEAT_DAYS for scene in radar if scene.day}) > 1:
        for scene in unknown:
            scene.doubts.append(UNKNOWN_DIRECTION)
    found = {
        end for scene in radar for name in scene.bands for end in SUFFIXES if name.endswith(end)
    }
    if len(found) == 1:
        (end,) = found
        for scene in radar:
            scene.bands = {name.removesuffix(end): band for name, band in scene.bands.items()}


def _direction(band: FileBand, time: str) -> str:
    """Tell the direction by the metadata or the names, or else by the local time of the pass."""
    with band.image.dataset() as dataset:
        stated = " ".join(dataset.GetMetadataItem(item) or "" for item in PASS_ITEMS)
    band.image.close()
    description = band.image.bands[band.position].name
    for text in stated, description, *band.row.file.replace("\\", "/").split("/")[:-4:-1]:
        named = [way for way, words in DIRECTION_WORDS.items() if has_word(words, text)]
        if len(named) == 1:
            return named[0]
    if not time.strip("0") or not band.image.grid.crs:
        return ""
    # Sentinel-1 flies south at about 6 in the morning, and north at about 6 in the evening.
    hour = (int(time[:2]) + int(time[2:4]) / 60 + middle_degrees(band.image.grid)[0] / 15) % 24
    return "descending" if hour < 12 else "ascending"
