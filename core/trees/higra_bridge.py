"""Our trees as higra's, and higra's as ours. higra is optional, and imported on first use.

A higra tree has one root, and its first nodes are the pixels in raster order. In a component
tree a pixel takes its parent's altitude. In a partition tree each pixel is a region, and an
altitude is the cost of a merge, not a grey level.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Mask, Nodes, NodeValues, Plane
from ..errors import ProfileError
from ..image import Pixels
from ..limits import check_choice
from .builders.kinds import build_tree
from .builders.partitions.hierarchies import merge_altitudes, with_means
from .builders.pruning import without_empty_nodes
from .tree import VOID, Tree

KINDS = ("max", "min", "shapes", "alpha", "watershed")


def import_higra() -> Any:
    try:
        import higra
    except ImportError as error:
        raise ProfileError(
            f"This needs the library higra, which does not load ({error}).",
            "Install it: pip install higra",
        ) from error
    return higra


def to_higra(kind: str, values: Plane, connectivity: int) -> tuple[Any, NodeValues]:
    """The higra.Tree of a plane without nodata, linked to its grid, and its altitudes."""
    check_choice("The tree", kind, KINDS)
    check_choice("The connectivity", connectivity, (4, 8))
    higra = import_higra()
    pixels = Pixels(values, np.ones(values.shape, bool))
    if kind in ("alpha", "watershed"):
        parent, altitudes = merge_altitudes(kind, *pixels, connectivity)
        tree = higra.Tree(parent[1:] - 1, higra.TreeCategory.PartitionTree)
        altitudes = altitudes[1:]
    else:
        ours = build_tree(kind, pixels, connectivity)
        parent = np.concatenate([ours.node_of_pixel.ravel(), ours.parent[1:]], dtype=np.int64)
        tree = higra.Tree(parent + (values.size - 1), higra.TreeCategory.ComponentTree)
        altitudes = np.concatenate([ours.level[parent[: values.size]], ours.level[1:]])
    # Not the implicit graph, on which higra's contour and saliency functions fail.
    grid = getattr(higra, f"get_{4 if kind == 'shapes' else connectivity}_adjacency_graph")
    higra.CptHierarchy.link(tree, grid(values.shape))
    return tree, altitudes


def from_higra(hierarchy: object, values: Plane, valid: Mask) -> Tree:
    """The Tree of the valid pixels in a (higra.Tree, altitudes) pair over all pixels.

    A node's level is its altitude in a component tree, and else the mean of its `values`.
    """
    tree, altitudes = _checked(hierarchy, values.shape)
    above, count = tree.parents(), values.size
    if tree.category() == import_higra().TreeCategory.ComponentTree and len(above) > count:
        level = _grey_levels(altitudes, len(above))[count:]
        nodes = _at_valid(above[:count] - count, valid)
        return without_empty_nodes(
            Tree(_behind_void(above[count:] - count), np.r_[0, level], nodes)
        )
    leaves = _at_valid(np.arange(count), valid)
    pruned = without_empty_nodes(Tree(_behind_void(above), np.zeros(len(above) + 1), leaves))
    return with_means(pruned.parent, values[valid], pruned.node_of_pixel)


def _checked(hierarchy: object, shape: tuple[int, ...]) -> tuple[Any, Any]:
    higra = import_higra()
    parts: Any = hierarchy if isinstance(hierarchy, (tuple, list)) else [hierarchy]
    if len(parts) != 2 or not isinstance(parts[0], higra.Tree):
        found = ", ".join(type(part).__name__ for part in parts[:3])
        raise ProfileError(
            f"The builder returned ({found}).",
            "It must return (higra.Tree, altitudes), as higra's own builders do.",
        )
    tree, altitudes = parts
    graph = higra.CptHierarchy.get_leaf_graph(tree)
    on_grid = graph is not None and higra.CptGridGraph.validate(graph)
    grid = tuple(higra.CptGridGraph.get_shape(graph)) if on_grid else shape
    if tree.num_leaves() != shape[0] * shape[1] or grid != shape:
        layout = f" on a grid of {grid}" if on_grid else ""
        raise ProfileError(
            f"The builder's tree has {tree.num_leaves():,} leaves{layout}, but they must be the "
            f"pixels of the {shape} channel.",
            "Build on the graph of the channel's own pixels, not of superpixels, and keep "
            "original_size=True for a tree of shapes.",
        )
    return tree, altitudes


def _grey_levels(altitudes: object, nodes: int) -> NodeValues:
    levels = np.asarray(altitudes)
    if levels.shape != (nodes,) or levels.dtype.kind not in "biuf" or not np.isfinite(levels).all():
        raise ProfileError(
            f"The builder's component tree has {nodes:,} nodes, and its altitudes are "
            f"{levels.dtype} of shape {levels.shape}.",
            "Return one finite number for each node.",
        )
    return levels.astype(np.float64)


def _behind_void(parent: Nodes) -> Nodes:
    return np.r_[VOID, parent + 1].astype(np.int32)


def _at_valid(nodes: Nodes, valid: Mask) -> Nodes:
    """Return each pixel's node, shifted by one to make room for VOID, which nodata gets."""
    return np.where(valid, nodes.reshape(valid.shape) + 1, VOID).astype(np.int32, order="C")
