import numpy as np
from sklearn import metrics

from attributeprofiles.core.assessment.accuracy import Confusion
from attributeprofiles.core.assessment.area_adjustment import area_adjusted


def test_plain_figures_equal_scikit_learns():
    random = np.random.default_rng(0)
    truth = random.integers(0, 5, 400)
    mapped = np.where(random.random(400) < 0.6, truth, random.integers(0, 5, 400))
    confusion = Confusion.of(list("abcde"), truth, mapped)
    users, producers, f1, _ = metrics.precision_recall_fscore_support(truth, mapped, average=None)
    assert (confusion.counts == metrics.confusion_matrix(truth, mapped)).all()
    np.testing.assert_allclose(
        [confusion.users, confusion.producers, confusion.f1], [users, producers, f1]
    )


def test_the_worked_example_of_olofsson_and_others():
    """Table 8 and section 5 of the 2014 paper. Its rows are the mapped classes."""
    counts = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    hectares = np.array([200_000, 150_000, 3_200_000, 6_450_000]) * 0.09
    result = area_adjusted(Confusion(list("abcd"), counts.T), hectares)
    np.testing.assert_allclose(
        [result.areas.value, result.areas.margin],
        [[21158, 11686, 285770, 581386], [6158, 3756, 15510, 16282]],
        atol=1,
    )
    np.testing.assert_allclose(
        [result.overall.value, result.overall.margin], [0.95, 0.02], atol=0.005
    )
    np.testing.assert_allclose(
        [result.users.value, result.users.margin],
        [[0.88, 0.73, 0.93, 0.96], [0.07, 0.10, 0.04, 0.02]],
        atol=0.005,
    )
    np.testing.assert_allclose(result.producers.value, [0.75, 0.85, 0.93, 0.96], atol=0.005)


def test_intervals_are_as_wide_as_repeated_sampling_shows():
    random, areas = np.random.default_rng(0), np.array([10.0, 30, 60])
    shares = np.array([[0.8, 0.1, 0.1], [0.1, 0.7, 0.2], [0.05, 0.1, 0.85]])
    draws = [
        area_adjusted(Confusion(list("abc"), random.multinomial(300, shares).T), areas)
        for _ in range(600)
    ]
    for figure in ("overall", "producers", "users", "areas"):
        values, _, margins, _, _ = np.swapaxes([getattr(draw, figure) for draw in draws], 0, 1)
        np.testing.assert_allclose(margins.mean(axis=0), 1.96 * values.std(axis=0), 0.09)


def test_a_mapped_class_without_samples_is_named():
    result = area_adjusted(Confusion(["a", "b"], np.array([[9, 0], [1, 0]])), np.array([5.0, 7.0]))
    assert result.unsampled == ["b"]
    assert result.areas.value.tolist() == [4.5, 0.5]
