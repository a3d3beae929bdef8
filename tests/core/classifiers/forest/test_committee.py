"""Our extra trees against scikit-learn's, and committees of them."""

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier

from attributeprofiles.core.classifiers.forest.committee import View, train_committees
from attributeprofiles.core.classifiers.forest.extra_trees import grow_extra_trees
from attributeprofiles.core.classifiers.forest.weighing import Evidence, choose_weights
from attributeprofiles.core.classifiers.kinds import restore_classifier
from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.progress import SILENT

VIEWS = [View("first", np.arange(4), 3, 0.5), View("rest", np.array([4, 6, 8]), 1, 0.5)]


def problem(seed, count=150):
    random = np.random.default_rng(seed)
    codes = random.integers(3, size=count)
    table = random.normal(size=(3, 9))[codes] + random.normal(size=(count, 9))
    table[:, 2], table[:, 3] = 5, np.rint(table[:, 3])
    return table.astype(np.float32), codes


def committee(threads=2):
    table, codes = problem(0)
    draws = [(np.arange(len(codes)), 20)]
    return train_committees(table, codes, np.ones(3), VIEWS, draws, 0, threads, SILENT)[0]


@pytest.mark.parametrize("seed", range(2))
def test_the_trees_are_distributed_as_scikit_learns(seed):
    table, codes = problem(seed, 300)
    # scikit-learn counts a feature that does not vary among its tries, and the paper does not.
    table = np.delete(table, [2, 3], axis=1)
    columns, rows = np.ascontiguousarray(table.T), np.arange(150)
    ours = grow_extra_trees(columns, codes, rows, np.ones(3), 600, [seed])
    theirs = ExtraTreesClassifier(600, random_state=seed).fit(table[rows], codes[rows])
    assert (ours.probabilities(columns)[codes[rows], rows] == 1).all()
    shares = theirs.predict_proba(table[150:]).T
    error = np.sqrt(2 * np.mean(shares * (1 - shares)) / 600)
    assert np.std(ours.probabilities(columns)[:, 150:] - shares) < 1.2 * error
    nodes = sum(tree.tree_.node_count for tree in theirs.estimators_)
    assert len(ours.arrays()["feature"]) == pytest.approx(nodes, rel=0.02)
    np.testing.assert_allclose(ours.importance, theirs.feature_importances_, atol=0.02)


def test_equal_samples_share_a_leaf_and_class_weights_tip_it():
    columns, codes = np.full((2, 400), 3e38, np.float32), np.repeat([0, 1], [300, 100])
    shares = [
        grow_extra_trees(columns, codes, np.arange(400), np.array(weights), 20, [0]).probabilities(
            columns
        )[1, 0]
        for weights in ([1.0, 1], [1.0, 3])
    ]
    assert shares == [0.25, pytest.approx(0.5, abs=0.03)]


def test_a_committee_is_its_members_weighted_mean_however_it_is_run():
    whole, columns = committee(), problem(1)[0].T
    first, rest = (item.forest.probabilities(columns[item.columns]) for item in whole.members)
    shares = whole.probabilities(columns)
    np.testing.assert_allclose(shares, 0.75 * first + 0.25 * rest, atol=1e-6)
    before, after = whole.parted(4)
    parts = before.probabilities(columns[:4]) + after.probabilities(columns[4:])
    np.testing.assert_allclose(parts, shares, atol=1e-6)
    assert whole.parted(5) is None
    for same in committee(threads=1), restore_classifier(whole.kind, whole.arrays(), 9, 3):
        np.testing.assert_array_equal(same.probabilities(columns), shares)


@pytest.mark.parametrize(
    "damage",
    [
        {"weights": np.array([0.5, 0.6])},
        {"weights": np.array([1.0])},
        {"weights": None},
        {"1.columns": np.int32([4, 6, 9])},
        {"1.columns": np.int32([4])},
        {"1.columns": None},
        {"0.left": None},
        {"2.root": np.int32([0])},
    ],
)
def test_a_damaged_committee_is_refused(damage):
    arrays = {name: a for name, a in (committee().arrays() | damage).items() if a is not None}
    with pytest.raises(ProfileError, match="damaged"):
        restore_classifier("committee", arrays, 9, 3)


def evidence(*wrong_polygons):
    """Forty polygons of two classes, and members that are sure, and wrong on so many."""
    codes = np.arange(40) % 2
    said = [np.where(np.arange(40) < count, 1 - codes, codes) for count in wrong_polygons]
    return Evidence(np.float32([np.eye(2)[own].T for own in said]), codes, np.arange(40))


def test_a_member_loses_weight_as_far_as_it_hurts():
    usual = np.array([0.7, 0.3])
    np.testing.assert_allclose(choose_weights(evidence(5, 5), usual), usual)
    assert 0.6 < choose_weights(evidence(6, 5), usual)[0] < 0.7
    assert choose_weights(evidence(12, 5), usual)[0] < 0.5
    assert choose_weights(evidence(30, 0), usual)[0] < 0.05
