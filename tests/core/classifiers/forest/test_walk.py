import numpy as np
import pytest

from attributeprofiles.core.classifiers.forest.forest import restore_forest
from attributeprofiles.core.classifiers.forest.training import train_forest
from attributeprofiles.core.classifiers.forest.walk import (
    BLOCK_PIXELS,
    GROUPS,
    LANES,
    Voter,
    count_votes,
)
from attributeprofiles.core.progress import SILENT


def grown(seed, classes, trees):
    """On so few values that many leaves are shared by several classes."""
    random = np.random.default_rng(seed)
    columns = random.integers(0, 5, (3, 300)).astype(np.float32)
    codes = random.integers(0, classes, 300)
    return train_forest("extra trees", columns.T, codes, np.ones(classes), trees, seed, 1, SILENT)


def one_by_one(forest, pixels):
    stored, votes = forest.stored, np.zeros((forest.class_count, pixels.shape[1]))
    for pixel, values in enumerate(pixels.T):
        for node in stored["root"]:
            while stored["feature"][node] >= 0:
                is_above = values[stored["feature"][node]] > stored["threshold"][node]
                node = stored["right" if is_above else "left"][node]
            entries = slice(*stored["vote_start"][node : node + 2])
            votes[stored["vote_class"][entries], pixel] += stored["vote_share"][entries]
    return votes


def votes_of(voters, pixels, classes):
    votes = np.full((classes, pixels.shape[1]), np.nan)
    for block, counted in count_votes(voters, pixels, classes):
        votes[:, block] = counted
    return votes


@pytest.mark.parametrize("count", [0, 1, LANES, LANES + 1, GROUPS * LANES + 5, BLOCK_PIXELS + 33])
@pytest.mark.parametrize(("classes", "trees"), [(1, 2), (2, 1), (3, 3), (255, 2)])
def test_equals_a_walk_of_one_pixel_at_a_time(count, classes, trees):
    forest, rows = grown(count, classes, trees), np.array([4, 0, 2])
    values = np.float32([0, 1, 2, 3, 4, np.inf, -np.inf, *forest.stored["threshold"][:3]])
    pixels = np.random.default_rng(count).choice(values, (count, 5)).T
    found = votes_of([Voter(forest.walk, rows, 0.25)], pixels, classes)
    np.testing.assert_allclose(found, one_by_one(forest, pixels[rows]) / 4, atol=1e-14)


def test_a_pixels_votes_do_not_depend_on_its_neighbours():
    random = np.random.default_rng(0)
    voters = [Voter(grown(seed, 4, 30).walk, np.arange(3), 0.3) for seed in (1, 2)]
    pixels, order = random.random((3, 999), np.float32) * 4, random.permutation(999)
    shuffled = votes_of(voters, pixels[:, order], 4)
    assert np.array_equal(shuffled, votes_of(voters, pixels, 4)[:, order])


def test_a_tie_of_fractions_falls_as_in_a_sum_tree_by_tree():
    """Two classes with the same votes in another order: fractions in some trees, and whole ones."""
    random = np.random.default_rng(0)
    pixels, decided_by_rounding = np.zeros((1, 3), np.float32), 0
    for _ in range(40):
        shares = random.permutation([0, 0, 0, 1, 1, 1, *[1 / 3, 2 / 3, 0.1, 0.9] * 3])
        table = np.column_stack([shares, 1 - shares])
        leaf, code = np.nonzero(table)
        none = np.full(len(shares), -1, np.int32)
        arrays = {
            **dict.fromkeys(("feature", "left", "right"), none),
            "root": np.arange(len(shares), dtype=np.int32),
            "threshold": np.zeros(len(shares), np.float32),
            "vote_start": np.searchsorted(leaf, np.arange(len(shares) + 1)),
            "vote_class": code.astype(np.int32),
            "vote_share": table[leaf, code],
            "importance": np.ones(1),
        }
        forest = restore_forest("extra trees", arrays, 1, 2)
        expected = one_by_one(forest, pixels).argmax(axis=0)
        assert np.array_equal(forest.predict(pixels), expected)
        assert np.array_equal(forest.probabilities(pixels).argmax(axis=0), expected)
        decided_by_rounding += expected[0]
    assert 0 < decided_by_rounding < 40
