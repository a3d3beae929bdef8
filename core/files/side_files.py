"""The files beside a raster or a vector file that describe it, and would be wrong for a new one."""

from __future__ import annotations

from pathlib import Path

AFTER_NAME = (
    *(".aux.xml", ".aux", ".rrd", ".enp", ".sta", ".vat.dbf", ".vat.cpg"),
    *(".ovr", ".ovr.aux.xml", ".ovr.ovr", ".msk", ".msk.aux.xml", ".msk.ovr"),
    *("-wal", "-shm", "-journal"),
)
"""Statistics, overviews, masks, attribute tables and SQLite's journals: map.tif.ovr."""

PYRAMIDS = (".aux", ".rrd")
OF_RASTERS = (*PYRAMIDS, ".qml", ".wld", ".rpb", "_rpc.txt")
OF_TIFF = (*OF_RASTERS, ".tfw", ".tifw", ".tiffw")
OF_ENVI = (*OF_RASTERS, ".hdr", ".sta")
AFTER_STEM = {
    **dict.fromkeys((".tif", ".tiff", ".gtif"), OF_TIFF),
    **dict.fromkeys((".dat", ".bsq"), OF_ENVI),
    ".img": (*OF_RASTERS, ".ige", ".rde"),
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
}
"""map.aux. Another dataset of the same stem may own these."""

DATASETS = (*AFTER_STEM, ".gpkg", ".geojson", ".fgb", ".vrt", ".jp2", ".png", ".jpg", ".bil", ".nc")
HEAD_BYTES = 1 << 16


def describing(path: Path) -> list[Path]:
    """Those that exist, in whatever case their endings are spelled."""
    ends = {
        file: file.name[len(path.stem) :].lower()
        for file in path.parent.iterdir()
        if file.name.startswith(path.stem) and file.name != path.name and file.is_file()
    }
    suffix = path.suffix.lower()
    namesakes = any(end in DATASETS for end in ends.values())

    def is_own(file: Path, end: str) -> bool:
        if end not in AFTER_STEM.get(suffix, ()):
            return end.startswith(suffix) and end[len(suffix) :] in AFTER_NAME
        if end in PYRAMIDS:  # They name their raster, and GDAL also adopts an orphan.
            with file.open("rb") as stream:
                head = stream.read(HEAD_BYTES)
            return head.startswith(b"EHFA") and (not namesakes or path.name.encode() in head)
        return path.exists() and (suffix == ".shp" or not namesakes)

    return sorted(file for file, end in ends.items() if is_own(file, end))


def written_with(path: Path) -> list[Path]:
    """Those that a new file may bring, whoever owns them now."""
    ends = AFTER_STEM.get(path.suffix.lower(), ())
    return [path.with_suffix(end) for end in (".qml", ".hdr", ".dbf", ".prj") if end in ends]
