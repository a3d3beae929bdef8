"""Polygons whose classes replace a map's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Codes
from ...assessment.matching import check_no_numbers_for_names
from ...errors import Message
from ...files.rasters.class_maps import ClassMap
from ...files.vectors.shapes import ShapeLabels, ShapeSource
from ...image import Window
from ...progress import Progress
from ...samples.labels import covered_windows
from ...samples.legend import WHOLE_NUMBER, Legend, MapClass, free_colour
from .run import Run

ShapeReader = Callable[[Progress], ShapeSource]


@dataclass(frozen=True)
class Corrections:
    """Polygons that overrule a map's classes.

    `legend` is the map's, with the classes that only the polygons have. `of_map` and `of_shapes`
    give its code for each of theirs. Each ends with -1 for no class.
    """

    shapes: ShapeLabels
    legend: Legend
    of_map: Codes
    of_shapes: Codes

    @staticmethod
    def of(run: Run, features: ShapeReader, class_map: ClassMap) -> Corrections | None:
        """Match the polygons' classes to the map's. Returns None if there are no polygons."""
        progress = run.progress.still
        source = run.shapes(features)
        if not source.shapes:
            progress.info(f"{source.name} has no features, so nothing is corrected.")
            return None
        shapes, known = ShapeLabels(source, class_map.image.grid, progress), class_map.legend
        for note, count in (+shapes.notes).items():
            progress.warn(f"{shapes.name}: {count:,} {note}.")
        _warn_of_gaps(shapes, class_map, progress)
        classes = {item.value: item for item in known.classes}
        values = []
        for item, match in zip(shapes.legend.classes, known.match(shapes.legend)):
            if match is None:
                added = _added(item, shapes, classes, class_map, progress)
                values.append(classes.setdefault(added.value, added).value)
            else:
                values.append(known.classes[match].value)
        legend = replace(known, classes=tuple(classes[value] for value in sorted(classes)))
        of_map, of_shapes = (
            np.array([*np.searchsorted(sorted(classes), listed), -1], np.int16)
            for listed in ([item.value for item in known.classes], values)
        )
        return Corrections(shapes, legend, of_map, of_shapes)

    def applied(self, window: Window, codes: Codes) -> Codes:
        """Correct a window of the map's codes, and give them as codes of `legend`. Nodata stays."""
        codes, drawn = self.of_map[codes], self.shapes.read_latest(window)
        if drawn is None:
            return codes
        return np.where((drawn >= 0) & (codes >= 0), self.of_shapes[drawn], codes)


def _warn_of_gaps(shapes: ShapeLabels, class_map: ClassMap, progress: Progress) -> None:
    """Warn of the polygons' pixels that stay nodata. Filling them would spill over a map's edge."""
    count = 0
    for window in covered_windows(shapes, progress):
        if (drawn := shapes.read_latest(window)) is not None:
            count += int(np.count_nonzero((drawn >= 0) & (class_map.codes(window) < 0)))
    if count:
        progress.warn(
            Message(
                f"{shapes.name} covers {count:,} pixels where the map is nodata, and they stay so.",
                "To fill a gap that a cloud left, map an image with more dates, or burn the "
                "polygon in with Rasterize (overwrite with fixed value).",
            )
        )


def _added(
    item: MapClass,
    shapes: ShapeLabels,
    taken: dict[int, MapClass],
    class_map: ClassMap,
    progress: Progress,
) -> MapClass:
    """Make a class that the map lacks. It keeps its number or, with only a name, gets the next."""
    label = item.name if shapes.legend.textual else str(item.value)
    check_no_numbers_for_names(class_map.legend, [label], shapes.name)
    if number := WHOLE_NUMBER.fullmatch(label):
        value = int(number[1])
    else:
        numbers = filter(None, map(WHOLE_NUMBER.fullmatch, shapes.legend.names))
        value = max([0, *taken, *(int(found[1]) for found in numbers)]) + 1
        if value == class_map.nodata:
            value += 1
    progress.warn(
        Message(
            f"{shapes.name} has the class {item.name}, which the map lacks. It is added, with the "
            f"value {value}.",
            "If it is one of the map's classes, write it as the map does.",
        )
    )
    return MapClass(value, item.name, free_colour(item.colour, taken.values()))
