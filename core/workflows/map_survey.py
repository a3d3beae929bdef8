"""Reads a map back: a small copy of it, and its classes' areas."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..progress import Progress
from ..rasters.grid import Grid
from ..reports.preview import preview_step
from ..samples.labels import Labels, labelled_blocks
from ..samples.legend import UNLABELLED


class MapSurvey(NamedTuple):
    """A small copy of a map, and each class's area in `unit`."""

    preview: Array
    areas: Array
    unit: str


def survey_map(class_map: Labels, grid: Grid, side: int, progress: Progress) -> MapSurvey:
    step = preview_step(grid.extent, side)
    preview = np.full([-(-length // step) for length in grid.extent.shape], UNLABELLED, np.int16)
    areas, unit = np.zeros(len(class_map.legend.classes)), "pixels"
    for window, (codes, _) in labelled_blocks(class_map, progress):
        part = codes[-window.top % step :: step, -window.left % step :: step]
        top, left = -(-window.top // step), -(-window.left // step)
        preview[top : top + part.shape[0], left : left + part.shape[1]] = part
        weights = grid.hectares(window)
        if weights is not None:
            weights, unit = np.broadcast_to(weights[:, None], codes.shape)[codes >= 0], "ha"
        areas += np.bincount(codes[codes >= 0], weights, len(areas))
    return MapSurvey(preview, areas, unit)
