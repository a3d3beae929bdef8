"""Extinction filters (Vachier and Meyer 1995): keep the extrema that last longest."""

from __future__ import annotations

import numpy as np

from ..arrays import Nodes, NodeValues
from ..jit import kernel
from .measures import subtree_maximum
from .tree import VOID


def extinction_ranks(parent: Nodes, attribute: NodeValues) -> NodeValues:
    """For each node, the best rank, from 1, among the extrema that it holds.

    Where branches meet, the one with the largest attribute goes on and the others end, each with
    its attribute as extinction value. An attribute that is not increasing is first replaced by
    its maximum over each subtree.
    """
    attribute = subtree_maximum(parent, attribute)
    branch = _branch_ends(parent, attribute)
    ends = np.flatnonzero(branch == np.arange(len(parent)))
    ends = ends[ends != VOID][::-1]  # On a tie an ancestor goes first.
    rank = np.zeros(len(parent))
    rank[ends[np.argsort(-attribute[ends], kind="stable")]] = np.arange(1, len(ends) + 1)
    return np.asarray(rank[branch])


@kernel
def _branch_ends(parent: Nodes, attribute: NodeValues) -> Nodes:
    winner = np.full(parent.size, -1, np.int32)
    for node in range(parent.size):
        above = parent[node]
        if above != node and (winner[above] < 0 or attribute[node] >= attribute[winner[above]]):
            winner[above] = node
    branch = np.empty(parent.size, np.int32)
    for node in range(parent.size - 1, -1, -1):
        branch[node] = branch[parent[node]] if winner[parent[node]] == node else node
    return branch
