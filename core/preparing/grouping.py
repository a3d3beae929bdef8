"""From dated rasters to scenes: which files go together, and which is a band and which a mask."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from ..errors import Message
from ..files.products.cloud_codings import MASK_NAMES, has_word, mask_file_bands
from ..files.products.dates import date_in
from ..files.products.identity import Identity
from ..files.products.listing import ListedFile
from ..files.products.names import HEIGHTS, SPECTRAL_BANDS, band_word, words_in
from ..files.rasters.footprints import is_same_place, overlap
from .band_naming import NAMELESS, TILE, named_bands, sensor_of
from .finding import DatedPart, FilePart, FoundFiles
from .radar import radar_bands
from .rows import MASK
from .scenes import FileBand, FoundScene
from .table import SceneTable

ANY_MASK = "|".join(MASK_NAMES)
FOLDER_LABEL_LETTERS = 8
COPY = "the same band is in another file, as fine or finer"
CURE = "If the two hold different things, give them their own names in the scene table."
SAME_DAY = Message(
    "the bands have the names of another file's of that day and place, which goes first "
    "wherever it is clear.",
    CURE,
)


def group_scenes(found: FoundFiles, quality_band: int, scene_table: SceneTable) -> list[FoundScene]:
    """Make the scenes, and fill in their rows' dates, scenes and names.

    `quality_band` is the number of the mask in each stack, or 0.
    """
    scenes, loose = [], []
    for parts in _by_date_and_place(found.parts):
        identity, first = parts[0]
        bands, masks = _bands_and_masks(parts, quality_band)
        made = list(_scenes_of(identity, bands, masks, scene_table))
        for scene in made:
            scene.side_files = found.side_files.get(identity.key, []) if scene.product else []
        scenes += made
        if masks and not made:
            loose.append((identity, masks, first.beside))
    for identity, masks, is_beside in loose:
        if not _lend_masks(identity, masks, scenes) and not is_beside:
            warning = Message(
                f"{scene_table.listed(masks[0].row).name} is a cloud mask, but no band of its "
                "scene was found.",
                "Download the bands too, and keep them beside it.",
            )
            scene_table.leave_out(
                [mask.row for mask in masks], "it is a mask without bands", warning
            )
    scenes.sort(key=lambda scene: (str(scene.day or "undated"), scene.title))
    _fill_rows(scenes, scene_table)
    return scene_table.without(scenes, _lost_masks(scenes, found))


def suggest_names(undated: Sequence[FileBand]) -> None:
    """Name the rows of undated files, so that a user has only their dates to fill in."""
    for band in undated:
        label = band.word if len(band.image.bands) > 1 else f"{band.image.name} {band.word}"
        own = band.word if len(band.image.bands) > 1 else ""  # A lone band's is often its file's.
        name = band_word(label) or "_".join(words_in(own)) or f"{NAMELESS}{band.row.band}"
        band.row.name = MASK if _is_mask_label(label) else name
        band.row.day = None
        band.row.note = "no date was found: fill it in and, for reflectance, the scale and offset"


def _by_date_and_place(parts: Sequence[DatedPart]) -> list[list[DatedPart]]:
    """Group the parts that have one identity and show one place, the preferred ones first."""
    by_key: dict[tuple[str, ...], list[list[DatedPart]]] = {}
    for identity, part in sorted(parts, key=lambda item: _preference(item[1])):
        groups = by_key.setdefault(identity.key, [])
        for group in groups:
            _, first = group[0]
            if is_same_place(first.bands[0].image.grid, part.bands[0].image.grid):
                group.append((identity, part))
                break
        else:
            groups.append([(identity, part)])
    return [group for groups in by_key.values() for group in groups]


def _preference(part: FilePart) -> tuple[object, ...]:
    """Rank files that have the same band: the finer first, then the one that is not packed."""
    metres = re.search(r"_(\d\d)m\b", part.listed.stem)
    size = part.bands[0].image.extent.size
    return int(metres[1]) if metres else 0, -size, bool(part.listed.archive), part.listed.path


def _bands_and_masks(
    parts: Sequence[DatedPart], quality_band: int
) -> tuple[dict[FileBand, str], list[FileBand]]:
    """Tell bands from masks, and give each its word, or "". A band comes with its file's label."""
    bands, masks = {}, []
    for identity, part in parts:
        of_clouds = mask_file_bands(part.listed.name)
        for place, band in enumerate(part.bands):
            band.row.day, name = identity.day, band.word
            labels = [name] if part.is_stack else [identity.label, name, _folder_label(part)]
            if of_clouds:
                band.word = identity.label
                if band.row.band in of_clouds:
                    masks.append(band)
            elif part.is_stack and band.row.band == quality_band:
                band.word = f"{name} QUALITY_BAND".strip()
                masks.append(band)
            elif mask := next(filter(_is_mask_label, labels), None):
                band.word = mask
                masks.append(band)
            elif not part.beside:
                bands[band] = _label(identity, part, name)
                band.word = _word(labels, name, is_own=part.is_stack or name == identity.label)
                if band.word and any(at.word == band.word for at in part.bands[:place]):
                    band.word = "_".join(words_in(name))  # As VV/VH is beside VH.
    return bands, masks


def _word(labels: Sequence[str], name: str, is_own: bool) -> str:
    """Find a band's word in its labels, or else take its name.

    A lone band's name with a number in it is often its file's, and so one date's, not its own.
    """
    plain = "_".join(name.lower().split()) if is_own or not re.search(r"\d", name) else ""
    return next(filter(None, map(band_word, labels)), plain)


def _label(identity: Identity, part: FilePart, name: str) -> str:
    """Gather the words that may set a file apart: of its name, or else of its folder's."""
    label = identity.label if part.is_stack else f"{identity.label} {name}"
    folders = [at for at in part.listed.names[1:-1] if not date_in(at)]
    return label if _pattern(label) or not folders else f"{label} {folders[-1]}"


def _folder_label(part: FilePart) -> str:
    """Take a folder's name as a label, as files may be sorted into such as B04 or masks."""
    folder = part.listed.names[-2] if len(part.listed.names) > 1 else ""
    is_label = re.fullmatch(ANY_MASK, folder, re.IGNORECASE) or len(folder) <= FOLDER_LABEL_LETTERS
    return folder if is_label else ""


def _is_mask_label(label: str) -> bool:
    """Whether a label is a mask's: ndvi_mask is, unlike mask_ndvi and ndvi_cloud_free."""
    after = re.split(f"(?<![a-z0-9])(?:{ANY_MASK})(?![a-z0-9])", label, flags=re.IGNORECASE)[-1]
    is_image = band_word(after) or has_word("masked|free|less|removed|applied", after)
    return has_word(ANY_MASK, label) and not is_image


def _scenes_of(
    identity: Identity, labels: dict[FileBand, str], masks: list[FileBand], scene_table: SceneTable
) -> Iterator[FoundScene]:
    """Make the scenes of one date and place.

    Files that repeat the bands' names are copies in a product, and elsewhere one more scene.
    """
    sensor, bands = sensor_of(identity, list(labels), masks), list(labels)
    last_band_count = 0
    while bands:
        named, repeated = named_bands({at: labels[at] for at in bands}, sensor, identity.product)
        lead = next(iter(named.values()))
        files = {band.image for band in named.values()}
        others = {band.image for band in bands} - files
        title = identity.product or _dated_name(scene_table.listed(lead.row))
        scene = FoundScene(title, identity.day, named, product=identity.product, sensor=sensor)
        scene.masks = [mask for mask in masks if mask.image not in others]
        scene.hints, scene.time = identity.sensors, identity.time
        scene.pattern = f"{_pattern(labels[lead])} {lead.image.bands[lead.position].dtype}"
        if last_band_count and not has_word(TILE, lead.row.file):
            if len(named) < last_band_count:
                warning = Message(
                    f"Left out: {title}, as another file of its day has the same bands.", CURE
                )
                scene_table.leave_out([band.row for band in bands], COPY, warning)
                return
            scene.doubts.append(SAME_DAY)
        last_band_count = len(named)
        yield from _apart_by_kind(scene, identity, labels)
        if identity.product:
            scene_table.leave_out([band.row for band in repeated], COPY)
            return
        bands = repeated
        masks = [mask for mask in masks if mask.image not in files]


def _apart_by_kind(
    scene: FoundScene, identity: Identity, labels: dict[FileBand, str]
) -> list[FoundScene]:
    """Give radar and heights scenes of their own, as no cloud hides them."""
    parts = {f"radar{way}": bands for way, bands in radar_bands(scene, identity, labels).items()}
    if parts or scene.bands.keys() & SPECTRAL_BANDS:
        heights = [name for name in scene.bands if has_word(HEIGHTS, name)]
        parts["height"] = {name: scene.bands.pop(name) for name in heights}
    scenes = [scene] if scene.bands else []
    for kind, bands in parts.items():
        if bands:
            title, masks = (f"{scene.title} {kind}", []) if scenes else (scene.title, scene.masks)
            doubts = list(scene.doubts)
            scenes.append(FoundScene(title, scene.day, bands, masks, doubts=doubts))
    return scenes


def _pattern(label: str) -> str:
    """Reduce a label to what names the kind of a file: no plain numbers, tiles or satellites."""
    words = words_in(re.sub(r"\d{8}t\d{6}", " ", label.lower()))
    return " ".join(at for at in words if not re.fullmatch(rf"t?\d+z?|{TILE}|s[12][a-d]", at))


def _dated_name(file: ListedFile) -> str:
    """Return a file's path from its dated folder on, as B02.tif alone tells no scenes apart."""
    dated = (at for at, name in enumerate(file.names) if date_in(name))
    return "/".join(file.names[max(dated, default=-2 if _is_band_file(file) else -1) :])


def _is_band_file(file: ListedFile) -> bool:
    return len(words_in(file.stem)) == 1 and bool(band_word(file.stem))


def _lend_masks(identity: Identity, masks: list[FileBand], scenes: Sequence[FoundScene]) -> bool:
    """Give masks without bands to that day's scenes of the same place, or else any they touch."""
    grid = masks[0].image.grid
    of_day = [
        scene
        for scene in scenes
        if scene.day == identity.day and identity.product.upper() in ("", scene.product.upper())
        if not scene.has_radar
    ]
    served = [scene for scene in of_day if is_same_place(scene.grid, grid)] or [
        scene for scene in of_day if not scene.masks and overlap(grid, scene.grid)
    ]
    for scene in served:
        scene.masks += masks
    return bool(served)


def _fill_rows(scenes: Sequence[FoundScene], scene_table: SceneTable) -> None:
    """Write each scene into its rows. A mask that serves several gets a row for each."""
    titles: Counter[tuple[object, str]] = Counter()
    listed = {id(row) for row in scene_table.rows}
    for scene in scenes:
        titles[scene.key] += 1
        if titles[scene.key] > 1:
            scene.title += f" ({titles[scene.key]})"
        _sort_masks(scene)
        for at, mask in enumerate(scene.masks):
            if mask.row.scene or id(mask.row) not in listed:
                scene.masks[at] = scene_table.add_copy(mask)
        for name, band in (*scene.bands.items(), *((MASK, mask) for mask in scene.masks)):
            band.row.day, band.row.scene, band.row.name = scene.day, scene.title, name


def _sort_masks(scene: FoundScene) -> None:
    """Put the best kind of mask first.

    Two tiles cut to one area have a mask each, so of one kind the first is that whose path has
    most words in common with the scene's bands.
    """
    kinds = ("QUALITY_BAND", *MASK_NAMES)
    scene_words = set(words_in(next(iter(scene.bands.values())).row.file))

    def rank(mask: FileBand) -> tuple[int, int]:
        kind = next((at for at, name in enumerate(kinds) if has_word(name, mask.word)), len(kinds))
        return kind, -len(scene_words.intersection(words_in(mask.row.file)))

    scene.masks.sort(key=rank)


def _lost_masks(scenes: Sequence[FoundScene], found: FoundFiles) -> dict[FoundScene, str]:
    """Find the scenes whose only mask is damaged, which would bring their clouds along."""
    return {
        scene: Message(f"the mask {file.name} cannot be read.", "Download that again.")
        for file, identity in found.broken
        for scene in scenes
        if not scene.masks and _is_mask_label(identity.label)
        if identity.day == scene.day and identity.product in ("", scene.product)
    }
