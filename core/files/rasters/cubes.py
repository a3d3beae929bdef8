"""What netCDF and HDF files state of their bands: the variable, and the time."""

from __future__ import annotations

from datetime import datetime
from typing import Any, NamedTuple

from ..bindings import checked, gdal, metadata_of
from ..products.dates import time_on_axis
from .source import RasterImage

CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


class BandFacts(NamedTuple):
    """A band's description or variable, or "", and its place on a time axis, if it has one.

    A band may be on such an axis without a `time`, where the units or the calendar are unknown.
    """

    name: str
    is_on_time_axis: bool
    time: datetime | None


def subdatasets(path: str) -> list[str]:
    """List GDAL's names for the variables of a file that has no bands of its own."""
    with checked(f"Cannot read {path}", "Check that it is a raster, and whole."):
        dataset = gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
        return [] if dataset.RasterCount else [name for name, _ in dataset.GetSubDatasets()]


def band_facts(image: RasterImage) -> list[BandFacts]:
    """Read the name and the time of each band, of any raster."""
    _, is_subdataset, variable = image.source.path.rpartition('":')
    variable = variable.rpartition(":")[2] if is_subdataset else ""
    facts = []
    with image.dataset() as dataset:
        for number, described in zip(image.numbers, image.bands):
            band = dataset.GetRasterBand(number)
            name = described.name if band.GetDescription().strip() else ""
            name = name or band.GetMetadataItem("NETCDF_VARNAME") or variable
            facts.append(BandFacts(name, *_time_of(band, dataset)))
    return facts


def _time_of(band: Any, dataset: Any) -> tuple[bool, datetime | None]:
    for key, value in metadata_of(band).items():
        if key.startswith("NETCDF_DIM_"):
            axis = key.removeprefix("NETCDF_DIM_")
            units = dataset.GetMetadataItem(f"{axis}#units") or ""
            calendar = dataset.GetMetadataItem(f"{axis}#calendar") or "standard"
            if " since " in units.lower() or axis.lower() in ("t", "time"):
                return True, time_on_axis(value, units) if calendar.lower() in CALENDARS else None
    return False, None
