"""Which pixels lie near a sample, and so are no place for a question or a validation point."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..arrays import Mask
from ..image import Points, Window
from ..progress import Progress
from .labels import Labels
from .legend import UNLABELLED

WINDOW_SIDE = 256


def pixels_near_samples(labels: Labels, window: Window, clearance: int) -> Mask:
    """Tell which pixels of a window lie within `clearance` pixels of a sample."""
    around = window.grown(clearance, clearance, labels.extent)
    block = labels.read(around)
    if block is None:
        return np.zeros(window.shape, bool)
    near: Mask = ndimage.maximum_filter(block.codes != UNLABELLED, 2 * clearance + 1)
    return near[window.inside(around).slices]


def points_near_samples(labels: Labels, points: Points, clearance: int, progress: Progress) -> Mask:
    """Tell which points lie within `clearance` pixels of a sample."""
    is_near = np.zeros(len(points.rows), bool)
    cells = points.places(WINDOW_SIDE)
    order = np.argsort(cells, kind="stable")
    starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
    for members in np.split(order, starts)[1:]:
        progress.check()
        rows, columns = points.chosen(members)
        window = Window.around(rows, columns)
        near = pixels_near_samples(labels, window, clearance)
        is_near[members] = near[rows - window.top, columns - window.left]
    return is_near
