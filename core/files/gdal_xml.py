"""Reads and changes XML with GDAL's own parser, so that a VRT or a KML means what it does to GDAL.

That parser expands no entity that a document declares, and follows no address.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

from .bindings import as_text, gdal

Node = list[Any]
"""An element, an attribute or a text: GDAL's code for its kind, its tag, and then its children."""

SOURCE_TAGS = ("SourceFilename", "SourceDataset")
INLINE_VRT = "<VRTDataset"
"""The start of a source's name that is itself the XML of a VRT."""

NUMBER_WIDTH = 24
"""The width to which GDAL pads each number of a geotransform."""


def vrt_text(dataset: Any) -> str:
    """Have GDAL write the XML of an open VRT."""
    return as_text(dataset.GetMetadata("xml:VRT")[0])


def children(node: Node, tag: str) -> list[Node]:
    """List a node's own elements and attributes with a tag."""
    return [child for child in node[2:] if child[1] == tag and child[0] != gdal.CXT_Text]


def descendants(node: Node, *tags: str) -> Iterator[Node]:
    """Yield the outermost elements with one of the tags, at any depth below a node."""
    for child in node[2:]:
        if child[0] == gdal.CXT_Element:
            if child[1] in tags:
                yield child
            else:
                yield from descendants(child, *tags)


def text_of(node: Node, *path: str) -> str:
    """Return a node's text, or that of the first node down a path of tags. "" if there is none."""
    if path:
        found = children(node, path[0])
        return text_of(found[0], *path[1:]) if found else ""
    return "".join(child[1] for child in node[2:] if child[0] == gdal.CXT_Text)


def verbatim(xml: str) -> Node:
    """Make a node of finished XML, which `serialised_vrt` writes as it is."""
    return [gdal.CXT_Literal, xml]


def serialised_vrt(root: Node) -> str:
    """Write a parsed VRT as GDAL had written it, with the two things that parsing drops."""
    for transform in children(root, "GeoTransform"):
        first, comma, others = text_of(transform).partition(",")
        transform[2:] = [[gdal.CXT_Text, first.rjust(NUMBER_WIDTH) + comma + others]]
    for band in children(root, "VRTRasterBand"):
        for names in children(band, "CategoryNames"):
            for name in children(names, "Category"):  # An empty one keeps its end tag.
                name[2:] = [[gdal.CXT_Text, text_of(name)]]
    return str(gdal.SerializeXMLTree(root))


def source_paths(vrt: Node, folder: str) -> Iterator[str]:
    """Yield the paths that a VRT in a folder names, with those of its inline VRTs."""
    for source in descendants(vrt, *SOURCE_TAGS):
        name = text_of(source)
        if name.startswith(INLINE_VRT):
            yield from source_paths(gdal.ParseXMLString(name), folder)
        else:
            yield os.path.join(folder, name) if text_of(source, "relativeToVRT") == "1" else name
