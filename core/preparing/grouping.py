"""From dated rasters to scenes: which files go together, and which is a band and which a mask."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..files.grid import Grid
from ..files.products.cloud_codings import has_word, mask_file_bands
from ..files.products.names import SPECTRAL_BANDS, band_word
from ..files.products.sensors import MASK_NAMES, SENSORS, Sensor
from ..files.rasters.footprints import footprint, overlap
from .finding import Found, Part
from .ledger import Ledger
from .scenes import DatedScene, FileBand

SAME_PLACE = 0.8
"""Two files are of one place if each covers this share of the other."""

ANY_MASK = "|".join(MASK_NAMES)
NAMELESS = "band"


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
            made = list(_scenes_of(parts[0], bands, masks, ledger))
            for scene in made:
                scene.side_files = found.side_files.get(key, []) if scene.product else []
            scenes += made
            loose += [] if made else [(parts[0], masks)]
    for part, masks in loose:
        _lend_masks(part, masks, scenes, ledger)
    for scene in scenes:
        scene.masks.sort(key=_rank)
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
                word = next(filter(None, map(band_word, labels)), name.lower())
                bands.append(band._replace(word=word))
    return bands, masks


def _folder_label(part: Part) -> str:
    """Files may be sorted into folders such as B04 or masks."""
    folder = part.listed.names[-2] if len(part.listed.names) > 1 else ""
    is_label = re.fullmatch(ANY_MASK, folder, re.IGNORECASE) or len(folder) <= len("rededge1")
    return folder if is_label else ""


def _is_mask_label(label: str) -> bool:
    """ndvi_mask is a mask, unlike mask_ndvi and ndvi_cloud_free."""
    after = re.split(f"(?<![a-z0-9])(?:{ANY_MASK})(?![a-z0-9])", label, flags=re.IGNORECASE)[-1]
    is_image = band_word(after) or has_word("masked|free|less|removed|applied", after)
    return has_word(ANY_MASK, label) and not is_image


def _rank(mask: FileBand) -> int:
    names = ("QUALITY_BAND", *MASK_NAMES)
    return next((at for at, name in enumerate(names) if has_word(name, mask.word)), len(names))


def _scenes_of(
    first: Part, bands: list[FileBand], masks: list[FileBand], ledger: Ledger
) -> Iterator[DatedScene]:
    """A second file with the same bands is a product's copy, or else a scene of its own."""
    identity = first.identity
    sensor = _sensor_of(first, bands, masks)
    while bands:
        named: dict[str, FileBand] = {}
        repeated: list[FileBand] = []
        for file_bands in _by_file(bands):
            names = _names(file_bands, sensor, bool(identity.product), bands)
            if named.keys().isdisjoint(names):
                named.update(names)
            else:
                repeated += file_bands
        lead = next(iter(named.values()))
        title = identity.product or lead.listed.name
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


def _by_file(bands: Sequence[FileBand]) -> list[list[FileBand]]:
    files = defaultdict(list)
    for band in bands:
        files[band.listed].append(band)
    return list(files.values())


def _sensor_of(first: Part, bands: Sequence[FileBand], masks: Sequence[FileBand]) -> Sensor | None:
    """Of the sensors that the names or the bands suggest, the first that knows most bands."""
    words = {band.word for band in bands} | {mask.word.lower() for mask in masks}
    told = [
        sensor
        for sensor in SENSORS
        if any(
            all((word.lstrip("-") in words) != word.startswith("-") for word in telltale.split())
            for telltale in sensor.telltales
        )
    ]

    is_product = bool(first.identity.product)

    def known(sensor: Sensor) -> int:
        return len({name for file in _by_file(bands) for name in _known(file, sensor, is_product)})

    best = max((*first.identity.sensors, *(() if is_product else told)), key=known, default=None)
    return best if best and known(best) else None


def _known(file_bands: Sequence[FileBand], sensor: Sensor, is_product: bool) -> dict[str, FileBand]:
    """Those of a file's bands that the sensor's row knows, by our names."""
    if sensor.stack_file:
        is_stack = re.search(sensor.stack_file, file_bands[0].listed.name, re.IGNORECASE)
        names = next((row for row in sensor.stacks if is_stack and len(row) == len(file_bands)), ())
        return {
            at: band._replace(word=f"b{band.position + 1}") for at, band in zip(names, file_bands)
        }
    table = dict(sensor.bands)
    if is_product:  # Its files may have been renamed to red.tif, or from SR_B4 to B4.
        table.update({word.replace("sr_b", "b"): name for word, name in table.items()})
        table.update({name: name for name in SPECTRAL_BANDS})
    return {table[band.word]: band for band in file_bands if band.word in table}


def _names(
    file_bands: Sequence[FileBand],
    sensor: Sensor | None,
    is_product: bool,
    bands: Sequence[FileBand],
) -> dict[str, FileBand]:
    """Our names for a file's bands. Those that no sensor knows keep theirs, or are numbered."""
    known = _known(file_bands, sensor, is_product) if sensor else {}
    taken = {band.position for band in known.values()}
    rest = [band for band in file_bands if band.position not in taken]
    words = [band.word or _telling_words(band, bands) for band in rest]
    if not all(words) or len(set(words)) < len(words):
        words = [f"{NAMELESS}{at}" for at in range(1, len(rest) + 1)]
    return {**dict(zip(words, rest)), **known}


def _telling_words(band: FileBand, bands: Sequence[FileBand]) -> str:
    """What sets a nameless one-band file apart from the others of its scene, by their names."""

    def words(other: FileBand) -> list[str]:
        return re.findall(r"[^\W_]+", other.listed.stem.lower())

    singles = [other for other in bands if len(other.image.bands) == 1]
    if band not in singles or len(singles) == 1:
        return ""
    return "_".join(word for word in words(band) if not all(word in words(at) for at in singles))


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
