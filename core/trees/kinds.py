"""The kinds of tree by name. A builder's module is imported when it is first used."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from ..image import Pixels
from .tree import Tree

_MODULES = {
    "min": "components",
    "max": "components",
    "shapes": "shapes",
    "alpha": "partitions",
    "omega": "partitions",
    "watershed": "partitions",
}


def build_tree(kind: str, pixels: Pixels, connectivity: int) -> Tree:
    """The Tree of a plane's valid pixels, with 4 or 8 neighbours. Its other pixels are in VOID."""
    if kind == "shapes":
        return _module(kind).tree_of_shapes(*pixels)
    return getattr(_module(kind), f"{kind}_tree")(*pixels, connectivity)


def building_bytes(kind: str, tiled: bool = False) -> int:
    """Peak memory for each pixel while the tree, or a tile's part of it, is built."""
    if tiled and kind == "shapes":
        return import_module(".shapes_tile", __package__).BYTES_PER_PIXEL
    return _module(kind).BYTES_PER_PIXEL


def nodes_per_pixel(kind: str) -> int:
    """An upper bound. Partition trees have a leaf for each pixel."""
    return 2 if _MODULES[kind] == "partitions" else 1


def _module(kind: str) -> ModuleType:
    return import_module(f".{_MODULES[kind]}", __package__)
