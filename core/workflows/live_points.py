"""The panel's Draw points: validation points from the live map's overview, without a final map.

They are a stratified random sample of the overview's points, by its classes. Those points are
themselves an even random sample of the image, and so many that the strata's areas are good to about
a tenth of a percent of the image. The layer is that of Draw Validation Points.
"""

from __future__ import annotations

import numpy as np

from ..assessment import design
from ..files.grid import Grid
from ..files.vectors.writer import VectorOutput
from ..live.overview import Overview
from ..samples.clearance import points_near_samples
from ..samples.labels import Labels
from .steps.map_survey import MapSurvey
from .steps.run import Run
from .validation_points import PointsJob, strata_of, write_drawn


def write_points(
    run: Run, overview: Overview, unit: str, samples: Labels, grid: Grid, path: str, seed: int
) -> None:
    """Write points to a new layer, with the default settings of Draw Validation Points."""
    output, legend = VectorOutput(run.outputs, path, grid, of_points=True), overview.legend
    is_free = ~points_near_samples(samples, overview.points, PointsJob.clearance, run.progress)
    counts, available = (
        np.bincount(codes, minlength=len(legend.classes))
        for codes in (overview.codes, overview.codes[is_free])
    )
    survey = MapSurvey(np.empty((0, 0), np.int16), counts, overview.class_areas(), unit)
    strata = strata_of(legend, survey, available, run.progress)
    sizes = design.for_margin(
        survey.areas, available, PointsJob.margin, PointsJob.expected, PointsJob.floor
    )
    generator = np.random.default_rng(seed)
    by_class = [
        generator.choice(np.flatnonzero(is_free & (overview.codes == code)), size, replace=False)
        for code, size in enumerate(sizes)
    ]
    drawn = generator.permutation(np.concatenate(by_class))
    points, codes = overview.points.chosen(drawn), overview.codes[drawn]
    write_drawn(output, grid.extent, legend, strata, points, codes, run.progress)
