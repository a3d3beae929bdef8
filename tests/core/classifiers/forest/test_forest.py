import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier

from attributeprofiles.core.classifiers.kinds import restore_classifier
from attributeprofiles.core.errors import ProfileError

from support.clusters import clusters, train

ORACLES = {"random forest": RandomForestClassifier, "extra trees": ExtraTreesClassifier}
each_kind = pytest.mark.parametrize("kind", ORACLES)


def check_against_oracle(kind, samples, labels, pixels, trees=30):
    ours = train(kind, samples, labels, trees=trees, seed=4)
    oracle = ORACLES[kind](trees, random_state=4).fit(samples, labels)
    expected = np.zeros((ours.class_count, pixels.shape[1]))
    expected[oracle.classes_] = oracle.predict_proba(pixels.T).T
    np.testing.assert_allclose(ours.probabilities(pixels), expected, atol=2e-7)
    np.testing.assert_allclose(ours.importance, oracle.feature_importances_, atol=1e-12)
    second, first = np.sort(expected, axis=0)[-2:]
    clear = (first == second) | (first - second > 1e-12)
    assert np.array_equal(ours.predict(pixels)[clear], oracle.predict(pixels.T)[clear])
    assert np.array_equal(ours.predict(pixels), ours.probabilities(pixels).argmax(axis=0))


@each_kind
@pytest.mark.parametrize("sizes", [(80, 60), (30,) * 12, (0, 50, 1, 0, 3, 40)])
@pytest.mark.parametrize("trees", [1, 45])
def test_equals_scikit_learn(kind, sizes, trees):
    check_against_oracle(kind, *clusters(sizes), trees=trees)


@each_kind
def test_leaves_with_several_classes(kind):
    random = np.random.default_rng(1)
    samples = random.integers(0, 3, (400, 3)).astype(np.float32)
    labels = random.integers(0, 4, 400).astype(np.int32)
    check_against_oracle(kind, samples, labels, samples.T.copy())


@each_kind
def test_thresholds_between_neighbouring_floats(kind):
    random = np.random.default_rng(2)
    samples = (2**23 + random.integers(0, 40, (300, 2))).astype(np.float32)
    labels = (samples[:, 0] % 2).astype(np.int32)
    check_against_oracle(kind, samples, labels, samples.T.copy())


@each_kind
def test_balancing_favours_the_rare_class(kind):
    samples, labels, pixels = clusters((500, 25), features=3)
    plain = train(kind, samples, labels).predict(pixels).sum()
    balanced = train(kind, samples, labels, balance=True).predict(pixels).sum()
    assert balanced > 1.2 * plain


def stump(**changes):
    arrays = {
        "root": np.int32([0]),
        "feature": np.int32([1, -1, -1]),
        "threshold": np.float32([2.5, 0, 0]),
        "left": np.int32([1, -1, -1]),
        "right": np.int32([2, -1, -1]),
        "vote_start": np.int64([0, 0, 1, 3]),
        "vote_class": np.int32([2, 0, 1]),
        "vote_share": np.float64([1, 0.5 - 1e-12, 0.5 + 1e-12]),
        "importance": np.float64([0, 1]),
    }
    arrays.update({name: np.array(new, arrays[name].dtype) for name, new in changes.items()})
    return restore_classifier("random forest", arrays, 2, 3)


def test_the_stored_form_keeps_its_meaning():
    pixels = np.float32([[9, 0], [2.5, 2.6]])
    assert stump().predict(pixels).tolist() == [2, 1]
    assert stump().probabilities(pixels).argmax(axis=0).tolist() == [2, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"left": [0, -1, -1]}, "'left' puts a child before its parent"),
        ({"right": [3, -1, -1]}, "'right' has a value outside"),
        ({"right": [1, -1, -1]}, "each node once"),
        ({"left": [1, 2, -1]}, "gives a leaf a child"),
        ({"root": []}, "'root' is empty"),
        ({"feature": [2, -1, -1]}, "'feature' has a value outside"),
        ({"vote_class": [3, 0, 1]}, "'vote_class' has a value outside"),
        ({"vote_start": [0, 0, 0, 3]}, "just the leaves"),
        ({"vote_start": [0, 0, 1, 4]}, "does not rise"),
        ({"vote_share": [1, 1, 1]}, "sum to 1"),
        ({"threshold": [np.nan, 0, 0]}, "'threshold' holds NaN"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(ProfileError, match=message):
        stump(**changes)


@pytest.mark.parametrize("seed", range(5))
def test_extra_trees_equal_scikit_learns_where_features_become_constant(seed):
    random = np.random.default_rng(seed)
    samples = (random.random((300, 30)) ** 6 * random.integers(0, 4, 30)).round().astype(np.float32)
    labels = random.integers(0, 5, 300).astype(np.int32)
    check_against_oracle("extra trees", samples, labels, samples.T[:, ::-1] + 0.3, trees=10)
