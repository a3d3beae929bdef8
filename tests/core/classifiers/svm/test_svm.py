import itertools

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from attributeprofiles.core.classifiers.kinds import SVM_KINDS, restore_classifier
from attributeprofiles.core.classifiers.stored import offsets_of
from attributeprofiles.core.classifiers.svm import search as svm_search
from attributeprofiles.core.classifiers.svm import training as svm_training
from attributeprofiles.core.classifiers.svm.kernels import rbf_in_place

from support.clusters import clusters, train

each_kind = pytest.mark.parametrize("kind", SVM_KINDS)


def kernel_matrix(kind, samples, others, gamma):
    scaler = (StandardScaler() if kind == "svm rbf" else MinMaxScaler()).fit(samples.astype(float))
    rows = scaler.transform(others.astype(float))[:, None]
    columns = scaler.transform(samples.astype(float))
    if kind == "svm rbf":
        return np.exp(-gamma * ((rows - columns) ** 2).sum(axis=2))
    return np.minimum(rows, columns).sum(axis=2)


@each_kind
@pytest.mark.parametrize("sizes", [(250, 200), (25,) * 8, (0, 50, 1, 0, 3, 40)])
@pytest.mark.parametrize(("cost", "balance"), [(0.25, False), (4.0, True), (128.0, False)])
def test_equals_scikit_learn(kind, sizes, cost, balance):
    samples, labels, pixels = clusters(sizes, pixels=600)
    ours = train(kind, samples, labels, svm_parameters=(cost, 0.125), balance=balance)
    weights = "balanced" if balance else None
    oracle = SVC(
        C=cost, kernel="precomputed", class_weight=weights, decision_function_shape="ovo", tol=1e-5
    )
    oracle.fit(kernel_matrix(kind, samples, samples, 0.125), labels)
    similarity = kernel_matrix(kind, samples, pixels.T, 0.125)
    margins = oracle.decision_function(similarity).reshape(len(similarity), -1)
    clear = np.abs(margins).min(axis=1) > 0.01
    assert clear.mean() > 0.5
    assert np.array_equal(ours.predict(pixels)[clear], oracle.predict(similarity)[clear])
    if len(sizes) == 2:
        expected = 1 / (1 + np.exp(-3 * margins[:, 0]))
        np.testing.assert_allclose(ours.probabilities(pixels)[1], expected, atol=0.01)


@each_kind
def test_search_equals_the_whole_grid(kind):
    sizes = (20, 15, 1, 14)
    samples, labels, _ = clusters(sizes, features=4, seed=3)
    order = np.argsort(labels, kind="stable")
    samples, labels = samples[order], labels[order]
    folds = PredefinedSplit(svm_search.deal_folds(offsets_of(sizes), np.random.RandomState(5)))
    gammas = svm_search.GAMMAS if kind == "svm rbf" else [0.0]

    def correct(model, matrix, truth):
        return (model.predict(matrix) == truth).sum()

    scores = []
    for gamma in gammas:
        grid = {"C": svm_search.COSTS}
        oracle = GridSearchCV(SVC(kernel="precomputed"), grid, scoring=correct, cv=folds)
        oracle.fit(kernel_matrix(kind, samples, samples, gamma), labels)
        scores.extend(oracle.cv_results_["mean_test_score"])
    gamma, cost = list(itertools.product(gammas, svm_search.COSTS))[np.argmax(scores)]
    assert train(kind, samples, labels, seed=5).svm_parameters == (cost, gamma)


def test_folds_are_stratified():
    folds = svm_search.deal_folds(offsets_of([23, 2, 50]), np.random.RandomState(0))
    for members in np.split(folds, [23, 25]):
        assert np.ptp(np.bincount(members, minlength=5)) <= 1


def test_a_large_search_uses_a_subset_with_every_class(monkeypatch):
    searched = []

    def search(problem, *_):
        searched.append((np.diff(problem.class_start).tolist(), problem.matrix.shape))
        return 1.0, 0.5

    monkeypatch.setattr(svm_training, "search", search)
    for module in (svm_search, svm_training):
        monkeypatch.setattr(module, "SEARCH_SAMPLES", 100)
    samples, labels, pixels = clusters((240, 2, 8, 150))
    ours = train("svm rbf", samples, labels)
    assert searched == [([60, 2, 5, 38], (105, 105))]
    whole = train("svm rbf", samples, labels, svm_parameters=(1.0, 0.5))
    assert np.array_equal(ours.probabilities(pixels), whole.probabilities(pixels))


def test_exponential():
    distances = np.linspace(0, 240, 5000, dtype=np.float32).reshape(5, -1)
    expected = np.exp(-0.25 * distances.astype(float))
    rbf_in_place(distances, 0.25)
    np.testing.assert_allclose(distances, expected, rtol=2e-7)
    assert distances[0, 0] == 1


def test_the_stored_form_keeps_its_meaning():
    arrays = {
        "classes": np.int32([0, 2, 3]),
        "offset": np.float64([10]),
        "factor": np.float64([0.1]),
        "vectors": np.float32([[1]]),
        "term_start": np.int64([0, 0, 1, 1]),
        "term_vector": np.int32([0]),
        "term_weight": np.float64([-2]),
        "bias": np.float64([0.1, 1, 3]),
        "parameters": np.float64([1, 0]),
    }
    svm = restore_classifier("svm intersection", arrays, 1, 4)
    # At 19 every class wins once, and class 2 has the least bad margin.
    pixels = np.float32([[12, 19]])
    assert svm.predict(pixels).tolist() == [0, 0]
    assert svm.probabilities(pixels).argmax(axis=0).tolist() == [0, 0]
    assert svm.probabilities(pixels)[2, 1] == pytest.approx(svm.probabilities(pixels)[0, 1])
