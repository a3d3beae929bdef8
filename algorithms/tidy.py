"""Tidy Map."""

from __future__ import annotations

from typing import Any, cast

from qgis.core import QgsProcessingOutputNumber

from ..core.limits import MAX_WINDOW, check_window
from .support import class_maps
from .support import common_parameters as common
from .support.base import Algorithm, Work, tr
from .support.parameters import (
    LARGEST_INTEGER,
    Parameter,
    advanced,
    number,
    raster_output,
    text,
    vector_input,
    vector_output,
)
from .support.styling import show_saved_style
from .support.values import Values
from .support.vector_outputs import vector_path


class TidyMap(Algorithm):
    ID = "tidy"
    GROUP = "classification"
    ICON = "tidy"

    def displayName(self) -> str:
        return tr("Tidy Map")

    def tags(self) -> list[str]:
        return tr(
            "sieve,majority,minimum mapping unit,generalise,polygonize,vectorise,hectares"
        ).split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Removes the specks from a class map, and turns it into named polygons with their "
            "areas.\n"
            "A patch below the minimum mapping unit takes the class with which it shares the "
            "longest border. Names, colours and nodata stay. To fix a patch by hand, draw a "
            "polygon over it and give that as a correction."
        )

    def parameters(self) -> list[Parameter]:
        return [
            class_maps.class_map(),
            number(
                "MIN_AREA",
                tr("Minimum mapping unit, in pixels"),
                10,
                (0, LARGEST_INTEGER),
                tr(
                    "Smaller patches join a neighbour; 0 keeps all. A patch is pixels of one class "
                    "that share sides. At 10 m, 100 pixels are a hectare."
                ),
            ),
            number(
                "WINDOW",
                tr("Majority filter's window (0: none)"),
                0,
                (0, MAX_WINDOW),
                tr(
                    "An odd number of pixels. First gives each pixel the commonest class around "
                    "it, which smooths outlines but wipes out thin roads and streams."
                ),
            ),
            vector_input(
                "CORRECTIONS",
                tr("Corrections"),
                "polygon",
                tr(
                    "Polygons whose class replaces the map's, after the filters. Where they "
                    "overlap, the later one holds. A class that the map lacks is added."
                ),
            ),
            common.class_field("CORRECTIONS"),
            *advanced(
                text(
                    "FIELD",
                    tr("Field for the class values"),
                    "value",
                    tr("The name of the polygons' field that holds the map's values."),
                )
            ),
            *class_maps.reading(),
            *class_maps.memory(),
            raster_output(
                "OUTPUT", tr("Tidy map"), tr("With the input's values, names and colours.")
            ),
            vector_output(
                "POLYGONS",
                tr("Polygons"),
                "polygon",
                tr(
                    "One for each patch, in the map's colours, with the fields value, name and "
                    "hectares (on the ground)."
                ),
                optional=True,
            ),
        ]

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputNumber("PATCHES", tr("Number of patches"))]

    def check(self, values: Values) -> None:
        if window := values.integer("WINDOW"):
            check_window("WINDOW", window)
        common.check_samples(values, "CORRECTIONS", required=False)

    def prepare_work(self, values: Values) -> Work:
        from ..core.workflows.steps.corrections import ShapeReader
        from ..core.workflows.tidy import TidyJob, tidy
        from .support import layers

        corrections = layers.samples(values, "CORRECTIONS")
        job = TidyJob(
            source=layers.class_map(values, "INPUT"),
            output=values.layer_path("OUTPUT", show_saved_style),
            min_area=values.integer("MIN_AREA"),
            window=values.integer("WINDOW"),
            polygons=vector_path(values, "POLYGONS"),
            field=values.text("FIELD") or "value",
            resources=layers.resources(values),
            band=values.integer("BAND"),
            corrections=cast("ShapeReader | None", corrections),
        )
        return lambda progress: {"PATCHES": tidy(job, progress)}
