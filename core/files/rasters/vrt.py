"""Writes the XML of a virtual raster, whose pixels stay in other files."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ...image import Window
from .. import gdal_xml
from ..bindings import gdal, gdal_type
from ..disk import real_path
from ..grid import Grid


class BandMetadata(NamedTuple):
    """What a band says of itself. `colour` is GDAL's code for red, grey, a palette and so on."""

    name: str = ""
    colour: int = gdal.GCI_Undefined
    unit: str = ""
    scaling: tuple[float, float] = (1.0, 0.0)
    palette: tuple[tuple[int, ...], ...] = ()
    categories: tuple[str, ...] = ()
    metadata: Mapping[str, str] = {}


RGB = tuple(
    BandMetadata(colour=code) for code in (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
)


def element(tag: str, *children: str, **attributes: object) -> str:
    """An XML element round children that are XML already."""
    listed = "".join(f' {name}="{_escaped(value)}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{''.join(children)}</{tag}>" if children else f"<{tag}{listed}/>"


def text_element(tag: str, text: object, **attributes: object) -> str:
    """An XML element round plain text."""
    return element(tag, _escaped(text), **attributes)


def file_element(path: str, folder: Path | None, tag: str = "SourceFilename") -> str:
    """Name a source: relative to the VRT's `folder` if both are on one branch of the disk.

    `path` may also be any other name that GDAL opens, such as the XML of another VRT.
    """
    relative = _relative(path, folder) if folder and os.path.isfile(path) else None
    return text_element(tag, relative or path, relativeToVRT=int(bool(relative)))


def options_element(options: Sequence[str]) -> str:
    """The XML of a source's open options, each as KEY=VALUE. It follows the source's name."""
    pairs = (option.partition("=") for option in options)
    items = [text_element("OOI", value, key=key) for key, _, value in pairs]
    return element("OpenOptions", *items) if items else ""


def source_element(file: str, band: int, taken: Window, placed: Window, *more: str) -> str:
    """Put the window `taken` of a band of `file`, a `file_element`, at the window `placed`.

    `more` are the elements that only a ComplexSource has, such as NODATA.
    """
    return element(
        "ComplexSource" if more else "SimpleSource",
        file,
        text_element("SourceBand", band),
        _rectangle("SrcRect", taken),
        _rectangle("DstRect", placed),
        *more,
    )


def band_element(
    info: BandMetadata, dtype: str, nodata: float | None, sources: Iterable[str]
) -> str:
    """A band in which later sources lie on top of earlier ones."""
    children = [text_element("ColorInterp", gdal.GetColorInterpretationName(info.colour))]
    for tag, text in (("Description", info.name), ("UnitType", info.unit)):
        if text:
            children.append(text_element(tag, text))
    if nodata is not None:
        children.append(text_element("NoDataValue", nodata))
    if info.scaling != (1, 0):
        children += map(text_element, ("Scale", "Offset"), info.scaling)
    if info.palette:
        entries = (element("Entry", c1=r, c2=g, c3=b, c4=a) for r, g, b, a in info.palette)
        children.append(element("ColorTable", *entries))
    if info.categories:
        names = (text_element("Category", name) for name in info.categories)
        children.append(element("CategoryNames", *names))
    if info.metadata:
        children.append(metadata_element(info.metadata))
    lines = (f"\n{child}" for child in (*children, *sources))
    return element("VRTRasterBand", *lines, dataType=gdal.GetDataTypeName(gdal_type(dtype)))


def metadata_element(items: Mapping[str, str], domain: str = "") -> str:
    entries = (text_element("MDI", text, key=key) for key, text in items.items())
    return element("Metadata", *entries, domain=domain)


def dataset_element(grid: Grid, children: Sequence[str]) -> str:
    """The whole VRT. `children` are its bands, in order, and its metadata."""
    placing = [text_element("SRS", grid.crs)] if grid.crs else []
    if grid.transform:
        numbers = ", ".join(repr(float(number)) for number in grid.transform)
        placing.append(text_element("GeoTransform", numbers))
    rows, columns = grid.extent.shape
    lines = (f"\n{child}" for child in (*placing, *children))
    return element("VRTDataset", *lines, rasterXSize=columns, rasterYSize=rows)


def with_sources(document: str, sources: Sequence[Sequence[str]]) -> str:
    """Add each band's sources to a VRT that GDAL has serialised."""
    root = gdal.ParseXMLString(document)
    for band, of_band in zip(gdal_xml.children(root, "VRTRasterBand"), sources):
        band.append(gdal_xml.verbatim("\n".join(of_band)))
    return gdal_xml.serialised_vrt(root)


def with_warped_file(document: str, path: str, folder: Path | None) -> str:
    """Name the source of a warped VRT anew, as `file_element` does for that folder."""
    root = gdal.ParseXMLString(document)
    (options,) = gdal_xml.children(root, "GDALWarpOptions")
    (source,) = gdal_xml.children(options, "SourceDataset")
    source[:] = gdal_xml.verbatim(file_element(path, folder, "SourceDataset"))
    return gdal_xml.serialised_vrt(root).strip()


def _rectangle(tag: str, window: Window) -> str:
    rows, columns = window.shape
    return element(tag, xOff=window.left, yOff=window.top, xSize=columns, ySize=rows)


def _escaped(value: object) -> str:
    text = html.escape(str(value), quote=False).replace('"', "&quot;")
    return text.replace("\n", "&#10;").replace("\r", "&#13;")


def _relative(path: str, folder: Path) -> str | None:
    """The way from a folder to a file, or None if they have only the disk's root in common."""
    # A ".." leads elsewhere from a linked folder, so a path is tried before it is taken.
    for file in os.path.abspath(path), real_path(path):
        for start in os.path.abspath(folder), real_path(folder):
            try:
                common = Path(os.path.commonpath([file, start]))
                relative = Path(os.path.relpath(file, start)).as_posix()
                if common != common.parent and os.path.samefile(folder / relative, path):
                    # GDAL would drop a leading space.
                    return f"./{relative}" if relative[0].isspace() else relative
            except (ValueError, OSError):  # Another drive, or no such file.
                continue
    return None
