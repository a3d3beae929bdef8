import functools
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from attributeprofiles.core.classifiers.kinds import KINDS, restore_classifier, training_bytes
from attributeprofiles.core.errors import Cancelled, ProfileError
from attributeprofiles.core.progress import Progress

from support.clusters import clusters, train

pytestmark = pytest.mark.filterwarnings("error")
each_kind = pytest.mark.parametrize("kind", KINDS)

SAMPLES, LABELS, PIXELS = clusters((40, 0, 30, 2, 20, 15, 15, 15, 15, 15, 15), features=11)


@functools.cache
def trained(kind):
    return train(kind, SAMPLES, LABELS, class_count=12)


def same_arrays(first, second):
    return all(
        np.array_equal(array, second.arrays()[name]) for name, array in first.arrays().items()
    )


@each_kind
def test_probabilities_agree_with_labels(kind):
    pixels = PIXELS.copy()
    pixels[:, 0], pixels[:, 1] = np.finfo(np.float32).max, np.finfo(np.float32).min
    labels, probabilities = trained(kind).predict(pixels), trained(kind).probabilities(pixels)
    assert (labels.dtype, probabilities.dtype) == (np.int32, np.float32)
    assert np.array_equal(probabilities.argmax(axis=0), labels)
    np.testing.assert_allclose(probabilities.sum(axis=0), 1, atol=1e-6)
    assert not probabilities[[1, 11]].any()


@each_kind
def test_a_pixel_does_not_depend_on_its_company(kind):
    order = np.random.default_rng(0).permutation(PIXELS.shape[1])
    parts = np.split(order, [0, *range(1, 30), 37, 300, 813])
    for method in (trained(kind).predict, trained(kind).probabilities):
        with ThreadPoolExecutor(3) as pool:
            results = list(pool.map(method, [PIXELS[:, part] for part in parts]))
        assert np.array_equal(np.concatenate(results, axis=-1), method(PIXELS)[..., order])


@each_kind
def test_threads_change_nothing(kind):
    for threads in (1, 5):
        assert same_arrays(trained(kind), train(kind, SAMPLES, LABELS, 12, threads))


@each_kind
def test_round_trips(kind):
    original = trained(kind)
    swapped = {name: a.astype(a.dtype.newbyteorder()) for name, a in original.arrays().items()}
    assert b"sklearn" not in pickle.dumps(original)
    for copy in (restore_classifier(kind, swapped, 11, 12), pickle.loads(pickle.dumps(original))):
        assert same_arrays(original, copy)
        assert (copy.kind, copy.svm_parameters) == (kind, original.svm_parameters)
        assert np.array_equal(copy.probabilities(PIXELS), original.probabilities(PIXELS))


@each_kind
@pytest.mark.parametrize(
    "samples",
    [np.eye(2), np.eye(30), np.ones((6, 1)), [[-3e38], [3e38]], [[0], [1e-45]]],
    ids=["two", "thirty", "constant", "huge", "tiny"],
)
def test_one_sample_a_class(kind, samples):
    samples = np.float32(samples)
    count, features = samples.shape
    classifier = train(kind, samples, np.arange(count, dtype=np.int32), balance=True)
    restored = restore_classifier(kind, classifier.arrays(), features, count)
    labels = restored.predict(samples.T)
    assert np.array_equal(restored.probabilities(samples.T).argmax(axis=0), labels)
    if np.ptp(samples.astype(float)) >= 1:
        assert labels.tolist() == list(range(count))


def damage(arrays, random):
    name = random.choice(sorted(arrays))
    array = arrays[name].copy()
    way = random.integers(10)
    if way == 0:
        return {key: value for key, value in arrays.items() if key != name}
    if way == 1:
        return {**arrays, "extra": array}
    if way == 2:
        array = np.zeros(array.shape, random.choice(["i1", "u4", "i8", "f2", "c8", "U1", "O"]))
    elif way == 3:
        array = [array[:0], array[1:], array[:-1], array[None], array[0], array[::-1]][
            random.integers(6)
        ]
    elif way == 4:
        raw = array.reshape(-1).view(np.uint8)
        raw[random.integers(len(raw))] = random.integers(256)
    else:
        if array.dtype.kind == "i":
            limits = np.iinfo(array.dtype)
            values = [-2, -1, 0, 1, array.max(), array.max() + 1, limits.min, limits.max]
        else:
            values = [np.nan, np.inf, -1, 0, 1e-40, 1e6, 1e30, np.finfo(array.dtype).max]
        array.flat[random.integers(array.size)] = values[random.integers(len(values))]
    return {**arrays, name: array}


@each_kind
def test_damaged_arrays_are_refused_or_harmless(kind):
    random, refused = np.random.default_rng(7), 0
    for _ in range(1000):
        try:
            restored = restore_classifier(kind, damage(trained(kind).arrays(), random), 11, 12)
        except ProfileError as error:
            assert "array '" in str(error)
            refused += 1
            continue
        probabilities = restored.probabilities(PIXELS[:, :64])
        np.testing.assert_allclose(probabilities.sum(axis=0), 1, atol=1e-5)
        assert np.array_equal(probabilities.argmax(axis=0), restored.predict(PIXELS[:, :64]))
    assert 500 < refused < 1000


@each_kind
@pytest.mark.parametrize("counts", [(10, 12), (12, 12), (11, 10), (0, 12), (11, 1)])
def test_counts_must_fit_the_arrays(kind, counts):
    with pytest.raises(ProfileError, match="damaged"):
        restore_classifier(kind, trained(kind).arrays(), *counts)


@each_kind
def test_wrong_feature_count(kind):
    for method in (trained(kind).predict, trained(kind).probabilities):
        with pytest.raises(ProfileError, match="takes 11 features"):
            method(PIXELS[:10])


@pytest.mark.parametrize(
    ("kind", "samples", "labels", "message"),
    [
        ("boosting", SAMPLES, LABELS, "Unknown classifier"),
        ("extra trees", SAMPLES, LABELS * 0, "two classes"),
        ("extra trees", SAMPLES * np.nan, LABELS, "NaN"),
    ],
)
def test_bad_requests(kind, samples, labels, message):
    with pytest.raises(ProfileError, match=message):
        train(kind, samples, labels)


@each_kind
def test_progress_rises_to_the_end(kind):
    shown = []
    train(kind, SAMPLES, LABELS, progress=Progress(show=shown.append))
    assert shown == sorted(shown)
    assert shown[-1] == pytest.approx(1)


@each_kind
def test_cancelling_leaves_no_work_running(kind):
    """Random labels: left alone, each of these would run for minutes."""
    trained(kind)
    random = np.random.default_rng(0)
    samples, labels = random.random((2000, 3), np.float32), random.integers(0, 2, 2000, np.int32)
    before, checks = set(threading.enumerate()), iter(range(1000))
    progress = Progress(is_cancelled=lambda: next(checks) > 24)
    with pytest.raises(Cancelled):
        train(kind, samples, labels, progress=progress, trees=10**5, svm_parameters=(1e6, 1))
    for thread in set(threading.enumerate()) - before:
        thread.join(20)
        assert not thread.is_alive()


@each_kind
def test_memory_estimate_grows(kind):
    small = training_bytes(kind, 1000, 50, threads=1, trees=200, classes=16)
    large = training_bytes(kind, 9000, 50, threads=2, trees=200, classes=16)
    assert 0 < small < large < 2**30


def test_importing_needs_no_scikit_learn():
    code = (
        f"import sys; sys.path[:0] = {sys.path!r}; "
        "import attributeprofiles.core.classifiers.kinds; sys.exit('sklearn' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
