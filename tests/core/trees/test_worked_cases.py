"""The small cases that the joining modules and the manual work through."""

import numpy as np
import pytest

from attributeprofiles.core.image import Pixels, Window
from attributeprofiles.core.trees.builders.area_cuts import NO_EDGE, cut, rank_edges, settle
from attributeprofiles.core.trees.joining.shapes_seams import Frame, cross_seams, cut_level_sets


@pytest.mark.parametrize(("above", "met_at", "depths"), [(8, 8, [3, 9, 3]), (5, 5, [3, 3, 3])])
def test_a_gap_in_a_ring_changes_the_depths_on_the_seam(above, met_at, depths):
    values = np.array([[8, above, 8], [8, 2, 8], [8, 8, 8]])
    frame, seams = Frame(5, Window(0, 0, 3, 3), True), (np.arange(3) == 1, np.zeros(3, bool))
    tiles = [
        cut_level_sets(frame, Pixels(values[tile.slices], np.ones((2, 3), bool)), tile, seams)
        for tile in (Window(0, 0, 2, 3), Window(1, 0, 3, 3))
    ]
    (crossings,) = cross_seams(frame, tiles, seams).rows.values()
    depth, level = crossings[:, 0] // 2, frame.levels(crossings[:, 1])
    assert level.tolist() == [5, met_at, met_at, 5]
    assert (depth[:3] + abs(values[1] - level[:3])).tolist() == depths


def test_a_cell_alone_would_merge_what_the_replay_parts():
    areas = np.array([2])

    def ranked(edge_weights, terminal, size):
        weights = np.full((1, len(edge_weights) + 1, 2), NO_EDGE, np.uint16)
        weights[0, :-1, 0] = edge_weights
        ranks, doubts = rank_edges(weights, areas, np.array([terminal]), np.array([size]))
        return ranks, doubts, weights.ravel()[doubts.edges].astype(np.int64)

    def regions(ranks):
        return cut(ranks, np.ones((1, 4), bool), 1).finest[0].tolist()

    ranks, left, left_keys = ranked([1, 5, 2], terminal=3, size=0)
    _, right, right_keys = ranked([3, 4], terminal=0, size=1)
    assert regions(ranks) == [1, 1, 1, 1]
    ranks[left.edges] = settle([(left_keys, left.sides), (right_keys, right.sides)], 1, areas)[0]
    assert regions(ranks) == [1, 1, 2, 2]
