import higra as hg
import numpy as np
import pytest
from scipy import ndimage

from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.trees.builders.shapes.tree_of_shapes import tree_of_shapes
from attributeprofiles.core.trees.tree import VOID

DTYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]


def regions(parent, level, node_of_pixel, first):
    """The pixels and the level of each node from `first` on that holds a pixel."""
    pixels = [[] for _ in parent]
    for pixel, node in node_of_pixel:
        pixels[node].append(pixel)
    for node, above in enumerate(parent):
        if above != node:
            pixels[above] += pixels[node]
    return sorted((sorted(pixels[n]), level[n]) for n in range(first, len(parent)) if pixels[n])


def our_shapes(values, valid):
    tree = tree_of_shapes(values, valid)
    nodes = np.arange(tree.parent.size)
    assert tree.parent.dtype == tree.node_of_pixel.dtype == np.int32
    assert tree.level.dtype == np.float64
    assert tree.node_of_pixel.flags.c_contiguous
    assert tree.parent[VOID] == VOID
    assert (tree.parent[1:-1] > nodes[1:-1]).all()
    assert tree.parent[-1] == nodes[-1]
    assert np.array_equal(tree.node_of_pixel != VOID, valid)
    assert np.array_equal(tree.level[tree.node_of_pixel[valid]], values[valid].astype(float))
    found = regions(tree.parent, tree.level, enumerate(tree.node_of_pixel[valid]), 1)
    assert len(found) == nodes.size - 1
    return found


def higra_shapes(values, valid, padding="mean"):
    tree, level = hg.component_tree_tree_of_shapes_image2d(values.astype(float), padding)
    return regions(tree.parents(), level, enumerate(np.flatnonzero(valid)), values.size)


def check(values):
    valid = np.ones(values.shape, bool)
    assert our_shapes(values, valid) == higra_shapes(values, valid)


def random_image(rng, dtype, levels):
    if np.dtype(dtype).kind == "f":
        palette = (rng.normal(size=levels) * 100).astype(dtype)
    else:
        limits = np.iinfo(dtype)
        palette = rng.integers(limits.min, limits.max, levels, dtype, endpoint=True)
    return rng.choice(palette, rng.integers(1, 14, 2))


@pytest.mark.parametrize("levels", [2, 3, 6, 1000])
@pytest.mark.parametrize("dtype", DTYPES)
def test_equals_higra_on_noise(dtype, levels):
    rng = np.random.default_rng([levels, DTYPES.index(dtype)])
    for _ in range(25):
        check(random_image(rng, dtype, levels))


@pytest.mark.parametrize("contrast", [2, 10, 300, 1e6])
def test_equals_higra_on_nested_hills_and_hollows(contrast):
    rng = np.random.default_rng(1)
    for size in [20] * 15 + [70]:
        smooth = ndimage.gaussian_filter(rng.normal(size=(size, size + 3)), rng.uniform(0.5, 3))
        check(np.rint(np.sin(2 * smooth / smooth.std()) * contrast).astype(np.int32))


def test_equals_higra_when_pixels_have_the_frames_level():
    rng = np.random.default_rng(2)
    for _ in range(200):
        check(np.pad(rng.integers(0, 5, rng.integers(1, 10, 2)), 1, constant_values=2))


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (6, 7)])
def test_flat_images_and_ramps(shape):
    check(np.full(shape, 7, np.uint8))
    check(np.full(shape, 0.1))
    check(np.arange(np.prod(shape), dtype=np.float32).reshape(shape))


def test_a_ring_holds_its_hole():
    values = np.pad(np.pad([[0]], 1, constant_values=9), 1)
    found = our_shapes(values, np.ones((5, 5), bool))
    assert sorted((len(pixels), level) for pixels, level in found) == [(1, 0), (9, 9), (25, 0)]


def test_memory_layout_does_not_matter():
    values = np.random.default_rng(3).normal(size=(12, 16)).astype(np.float32)
    check(values.T)
    check(values[::-2, ::3])


def test_huge_values_give_a_finite_frame():
    values = np.random.default_rng(4).integers(1, 8, (6, 6)).astype(float)
    valid = np.ones(values.shape, bool)
    huge = our_shapes(values * 2.0**1020, valid)
    small = our_shapes(values, valid)
    assert [pixels for pixels, _ in huge] == [pixels for pixels, _ in small]
    assert [level / 2.0**1020 for _, level in huge] == pytest.approx([v for _, v in small])


@pytest.mark.parametrize("share", [0.05, 0.3, 0.7])
def test_nodata_takes_the_frames_level(share):
    rng = np.random.default_rng(5)
    for _ in range(100):
        values = rng.integers(0, rng.choice([3, 50]), rng.integers(2, 14, 2)).astype(float)
        valid = rng.random(values.shape) > share
        valid[0, 0] = valid[-1, -1] = True
        border = valid.copy()
        border[1:-1, 1:-1] = False
        frame = values[border].mean()
        expected = higra_shapes(np.where(valid, values - frame, 0), valid, "zero")
        for filler in (np.nan, -np.inf, 1):
            found = our_shapes(np.where(valid, values, filler), valid)
            assert sorted((pixels, level - frame) for pixels, level in found) == expected


def test_a_collar_changes_nothing():
    rng = np.random.default_rng(6)
    for _ in range(50):
        values = random_image(rng, "u2", 20)
        valid, collar = np.ones(values.shape, bool), rng.integers(0, 3, (2, 2))
        found = our_shapes(np.pad(values, collar), np.pad(valid, collar))
        assert found == higra_shapes(values, valid)


def test_all_nodata_is_void():
    assert our_shapes(np.full((3, 4), np.nan), np.zeros((3, 4), bool)) == []


def test_too_many_pixels_are_refused():
    shape = (50_000, 50_000)
    with pytest.raises(ProfileError, match="gigapixels"):
        tree_of_shapes(np.broadcast_to(np.uint8(0), shape), np.broadcast_to(True, shape))
