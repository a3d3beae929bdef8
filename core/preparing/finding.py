"""From the paths that a user gives to opened rasters, each with its date and its bands' names."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..errors import ProfileError
from ..files.products.identity import Identity, identify, is_main_file
from ..files.products.listing import (
    Listed,
    archive_prefix,
    files_in,
    listed_file,
    members_of,
    printable,
)
from ..files.products.metadata import READERS, read_text, safe_name
from ..files.products.names import date_in
from ..files.rasters.prepared import is_our_output
from ..files.rasters.source import RasterImage, RasterSource
from ..progress import Progress
from .ledger import Ledger, first_few

RASTERS = (".tif", ".tiff", ".gtif", ".jp2", ".img", ".vrt", ".dat", ".bsq", ".bil", ".bip", ".nc")
"""Other files are tried only if they were given by name."""

PLACEHOLDER = re.compile(r"band[ _]?\d+", re.IGNORECASE)


class Part(NamedTuple):
    """The bands of one file that are of one date: each one's position and name, or "".

    A file that merely lies `beside` those that were given may lend a mask, but no band.
    """

    listed: Listed
    identity: Identity
    image: RasterImage
    names: dict[int, str]
    beside: bool


class Found(NamedTuple):
    """`side_files` are those that are no rasters, and `broken` those that do not open."""

    parts: list[Part]
    side_files: dict[tuple[str, ...], list[Listed]]
    broken: list[tuple[Listed, Identity]]


def find_rasters(
    paths: Sequence[str], nodata: tuple[float, ...], ledger: Ledger, progress: Progress
) -> Found:
    given, beside = _list(paths, ledger, progress)
    ledger.files += given
    found, undated = Found([], defaultdict(list), []), []
    unreadable: dict[str, dict[Listed, ProfileError]] = defaultdict(dict)
    renamed = _product_names([*given, *beside])
    given_days: set[date] = set()
    mixed = _folders_of_other_dates(given)
    for done, file in enumerate([*given, *beside]):
        progress.advance(done / (len(given) + len(beside)))
        is_beside = done >= len(given)
        products = [name for folder, name in renamed.items() if file.path.startswith(folder)]
        identity = identify([*file.names[:-1], file.stem], [*products, *file.above], mixed)
        if is_beside and not (identity and identity.day in given_days):
            continue
        if not _may_be_raster(file, paths):
            found.side_files[identity.key if identity else ()].append(file)
            continue
        try:
            parts = _opened(file, identity, nodata, is_beside)
        except ProfileError as error:
            if not is_beside:
                unreadable[file.archive or file.folder][file] = error
            found.broken.extend([(file, identity)] if identity else [])
            continue
        if parts is None:
            ledger.pass_over([file], "this plugin made them")
        elif not parts:
            undated.append(file)
        found.parts.extend(parts or ())
        given_days.update(part.identity.day for part in parts or ())
    for errors in unreadable.values():
        names, first_error = first_few([file.name for file in errors]), next(iter(errors.values()))
        ledger.leave_out(errors, "they cannot be used", f"Left out: {names}. {first_error}")
    if undated:
        ledger.leave_out(
            undated,
            "they have no date",
            f"Left out, with no date in the name: {first_few([file.name for file in undated])}. "
            "If that is a scene, name it or its folder with the year first, as 2024-06-15.",
        )
    return found


def _list(
    paths: Sequence[str], ledger: Ledger, progress: Progress
) -> tuple[list[Listed], list[Listed]]:
    """The files that are meant, and those that lie beside single ones."""
    given: dict[str, Listed] = {}
    beside: dict[str, Listed] = {}
    for path in sorted(paths):
        meant, nearby = _meant_by(path)
        for file in meant:
            progress.check()
            for member in _unpacked(file, ledger):
                given.setdefault(member.path, member)
        beside.update((file.path, file) for file in nearby)
    return list(given.values()), [file for path, file in beside.items() if path not in given]


def _meant_by(path: str) -> tuple[list[Listed], list[Listed]]:
    """A folder stands for all below it, and a metadata file for its product."""
    if archive_prefix(path):
        path = path.removeprefix(archive_prefix(path))  # QGIS names a zipped layer /vsizip/a.zip.
    if not os.path.exists(path):
        if path.startswith("/vsi") or re.match(r"[A-Z][A-Z0-9_]+:", path):
            return [listed_file(path)], []
        raise ProfileError(
            f"There is no file or folder {printable(path)}. Check INPUTS and FOLDER."
        )
    place = Path(os.path.abspath(path))
    if place.is_dir():
        return list(files_in(place)), []
    file = listed_file(str(place))
    if archive_prefix(file.name):
        return [file], []
    root = next((up for up in place.parents if up.name.upper() == "GRANULE"), place).parent
    is_safe = root != place.parent or (root / "GRANULE").is_dir()
    nearby = list(files_in(root, recursive=is_safe))
    if not is_main_file(file.name):
        return [file], nearby
    identity = identify([file.stem])
    if is_safe or identity is None:
        return nearby, []
    keys = (identify([*other.names[:-1], other.stem]) for other in nearby)
    return [other for other, key in zip(nearby, keys) if not key or key.key == identity.key], []


def _unpacked(file: Listed, ledger: Ledger) -> Iterator[Listed]:
    try:
        file.path.encode()
        members = members_of(file) if archive_prefix(file.name) else [file]
    except (ProfileError, UnicodeError) as error:
        bad_name = f"GDAL cannot read the name {file.name}. Change it."
        cause = error if isinstance(error, ProfileError) else bad_name
        ledger.files.append(file)
        ledger.leave_out([file], "they cannot be used", f"A file is left out. {cause}")
        return
    for member in members:
        if archive_prefix(member.name):
            warning = f"{member.name} lies inside {file.name}, and is left out. Unpack {file.name}."
            ledger.leave_out([member], "they are archives inside an archive", warning)
        yield member


def _product_names(files: Sequence[Listed]) -> dict[str, str]:
    """The name that each product's folder was delivered with, by the start of its files' paths.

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


def _folders_of_other_dates(files: Sequence[Listed]) -> set[str]:
    """A folder named for the day of the download does not date the files in it."""
    return {
        name
        for file in files
        if (dated := date_in(file.stem))
        for name in file.names[:-1]
        if (of_folder := date_in(name)) and of_folder.day != dated.day
    }


def _may_be_raster(file: Listed, given: Sequence[str]) -> bool:
    if file.name.lower().endswith(RASTERS):
        return True
    return file.path in given and not is_main_file(file.name)


def _opened(
    file: Listed, identity: Identity | None, nodata: tuple[float, ...], is_beside: bool
) -> list[Part] | None:
    """None for an output of ours. A stack of several dates has them in its bands' names."""
    image = RasterImage(RasterSource(file.path, nodata=nodata), raw=True)
    try:
        if is_our_output(image):
            return None
        with image.dataset() as dataset:
            described = [dataset.GetRasterBand(at).GetDescription() for at in image.numbers]
    finally:
        image.close()
    names = [
        band.name if text.strip() and not PLACEHOLDER.fullmatch(band.name) else ""
        for band, text in zip(image.bands, described)
    ]
    parts: dict[tuple[str, ...], Part] = {}
    is_series = all(map(date_in, names)) and (len(names) > 1 or not identity)
    for position, name in enumerate(map(printable, names)):
        of_band = identify([file.stem, name]) if is_series else identity
        if of_band:
            part = parts.setdefault(of_band.key, Part(file, of_band, image, {}, is_beside))
            part.names[position] = of_band.label.strip(" _-") if is_series else name
    if parts and not image.grid.transform:
        raise ProfileError("It is not placed on a grid. Georeference or warp it first.")
    return list(parts.values())
