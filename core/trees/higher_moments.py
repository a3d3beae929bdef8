"""Skewness and kurtosis of nodes, by Pébay's (2008) merging of central moments."""

from __future__ import annotations

import numpy as np

from ..arrays import NodeRows, Nodes, NodeValues
from ..jit import kernel
from .sums import FAMILIES, relative_levels, whole_scope
from .tree import Tree


def standard_moment(tree: Tree, order: int, origin: int) -> NodeValues:
    """Skewness (order 3) or excess kurtosis (order 4). Both are 0 for a flat node."""
    count = FAMILIES["area"].direct_sums(tree, whole_scope(tree))[:, 0].astype(np.float64)
    central = np.zeros((len(count), 3))
    _merge_moments(tree.parent, count, relative_levels(tree, origin), central)
    with np.errstate(all="ignore"):
        moment = central[:, order - 2] / count / (central[:, 0] / count) ** (order / 2)
    return np.where(np.isfinite(moment), moment - (3 if order == 4 else 0), 0.0)


@kernel
def _merge_moments(parent: Nodes, count: NodeValues, mean: NodeValues, central: NodeRows) -> None:
    for node in range(parent.size):
        above = parent[node]
        if above == node:
            continue
        total = count[above] + count[node]
        a, b = count[above] / total, count[node] / total
        gap = mean[node] - mean[above] if a > 0 else 0.0
        a2, a3, b2, b3 = central[above, 0], central[above, 1], central[node, 0], central[node, 1]
        between = total * a * b * gap * gap
        central[above, 2] += (
            central[node, 2]
            + between * gap * gap * (a * a - a * b + b * b)
            + 6 * gap * gap * (a * a * b2 + b * b * a2)
            + 4 * gap * (a * b3 - b * a3)
        )
        central[above, 1] += b3 + between * gap * (a - b) + 3 * gap * (a * b2 - b * a2)
        central[above, 0] += b2 + between
        mean[above] = mean[above] + gap * b if a > 0 else mean[node]
        count[above] = total
