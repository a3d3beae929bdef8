"""Tells whether an input's files have changed, without reading their pixels."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress

from ..bindings import attempt, gdal
from ..gdal_xml import (
    INLINE_VRT,
    SOURCE_TAGS,
    Node,
    descendants,
    serialised_vrt,
    source_paths,
    text_of,
    vrt_text,
)
from ..secrets import without_secrets
from ..web import open_raster, web_settings

MADE_BY_VIEWING = (".aux.xml", ".ovr", ".aux", ".rrd")
"""QGIS writes these as a layer is looked at. What they say of the pixels is in the opened image."""

SUBDATASET = re.compile(r"vrt://|\w{2,}:(?!//)")
"""The start of such names as NETCDF:"a.nc":red, GPKG:C:/a.gpkg:red or vrt://a.tif?bands=1."""

QUOTED_PATH = re.compile(r'"([^"]+)"')
BARE_PATH = re.compile(r"(?:\b[A-Za-z]:(?=[\\/]))?[^:?]+")


def stamps(files: Iterable[str]) -> list[tuple[str, object]]:
    """List each file's size and time of change, and those of the files behind a VRT.

    A VRT itself counts by what it says, since GDAL saves statistics into it.
    """
    found: dict[str, object] = {}
    waiting = list(files)
    while waiting:
        file = waiting.pop()
        if file in found or file.lower().endswith(MADE_BY_VIEWING):
            continue
        found[file] = None
        with suppress(OSError), web_settings(file), attempt():
            if _is_vrt(file):
                found[file], behind = _text_and_files(file)
                waiting += behind
            elif os.path.isdir(file):  # A format such as Zarr.
                waiting += [os.path.join(file, name) for name in os.listdir(file)]
            else:
                found[file] = _size_and_time(file)
                waiting += _files_within(file, "")
    return sorted(((without_secrets(file), stamp) for file, stamp in found.items()), key=str)


def _text_and_files(vrt: str) -> tuple[list[str], list[str]]:
    """Read a VRT's words without its statistics, and list the files that its pixels come from."""
    dataset, folder = open_raster(vrt, ()), os.path.dirname(vrt)
    root = gdal.ParseXMLString(vrt_text(dataset))
    names = set(map(text_of, descendants(root, *SOURCE_TAGS)))
    files = list(dataset.GetFileList() or ())
    if any(name.startswith(INLINE_VRT) for name in names):  # GDAL does not list their files.
        files += source_paths(root, folder)
    for name in {*files, *names}:
        if os.path.isfile(mask := f"{name}.msk"):
            files.append(mask)
        files += _files_within(name, folder)
    _drop_statistics(root)
    # The panel stores a digest of these words with each map, so they must stay the same.
    words = serialised_vrt(root).split()
    return [word for word in words if word not in ("<Metadata>", "</Metadata>")], files


def _drop_statistics(element: Node) -> None:
    """Remove from a VRT, at any depth, what GDAL adds to it as it is looked at."""
    for child in element[2:]:
        if child[0] == gdal.CXT_Element:
            _drop_statistics(child)
            if _is_statistics(child):
                element.remove(child)


def _is_statistics(element: Node) -> bool:
    tag = element[1]
    if tag == "MDI":
        return text_of(element, "key").startswith("STATISTICS_")
    is_emptied = tag == "Metadata" and not element[2:]
    return is_emptied or tag in ("Histograms", "SourceProperties")


def _files_within(name: str, folder: str) -> list[str]:
    """Find the file that holds a subdataset, which GDAL may not list. Other names give none.

    A relative path may start from `folder` or from the working folder.
    """
    if not (start := SUBDATASET.match(name)):
        return []
    before_any_address = name[start.end() :].partition("://")[0]
    pieces = QUOTED_PATH.findall(before_any_address) or BARE_PATH.findall(before_any_address)
    paths = [path for piece in pieces for path in (os.path.join(folder, piece), piece)]
    return [path for path in paths if os.path.isfile(path) or _is_zarr(path)]


def _is_vrt(path: str) -> bool:
    is_named_so = path.lower().endswith(".vrt")
    return is_named_so and bool(gdal.IdentifyDriverEx(path, allowed_drivers=["VRT"]))


def _is_zarr(path: str) -> bool:
    return path.lower().endswith(".zarr") and os.path.isdir(path)


def _size_and_time(file: str) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = os.stat(file)
        return status.st_size, status.st_mtime_ns
    remote = gdal.VSIStatL(file)
    return (remote.size, remote.mtime) if remote else None
