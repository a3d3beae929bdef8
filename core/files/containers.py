"""Files that hold several things: archives, and rasters with subdatasets."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager

from ..errors import ProfileError
from .bindings import checked, gdal, settings
from .formats import ARCHIVES

SIDE_FILES = (".aux", ".rrd", ".ovr", ".msk", ".xml", ".hdr", ".txt", ".csv", ".pdf", ".kml")
MOST_LISTED = 12


def inside_archive(path: str) -> str:
    """GDAL's name for the one raster in an archive. Any other path stays as it is."""
    prefix = archive_prefix(path)
    file = path.removeprefix(prefix)  # QGIS names a zipped layer /vsizip/a.zip.
    if not prefix or not os.path.isfile(file):
        return path
    root = f"{prefix}{os.path.abspath(file)}"
    with leaving_no_trace(), checked(f"Cannot read {path}", "Check that the archive is whole."):
        names = [name for name in gdal.ReadDirRecursive(root) or () if not name.endswith("/")]
        if any(os.path.basename(name).startswith("MTD_MSIL") for name in names):
            return path  # GDAL reads a zipped Sentinel-2 product itself.
        rasters = [
            f"{root}/{name}"
            for name in sorted(names)
            if not name.lower().endswith(SIDE_FILES)
            and not os.path.basename(name).startswith("._")  # macOS adds these.
            and gdal.IdentifyDriverEx(f"{root}/{name}", gdal.OF_RASTER)
        ]
    if len(rasters) != 1:
        raise several_rasters(os.path.basename(path), rasters)
    return rasters[0]


def archive_prefix(name: str) -> str:
    """Return GDAL's prefix for reading inside an archive of this name, or "" for another file."""
    return next((prefix for end, prefix in ARCHIVES.items() if name.lower().endswith(end)), "")


def leaving_no_trace() -> AbstractContextManager[None]:
    """Keep GDAL from writing a file of its own beside a .tar.gz that this thread opens."""
    return settings({"CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO"})


def archive_of(path: str) -> list[str]:
    """The file on disk, if any, in which a name such as /vsizip/a.zip/b.tif lies."""
    if not path.startswith("/vsi"):
        return []
    inner = path.split("/", 2)[-1].replace("{", "").replace("}", "")
    while inner and not os.path.exists(inner) and inner != os.path.dirname(inner):
        inner = os.path.dirname(inner)
    return [inner] if os.path.isfile(inner) else []


def several_rasters(name: str, parts: Sequence[str]) -> ProfileError:
    """Word the refusal of a file that holds no raster, or several."""
    if not parts:
        return ProfileError(f"{name} holds no raster.", "Choose another file.")
    more = f"; and {len(parts) - MOST_LISTED} more" if len(parts) > MOST_LISTED else ""
    return ProfileError(
        f"{name} holds {len(parts)} rasters (subdatasets).",
        "Add the one that you want to the project, or give it by its name: "
        f"{'; '.join(parts[:MOST_LISTED])}{more}",
    )
