"""The files beside a raster or a vector file that describe it, and would be wrong for a new one.

Those named after the whole file (map.tif.ovr) are its alone. Those named after its stem (map.qml,
map.hdr) may belong to a *namesake*, such as map.shp, and then they must stay as they are.
"""

from __future__ import annotations

import os
from pathlib import Path

from ..errors import ProfileError

AFTER_NAME = (
    *(".aux.xml", ".aux", ".rrd", ".enp", ".sta", ".hdr", ".qml", ".vat.dbf", ".vat.cpg"),
    *(".ovr", ".ovr.aux.xml", ".ovr.ovr", ".msk", ".msk.aux.xml", ".msk.ovr", ".masks"),
    *("-wal", "-shm", "-journal"),
)
"""The endings of side files that follow a file's whole name, as in map.tif.ovr.

They are statistics, headers, overviews, masks, attribute tables and SQLite's journals.
"""

PYRAMIDS = (".aux", ".rrd")
OF_RASTERS = (*PYRAMIDS, ".wld", ".rpb", "_rpc.txt")
OF_TIFF = (*OF_RASTERS, ".tfw", ".tifw", ".tiffw")
OF_ENVI = (*OF_RASTERS, ".hdr", ".sta")
AFTER_STEM = {
    **dict.fromkeys((".tif", ".tiff", ".gtif"), OF_TIFF),
    **dict.fromkeys((".dat", ".bsq"), OF_ENVI),
    ".img": (*OF_ENVI, ".ige", ".rde"),
    ".csv": (".csvt",),
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
}
"""Each format's side files that follow its stem, as in map.aux. A namesake may own these."""

BROUGHT = {".dat": (".hdr",), ".bsq": (".hdr",), ".shp": (".dbf", ".prj")}
"""The side files without which a new file of each format cannot be read."""

NEEDED_BY = {
    ".hdr": ("", ".dat", ".bsq", ".bil", ".bip", ".img", ".raw", ".flt"),
    ".prj": (".asc", ".bil", ".bip", ".flt", ".sdat", ".csv"),
    ".dbf": (".dbf",),  # Without a shapefile around it, it is a table in its own right.
}
"""The extensions of the files that cannot be read without a side file, by its extension."""

RASTERS = (
    *(".tif", ".tiff", ".gtif", ".dat", ".bsq", ".img", ".vrt"),
    *(".jp2", ".png", ".jpg", ".bil", ".bip", ".asc", ".nc"),
)
VECTORS = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".kmz", ".gml", ".tab", ".sqlite")
TABLES = (".csv", ".xlsx")
HEAD_BYTES = 1 << 16


def describing(path: Path) -> list[Path]:
    """List a dataset's existing side files, in any case of their endings. See also `qml`."""
    ends, suffix = same_stem(path), path.suffix.lower()
    has_namesakes = any(end in (*RASTERS, *VECTORS) for end in ends.values())

    def describes(file: Path, end: str) -> bool:
        if end not in AFTER_STEM.get(suffix, ()):
            return end.startswith(suffix) and end[len(suffix) :] in AFTER_NAME
        if end in PYRAMIDS:  # They name their raster, and GDAL also adopts an orphan.
            with file.open("rb") as stream:
                head = stream.read(HEAD_BYTES)
            return head.startswith(b"EHFA") and (not has_namesakes or path.name.encode() in head)
        return path.exists() and (suffix == ".shp" or not has_namesakes)

    return sorted(file for file, end in ends.items() if describes(file, end))


def written_with(path: Path) -> list[Path]:
    """List the side files that a new file brings, whoever owns them now."""
    return [path.with_suffix(end) for end in BROUGHT.get(path.suffix.lower(), ())]


def check_spares_namesakes(path: Path) -> None:
    """Refuse a new file whose header or table would replace that of another dataset."""
    ends, suffix = same_stem(path), path.suffix.lower()
    for side in BROUGHT.get(suffix, ()):
        is_in_use = path.exists() and suffix + side not in ends.values()
        if is_in_use or side not in ends.values() or (side == ".dbf" and ".shx" in ends.values()):
            continue
        for file, end in ends.items():
            if end in NEEDED_BY[side] and end + side not in ends.values():
                raise ProfileError(
                    f"Writing {path.name} would replace {path.stem}{side}, and so destroy "
                    f"{file.name}.",
                    "Choose another name.",
                )


def same_stem(path: Path) -> dict[Path, str]:
    """List the other files whose names start with a path's stem, each with the rest of its name."""
    stem = os.path.normcase(path.stem)  # On Windows, Map.hdr is map.hdr.
    return {
        file: file.name[len(path.stem) :].lower()
        for file in path.parent.iterdir()
        if os.path.normcase(file.name).startswith(stem) and file != path and file.is_file()
    }
