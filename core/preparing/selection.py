"""Which scenes can go into one image, and with which bands."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ..errors import ProfileError
from ..files.products.names import NOT_OF_LAND, SPECTRAL_BANDS, band_word
from ..files.products.sensors import EITHER, SURFACE, TOP
from .band_naming import NAMELESS
from .ledger import Ledger
from .scenes import AS_STORED, DatedScene

FEW_MISSING = 0.2


def parse_bands(text: str) -> tuple[str, ...]:
    """Names apart by semicolons, commas or spaces, in any case."""
    plain = re.sub(r"(?i)red[ _-]edge[ _-]?(?=\d)", "rededge", text).lower()
    words = re.findall(r"[^\s;,'\"\[\](){}\ufeff]+", plain)
    return tuple(dict.fromkeys(words))


def select(
    scenes: Sequence[DatedScene], wanted: Sequence[str], ledger: Ledger
) -> tuple[list[DatedScene], list[str]]:
    """The scenes of the commonest kind that have the `wanted` bands, and our names for those.

    If none are wanted, the bands are the land bands that all of them have.
    """
    names = [_our_name(word, scenes) for word in wanted]
    scenes = _with_bands(scenes, list(dict.fromkeys(names)), ledger)
    scenes = _of_one_kind(scenes, ledger) if scenes else []
    if names or not scenes:
        return scenes, list(dict.fromkeys(names))
    names = _shared_bands(scenes)
    if not names:
        commonest = Counter(tuple(_land_bands(scene)) for scene in scenes).most_common(1)[0][0]
        scenes = _with_bands(scenes, commonest, ledger)
        names = _shared_bands(scenes)
    _doubt_of_missing_bands(scenes, names)
    return scenes, names


def _our_name(word: str, scenes: Sequence[DatedScene]) -> str:
    """A user may also write the product's own name, such as B04, if that means one band in all."""
    spellings = {word, band_word(word), f"sr_{band_word(word)}", f"{NAMELESS}{word}"} - {""}
    if any(scene.name_for(word) for scene in scenes):
        return word
    meant = {
        name
        for scene in scenes
        for name, band in scene.bands.items()
        if name in spellings or band.word in spellings
    }
    if len(meant) == 1:
        return meant.pop()
    known = dict.fromkeys(name for scene in scenes for name in _in_order(scene))
    problem = "is another band in each sensor" if meant else "is no band of any scene"
    raise ProfileError(f"{word[:40]!r} in BANDS {problem}. Choose from: {', '.join(known)}.")


def _with_bands(
    scenes: Sequence[DatedScene], names: Sequence[str], ledger: Ledger
) -> list[DatedScene]:
    causes = {
        scene: f"lacking {', '.join(lacking)}. Add the missing files, or choose other BANDS."
        for scene in scenes
        if (lacking := [name for name in names if not scene.name_for(name)])
    }
    ledger.drop_each(causes)
    return [scene for scene in scenes if scene not in causes]


def _of_one_kind(scenes: Sequence[DatedScene], ledger: Ledger) -> list[DatedScene]:
    """Values of two levels, or nameless stacks of two depths, are not alike band by band."""
    levels = Counter(scene.level for scene in scenes)
    likelier = TOP if levels[TOP] > levels[SURFACE] else SURFACE if levels[SURFACE] else EITHER

    def kind(scene: DatedScene) -> str:
        depth = sum(bool(re.fullmatch(rf"{NAMELESS}\d+", name)) for name in scene.bands)
        if scene.level == AS_STORED:
            return f"{depth} nameless band{'s' * (depth > 1)}" if depth else AS_STORED
        return likelier if scene.level == EITHER else scene.level

    counts = Counter(map(kind, scenes))
    usual = kind(
        max(scenes, key=lambda at: (counts[kind(at)], kind(at) == likelier, len(at.bands)))
    )
    for other in sorted(counts.keys() - {usual}):
        ledger.drop(
            [scene for scene in scenes if kind(scene) == other],
            f"having {other}, while the others have {usual}. Prepare each kind by itself, or "
            "download all scenes at one level.",
        )
    return [scene for scene in scenes if kind(scene) == usual]


def _in_order(scene: DatedScene) -> list[str]:
    spectral = [name for name in SPECTRAL_BANDS if name in scene.bands]
    return spectral + [name for name in scene.bands if name not in spectral]


def _land_bands(scene: DatedScene) -> list[str]:
    """Or all its bands, if it has none of those."""
    land = [name for name in SPECTRAL_BANDS if name in scene.bands and name not in NOT_OF_LAND]
    if "nir" not in land:
        land = ["nir" if name == "nir08" else name for name in land]
    return land or _in_order(scene)


def _shared_bands(scenes: Sequence[DatedScene]) -> list[str]:
    lists = [_land_bands(scene) for scene in scenes]
    return [name for name in lists[0] if all(name in names for names in lists)]


def _missing_from_product(scene: DatedScene) -> list[str]:
    """The land bands that it lacks, unless they are so many that the user must have chosen."""
    known = scene.sensor.bands.values() if scene.sensor and scene.product else ()
    land = [name for name in known if name not in NOT_OF_LAND]
    missing = [name for name in land if not scene.name_for(name)]
    return missing if len(missing) <= FEW_MISSING * len(land) else []


def _doubt_of_missing_bands(scenes: Sequence[DatedScene], names: Sequence[str]) -> None:
    """One scene's missing file costs all scenes that band. Another sensor's lack is no fault."""
    for scene in scenes:
        alike = [other for other in scenes if other.sensor == scene.sensor]
        elsewhere = [name for other in alike for name in _land_bands(other)]
        expected = dict.fromkeys([*elsewhere, *_missing_from_product(scene)])
        if lacking := [name for name in expected if name not in (*names, *_land_bands(scene))]:
            scene.doubts.append(
                f"{', '.join(lacking)} is missing, so the result lacks that too. Add the missing "
                "files, or name the bands in BANDS to leave out the scenes that lack them."
            )
