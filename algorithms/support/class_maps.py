"""The parameters of the algorithms that take a class map."""

from __future__ import annotations

from ...core.limits import MAX_BANDS
from . import common_parameters as common
from .base import tr
from .parameters import Parameter, advanced, number, optional, raster_input, text


def class_map(label: str = "") -> Parameter:
    return raster_input(
        "INPUT",
        label or tr("Class map"),
        tr(
            "One band of class numbers, from any tool. Its classes have the names that are saved "
            "with it or shown in its legend."
        ),
    )


def band(name: str, label: str) -> list[Parameter]:
    help_text = tr("For a file with several maps, such as one a year. 0 if it has one band.")
    return optional(*advanced(number(name, label, 0, (0, MAX_BANDS), help_text)))


def reading() -> list[Parameter]:
    """Define the parameters that say how to read INPUT. NODATA also holds for a second map."""
    help_text = tr(
        "Values that mark missing data although the file does not say so, such as a surround of "
        "0. Part several by semicolons: 0; 255."
    )
    nodata = text("NODATA", tr("More nodata values"), None, help_text)
    return [*advanced(nodata), *band("BAND", tr("Band of the class map"))]


def memory() -> list[Parameter]:
    return optional(*advanced(common.memory()))
