"""Dropping the nodes that hold no valid pixel."""

from __future__ import annotations

import numpy as np

from ...arrays import Mask, Nodes
from ...jit import kernel
from ..tree import VOID, Tree


def without_empty_nodes(tree: Tree) -> Tree:
    """The tree of the nodes that hold a pixel. `tree.node_of_pixel` is renumbered in place."""
    kept = np.zeros(tree.parent.size, np.bool_)
    _mark_occupied(tree.parent, tree.node_of_pixel.ravel(), kept)
    number = np.cumsum(kept, dtype=np.int32) - np.int32(1)
    look_up_nodes(tree.node_of_pixel.ravel(), number)
    return Tree(number[tree.parent[kept]], tree.level[kept], tree.node_of_pixel)


@kernel
def look_up_nodes(keys: Nodes, nodes: Nodes) -> None:
    """Replace each key with its node. numpy would first widen the keys to 64 bits."""
    for position in range(keys.size):
        keys[position] = nodes[np.uint32(keys[position])]


@kernel
def _mark_occupied(parent: Nodes, node_of_pixel: Nodes, occupied: Mask) -> None:
    occupied[VOID] = True
    for node in node_of_pixel:
        occupied[np.uint32(node)] = True
    for node in range(parent.size):
        occupied[parent[node]] |= occupied[node]
