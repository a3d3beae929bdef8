"""From dated rasters to scenes: which files go together, and which is a band and which a mask."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..files.grid import Grid
from ..files.products.cloud_codings import has_word, mask_file_bands
from ..files.products.identity import Identity
from ..files.products.listing import Listed
from ..files.products.names import band_word, date_in, words_in
from ..files.products.sensors import MASK_NAMES
from ..files.rasters.footprints import footprint, overlap
from .band_naming import named_bands, sensor_of
from .finding import Found, Part
from .ledger import Ledger
from .scenes import DatedScene, FileBand

SAME_PLACE = 0.8
"""Two files are of one place if each covers this share of the other."""

ANY_MASK = "|".join(MASK_NAMES)
FOLDER_LABEL_LETTERS = 8


def group_scenes(found: Found, quality_band: int, ledger: Ledger) -> list[DatedScene]:
    """In order of date. `quality_band` is the number of the mask in each stack, or 0."""
    places: dict[tuple[str, ...], list[list[Part]]] = defaultdict(list)
    for part in sorted(found.parts, key=_preference):
        same_key = places[part.identity.key]
        alike = (
            group for group in same_key if _is_same_place(group[0].image.grid, part.image.grid)
        )
        group = next(alike, None)
        if group is None:
            same_key.append(group := [])
        group.append(part)
    scenes, loose = [], []
    for key, groups in places.items():
        for parts in groups:
            bands, masks = _bands_and_masks(parts, quality_band)
            made = list(_scenes_of(parts[0].identity, bands, masks, ledger))
            for scene in made:
                scene.side_files = found.side_files.get(key, []) if scene.product else []
            scenes += made
            loose += [] if made else [(parts[0], masks)]
    for part, masks in loose:
        _lend_masks(part, masks, scenes, ledger)
    for scene in scenes:
        _sort_masks(scene)
    scenes = [scene for scene in scenes if _has_its_mask(scene, found, ledger)]
    return sorted(scenes, key=lambda scene: (scene.day, scene.title))


def _preference(part: Part) -> tuple[object, ...]:
    """Of two files with the same band: the finer, then the one that is not packed."""
    metres = re.search(r"_(\d\d)m\b", part.listed.stem)
    size = part.image.extent.size
    return int(metres[1]) if metres else 0, -size, bool(part.listed.archive), part.listed.path


def _is_same_place(first: Grid, second: Grid) -> bool:
    """Whether each covers most of the other."""
    whole = footprint(second, first)
    shared = whole and whole.shared(first.extent)
    return bool(whole and shared and shared.size >= SAME_PLACE * max(whole.size, first.extent.size))


def _bands_and_masks(
    parts: Sequence[Part], quality_band: int
) -> tuple[list[FileBand], list[FileBand]]:
    """Each with its word. A band that has no name has "" for now."""
    bands, masks = [], []
    for part in parts:
        is_stack = len(part.image.bands) > 1
        for position, name in part.names.items():
            number = part.image.numbers[position]
            band = FileBand(part.listed, part.image, position, name)
            labels = [name] if is_stack else [part.identity.label, name, _folder_label(part)]
            if of_clouds := mask_file_bands(part.listed.name):
                masks += [band._replace(word=part.identity.label)] * (number in of_clouds)
            elif is_stack and number == quality_band:
                masks.append(band._replace(word=f"{name} QUALITY_BAND".strip()))
            elif mask := next(filter(_is_mask_label, labels), None):
                masks.append(band._replace(word=mask))
            elif not part.beside:
                # A lone band's name with a number in it is often its file's, and so one date's.
                plain = (
                    "_".join(name.lower().split()) if is_stack or not re.search(r"\d", name) else ""
                )
                bands.append(band._replace(word=next(filter(None, map(band_word, labels)), plain)))
    return bands, masks


def _folder_label(part: Part) -> str:
    """Files may be sorted into folders such as B04 or masks."""
    folder = part.listed.names[-2] if len(part.listed.names) > 1 else ""
    is_label = re.fullmatch(ANY_MASK, folder, re.IGNORECASE) or len(folder) <= FOLDER_LABEL_LETTERS
    return folder if is_label else ""


def _is_mask_label(label: str) -> bool:
    """ndvi_mask is a mask, unlike mask_ndvi and ndvi_cloud_free."""
    after = re.split(f"(?<![a-z0-9])(?:{ANY_MASK})(?![a-z0-9])", label, flags=re.IGNORECASE)[-1]
    is_image = band_word(after) or has_word("masked|free|less|removed|applied", after)
    return has_word(ANY_MASK, label) and not is_image


def _sort_masks(scene: DatedScene) -> None:
    """The best kind first. Two tiles cut to one area have a mask each, so of one kind the first
    is that whose path has most words in common with the scene's bands."""
    kinds = ("QUALITY_BAND", *MASK_NAMES)
    scene_words = set(words_in(next(iter(scene.bands.values())).listed.path))

    def rank(mask: FileBand) -> tuple[int, int]:
        kind = next((at for at, name in enumerate(kinds) if has_word(name, mask.word)), len(kinds))
        return kind, -len(scene_words.intersection(words_in(mask.listed.path)))

    scene.masks.sort(key=rank)


def _scenes_of(
    identity: Identity, bands: list[FileBand], masks: list[FileBand], ledger: Ledger
) -> Iterator[DatedScene]:
    """A second file with the same bands is a product's copy, or else a scene of its own."""
    sensor = sensor_of(identity, bands, masks)
    while bands:
        named, repeated = named_bands(bands, sensor, bool(identity.product))
        lead = next(iter(named.values()))
        title = identity.product or _dated_name(lead.listed)
        files = {band.listed for band in named.values()}
        others = {band.listed for band in bands} - files
        usable = [mask for mask in masks if mask.listed not in others]
        yield DatedScene(title, identity.day, identity.product, sensor, named, usable, [])
        if identity.product:
            copies = (
                [band.listed for band in repeated if band.word in sensor.bands] if sensor else []
            )
            ledger.pass_over(copies, "the same bands are in another file, as fine or finer")
        bands = [] if identity.product else repeated
        masks = [mask for mask in masks if mask.listed not in files]


def _dated_name(file: Listed) -> str:
    """Its name from the folder on that dates it, as B02.tif alone tells no two scenes apart."""
    dated = (at for at, name in enumerate(file.names) if date_in(name))
    return "/".join(file.names[max(dated, default=-1) :])


def _lend_masks(
    part: Part, masks: list[FileBand], scenes: Sequence[DatedScene], ledger: Ledger
) -> None:
    """Masks without bands serve that day's scenes of the same place, or else any they touch."""
    grid, product = part.image.grid, part.identity.product
    of_day = [
        scene
        for scene in scenes
        if scene.day == part.identity.day and product.upper() in ("", scene.product.upper())
    ]
    served = [scene for scene in of_day if _is_same_place(scene.grid, grid)] or [
        scene for scene in of_day if not scene.masks and overlap(grid, scene.grid)
    ]
    for scene in served:
        scene.masks += masks
    if masks and not served and not part.beside:
        ledger.leave_out(
            [mask.listed for mask in masks],
            "they are masks without bands",
            f"{masks[0].listed.name} is a cloud mask, but no band of its scene was found. Download "
            "the bands too, and keep them beside it.",
        )


def _has_its_mask(scene: DatedScene, found: Found, ledger: Ledger) -> bool:
    """A scene whose mask is damaged would bring its clouds into the result."""
    for file, identity in () if scene.masks else found.broken:
        is_of_scene = identity.day == scene.day and identity.product in ("", scene.product)
        if is_of_scene and _is_mask_label(identity.label):
            ledger.drop([scene], f"the mask {file.name} cannot be read. Download that again.")
            return False
    return True
