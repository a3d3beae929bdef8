"""Features that a group of pixels shares: those of a region, or those of a probe."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Columns, Indices, Mask, Nodes
from ..image import Window


@dataclass(frozen=True)
class SharedFeatures:
    """Features stored once for each group of pixels, with each pixel's group or 0 at nodata.

    A group's features are one column from each of the `tables`, at its place in `places`. Regions
    have a table for each area, since many small regions lie in one large one.
    """

    extent: Window
    group_of: Nodes
    places: list[Nodes]
    tables: list[Columns]

    @property
    def count(self) -> int:
        return sum(map(len, self.tables))

    def valid(self, block: Window) -> Mask:
        return self.group_of[block.inside(self.extent).slices] > 0

    def columns(
        self, block: Window, places: Indices | None, change: Callable[[Columns], Columns]
    ) -> Columns:
        """Return the features of a block's pixels, or of its flat `places`, after `change`.

        `change` sees each group only once.
        """
        groups = self.group_of[block.inside(self.extent).slices].ravel()
        present, position = distinct(groups if places is None else groups[places])
        parts = [table.take(place[present], 1) for table, place in zip(self.tables, self.places)]
        return change(np.vstack(parts) if len(parts) > 1 else parts[0]).take(position, 1)


def distinct(labels: Nodes) -> tuple[Nodes, Nodes]:
    """Find the distinct labels and each one's position among them, faster than `np.unique`.

    The labels must span a small range.
    """
    if not labels.size:
        return labels, labels
    offsets = (labels - labels.min()).astype(np.intp)
    occurs = np.zeros(offsets.max() + 1, bool)
    occurs[offsets] = True
    present, position = np.flatnonzero(occurs), np.empty(len(occurs), np.int32)
    position[present] = np.arange(len(present))
    return present + labels.min(), position.take(offsets)
