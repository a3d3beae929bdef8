"""Two measures that need the tree cut into heavy paths (Sleator and Tarjan 1983).

A path always continues into the largest child, so any node is a few paths from its root.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Nodes, NodeValues
from ..image import Window
from ..jit import inline, kernel
from .tree import VOID, Tree


def inner_edges(tree: Tree, counted: Window) -> NodeValues:
    """For each node, the pairs of side-by-side pixels that first meet in it.

    A pair is counted when its left or upper pixel lies in `counted`.
    """
    _, top = _heavy_paths(tree.parent)
    edges = np.zeros(len(tree.parent), np.int64)
    _count_pairs(tree.node_of_pixel, tuple(counted), tree.parent, top, edges)
    return edges


def entropy(tree: Tree) -> NodeValues:
    """Shannon entropy, in bits, of the values of each node's pixels."""
    direct_area = np.bincount(tree.node_of_pixel.ravel(), minlength=len(tree.parent))
    _, symbol = np.unique(tree.level, return_inverse=True)
    size, top = _heavy_paths(tree.parent)
    return _entropy_along_paths(
        _heavy_last_preorder(tree.parent, size, top), size, top, direct_area, symbol
    )


@kernel
def _heavy_paths(parent: Nodes) -> tuple[NodeValues, Nodes]:
    """Each node's count of descendants with itself, and the top of its path."""
    size, heavy = np.ones(parent.size, np.int32), np.full(parent.size, -1, np.int32)
    for node in range(parent.size):
        above = parent[node]
        if above != node:
            size[above] += size[node]
            if heavy[above] < 0 or size[node] > size[heavy[above]]:
                heavy[above] = node
    top = np.empty(parent.size, np.int32)
    for node in range(parent.size - 1, -1, -1):
        top[node] = top[parent[node]] if heavy[parent[node]] == node else node
    return size, top


@inline
def _common_ancestor(parent: Nodes, top: Nodes, first: int, second: int) -> int:
    while top[first] != top[second]:
        if top[first] < top[second]:
            first = parent[top[first]]
        else:
            second = parent[top[second]]
    return max(first, second)


@kernel
def _count_pairs(
    nodes: Nodes, counted: tuple[int, ...], parent: Nodes, top: Nodes, edges: NodeValues
) -> None:
    for row in range(counted[0], counted[2]):
        for column in range(counted[1], counted[3]):
            node = nodes[row, column]
            right = nodes[row, column + 1] if column + 1 < nodes.shape[1] else VOID
            below = nodes[row + 1, column] if row + 1 < nodes.shape[0] else VOID
            if node != VOID and right != VOID:
                edges[_common_ancestor(parent, top, node, right)] += 1
            if node != VOID and below != VOID:
                edges[_common_ancestor(parent, top, node, below)] += 1


@kernel
def _heavy_last_preorder(parent: Nodes, size: NodeValues, top: Nodes) -> Nodes:
    """Nodes so ordered that a subtree is a run, which ends with its heavy child's run."""
    order, start = np.empty(parent.size, np.int32), np.empty(parent.size, np.int32)
    free, next_root = np.empty(parent.size, np.int32), 0
    for node in range(parent.size - 1, -1, -1):
        above = parent[node]
        if above == node:
            start[node] = next_root
            next_root += size[node]
        elif top[node] != node:
            start[node] = start[above] + size[above] - size[node]
        else:
            start[node] = free[above]
            free[above] += size[node]
        free[node] = start[node] + 1
        order[start[node]] = node
    return order


@kernel
def _entropy_along_paths(
    order: Nodes, size: NodeValues, top: Nodes, direct_area: NodeValues, symbol: NodeValues
) -> NodeValues:
    """Grow one histogram from the foot of each path to its top."""
    result, histogram = np.zeros(order.size), np.zeros(order.size, np.int64)
    for first in range(order.size):
        path = order[first]
        if top[path] != path:
            continue
        area, weighted = 0, 0.0
        for position in range(first + size[path] - 1, first - 1, -1):
            node = order[position]
            before = histogram[symbol[node]]
            after = before + direct_area[node]
            histogram[symbol[node]] = after
            area += direct_area[node]
            weighted += after * np.log2(max(after, 1)) - before * np.log2(max(before, 1))
            if top[node] == path and after < area:
                result[node] = np.log2(area) - weighted / area
        for position in range(first, first + size[path]):
            histogram[symbol[order[position]]] = 0
    return result
