"""A map's accuracies and its classes' true areas, with each sample weighted by its stratum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Codes, Mask
from .accuracy import Confusion
from .clusters import Clusters
from .intervals import overall_interval
from .stratified import Estimate, GroundKind, Strata

FIRST_RIGHT, OTHER_RIGHT, OTHER_UNMAPPED = 1, 2, 4
"""A sample's outcome on two maps is the sum of those that apply."""


class AreaAdjusted(NamedTuple):
    """Area-adjusted accuracies and class areas, with their intervals.

    `shares[reference, mapped]` is the confusion matrix in shares of the area. `unsampled` names the
    strata without a sample: the values leave their area out, and the intervals allow for anything
    there. `lone` names those with one, for which the standard errors assume the largest variance.
    """

    overall: Estimate
    producers: Estimate
    users: Estimate
    areas: Estimate
    shares: Array
    unsampled: list[str]
    lone: list[str]

    def exact(self) -> AreaAdjusted:
        overall, producers, users, areas = (figure.exact() for figure in self[:4])
        return AreaAdjusted(overall, producers, users, areas, self.shares, self.unsampled, [])


class MapDifference(NamedTuple):
    """Two maps' overall accuracies on the ground that both cover, and the first less the other."""

    name: str
    first: Estimate
    other: Estimate
    difference: Estimate

    @property
    def is_clear(self) -> bool:
        return bool(abs(self.difference.value) > self.difference.margin)

    def exact(self) -> MapDifference:
        return MapDifference(
            self.name, self.first.exact(), self.other.exact(), self.difference.exact()
        )


def area_adjusted(
    confusion: Confusion, mapped_areas: Array, clusters: Clusters | None = None
) -> AreaAdjusted:
    """Estimate accuracies and areas, with the mapped classes as strata.

    Without `clusters` the samples are independent points.
    """
    clusters = clusters or Clusters.of_points(confusion.counts)
    strata = Strata(clusters, clusters.mapped, mapped_areas)
    classes = np.eye(len(mapped_areas), dtype=bool)
    return _figures(strata, confusion.names, classes, mapped_areas.sum())


def adjusted_by_design(
    strata: Strata, stratum_names: list[str], mapped_areas: Array, area: float
) -> AreaAdjusted:
    """Estimate accuracies and areas from strata that are not this map's classes.

    The points stand for `area` of the map.
    """
    anywhere = np.ones((len(mapped_areas), len(stratum_names)), bool)
    adjusted = _figures(strata, stratum_names, anywhere, area)
    if not np.allclose([area, strata.areas.sum()], mapped_areas.sum(), rtol=1e-4):
        return adjusted
    # The points cannot rule out that a class is mapped, and wrongly, all over a large stratum. But
    # the map shows how much of it there is, and so the ground found right is a known part of that.
    reference, mapped = strata.clusters.reference, strata.clusters.mapped
    value, _, _, low, high = adjusted.users
    for code in np.flatnonzero(np.isfinite(value)):
        is_mapped, is_true = mapped == code, reference == code
        right, wrong = (
            strata.share(GroundKind(rows), GroundKind(~rows)).low * area / mapped_areas[code]
            for rows in (is_mapped & is_true, is_mapped & ~is_true)
        )
        low[code] = np.clip(right, low[code], value[code])
        high[code] = np.clip(1 - wrong, value[code], high[code])
    return adjusted


def overall_accuracy(strata: Strata) -> Estimate:
    """Estimate the overall accuracy. Samples off the map (a negative code) do not count."""
    reference, mapped = strata.clusters.reference, strata.clusters.mapped
    right = reference == mapped
    return strata.share(GroundKind(right & (mapped >= 0)), GroundKind(~right & (mapped >= 0)))


def outcomes(reference: Codes, first: Codes, other: Codes) -> Codes:
    """Code each sample by which of two maps is right there, and whether the other maps it."""
    return (
        FIRST_RIGHT * (first == reference)
        + OTHER_RIGHT * (other == reference)
        + OTHER_UNMAPPED * (other < 0)
    )


def lead_over(name: str, strata: Strata) -> MapDifference:
    """Estimate a map's lead over another, from samples with `outcomes` as reference classes."""
    outcome = strata.clusters.reference
    shared = (strata.clusters.mapped >= 0) & (outcome < OTHER_UNMAPPED)
    first, other = (shared & (outcome & flag > 0) for flag in (FIRST_RIGHT, OTHER_RIGHT))
    return MapDifference(
        name,
        strata.share(GroundKind(first), GroundKind(shared & ~first)),
        strata.share(GroundKind(other), GroundKind(shared & ~other)),
        strata.difference(GroundKind(first & ~other), GroundKind(other & ~first), shared),
    )


def _figures(strata: Strata, names: list[str], mapped_in: Mask, area: float) -> AreaAdjusted:
    """Estimate all area-adjusted figures from the strata's samples.

    `mapped_in[class, stratum]` says where the map can have a class. `names` are the strata's.
    """
    clusters, count = strata.clusters, len(mapped_in)
    on_map, by_class = clusters.mapped >= 0, []
    for code, holds_class in enumerate(mapped_in):
        is_true, is_mapped = on_map & (clusters.reference == code), clusters.mapped == code
        found = GroundKind(is_true & is_mapped, holds_class)
        missed = GroundKind(is_true & ~is_mapped, mapped_in.sum(axis=0) > holds_class)
        users = strata.share(found, GroundKind(is_mapped & ~is_true, holds_class))
        if clusters.repeats @ (clusters.sums(is_mapped) > 0) < 2:
            users = users._replace(error=np.array(np.nan), margin=np.array(np.nan))
        extent = strata.share(GroundKind(is_true), GroundKind(on_map & ~is_true))
        by_class.append([strata.share(found, missed), users, extent])
    producers, users, extent = (Estimate(*rows) for rows in np.transpose(by_class, (1, 2, 0)))
    sampled = area * (1 - strata.areas @ strata.unsampled / strata.areas.sum())
    value, error, margin, low, high = extent
    areas = Estimate(value * sampled, error * sampled, margin * sampled, low * area, high * area)
    overall = overall_accuracy(strata)
    if overall.margin < 1e-12:  # The samples of each stratum agree, which proves nothing.
        ends = overall_interval(clusters)
        reach = np.maximum(overall.value - ends.low, ends.high - overall.value)
        overall = overall._replace(margin=reach)
    shares = np.zeros((count, count))
    np.add.at(shares, (clusters.reference[on_map], clusters.mapped[on_map]), strata.weights[on_map])
    unsampled, lone = (
        [names[at] for at in np.flatnonzero(flags)] for flags in (strata.unsampled, strata.lone)
    )
    return AreaAdjusted(overall, producers, users, areas, shares / shares.sum(), unsampled, lone)
