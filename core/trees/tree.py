"""The one shape that every kind of tree takes."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Nodes, NodeValues

VOID = 0
"""The node of nodata pixels: a root of its own, with no children and a meaningless level."""


@dataclass(frozen=True)
class Tree:
    """A forest of nested regions.

    Attributes
    ----------
    parent
        int32, for each node. Children come before their parent, and a root is its own parent.
    level
        For each node. In the image's data type for a min-tree or max-tree, else float64.
    node_of_pixel
        int32, C-ordered, in the image's shape: the smallest node that holds each pixel.
        That node's level is the pixel's value.
    """

    parent: Nodes
    level: NodeValues
    node_of_pixel: Nodes
