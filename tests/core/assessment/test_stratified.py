"""Points that carry their design score any map, and their intervals hold for few of them."""

import numpy as np
import pytest
from scipy import stats

from attributeprofiles.core.assessment import design
from attributeprofiles.core.assessment.accuracy import Confusion
from attributeprofiles.core.assessment.area_adjustment import (
    adjusted_by_design,
    area_adjusted,
    lead_over,
    outcomes,
    overall_accuracy,
)
from attributeprofiles.core.assessment.clusters import Clusters
from attributeprofiles.core.assessment.stored_design import Design, Stratum, accuracy_from_points
from attributeprofiles.core.assessment.stratified import Strata
from attributeprofiles.core.errors import ProfileError


def texts(strata, areas, number=1):
    listed = [Stratum(number, at, a, sum(areas), 0, True, str(at)) for at, a in enumerate(areas)]
    return [listed[stratum].text_for(pixel) for pixel, stratum in enumerate(strata)]


def codes(letters):
    return np.array(["ABCD".index(letter) for letter in letters.replace(" ", "")])


def test_the_worked_example_of_stehman():
    """The 40 points of the 2014 paper, as the R package mapaccuracy lists them."""
    mapped = codes("AAAAAAABBB ABBBBBBBBB BBCCCCCCBB DDDDDDDDDD")
    reference = codes("AAAAACBABC ABBBBBAABB CCCCCDDBBA DDDDDDDCCB")
    drawn = Design.of(texts(np.repeat(range(4), 10), [40_000, 30_000, 20_000, 10_000]), [True] * 40)
    result = adjusted_by_design(drawn.sample(reference, mapped), drawn.names, np.zeros(4), 1)
    figures = [
        (result.areas.of_class(0), 0.35, 0.082),
        (result.areas.of_class(2), 0.20, 0.064),
        (result.overall, 0.63, 0.085),
        (result.users.of_class(1), 0.574, 0.125),
        # The paper is quoted with 0.114 here. Its formula gives 0.1165, also in PyMapAccuracy.
        (result.producers.of_class(1), 0.794, 0.1165),
    ]
    for estimate, *published in figures:
        assert [estimate.value, estimate.error] == pytest.approx(published, abs=5e-4)
    assert result.shares[2, 1] == pytest.approx(0.08)


def test_an_areas_interval_joins_wilsons_limits_as_zou_and_donner_do():
    counts, areas = np.array([[24, 9], [6, 141]]), np.array([10.0, 90])
    result = area_adjusted(Confusion(["a", "b"], counts), areas)
    tests = [stats.binomtest(found, total) for found, total in zip(counts[0], counts.sum(axis=0))]
    shares = counts[0] / counts.sum(axis=0)
    limits = np.transpose([test.proportion_ci(method="wilson") for test in tests])
    below, above = np.linalg.norm(areas * (limits - shares), axis=1)
    area, users = result.areas.of_class(0), result.users.of_class(0)
    assert area.high == pytest.approx(area.value + above)
    # On the short side, Wilson's limit for the effective sample size reaches further.
    share = area.value / 100
    size = share * (1 - share) / (area.error / 100) ** 2 + 1
    assert area.low < area.value - below
    assert (share - area.low / 100) ** 2 == pytest.approx(
        stats.norm.ppf(0.975) ** 2 * area.low / 100 * (1 - area.low / 100) / size
    )
    assert [users.low, users.high] == pytest.approx(limits[:, 0])


def test_an_accuracy_over_many_strata_is_missed_as_seldom_above_as_below():
    """Twelve equal strata of 25 points, 93% right. Their joined limits alone miss 9% above."""
    ends = []
    for wrong in np.random.default_rng(0).binomial(25, 0.07, (600, 12)):
        counts = np.diag(25 - wrong) + np.roll(np.diag(wrong), 1, axis=0)
        clusters = Clusters.of_points(counts)
        ends.append(overall_accuracy(Strata(clusters, clusters.mapped, np.ones(12)))[3:])
    low, high = np.transpose(ends)
    assert np.mean(high < 0.93) < 0.045
    assert np.mean(low > 0.93) < 0.045


def landscape(classes, size=200_000):
    """The truth, whose last class covers 1%, and three maps that each miss half of that."""
    random = np.random.default_rng(classes)
    shares = np.r_[0.99 * random.dirichlet(np.full(classes - 1, 3)), 0.01]
    truth = random.choice(classes, size, p=shares)

    def mapped(right):
        wrong = random.random(size) > np.where(truth == classes - 1, 0.5, right)
        guess = np.where(random.random(size) < 0.02, classes - 1, (truth + 1) % (classes - 1))
        return np.where(wrong, np.where(truth == classes - 1, 0, guess), truth)

    first = mapped(0.85)
    return truth, first, np.where(random.random(size) < 0.3, mapped(0.99), first), mapped(0.93)


@pytest.mark.parametrize(("classes", "count"), [(5, 30), (3, 300)])
@pytest.mark.parametrize("scored", ["the same map", "an improved map", "half of another map"])
def test_every_interval_holds_the_truth_nine_times_in_ten(classes, count, scored):
    """The labeller stops after `count` of the usual points, so a stratum may get none."""
    truth, first, improved, another = landscape(classes)
    half = np.where(np.arange(len(truth)) % 4 <= first % 3, another, -1)
    mapped = {"the same map": first, "an improved map": improved}.get(scored, half)
    names, on_map = list("abcdef"[:classes]), mapped >= 0
    whole = Confusion.of(names, truth[on_map], mapped[on_map])
    areas, mapped_areas = np.bincount(first), whole.counts.sum(axis=0).astype(float)
    other = first if scored != "the same map" else improved
    lead = whole.overall - (other == truth)[on_map].mean()
    truths = np.r_[whole.overall, whole.producers, whole.users, whole.counts.sum(axis=1), lead]

    sizes = design.for_count(areas, areas, 300, 30)
    drawn = Design.of(texts(np.repeat(range(classes), sizes), areas), [True] * 300)
    members = [np.flatnonzero(first == code) for code in range(classes)]
    random, ends = np.random.default_rng(0), []
    for _ in range(300):
        pixels = np.concatenate(list(map(random.choice, members, sizes)))
        labelled = random.permutation(300) < count
        labels, found = np.where(labelled, truth[pixels], -1), mapped[pixels]
        if scored == "the same map":
            result = area_adjusted(Confusion.of(names, labels[labelled], found[labelled]), areas)
        else:
            strata = drawn.sample(labels, found)
            result = adjusted_by_design(strata, drawn.names, mapped_areas, mapped_areas.sum())
        paired = np.where(labelled, outcomes(labels, found, other[pixels]), -1)
        figures = *result[:4], lead_over("", drawn.sample(paired, found)).difference
        ends.append([np.hstack([item[end] for item in figures]) for end in (3, 4)])
    low, high = np.swapaxes(ends, 0, 1)
    held = ((low <= truths) & (truths <= high)).sum(axis=0) / np.isfinite(low).sum(axis=0)
    assert held.min() >= 0.9
    assert np.nanmin(low[:, :-1]) >= 0
    assert np.nanmax(high[:, : 1 + 2 * classes]) <= 1
    # Holding the truth is no art for an interval that is too wide.
    assert np.mean(high[:, 0] - low[:, 0]) < 2.7 / np.sqrt(count * on_map.mean())


def test_a_small_change_of_the_map_leaves_a_rare_classs_users_accuracy_narrow():
    strata = np.repeat([0, 1], [200, 50])
    reference, areas = np.repeat([0, 1], [205, 45]), np.array([99.0, 1])
    drawn = Design.of(texts(strata, areas), [True] * 250)
    result = adjusted_by_design(drawn.sample(reference, strata), drawn.names, areas, 100)
    same = area_adjusted(Confusion.of(["a", "b"], reference, strata), areas)
    assert result.users.low[1] == pytest.approx(same.users.low[1], abs=0.01)


def test_accuracy_from_points_alone():
    designs = texts([0] * 12 + [1] * 10, [90, 10])
    labels = ["a"] * 10 + [None] * 2 + ["b"] * 10
    mapped = ["a"] * 8 + ["b"] * 4 + ["b"] * 5 + ["a"] * 5
    result = accuracy_from_points(designs, labels, mapped)
    assert [result.value, result.error] == pytest.approx([0.77, 0.121], abs=5e-4)
    assert 0.45 < result.low < 0.5 < 0.9 < result.high < 0.95
    assert accuracy_from_points(designs, [None] * 22, mapped) is None
    assert accuracy_from_points([None] * 22, labels, mapped) is None
    without_a_stratum = accuracy_from_points(designs[12:], labels[12:], mapped[12:])
    assert without_a_stratum.low < 0.05 < 0.95 < without_a_stratum.high


def test_points_from_two_maps_are_averaged_and_those_of_other_ground_refused():
    first, second = texts([0] * 5 + [1] * 5, [90, 10]), texts([0] * 15 + [1] * 15, [50, 50], 2)
    mapped = [1] * 5 + [0] * 5 + [1] * 15 + [0] * 15
    result = accuracy_from_points(first + second, [1] * 40, mapped)
    assert result.value == pytest.approx(0.25 * 0.9 + 0.75 * 0.5)
    with pytest.raises(ProfileError, match="different ground"):
        Design.of(first + texts([0], [7], 3), [True] * 11)


def test_a_design_is_short_hidden_and_checked():
    stratum = Stratum(7, -3, 1.5, 20, 0.25, True, "=forêt " + "é" * 30)
    first, second = stratum.text_for(1), stratum.text_for(2)
    assert len(first) == len(stratum._replace(name="a").text_for(1)) <= 80
    assert sum(a == b for a, b in zip(first, second)) < 12
    damaged = second[:40] + "AB"[second[40] == "A"] + second[41:]
    read = Design.of([first, first, damaged, second[:60], None], [False, *[True] * 4])
    assert read.strata == [stratum._replace(name="=forêt " + "é" * 11)]
    assert read.of_point.tolist() == [-1, 0, -1, -1, -1]
    assert sum(read.notes.values()) == 3
    with pytest.raises(ProfileError, match="newer version"):
        Design.of(["d2" + first[2:]], [True])
