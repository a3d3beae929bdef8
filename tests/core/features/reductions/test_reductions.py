import numpy as np
import pytest
from scipy.spatial import distance
from sklearn.decomposition import PCA, KernelPCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from attributeprofiles import api
from attributeprofiles.api import Reduction
from attributeprofiles.core.features.reductions.fitting import fit_kpca


def mixed(bands=5, shape=(20, 15), seed=0):
    random = np.random.default_rng(seed)
    sources = random.normal(size=(bands, *shape)) * 3.0 ** -np.arange(bands)[:, None, None]
    return np.einsum("ij,jkl->ikl", random.normal(size=(bands, bands)), sources) + 1000


def rows(image):
    return image.reshape(len(image), -1).T


def components(image, reduction, **more):
    return rows(api.compute(image, reduction=reduction, **more).values)


def assert_equal_but_for_sign(actual, expected):
    signs = np.sign((actual * expected).sum(axis=0))
    scale = np.abs(expected).max(axis=0)
    np.testing.assert_allclose(actual * signs / scale, expected / scale, atol=1e-5)


def assert_parallel(actual, expected, tolerance=1e-4):
    for ours, theirs in zip(actual.T, expected.T):
        assert abs(np.corrcoef(ours, theirs)[0, 1]) > 1 - tolerance


def test_streamed_pca_equals_scikit_learn():
    image = mixed(shape=(600, 9))  # Three blocks.
    assert_equal_but_for_sign(
        components(image, Reduction(components=3)), PCA(3).fit_transform(rows(image))
    )


@pytest.mark.parametrize("variance", [50, 99, 99.99])
def test_as_many_components_as_reach_the_variance(variance):
    expected = PCA(variance / 100).fit(rows(mixed())).n_components_
    assert components(mixed(), Reduction(variance=variance)).shape[1] == expected


def test_signs_follow_the_largest_loading():
    band = np.random.default_rng(0).random((8, 8))
    for sign in (1, -1):
        first = components(np.array([3 * sign * band, band]), Reduction(components=1))[:, 0]
        assert np.corrcoef(first, band.ravel())[0, 1] == pytest.approx(sign)


def test_an_empty_component_is_flat():
    band = np.random.default_rng(0).random((8, 8))
    assert not components(np.array([band, 2 * band]), Reduction(components=2), levels=1000)[
        :, 1
    ].any()


def test_kernel_pca_equals_scikit_learn():
    image = mixed(3)
    gamma = 0.5 / (1.5 * distance.pdist(rows(image)).mean()) ** 2
    expected = KernelPCA(12, kernel="rbf", gamma=gamma, eigen_solver="dense").fit_transform(
        rows(image) - 1000
    )
    assert_equal_but_for_sign(components(image, Reduction("kpca", 12)), expected)


@pytest.mark.parametrize(("bands", "count", "most"), [(2, 4, 150), (3, 20, 360), (40, 4, 600)])
def test_a_reduced_set_keeps_kernel_components_even_of_outliers(bands, count, most):
    random = np.random.default_rng(bands)
    samples = random.gamma(2, size=(600, bands))
    pixels = random.gamma(2, size=(3000, bands)) * random.choice([1, 1, 3, 9], (3000, 1))
    fitted = fit_kpca(samples.T, Reduction("kpca", count))
    peer = KernelPCA(count, kernel="rbf", gamma=0.5 / fitted.sigma**2, eigen_solver="dense")
    assert_equal_but_for_sign(fitted.apply(pixels.T).T, peer.fit(samples).transform(pixels))
    assert len(fitted.samples) <= most


def test_the_seed_decides_the_kernel_sample():
    runs = [components(mixed(3), Reduction("kpca", 3, samples=40), seed=seed) for seed in (1, 1, 2)]
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


def test_ica_finds_the_sources():
    sources = np.random.default_rng(0).uniform(size=(2, 60, 60)) * [[[5]], [[1]]]
    image = np.einsum("ij,jkl->ikl", [[1, 1], [0.5, 2], [1, -1]], sources)
    assert_parallel(components(image, Reduction("ica", 2)), rows(sources), 0.01)


def labelled_scene():
    random = np.random.default_rng(1)
    labels = random.integers(1, 4, (10, 12))
    return random.normal(size=(4, 10, 12)) + random.normal(size=(4, 4))[:, labels] * 2, labels


def test_dafe_equals_linear_discriminant_analysis():
    image, labels = labelled_scene()
    expected = LinearDiscriminantAnalysis().fit_transform(rows(image), labels.ravel())
    assert_parallel(components(image, Reduction("dafe", 2), labels=labels), expected)


def test_nwfe_equals_its_definition():
    image, labels = labelled_scene()
    groups = [rows(image)[labels.ravel() == label] for label in (1, 2, 3)]
    scatter = {True: np.zeros((4, 4)), False: np.zeros((4, 4))}
    for group in groups:
        for other in groups:
            gaps = []
            for sample in group:
                near = np.array([point for point in other if (point != sample).any()])
                gaps.append(sample - np.average(near, 0, 1 / np.linalg.norm(near - sample, axis=1)))
            weights = 1 / np.linalg.norm(gaps, axis=1)
            for gap, weight in zip(gaps, weights / weights.sum()):
                scatter[other is group] += weight * np.outer(gap, gap) / labels.size
    within = 0.5 * scatter[True] + 0.5 * np.diag(np.diag(scatter[True]))
    values, vectors = np.linalg.eig(np.linalg.solve(within, scatter[False]))
    expected = rows(image) @ vectors[:, np.argsort(-values)[:3]]
    assert_parallel(components(image, Reduction("nwfe", 3), labels=labels), expected)


@pytest.mark.parametrize(
    ("reduction", "with_labels", "message"),
    [
        (Reduction(components=5), False, "only 4 bands"),
        (Reduction("dafe", 3), True, "only 2 discriminant"),
        (Reduction("nwfe"), False, "Give TRAINING"),
    ],
)
def test_impossible_reductions_are_refused(reduction, with_labels, message):
    image, labels = labelled_scene()
    with pytest.raises(api.ProfileError, match=message):
        components(image, reduction, labels=labels if with_labels else None)
