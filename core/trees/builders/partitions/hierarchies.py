"""Alpha, omega and watershed trees: hierarchies of partitions, with a leaf for each pixel.

Neighbours are as far apart as their values, compared as float64. A node's level is the mean of
its pixels. Each tree is a binary partition tree with some of its nodes left out.
"""

from __future__ import annotations

import numpy as np

from ....arrays import Array, Mask, Nodes, NodeValues, Plane
from ....errors import ProfileError
from ....jit import kernel
from ...sums import fold_maxima, fold_sums, upward
from ...tree import Tree
from .kruskal import Merges, has_whole_differences, merge_lightest_first, pixel_edges

BYTES_PER_PIXEL = 144
"""Peak memory while building, reached with eight neighbours."""

MAX_PIXELS = 2**30 - 1


def alpha_tree(values: Plane, valid: Mask, connectivity: int = 4) -> Tree:
    """Build the alpha-tree: for every alpha, the quasi-flat zones joined by steps of at most it."""
    leaves = _number_leaves(valid)
    parent = _zones(_alpha_merges(values, valid, connectivity, leaves))
    return with_means(parent, values[valid], leaves)


def omega_tree(values: Plane, valid: Mask, connectivity: int = 4) -> Tree:
    """Build the omega-tree (Soille 2008).

    For every omega, it has the largest quasi-flat zones whose range is at most omega.
    """
    leaves = _number_leaves(valid)
    parent = _zones(_alpha_merges(values, valid, connectivity, leaves))
    present = values[valid]
    ends = np.full((parent.size, 2), -np.inf)  # The highest value, and minus the lowest.
    ends[1 : present.size + 1] = present[:, None]
    ends[1 : present.size + 1, 1] *= -1
    fold_maxima(ends, upward(parent), ends)
    with np.errstate(over="ignore"):
        ranges = ends[:, 0] + ends[:, 1]
    del ends
    return with_means(_without_ties(parent, ranges, present.size), present, leaves)


def watershed_tree(values: Plane, valid: Mask, connectivity: int = 4) -> Tree:
    """Build the watershed tree: catchment basins of the differences, merged smallest first.

    The algorithm is that of Najman, Cousty and Perret (2013): weigh each edge of the minimum
    spanning forest by the area of the basin that ends there, and take the quasi-flat zones.
    """
    leaves = _number_leaves(valid)
    parent = _zones(_watershed_merges(values, valid, connectivity, leaves))
    return with_means(parent, values[valid], leaves)


def merge_altitudes(
    kind: str, values: Plane, valid: Mask, connectivity: int
) -> tuple[Nodes, NodeValues]:
    """The parents of an "alpha" or "watershed" tree, and each node's alpha or area."""
    merging = _alpha_merges if kind == "alpha" else _watershed_merges
    merges = merging(values, valid, connectivity, _number_leaves(valid))
    weights = merges.weights[_untied(merges.parent, merges.weights, merges.leaves)]
    as_bits = kind == "alpha" and not has_whole_differences(values)
    return _zones(merges), weights.view(np.float64) if as_bits else weights.astype(np.float64)


def _alpha_merges(values: Plane, valid: Mask, connectivity: int, leaves: Nodes) -> Merges:
    return merge_lightest_first(leaves, *pixel_edges(values, valid, connectivity))


def _watershed_merges(values: Plane, valid: Mask, connectivity: int, leaves: Nodes) -> Merges:
    parent, weights, edges = _alpha_merges(values, valid, connectivity, leaves)
    first_merge = parent.size - edges.size
    lesser = np.full(parent.size, MAX_PIXELS, np.int32)
    _lesser_basins(parent, weights, _areas(upward(parent), first_merge - 1), first_merge, lesser)
    del parent, weights
    return merge_lightest_first(leaves, edges, lesser[first_merge:].astype(np.uint64))


def _number_leaves(valid: Mask) -> Nodes:
    """Number the valid pixels from 1 in raster order. The others are VOID."""
    if valid.size > MAX_PIXELS:
        raise ProfileError(
            "An alpha, omega or watershed tree holds one gigapixel at most.",
            "Clip the image, or use the min-tree and max-tree.",
        )
    leaves = np.cumsum(valid, dtype=np.int32).reshape(valid.shape)
    leaves *= valid
    return leaves


def _zones(merges: Merges) -> Nodes:
    """Return the parent array in which merges of equal weight have become one node."""
    return _without_ties(merges.parent, merges.weights, merges.leaves)


def _without_ties(parent: Nodes, measure: NodeValues, leaves: int) -> Nodes:
    """Return the parent array without the inner nodes that measure the same as their parent."""
    kept = _untied(parent, measure, leaves)
    result = np.empty(np.count_nonzero(kept), np.int32)
    _contract(parent, kept, np.empty_like(parent), result)
    return result


def _untied(parent: Nodes, measure: NodeValues, leaves: int) -> Mask:
    kept = measure != measure[parent]
    kept |= parent == np.arange(parent.size, dtype=np.int32)
    kept[: leaves + 1] = True
    return kept


def _areas(targets: Nodes, leaves: int) -> NodeValues:
    area = np.zeros((targets.size, 1), np.int32)
    area[: leaves + 1] = 1
    fold_sums(area, targets, area)
    return area[:, 0]


def with_means(parent: Nodes, present: Array, leaves: Nodes) -> Tree:
    """The tree whose leaves, from 1, have the `present` values, and other nodes their means."""
    level, targets = np.zeros(parent.size), upward(parent)
    level[1 : present.size + 1] = present
    scale = 2.0**32 if max(level.max(), -level.min()) > 1e290 else 1.0  # Keeps the sums finite.
    level /= scale
    sums = level.reshape(-1, 1)
    fold_sums(sums, targets, sums)
    level /= _areas(targets, present.size)
    level *= scale
    level[1 : present.size + 1] = present
    return Tree(parent, level, leaves)


@kernel
def _contract(parent: Nodes, kept: Mask, number: Nodes, result: Nodes) -> None:
    """Renumber from the roots down. A node that is left out takes its parent's number."""
    count = result.size
    for node in range(parent.size - 1, -1, -1):
        if kept[node]:
            count -= 1
            number[node] = count
            result[count] = number[parent[node]]
        else:
            number[node] = number[parent[node]]


@kernel
def _lesser_basins(
    parent: Nodes, weights: NodeValues, area: NodeValues, first_merge: int, lesser: NodeValues
) -> None:
    """For each merge, the area of the smaller of the two basins that meet.

    A pixel is no basin, and a region that merges again at the same weight is not yet a new one:
    it counts as the larger basin within it.
    """
    greater = np.zeros(parent.size, np.int32)
    for node in range(parent.size):
        above = parent[node]
        if above != node:
            complete = node >= first_merge and weights[node] != weights[above]
            basin = area[node] if complete else greater[node]
            lesser[above], greater[above] = min(lesser[above], basin), max(greater[above], basin)
