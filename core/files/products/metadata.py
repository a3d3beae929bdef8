"""Scales and offsets from products' metadata files.

These are untrusted text. A few numbers are picked out by patterns, so that no XML is parsed and no
entity or address in it is followed.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from ..bindings import checked, gdal
from ..containers import leaving_no_trace

MOST_BYTES = 64 << 20
NUMBER = r"[-+]?\d{1,12}(?:\.\d{0,30})?(?:[eE][-+]?\d{1,2})?"
SAFE_BANDS = ("b1", "b2", "b3", "b4", "b5", "b6", "b7", "b8", "b8a", "b9", "b10", "b11", "b12")
FIRST_BASELINE_WITH_OFFSET = 4


class StatedScales(NamedTuple):
    """What a metadata file says of its bands' scales.

    That is a scale and an offset for each band, by `names.band_word`, or only whether Sentinel-2's
    offset is in the values, or nothing.
    """

    scalings: dict[str, tuple[float, float]]
    has_offset: bool | None = None


class MetadataReader(NamedTuple):
    """A reader of one kind of metadata file, with a pattern of its name and a title for users."""

    file: str
    title: str
    read: Callable[[str], StatedScales]


def read_text(path: str) -> str:
    """Read a metadata file, which may lie in an archive, up to MOST_BYTES."""
    with leaving_no_trace(), checked(f"Cannot read {path}", "Download the product again."):
        size, stream = gdal.VSIStatL(path).size, gdal.VSIFOpenL(path, "rb")
        if stream is None:
            raise RuntimeError("it does not open")
        try:
            data = bytes(gdal.VSIFReadL(1, min(size, MOST_BYTES), stream) or b"")
        finally:
            gdal.VSIFCloseL(stream)
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace")


def safe_name(text: str) -> str:
    """The product's name in a Sentinel-2 MTD file, for a folder that was renamed."""
    found = re.search(r"<PRODUCT_URI\w{0,3}>(\w{1,80})", text)
    return found[1] if found else ""


def cloud_polygons(text: str) -> list[list[list[float]]]:
    """Read the polygons of Sentinel-2's MSK_CLOUDS_B00.gml, as rings of x, y, x, y and so on."""
    return [
        [
            [float(number) for number in re.findall(NUMBER, ring)]
            for ring in re.findall(r"<gml:posList[^<>]{0,80}>([^<]*)", polygon)
        ]
        for polygon in text.split("<gml:Polygon")[1:]
    ]


def _safe(text: str) -> StatedScales:
    """Read the scale and the bands' offsets in a Sentinel-2 MTD file."""
    unit = _number(r"<(?:BOA_|L2A_BOA_)?QUANTIFICATION_VALUE[^<>]{0,80}>", text)
    if not unit or unit < 0 or "_User_Product>" not in text[-200:]:  # It may have been cut short.
        return StatedScales({})
    offsets = dict(re.findall(rf'_ADD_OFFSET band_id="(\d+)">\s*({NUMBER})', text))
    return StatedScales(
        {
            band: (1 / unit, float(offsets.get(str(at), 0)) / unit)
            for at, band in enumerate(SAFE_BANDS)
        }
    )


def _stac(text: str) -> StatedScales:
    """Read from a STAC item whether Sentinel-2's offset is in the values.

    Earth Search's flag is right where it says "applied". Its `offset` and "false" are not.
    """
    baseline = _number(r'"s2:processing_baseline"\s*:\s*"', text)
    is_early = baseline is not None and baseline < FIRST_BASELINE_WITH_OFFSET
    if is_early or re.search(r'boa_offset_applied"\s*:\s*true', text):
        return StatedScales({}, has_offset=False)
    return StatedScales({}, has_offset=True if re.search(r'"sentinel-2-c1-l2a"', text) else None)


def _mtl(text: str) -> StatedScales:
    """Read the scales and offsets in a Landsat level-1 MTL file, be it text, XML or JSON."""

    def value(key: str) -> float | None:
        return _number(rf'\b{key}"?\s*[=>:]\s*"?', text)

    sun = math.sin(math.radians(value("SUN_ELEVATION") or 0))
    scalings = {}
    if sun > 0:
        for band in range(1, 10):
            scale, offset = (value(f"REFLECTANCE_{part}_BAND_{band}") for part in ("MULT", "ADD"))
            if scale and offset is not None:
                scalings[f"b{band}"] = scale / sun, offset / sun
    return StatedScales(scalings)


def _planet(text: str) -> StatedScales:
    """Read the factors from radiance to reflectance in PlanetScope's XML."""
    found = re.findall(rf"<ps:reflectanceCoefficient>\s*({NUMBER})", text)
    return StatedScales({f"b{band}": (float(scale), 0.0) for band, scale in enumerate(found, 1)})


def _number(before: str, text: str) -> float | None:
    found = re.search(rf"{before}\s*({NUMBER})", text)
    return float(found[1]) if found else None


READERS = {
    "safe": MetadataReader(r"^mtd_msil(1c|2a)\.xml$", "MTD_MSIL2A.xml or MTD_MSIL1C.xml", _safe),
    "stac": MetadataReader(r"\.json$", "JSON file", _stac),
    "mtl": MetadataReader(r"mtl\.(txt|xml|json)$", "MTL file", _mtl),
    "planet": MetadataReader(r"_metadata(_clip)?\.xml$", "metadata XML file", _planet),
}
CLOUD_POLYGONS_FILE = r"msk_clouds_.*\.gml$"
