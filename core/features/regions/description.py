"""What is measured of each watershed region. All of it follows from sums over its pixels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Columns, Mask, NodeRows, Nodes, Plane
from ...errors import ProfileError
from ...jit import kernel
from ..columns import as_float32
from ..differences import Differences
from ..request import check_region_areas
from .edges import USUAL_STEP, EdgeMeasure, blurred, edge_weights, mean_weight

HALO = 2
"""The pixels round a window on which its weights and sums depend."""

QUIET = 0.1
"""What is added before a logarithm is taken, as a share of the image's mean."""


@dataclass(frozen=True)
class Regions:
    """Region features: for each of the rising `areas`, those of the pixel's region in that cut.

    With `limited`, means are of the bands as `edges` limits them.
    """

    areas: tuple[int, ...]
    edges: EdgeMeasure
    limited: bool = False

    def __post_init__(self) -> None:
        check_region_areas(self.areas)
        if list(self.areas) != sorted(set(self.areas)):
            raise ProfileError("the areas of the regions do not rise")

    @property
    def differences(self) -> Differences:
        return Differences(self.edges.inputs)

    @property
    def feature_count(self) -> int:
        """The number of features at one area."""
        return self.edges.inputs + self.differences.outputs + 2 + 2 * self.edges.outputs

    @property
    def sum_count(self) -> int:
        return self.feature_count + self.edges.outputs

    def labels(self, bands: list[str]) -> list[tuple[str, str]]:
        """Name each feature at one area: its band or component, and its statistic."""
        components = [f"PC{index + 1}" for index in range(self.edges.outputs)]
        return [
            *((name, "region-mean") for name in bands + self.differences.names(bands)),
            ("", "region-edges"),
            *((name, "region-detail") for name in components),
            *((name, "region-std") for name in components),
            ("", "region-area"),
        ]

    def weights(self, bands: list[Plane], valid: Mask) -> Array:
        """Weigh the edges between neighbours, on which the watershed is built."""
        return edge_weights(blurred(self.edges.components(bands), valid), valid)

    def sums(
        self, bands: list[Plane], valid: Mask, inner: tuple[slice, slice], labels: Nodes
    ) -> NodeRows:
        """Sum over the pixels of each label. `labels` cover the `inner` part of the bands."""
        sums = np.zeros((self.sum_count, labels.max() + 1))
        with np.errstate(all="ignore"):  # Nodata may hold anything. Its label's sums are unused.
            for row, plane in zip(sums, self._summands(bands, valid)):
                _add_up(labels, plane[inner].astype(np.float64), row)
        return sums.T

    def features(self, sums: NodeRows) -> Columns:
        """Turn the regions' sums into features, as float32 (feature_count, regions)."""
        count, area = self.edges.outputs, sums[:, -1]
        with np.errstate(all="ignore"):
            means = sums[:, :-1].T / area
            level, square = means[-2 * count : -count], means[-count:]
            deviation = np.rint(np.sqrt(np.maximum(square - level * level, 0))) / USUAL_STEP
        return as_float32(np.vstack([means[: -2 * count], deviation, area]))

    def _summands(self, bands: list[Plane], valid: Mask) -> Iterator[Plane]:
        limited = self.edges.limited(bands)
        values = limited if self.limited else np.array(bands, limited.dtype)
        yield from values
        yield from self.differences.apply(values.reshape(len(values), -1)).reshape(-1, *valid.shape)
        components = self.edges.projected(limited)
        smooth = blurred(components, valid)
        yield _logarithm(mean_weight(edge_weights(smooth, valid)), USUAL_STEP)
        yield from map(_logarithm, np.abs(components - smooth), self.edges.details)
        yield from components
        yield from np.square(components, dtype=np.float64)
        yield valid


def _logarithm(values: Plane, usual: float) -> Plane:
    return np.log(values / np.float32(usual) + np.float32(QUIET))


@kernel
def _add_up(labels: Nodes, values: Plane, sums: Array) -> None:
    for row in range(labels.shape[0]):
        for column in range(labels.shape[1]):
            sums[np.uint32(labels[row, column])] += values[row, column]
