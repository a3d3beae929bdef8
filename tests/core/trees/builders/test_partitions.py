import higra as hg
import numpy as np
import pytest
from scipy import ndimage, sparse

from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.trees.builders.partitions.hierarchies import (
    alpha_tree,
    omega_tree,
    watershed_tree,
)
from attributeprofiles.core.trees.tree import VOID

DTYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
BUILDERS = [alpha_tree, omega_tree, watershed_tree]
GRAPHS = {4: hg.get_4_adjacency_graph, 8: hg.get_8_adjacency_graph}

pytestmark = pytest.mark.parametrize("connectivity", [4, 8])


def regions(parent, leaves, pixels):
    members = [[] for _ in parent]
    for leaf, pixel in zip(leaves, pixels):
        members[leaf].append(pixel)
    for node, above in enumerate(parent):
        if above != node:
            members[above] += members[node]
    return [tuple(sorted(found)) for found in members]


def our_regions(build, values, valid, connectivity):
    """The pixels of each node, after checking the tree's contract and its levels."""
    tree = build(values, valid, connectivity)
    nodes = np.arange(tree.parent.size)
    assert tree.parent.dtype == tree.node_of_pixel.dtype == np.int32
    assert tree.level.dtype == np.float64
    assert tree.node_of_pixel.flags.c_contiguous
    assert tree.parent[VOID] == VOID
    assert (tree.parent >= nodes).all()
    assert np.array_equal(tree.node_of_pixel != VOID, valid)
    islands = ndimage.label(valid, ndimage.generate_binary_structure(2, connectivity // 4))[1]
    assert np.count_nonzero(tree.parent == nodes) == islands + 1
    flat = values.astype(float).ravel()
    assert np.array_equal(tree.level[tree.node_of_pixel[valid]], flat[valid.ravel()])
    found = regions(tree.parent, tree.node_of_pixel[valid], np.flatnonzero(valid))[1:]
    means = [flat[list(pixels)].sum() / len(pixels) for pixels in found]
    assert np.allclose(tree.level[1:], means, 0, 1e-12 * np.abs(flat[valid.ravel()]).max(initial=0))
    return sorted(found)


def higra_regions(build, values, island, connectivity):
    """What higra makes of one island alone."""
    pixels = np.flatnonzero(island)
    if pixels.size == 1:
        return [tuple(pixels)]
    ends = np.array(GRAPHS[connectivity](values.shape).edge_list())
    graph = hg.UndirectedGraph(pixels.size)
    graph.add_edges(*np.searchsorted(pixels, ends[:, island.ravel()[ends].all(axis=0)]))
    weights = hg.weight_graph(graph, values[island].astype(float), hg.WeightFunction.L1)
    hierarchy = {
        alpha_tree: hg.quasi_flat_zone_hierarchy,
        watershed_tree: hg.watershed_hierarchy_by_area,
    }[build]
    return regions(hierarchy(graph, weights)[0].parents(), range(pixels.size), pixels)


def zones_by_definition(values, valid, connectivity):
    """The quasi-flat zones of every alpha."""
    flat = values.astype(float).ravel()
    ends = np.array(GRAPHS[connectivity](values.shape).edge_list())
    ends = ends[:, valid.ravel()[ends].all(axis=0)]
    steps = np.abs(flat[ends[0]] - flat[ends[1]])
    zones = {(pixel,) for pixel in np.flatnonzero(valid)}
    for alpha in np.unique(steps):
        near = ends[:, steps <= alpha]
        graph = sparse.coo_matrix((np.ones(near.shape[1]), tuple(near)), (flat.size, flat.size))
        labels = sparse.csgraph.connected_components(graph, directed=False)[1]
        zones |= {tuple(np.flatnonzero(labels == label)) for label in np.unique(labels[near])}
    return zones


def random_images(seed, repeats, largest):
    """Every data type, with few and many levels, with and without nodata."""
    rng = np.random.default_rng(seed)
    for dtype in DTYPES * repeats:
        levels = rng.choice([2, 4, 12, 1000])
        if rng.random() < 0.4:
            palette = np.arange(min(levels, 100)).astype(dtype)
        elif dtype[0] == "f":
            palette = (rng.normal(size=levels) * 100).astype(dtype)
        else:
            limits = np.iinfo(dtype)
            palette = rng.integers(limits.min, limits.max, levels, dtype, endpoint=True)
        values = rng.choice(palette, rng.integers(1, largest, 2))
        valid = rng.random(values.shape) >= rng.choice([0, 0, 0.2, 0.6])
        if dtype[0] == "f":
            values[~valid] = np.nan
        yield values, valid


def test_alpha_tree_holds_the_quasi_flat_zones(connectivity):
    for values, valid in random_images(1, 6, 9):
        expected = sorted(zones_by_definition(values, valid, connectivity))
        assert our_regions(alpha_tree, values, valid, connectivity) == expected


def test_omega_tree_holds_the_largest_zones_within_each_range(connectivity):
    for values, valid in random_images(2, 6, 9):
        zones = sorted(zones_by_definition(values, valid, connectivity), key=len)
        ranges = [np.ptp(values.astype(float).ravel()[list(zone)]) for zone in zones]
        expected = {(pixel,) for pixel in np.flatnonzero(valid)}
        for omega in set(ranges):
            largest = {p: zone for zone, span in zip(zones, ranges) if span <= omega for p in zone}
            expected |= set(largest.values())
        assert our_regions(omega_tree, values, valid, connectivity) == sorted(expected)


@pytest.mark.parametrize("build", [alpha_tree, watershed_tree])
def test_each_island_equals_higra(build, connectivity):
    structure = ndimage.generate_binary_structure(2, connectivity // 4)
    for values, valid in random_images(3, 15, 20):
        labels, count = ndimage.label(valid, structure)
        expected = []
        for label in range(1, count + 1):
            expected += higra_regions(build, values, labels == label, connectivity)
        assert our_regions(build, values, valid, connectivity) == sorted(expected)


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (6, 1), (4, 5)])
def test_flat_and_empty_images(build, shape, connectivity):
    values, valid = np.full(shape, 3, np.uint8), np.ones(shape, bool)
    expected = {(pixel,) for pixel in range(values.size)} | {tuple(range(values.size))}
    assert our_regions(build, values, valid, connectivity) == sorted(expected)
    assert our_regions(build, values, ~valid, connectivity) == []


@pytest.mark.parametrize("build", BUILDERS)
def test_memory_layout_does_not_matter(build, connectivity):
    rng = np.random.default_rng(4)
    values, valid = rng.integers(0, 9, (9, 12)).T, (rng.random((9, 12)) > 0.2).T
    expected = our_regions(build, values.copy(), valid.copy(), connectivity)
    assert our_regions(build, values, valid, connectivity) == expected


@pytest.mark.parametrize("build", BUILDERS)
def test_huge_values_have_finite_means(build, connectivity):
    values, valid = np.random.default_rng(5).integers(1, 8, (6, 6)), np.ones((6, 6), bool)
    small, huge = (build(values * scale, valid, connectivity) for scale in (1.0, 2.0**1020))
    assert np.array_equal(huge.level, small.level * 2.0**1020)


@pytest.mark.parametrize("build", BUILDERS)
def test_too_many_pixels_are_refused(build, connectivity):
    shape = (40_000, 40_000)
    with pytest.raises(ProfileError, match="gigapixel"):
        build(np.broadcast_to(np.uint8(0), shape), np.broadcast_to(True, shape), connectivity)
