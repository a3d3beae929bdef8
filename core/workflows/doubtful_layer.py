"""The layer of the training samples that cross-validation gives another class."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..arrays import Array
from ..assessment.doubtful import Doubt
from ..progress import Progress
from ..rasters.shapes import ShapeLabels
from ..rasters.vector_styles import Category, Look, Symbol
from ..rasters.vectors import Feature, Layout, VectorOutput, geometry_of
from ..samples.drawn import Samples
from ..samples.labels import Labels

FIELDS = {"rank": int, "labelled": str, "mapped": str, "share": float, "pixels": int}
ALARM = "#ff0040"


def units_of(samples: Samples, patches: Array) -> Array:
    """What is judged as a whole: each sample's feature or, in a label raster, its patch."""
    return samples.shapes if (samples.shapes >= 0).all() else patches


def write_doubtful(
    output: VectorOutput,
    doubts: Sequence[Doubt],
    units: Array,
    samples: Samples,
    labels: Labels,
    progress: Progress,
) -> None:
    """A feature keeps its geometry. A patch, or a point among polygons, gets its pixels' hull."""
    parts = [
        labels.parts_of(doubt.unit) if isinstance(labels, ShapeLabels) else [] for doubt in doubts
    ]
    kinds = {geometry_of(part) for own in parts for part in own}
    geometry, names = kinds.pop() if len(kinds) == 1 else "polygon", samples.legend.names

    def features() -> Iterator[Feature]:
        for rank, (doubt, own) in enumerate(zip(doubts, parts), 1):
            values = rank, names[doubt.code], names[doubt.suggested], doubt.share, doubt.pixels
            fitting = [part for part in own if geometry_of(part) == geometry]
            for wkb in fitting or [output.hull(samples.points.chosen(units == doubt.unit))]:
                yield Feature(wkb, values)

    categories = [
        Category(item.name, f"Looks like {item.name}", Symbol(item.colour, ALARM, 0.9))
        for code, item in enumerate(samples.legend.classes)
        if any(doubt.suggested == code for doubt in doubts)
    ]
    output.write(Layout(geometry, FIELDS, Look("mapped", categories)), features(), progress)
