"""Which scenes can go into one image, and with which bands."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ..errors import Message, ProfileError, first_few
from ..files.products.cloud_codings import has_word
from ..files.products.names import (
    INDICES,
    NOT_OF_LAND,
    SIDE_LAYERS,
    SPECTRAL_BANDS,
    band_word,
)
from ..files.products.sensors import EITHER, STAND_INS, SURFACE, TOP
from .band_naming import NAMELESS
from .rows import DIRECTIONS, MASK, Row
from .scenes import AS_STORED, FoundScene, Scene, linked_groups
from .table import SceneTable

FEW_MISSING = 0.2
LIKE_POLARISED = r"(vv|hh)(_asc|_desc)?"
NUMBERED = rf"(\w+_)?(b|{NAMELESS})\d+a?"
"""The pattern of numbered band names, which mean another band on each sensor."""


def parse_bands(text: str) -> tuple[str, ...]:
    """Split names at semicolons, commas or spaces, and put them in lower case."""
    plain = re.sub(r"(?i)red[ _-]edge[ _-]?(?=\d)", "rededge", text).lower()
    words = re.findall(r"[^\s;,'\"\[\](){}\ufeff]+", plain)
    return tuple(dict.fromkeys(words))


def select(scenes: Sequence[Scene], wanted: Sequence[str], scene_table: SceneTable) -> list[str]:
    """Leave only the result's bands named in the table, and put their rows first, in order.

    Scenes that share bands are a family, such as the optical ones or one direction's radar. Each
    family gives the `wanted` bands that it has, or else the land bands that all its scenes have.
    The scenes of a given table are only narrowed to the wanted bands. Returns the bands' names.
    """
    names = list(dict.fromkeys(name for word in wanted for name in _our_names(word, scenes)))
    found = [scene for scene in scenes if isinstance(scene, FoundScene)]
    used: list[Row] = []
    for scene in scenes:
        if not isinstance(scene, FoundScene):
            own = [name for name in names or scene.bands if scene.name_for(name)]
            used += _keep(scene, own, scene_table)
    families = _families(found, names)
    lost: list[str] = []
    kept: list[str] = []
    for family in families:
        own = [name for name in names if any(scene.name_for(name) for scene in family)]
        if not (names or family is families[0] or _goes_beside(family[0], found, scene_table)):
            _leave_out_family(family, kept, scene_table)
            continue
        if own or not names:
            family, own = _alike_with_bands(family, own, scene_table)
        kept += own
        for scene in family:
            if not names:
                lost += [at for at in scene.bands if at not in own and _may_be_data(at, scene)]
            used += _keep(scene, own, scene_table)
    if lost := list(dict.fromkeys(lost)):
        scene_table.progress.warn(
            Message(
                f"These bands may be data, but are not used: {', '.join(lost)}.",
                f"To keep them, set BANDS to {'; '.join([*kept, *lost])}.",
            )
        )
    places = {id(row): place for place, row in enumerate(used)}
    scene_table.rows.sort(key=lambda row: places.get(id(row), len(places)))
    return list(dict.fromkeys([*names, *(row.name for row in used if row.name != MASK)]))


def _keep(scene: Scene, names: Sequence[str], scene_table: SceneTable) -> list[Row]:
    """Give the scene only these bands, and return its rows. A stand-in takes the name."""
    bands = {}
    for name in names:
        band = scene.bands[scene.name_for(name) or name]
        if name not in scene.bands and STAND_INS[name] in names:  # It serves as both.
            band = scene_table.add_copy(band)
        bands[name] = band
    unused = [band.row for band in scene.bands.values() if band not in bands.values()]
    scene_table.leave_out(
        unused if bands else scene.rows, "it is not among BANDS or the usual bands"
    )
    for name, band in bands.items():
        band.row.name = name
    scene.bands = bands
    return scene.rows if bands else []


def _our_names(word: str, scenes: Sequence[Scene]) -> list[str]:
    """Find the bands that a user's word means: vv both directions, and B04 the product's own."""
    if any(scene.name_for(word) for scene in scenes):
        return [word]
    known = dict.fromkeys(name for scene in scenes for name in _in_order(scene))
    if directed := [word + end for end in DIRECTIONS.values() if word + end in known]:
        return directed
    spellings = {word, band_word(word), f"sr_{band_word(word)}", f"{NAMELESS}{word}"} - {""}
    meant = {
        name
        for scene in scenes
        for name, band in scene.bands.items()
        if name in spellings or band.word in spellings
    }
    if not meant:  # A scene table or a catalogue has no words, but its files' names may.
        meant = {
            name
            for scene in scenes
            for name, band in scene.bands.items()
            if band_word(band.image.name) in spellings
        }
    if len(meant) == 1:
        return list(meant)
    problem = "is another band in each sensor" if meant else "is no band of any scene"
    raise ProfileError(f"{word[:40]!r} in BANDS {problem}.", f"Choose from: {', '.join(known)}.")


def _families(scenes: Sequence[FoundScene], wanted: Sequence[str]) -> list[list[FoundScene]]:
    """Group the scenes that share bands. The largest optical family is first."""
    names = {
        scene: {"light" if name in SPECTRAL_BANDS else name for name in _land_bands(scene)}
        | (scene.bands.keys() & wanted)
        for scene in scenes
    }
    groups = linked_groups(scenes, lambda first, second: names[first] & names[second])
    families = [sorted(group, key=scenes.index) for group in groups]

    def rank(family: Sequence[FoundScene]) -> tuple[object, ...]:
        first = family[0]
        if first.is_all_weather:
            return 1, first.day is None, not first.has_radar, sorted(first.bands)
        return 0, -len(family), first.level == AS_STORED, -len(first.bands)

    return sorted(families, key=rank)


def _goes_beside(scene: Scene, scenes: Sequence[Scene], scene_table: SceneTable) -> bool:
    """Whether a scene adds its bands unasked: radar does, and a height that is dated or chosen.

    Any height does beside radar, whose brightness depends on the slope.
    """
    has_radar = any(other.has_radar for other in scenes)
    is_chosen = scene.rows[0].file in scene_table.chosen
    return scene.is_all_weather and (bool(scene.day) or has_radar or is_chosen)


def _leave_out_family(
    family: Sequence[Scene], kept: Sequence[str], scene_table: SceneTable
) -> None:
    bands = "; ".join([*kept, *_land_bands(family[0])])
    cure = f"To put that beside the other bands, set BANDS to {bands}."
    if family[0].day:
        scene_table.drop(family, Message("having other bands than most scenes.", cure))
    else:
        names = first_few([scene_table.listed(scene.rows[0]).name for scene in family])
        rows = [row for scene in family for row in scene.rows]
        warning = Message(f"Left out, with no date in the name: {names}.", cure)
        scene_table.leave_out(rows, "it has no date", warning)


def _alike_with_bands(
    family: Sequence[FoundScene], wanted: Sequence[str], scene_table: SceneTable
) -> tuple[list[FoundScene], list[str]]:
    """Keep a family's scenes of the commonest kind that have the `wanted` bands.

    Also returns the bands' names: if none are wanted, the land bands that these scenes share.
    """
    scenes = _with_bands(family, wanted, scene_table)
    scenes = _of_one_kind(scenes, scene_table) if scenes else []
    names = list(wanted)
    if scenes and not wanted:
        if not _shared_bands(scenes):
            commonest = Counter(tuple(_land_bands(scene)) for scene in scenes).most_common(1)[0][0]
            scenes = _with_bands(scenes, commonest, scene_table)
        names = _shared_bands(scenes)
        _doubt_missing_bands(scenes, names)
    _doubt_unlike_names(scenes, scene_table)
    return scenes, names


def _with_bands(
    scenes: Sequence[FoundScene], names: Sequence[str], scene_table: SceneTable
) -> list[FoundScene]:
    causes = {
        scene: Message(
            f"lacking {', '.join(lacking)}.", "Add the missing files, or choose other BANDS."
        )
        for scene in scenes
        if (lacking := [name for name in names if not scene.name_for(name)])
    }
    return scene_table.without(scenes, causes)


def _of_one_kind(scenes: Sequence[FoundScene], scene_table: SceneTable) -> list[FoundScene]:
    """Keep the commonest kind. Two levels or units, or two sensors' numbered bands, are unlike."""
    levels = Counter(scene.level for scene in scenes)
    likelier = TOP if levels[TOP] > levels[SURFACE] else SURFACE if levels[SURFACE] else EITHER

    def kind(scene: FoundScene) -> str:
        if scene.level != AS_STORED:
            return likelier if scene.level == EITHER else scene.level
        depth = sum(bool(re.fullmatch(rf"{NAMELESS}\d+", name)) for name in scene.bands)
        bands = f"{depth} nameless band{'s' if depth > 1 else ''}" if depth else AS_STORED
        if scene.hints and all(re.fullmatch(NUMBERED, name) for name in scene.bands):
            return f"{bands} of {scene.hints[0].title.partition(' level')[0]}"
        return bands

    counts = Counter(map(kind, scenes))
    usual = kind(
        max(scenes, key=lambda at: (counts[kind(at)], kind(at) == likelier, len(at.bands)))
    )
    causes = {
        scene: Message(
            f"having {kind(scene)}, while the others have {usual}.",
            "Prepare each kind by itself or, if they can be made alike, give their names and "
            "scales in the scene table.",
        )
        for scene in scenes
        if kind(scene) != usual
    }
    return scene_table.without(scenes, causes)


def _in_order(scene: Scene) -> list[str]:
    spectral = [name for name in SPECTRAL_BANDS if name in scene.bands]
    others = [name for name in scene.bands if name not in spectral]
    return spectral + sorted(others, key=lambda name: not re.fullmatch(LIKE_POLARISED, name))


def _land_bands(scene: Scene) -> list[str]:
    """List a scene's bands of the land's light or, if it has none, all but its side layers."""
    land = [name for name in SPECTRAL_BANDS if name in scene.bands and name not in NOT_OF_LAND]
    if "nir" not in land:
        land = ["nir" if name == "nir08" else name for name in land]
    names = _in_order(scene)
    return land or [name for name in names if not has_word(SIDE_LAYERS, name)] or names


def _may_be_data(name: str, scene: FoundScene) -> bool:
    """Whether an unused band is one that no product is known to bring along."""
    if name in SPECTRAL_BANDS or has_word(SIDE_LAYERS, name) or name in _land_bands(scene):
        return False
    return name in INDICES or not scene.product


def _shared_bands(scenes: Sequence[Scene]) -> list[str]:
    lists = [_land_bands(scene) for scene in scenes]
    return [name for name in lists[0] if all(name in names for names in lists)]


def _missing_from_product(scene: FoundScene) -> list[str]:
    """List the land bands that a scene lacks, unless so many that the user must have chosen."""
    known = scene.sensor.bands.values() if scene.sensor and scene.product else ()
    land = [name for name in known if name not in NOT_OF_LAND]
    missing = [name for name in land if not scene.name_for(name)]
    return missing if len(missing) <= FEW_MISSING * len(land) else []


def _doubt_missing_bands(scenes: Sequence[FoundScene], names: Sequence[str]) -> None:
    """Note a doubt on each scene that lacks a band of its sensor, which the result then lacks."""
    for scene in scenes:
        alike = [other for other in scenes if other.sensor == scene.sensor]
        elsewhere = [name for other in alike for name in _land_bands(other)]
        expected = dict.fromkeys([*elsewhere, *_missing_from_product(scene)])
        if lacking := [name for name in expected if name not in (*names, *_land_bands(scene))]:
            scene.doubts.append(
                Message(
                    f"{', '.join(lacking)} is missing, so the result lacks that too.",
                    "Add the missing files, or name the bands in BANDS to leave out the scenes "
                    "that lack them.",
                )
            )


def _doubt_unlike_names(scenes: Sequence[FoundScene], scene_table: SceneTable) -> None:
    """Warn where the files of an unknown product are named otherwise from date to date."""
    unknown = [scene for scene in scenes if scene.level == AS_STORED and not scene.product]
    days: dict[str, set[object]] = {}
    for scene in unknown:
        days.setdefault(scene.pattern, set()).add((scene.day, scene.time))
    if len({frozenset(some) for some in days.values()}) > 1:
        examples = [next(at.title for at in unknown if at.pattern == pattern) for pattern in days]
        scene_table.progress.warn(
            Message(
                "Files that are named or stored differently are merged as if they held the same "
                f"bands: {first_few(examples)}.",
                "If they are of different sensors or things, give their bands their own names in "
                "the scene table.",
            )
        )
