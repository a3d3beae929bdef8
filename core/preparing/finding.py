"""From the paths that a user gives to opened rasters, each band with its row, date and name."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..errors import Message, ProfileError, first_few, prefixed
from ..files.containers import archive_prefix
from ..files.products.cloud_codings import has_word
from ..files.products.dates import Dating, date_in
from ..files.products.identity import Identity, identify, is_main_file
from ..files.products.listing import (
    ListedFile,
    file_of,
    files_in,
    listed_file,
    members_of,
    printable,
)
from ..files.products.metadata import READERS, read_text, safe_name
from ..files.products.names import HEIGHTS, band_word, words_in
from ..files.rasters.cubes import band_facts, subdatasets
from ..files.rasters.footprints import is_same_place
from ..files.rasters.prepared import is_our_output
from ..files.rasters.source import RasterImage, RasterSource
from ..progress import Progress
from .opening import UNPLACED
from .rows import Row
from .scenes import FileBand
from .table import SceneTable

CUBES = (".nc", ".nc4", ".hdf")
RASTERS = (".tif", ".tiff", ".gtif", ".jp2", ".img", ".vrt", ".dat", ".bsq", ".bil", ".bip", *CUBES)
"""The extensions that are opened as rasters. Other files are tried only if given by name."""

NETCDF_PATH = Message(
    "On Windows, netCDF cannot be read from a path with letters of other alphabets.",
    "Move the file to a folder with a plain name.",
)
PLACEHOLDER = re.compile(r"band[ _]?\d+", re.IGNORECASE)


class FilePart(NamedTuple):
    """The bands of one file that are of one date. Each one's word is its description, or "".

    The bands of a stack are known by those, and any other by its file's name first. A file that
    merely lies `beside` those that were given may lend a mask, but no band.
    """

    listed: ListedFile
    bands: list[FileBand]
    is_stack: bool
    beside: bool


DatedPart = tuple[Identity, FilePart]


class FoundFiles(NamedTuple):
    """The files that were found, with the rasters sorted into dated and undated.

    `side_files` are those that are no rasters, and `broken` those that do not open.
    """

    parts: list[DatedPart]
    side_files: dict[tuple[str, ...], list[ListedFile]]
    broken: list[tuple[ListedFile, Identity]]
    undated: list[FileBand]


def find_rasters(paths: Sequence[str], scene_table: SceneTable, progress: Progress) -> FoundFiles:
    """Open the rasters that the scene table has no rows of yet, and give it a row for each band."""
    given, beside = _list_files(paths, scene_table, progress)
    known = {file_of(row.file) for row in scene_table.rows}
    given = [file for file in given if file.path not in known]
    scene_table.files.update((file.path, file) for file in given)
    found, parts = FoundFiles([], defaultdict(list), [], []), []
    unreadable: dict[str, dict[ListedFile, ProfileError]] = defaultdict(dict)
    renamed = _product_names([*given, *beside])
    rasters = {file for file in (*given, *beside) if _may_be_raster(file, paths)}
    dating = Dating([(*file.names[:-1], file.stem) for file in given if file in rasters])
    given_days: set[date | None] = set()
    for done, file in enumerate([*given, *beside]):
        progress.advance(done / (len(given) + len(beside)))
        is_beside = done >= len(given)
        products = [name for folder, name in renamed.items() if file.path.startswith(folder)]
        identity = identify([*file.names[:-1], file.stem], [*products, *file.above], dating)
        if is_beside and not (identity and identity.day in given_days):
            continue
        if file not in rasters:
            found.side_files[identity.key if identity else ()].append(file)
            continue
        try:
            opened = list(_parts_of(file, identity, is_beside, scene_table))
        except ProfileError as error:
            if not is_beside:
                unreadable[file.archive or file.folder][file] = error
            if identity:
                found.broken.append((file, identity))
            continue
        parts += opened
        given_days.update(dated.day for dated, _ in opened if dated)
    for errors in unreadable.values():
        names, first_error = first_few([file.name for file in errors]), next(iter(errors.values()))
        rows = [scene_table.add(Row(None, file.path)) for file in errors]
        warning = prefixed(f"Left out: {names}. ", first_error.message)
        scene_table.leave_out(rows, "the file cannot be read", warning)
    _sort_by_dating(parts, dating.guess, found, scene_table)
    return found


def _sort_by_dating(
    parts: Sequence[tuple[Identity | None, FilePart]],
    guess: str,
    found: FoundFiles,
    scene_table: SceneTable,
) -> None:
    """Put each part among the dated or the undated. A height beside scenes needs no date."""
    dated = [(identity, part) for identity, part in parts if identity]
    if guess and _are_tiles(dated):
        dated = []
    elif guess:
        scene_table.progress.info(f"No name has an exact date, so each is taken for {guess}.")
    found.parts.extend(dated)
    for identity, part in parts:
        if dated and identity:
            continue
        words = [*words_in(part.listed.stem), *words_in(part.bands[0].word)]
        height = next((word for word in words if has_word(HEIGHTS, word)), "")
        if dated and height and len(part.bands) == 1:
            part.bands[0].word = height
            found.parts.append((Identity((part.listed.path,), None, "", (), ""), part))
        else:
            found.undated.extend(part.bands)
    names = list(dict.fromkeys(band.image.name for band in found.undated))
    warning = Message(
        f"Left out, with no date in the name: {first_few(names)}.",
        "If that is a scene, name it or its folder with the year first, as 2024-06-15, or give "
        "its date in the scene table.",
    )
    if not dated and len(names) > 1:
        warning = Message(warning, "If these are tiles of one image, run Join Tiles on them.")
    if names:
        scene_table.leave_out([band.row for band in found.undated], "it has no date", warning)


def _are_tiles(dated: Sequence[DatedPart]) -> bool:
    """Whether numbers that look like dates only count tiles: no place is seen twice."""
    grids = list({identity.day: part.bands[0].image.grid for identity, part in dated}.values())
    return len(grids) > 1 and not any(is_same_place(grids[0], grid) for grid in grids[1:])


def _list_files(
    paths: Sequence[str], scene_table: SceneTable, progress: Progress
) -> tuple[list[ListedFile], list[ListedFile]]:
    """List the files that are meant, and those that lie beside single ones."""
    given: dict[str, ListedFile] = {}
    beside: dict[str, ListedFile] = {}
    for path in sorted(paths):
        meant, nearby = _meant_by(path, scene_table)
        for file in meant:
            progress.check()
            for member in _unpacked(file, scene_table):
                given.setdefault(member.path, member)
        beside.update((file.path, file) for file in nearby)
    return list(given.values()), [file for path, file in beside.items() if path not in given]


def _meant_by(path: str, scene_table: SceneTable) -> tuple[list[ListedFile], list[ListedFile]]:
    """List what a path means and what lies beside it. A metadata file means its product."""

    def unlisted(error: OSError) -> None:
        warning = Message(
            f"The folder {printable(str(error.filename))} cannot be listed ({error.strerror}), "
            "so any scenes in it are left out.",
            "Check its permissions.",
        )
        scene_table.leave_out([], "", warning)

    if prefix := archive_prefix(path):
        path = path.removeprefix(prefix)  # QGIS names a zipped layer /vsizip/a.zip.
    if not os.path.exists(path):
        if path.startswith("/vsi") or re.match(r"[A-Z][A-Z0-9_]+:", path):
            return [listed_file(path)], []
        raise ProfileError(
            f"There is no file or folder {printable(path)}.", "Check INPUTS and FOLDER."
        )
    place = Path(os.path.abspath(path))
    if place.is_dir():
        return list(files_in(place, unlisted)), []
    file = listed_file(str(place))
    if archive_prefix(file.name):
        return [file], []
    root = next((up for up in place.parents if up.name.upper() == "GRANULE"), place).parent
    is_safe = root != place.parent or (root / "GRANULE").is_dir()
    nearby = list(files_in(root, unlisted, recursive=is_safe))
    if not is_main_file(file.name):
        scene_table.chosen.add(file.path)
        return [file], nearby
    identity = identify([file.stem])
    if is_safe or identity is None:
        return nearby, []
    keys = (identify([*other.names[:-1], other.stem]) for other in nearby)
    return [other for other, key in zip(nearby, keys) if not key or key.key == identity.key], []


def _unpacked(file: ListedFile, scene_table: SceneTable) -> Iterator[ListedFile]:
    """Yield an archive's members, or any other file itself, and leave out unreadable ones."""

    def leave_out(unusable: ListedFile, warning: str) -> None:
        scene_table.files[unusable.path] = unusable
        row = scene_table.add(Row(None, unusable.path))
        scene_table.leave_out([row], "it cannot be read", warning)

    try:
        file.path.encode()
        members = members_of(file) if archive_prefix(file.name) else [file]
    except (ProfileError, UnicodeError) as error:
        bad_name = Message(f"GDAL cannot read the name {file.name}.", "Change it.")
        problem = error.message if isinstance(error, ProfileError) else bad_name
        leave_out(file, prefixed("A file is left out. ", problem))
        return
    for member in members:
        if archive_prefix(member.name):
            cause = f"{member.name} lies inside {file.name}, and is left out."
            leave_out(member, Message(cause, f"Unpack {file.name}."))
        else:
            yield member


def _product_names(files: Sequence[ListedFile]) -> dict[str, str]:
    """Find the name that each product's folder was delivered with, by the folder's path.

    A SAFE has it in its MTD file, and a catalogue's item as the name of its only JSON file.
    """
    names = defaultdict(list)
    for file in files:
        folder = file.path[: len(file.folder) + 1]
        if re.search(READERS["safe"].file, file.name, re.IGNORECASE):
            with suppress(ProfileError):  # Calibration will miss it, and say so.
                names[folder].append(safe_name(read_text(file.path)))
        elif re.search(READERS["stac"].file, file.name, re.IGNORECASE):
            identity = identify([file.stem])
            if identity and identity.product == file.stem:
                names[folder].append(file.stem)
    return {folder: found[0] for folder, found in names.items() if len(found) == 1}


def _may_be_raster(file: ListedFile, given: Sequence[str]) -> bool:
    if file.name.lower().endswith(RASTERS):
        return True
    return file.path in given and not is_main_file(file.name)


def _parts_of(
    file: ListedFile, identity: Identity | None, is_beside: bool, scene_table: SceneTable
) -> Iterator[tuple[Identity | None, FilePart]]:
    """Open a file, or each variable of a cube, and give the scene table a row for each band."""
    is_cube = file.name.lower().endswith(CUBES) and file_of(file.path) == file.path
    variables = subdatasets(file.path) if is_cube else []
    images = [RasterImage(RasterSource(path), raw=True) for path in variables or [file.path]]
    for image in images:
        image.close()
    if not any(image.grid.transform for image in images):
        is_misread = is_cube and os.name == "nt" and not file.path.isascii()
        raise ProfileError(NETCDF_PATH if is_misread else UNPLACED)
    if variables:
        scene_table.files.pop(file.path, None)
    for path, image in zip(variables or [file.path], images):
        listed = file._replace(path=path)
        rows = {number: Row(None, path, band=number) for number in image.numbers}
        if not is_beside:
            scene_table.files[path] = listed
            scene_table.rows += rows.values()
            alphas = [scene_table.add(Row(None, path, band=number)) for number in image.alpha_bands]
            scene_table.leave_out(alphas, "it is an alpha band, which marks the file's nodata")
        if is_our_output(image):
            scene_table.leave_out(rows.values(), "this plugin made them")
        elif image.grid.transform:
            yield from _dated_parts(listed, identity, image, rows, is_beside)
        image.close()


def _dated_parts(
    file: ListedFile,
    identity: Identity | None,
    image: RasterImage,
    rows: dict[int, Row],
    beside: bool,
) -> list[tuple[Identity | None, FilePart]]:
    """Split a file's bands by date: that of a time axis, of the bands' names, or the file's."""
    facts = band_facts(image)
    names = [printable(fact.name) if not PLACEHOLDER.fullmatch(fact.name) else "" for fact in facts]
    bands = [FileBand(rows[at], image, name) for at, name in zip(image.numbers, names)]
    if len(bands) == 2 and identity and _has_data_mask(identity, names):
        bands.pop().row.leave_out("it is taken for the mask of the file's data")
    is_series = all(map(date_in, names)) and (len(names) > 1 or not identity)
    parts: dict[tuple[str, ...], tuple[Identity | None, FilePart]] = {}
    for band, fact in zip(bands, facts):
        of_band = identity
        if fact.time:
            hinted = identify([*file.names[:-1], f"{fact.time:%Y%m%dT%H%M%S} {file.stem}"])
            of_band = hinted and hinted._replace(label=band.word or band_word(file.stem))
        elif fact.is_on_time_axis and len(bands) > 1:  # The file's one date is not every band's.
            of_band = None
        elif is_series:
            of_band = identify([file.stem, band.word])
            band.word = of_band.label.strip(" _-") if of_band else ""
        is_stack = len(bands) > 1 or bool(band.word and file_of(file.path) != file.path)
        new_part = FilePart(file, [], is_stack and not fact.time, beside)
        _, part = parts.setdefault(of_band.key if of_band else (), (of_band, new_part))
        part.bands.append(band)
    return list(parts.values())


def _has_data_mask(identity: Identity, names: Sequence[str]) -> bool:
    """Whether a file of two bands is named for one band of a product, as the Browser's are."""
    is_one_band = len(re.findall(r"(?i)(?<![a-z0-9])b\d\d?a?(?![a-z0-9])", identity.label)) == 1
    return bool(identity.product) and is_one_band and not any(names)
