"""A class map's patches as polygons, traced by GDAL."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import ProfileError
from ...image import Window
from ...progress import Progress
from ...samples.legend import Legend
from ..areas import GroundAreas
from ..bindings import checked, gdal, ogr, progress_callback
from ..grid import UNREFERENCED, GeoTransform, apply
from .styles import Category, LayerStyle, Symbol
from .writer import Feature, LayerLayout, VectorOutput

BYTES_A_POLYGON = 100
"""What GDAL holds for each patch while it traces, and for its index while it writes."""

OTHER_FIELDS = {"name": str, "hectares": float}


def check_field(field: str) -> None:
    """Refuse a name for the classes' field that is taken, or that a shapefile cannot hold."""
    taken = field.lower() in (*OTHER_FIELDS, "fid", "geom")
    if taken or not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,9}", field):
        raise ProfileError(
            f"FIELD cannot be {field[:40]!r}.",
            "Give up to ten letters and digits, other than name, hectares, fid and geom.",
        )


def write_polygons(
    output: VectorOutput,
    class_map: Path,
    islands: list[Window],
    legend: Legend,
    field: str,
    scratch: Path,
    progress: Progress,
) -> None:
    """Write a polygon for each patch of a map, which is nodata outside its `islands`.

    `field` gets the class values. Hectares stay empty where the map has no CRS.
    """
    tracing, writing = progress.split(1, 1)
    transform, areas = output.grid.transform or UNREFERENCED, GroundAreas.of(output.grid)
    names = {item.value: item.name for item in legend.classes}

    def features(layer: Any) -> Iterator[Feature]:
        count, inverse = layer.GetFeatureCount(), gdal.InvGeoTransform(transform)
        for done, traced in enumerate(layer):
            if done % 1000 == 0:
                writing.advance(done / count)
            value, shape = traced.GetField(0), traced.GetGeometryRef()
            # GDAL lets a ring touch itself at a corner, which QGIS's algorithms refuse.
            if _touches_itself(wkb := bytes(shape.ExportToWkb(ogr.wkbNDR))):
                wkb = _untangled(wkb)
            hectares = _hectares(wkb, inverse, areas) if areas else None
            yield Feature(wkb, (value, names[value], hectares))

    categories = [
        Category(str(item.value), item.name, Symbol(item.colour)) for item in legend.classes
    ]
    held: list[Any] = []
    with checked(f"Cannot write {output.path}", "Free some disk space, or raise MIN_AREA."):
        try:
            held.append(ogr.GetDriverByName("GPKG").CreateDataSource(str(scratch / "traced.gpkg")))
            layer = held[0].CreateLayer("traced", None, ogr.wkbPolygon, ["SPATIAL_INDEX=NO"])
            layer.CreateField(ogr.FieldDefn("value", ogr.OFTInteger))
            for island, share in zip(islands, tracing.split(*(item.size for item in islands))):
                _trace(class_map, island, output.grid.cut(island).transform, layer, share)
            layout = LayerLayout(
                "polygon", {field: int, **OTHER_FIELDS}, LayerStyle(field, categories)
            )
            output.write(layout, features(layer), writing)
        finally:
            held.clear()


def _trace(
    class_map: Path, window: Window, transform: GeoTransform | None, layer: Any, progress: Progress
) -> None:
    source = gdal.Open(str(class_map))
    placed = gdal.Translate("", source, format="VRT", srcWin=[*window[1::-1], *window.shape[::-1]])
    try:
        placed.SetGeoTransform(transform)
        band = placed.GetRasterBand(1)
        layer.StartTransaction()
        with progress_callback(progress) as callback:
            gdal.Polygonize(band, band.GetMaskBand(), layer, 0, [], callback)
        layer.CommitTransaction()
    finally:
        del placed, source


def _rings(wkb: bytes) -> Iterator[Any]:
    """Yield a little-endian polygon's rings as complex numbers x + iy. The shell is the first."""
    offset = 9
    while offset < len(wkb):
        (count,) = struct.unpack_from("<I", wkb, offset)
        yield np.frombuffer(wkb, "<c16", count, offset + 4)
        offset += 4 + 16 * count


def _touches_itself(wkb: bytes) -> bool:
    return any(len(ring) > 9 and len(set(ring.tolist())) < len(ring) - 1 for ring in _rings(wkb))


def _untangled(wkb: bytes) -> bytes:
    """Split a polygon's rings where they touch themselves. The widest loop is the shell."""
    loops = []
    for ring in _rings(wkb):
        path: dict[complex, None] = {}
        for corner in ring.tolist():
            if corner in path:
                loop = [corner, path.popitem()[0]]
                while loop[-1] != corner:
                    loop.append(path.popitem()[0])
                loops.append(np.array(loop[::-1], "<c16"))
            path[corner] = None
    loops.sort(key=lambda loop: -np.ptp(loop.real) - np.ptp(loop.imag))
    rings = (struct.pack("<I", len(loop)) + loop.tobytes() for loop in loops)
    return struct.pack("<BII", 1, ogr.wkbPolygon, len(loops)) + b"".join(rings)


def _hectares(wkb: bytes, inverse: GeoTransform, areas: GroundAreas) -> float:
    shell, *holes = (
        areas.of_ring(*np.rint(apply(inverse, ring.real, ring.imag))[::-1]) for ring in _rings(wkb)
    )
    return shell - sum(holes)
