"""Draw Validation Points: a class map in, stratified random points to label out."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Codes
from ..assessment import design
from ..assessment.stored_design import Stratum
from ..errors import Message, ProfileError
from ..files.rasters.class_maps import ClassMap
from ..files.rasters.source import RasterSource
from ..files.vectors.drawn_points import is_untouched
from ..files.vectors.shapes import DESIGN_FIELD
from ..files.vectors.styles import Category, LayerStyle, Symbol
from ..files.vectors.writer import Feature, LayerLayout, VectorOutput
from ..image import Points, Window
from ..limits import check_range
from ..progress import Progress
from ..samples.clearance import pixels_near_samples
from ..samples.labels import Labels, covered_windows
from ..samples.legend import UNLABELLED, Legend
from .steps.area_figures import warn_of_left_out
from .steps.map_survey import MapSurvey, survey_map
from .steps.run import AUTOMATIC, LabelSource, Resources, running

STAGES = {"Reading the classes": 2, "Measuring the classes": 4, "Drawing points": 2, "Writing": 1}
MOST_POINTS = 1_000_000

FIELDS = {"number": int, "reference": str, DESIGN_FIELD: str}
STATES = [
    Category("0", "To label", Symbol("#ffe600", "#000000")),
    Category("1", "Labelled", Symbol("#ffffff", "#55595e")),
]


@dataclass(frozen=True)
class PointsJob:
    """The settings of Draw Validation Points.

    A `count` of 0 takes as many as `margin` needs. `margin` and `expected` are fractions.
    """

    source: RasterSource
    output: str
    count: int = 0
    margin: float = 0.05
    floor: int = 30
    expected: float = 0.8
    training: LabelSource | None = None
    clearance: int = 3
    seed: int = 0
    resources: Resources = AUTOMATIC
    band: int = 0

    def __post_init__(self) -> None:
        check_range("COUNT", self.count, 0, MOST_POINTS)
        check_range("MARGIN", self.margin, 0.001, 0.5)
        check_range("EXPECTED", self.expected, 0.5, 0.99)


def validation_points(job: PointsJob, progress: Progress) -> int:
    """Draw and write the validation points, and return their number."""
    with running(job.resources, progress) as run:
        listing, measuring, drawing, writing = run.progress.stages(STAGES)
        image = run.raster(job.source, raw=True)
        output = VectorOutput(run.outputs, job.output, image.grid, of_points=True)
        given = run.labels(job.training, image.grid) if job.training else None
        class_map = ClassMap.of(image, listing, job.band)
        frame = _Frame(
            class_map, [labels for labels in (given, class_map.trained) if labels], job.clearance
        )
        if not given and (not class_map.trained or class_map.trained.share < 1):
            run.progress.info(
                f"{image.name} does not record all of its training samples. Give them as TRAINING "
                "to keep the points clear of them."
            )
        surveying, counting = measuring.split(1, 1)
        survey = survey_map(class_map.labels, image.grid, 1, surveying)
        available = frame.counts(counting)
        strata = strata_of(class_map.legend, survey, available, run.progress)
        sizes = _sizes(job, survey.areas, available, class_map.legend, run.progress)
        points, codes = design.draw_points(
            frame.codes,
            image.extent,
            available,
            sizes,
            job.seed,
            drawing,
            class_map.labels.coverage,
        )
        count = write_drawn(output, image.extent, class_map.legend, strata, points, codes, writing)
        if os.path.exists(job.output) and not is_untouched(job.output):
            run.progress.warn(
                f"{job.output} holds labels or other work, so it is kept as "
                f"{run.outputs.keep_old(job.output).name}. The new points take its name."
            )
        return count


@dataclass(frozen=True)
class _Frame:
    """The pixels that may be drawn: mapped, and further than `clearance` from training samples."""

    class_map: ClassMap
    trained: Sequence[Labels]
    clearance: int

    def codes(self, window: Window) -> Codes:
        codes = self.class_map.codes(window)
        for labels in self.trained:
            codes[pixels_near_samples(labels, window, self.clearance)] = UNLABELLED
        return codes

    def counts(self, progress: Progress) -> Array:
        counts = np.zeros(len(self.class_map.legend.classes), np.int64)
        for codes in map(self.codes, covered_windows(self.class_map.labels, progress)):
            counts += np.bincount(codes[codes >= 0], minlength=len(counts))
        return counts


def strata_of(
    legend: Legend, survey: MapSurvey, available: Array, progress: Progress
) -> list[Stratum]:
    """Make a stratum of each class, of whose pixels only the `available` ones can be drawn."""
    if not available.any():
        raise ProfileError(
            "The training samples leave no room for points.",
            "Lower CLEARANCE, or check that TRAINING is the right layer.",
        )
    lost = (survey.pixels - available) / np.maximum(survey.pixels, 1)
    warn_of_left_out(dict(zip(legend.names, lost)), progress)
    number = zlib.crc32(np.r_[survey.pixels, available].astype("<i8").tobytes())
    return [
        Stratum(number, item.value, area, survey.areas.sum(), share, survey.unit == "ha", item.name)
        for item, area, share in zip(legend.classes, survey.areas, lost)
    ]


def _sizes(
    job: PointsJob, areas: Array, available: Array, legend: Legend, progress: Progress
) -> Array:
    if job.count:
        sizes = design.for_count(areas, available, job.count, job.floor)
    else:
        sizes = design.for_margin(areas, available, job.margin, job.expected, job.floor)
    if sizes.sum() > MOST_POINTS:
        raise ProfileError(f"That takes {sizes.sum():,} points.", "Lower MIN_PER_CLASS.")
    if sizes.sum() < job.count:
        progress.warn(f"The map has room for {sizes.sum():,} points only, one to a pixel.")
    if (sizes < np.minimum(available, job.floor)).any():
        progress.warn(
            Message(
                f"{job.count:,} points are too few to give each class {job.floor:,}.",
                f"Raise COUNT to {np.minimum(available, job.floor).sum():,}, or lower "
                "MIN_PER_CLASS.",
            )
        )
    shares = ", ".join(f"{name} {size:,}" for name, size in zip(legend.names, sizes))
    progress.info(f"{sizes.sum():,} points, by mapped class: {shares}.")
    progress.info(
        f"If the map is {job.expected:.0%} right, they give its overall accuracy to within "
        f"{100 * design.expected_margin(areas, sizes, job.expected):.1f} points. Fill in the field "
        "'reference' in the order of 'number', then run Assess Accuracy."
    )
    return sizes


def write_drawn(
    output: VectorOutput,
    extent: Window,
    legend: Legend,
    strata: Sequence[Stratum],
    points: Points,
    codes: Codes,
    progress: Progress,
) -> int:
    """Write points, drawn from the strata `codes`, as a layer to label. Returns their number.

    The layer does not show the mapped class, which would sway whoever labels them.
    """
    choices = list(zip(legend.names, map(str, legend.keys)))
    state = "if(coalesce(\"reference\", '') = '', 0, 1)"
    style = LayerStyle(state, STATES, {"reference": choices}, [DESIGN_FIELD])

    def features() -> Iterator[Feature]:
        drawn = zip(points.rows.tolist(), points.columns.tolist(), codes)
        for number, (row, column, code) in enumerate(drawn, 1):
            stratum = strata[code].text_for(row * extent.right + column)
            yield Feature(output.point(row, column), (number, None, stratum))

    return output.write(LayerLayout("point", FIELDS, style), features(), progress)
