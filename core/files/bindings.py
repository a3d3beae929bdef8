"""Calling GDAL without changing its settings for the rest of QGIS."""

from __future__ import annotations

import threading
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import ProfileError
from ..progress import Progress
from .secrets import without_secrets

try:
    from osgeo import gdal, ogr, osr
except ImportError as missing:
    raise ProfileError(
        "Files need GDAL's Python bindings (osgeo), which this Python lacks.",
        "Install GDAL, use QGIS's Python, or pass arrays.",
    ) from missing

__all__ = ["gdal", "ogr", "osr"]

TYPE_NAMES = {
    "uint8": "Byte",
    "int8": "Int8",
    "uint16": "UInt16",
    "int16": "Int16",
    "uint32": "UInt32",
    "int32": "Int32",
    "uint64": "UInt64",
    "int64": "Int64",
    "float32": "Float32",
    "float64": "Float64",
}

with warnings.catch_warnings():
    # GDAL warns once in a process that nobody has turned its exceptions on or off. That choice is
    # QGIS's to make, and `checked` serves both.
    warnings.simplefilter("ignore", FutureWarning)
    osr.SpatialReference()

_cache_lock = threading.Lock()
_cache_limits: list[int] = []


@contextmanager
def checked(failure: str, cure: str) -> Iterator[None]:
    """Turn GDAL's errors into one ProfileError, whether or not GDAL raises exceptions."""
    messages: list[str] = []

    def collect(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            messages.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:
        messages.append(str(error))
        traceback.clear_frames(error.__traceback__)  # They would keep the file open.
    except (AttributeError, TypeError, ProfileError):
        if not messages:  # Otherwise this only follows from the None of a failed call.
            raise
    finally:
        gdal.PopErrorHandler()
    if messages:
        cause = f"{failure} ({' '.join(messages[0].split())})."
        raise ProfileError(without_secrets(cause), without_secrets(cure))


@contextmanager
def attempt() -> Iterator[None]:
    """Try some calls of GDAL's, and go on after the context without a word if one fails."""
    with suppress(ProfileError), checked("", ""):
        yield


@contextmanager
def quietly() -> Iterator[None]:
    """Silence GDAL, which reports each place beyond a CRS's range as an error, and goes on."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()


@contextmanager
def progress_callback(progress: Progress) -> Iterator[Any]:
    """Give a long call of GDAL's a callback, which moves the bar and lets the user cancel."""

    def callback(fraction: float, *_: object) -> int:
        progress.show(progress.start + (progress.end - progress.start) * fraction)
        return int(not progress.is_cancelled())

    progress.check()
    try:
        yield callback
    finally:
        progress.check()  # In place of GDAL's own error.


@contextmanager
def block_cache(limit: int) -> Iterator[None]:
    """Hold GDAL's cache, which all of the process shares, to `limit` bytes meanwhile."""
    with _cache_lock:
        if not _cache_limits:
            _cache_limits.append(gdal.GetCacheMax())
        _cache_limits.append(limit)
        gdal.SetCacheMax(min(_cache_limits))
    try:
        yield
    finally:
        with _cache_lock:
            del _cache_limits[_cache_limits.index(limit, 1)]
            gdal.SetCacheMax(min(_cache_limits))
            if len(_cache_limits) == 1:
                _cache_limits.clear()


@contextmanager
def settings(options: Mapping[str, str]) -> Iterator[None]:
    """Set GDAL's configuration options for this thread, until the context ends."""
    before = {name: gdal.GetThreadLocalConfigOption(name, None) for name in options}
    for name, value in options.items():
        gdal.SetThreadLocalConfigOption(name, value)
    try:
        yield
    finally:
        for name, earlier in before.items():
            gdal.SetThreadLocalConfigOption(name, earlier)


def driver(name: str, path: str) -> Any:
    """Find GDAL's driver for writing `path`. Some builds lack formats, or have them as plug-ins."""
    found = gdal.GetDriverByName(name)
    if found is None:
        raise ProfileError(
            f"Cannot write {path}: this GDAL lacks the {name} driver.", "Choose another format."
        )
    return found


def open_vector(path: str) -> Any:
    """Open a vector file or a table for reading. Call it within `checked`."""
    return gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)


def layers_of(dataset: Any) -> list[Any]:
    """List a dataset's layers, which can be used only while the caller holds the dataset."""
    return list(map(dataset.GetLayer, range(dataset.GetLayerCount())))


def as_text(text: str | bytes) -> str:
    """Replace what is not UTF-8 in a text from GDAL, which gives that as bytes or as surrogates."""
    if isinstance(text, bytes):
        return text.decode(errors="replace")
    return text.encode(errors="replace").decode()


def metadata_of(owner: Any, domain: str = "") -> dict[str, str]:
    """Read the metadata items of a dataset or a band, each `as_text`."""
    return {as_text(key): as_text(text) for key, text in (owner.GetMetadata(domain) or {}).items()}


def categories_of(band: Any) -> tuple[str, ...]:
    """Read the names of a band's values, each `as_text`."""
    band.GetMetadata()  # GDAL 3.6 reads the names only after this.
    return tuple(map(as_text, band.GetCategoryNames() or ()))


def scaling_of(band: Any) -> tuple[float, float]:
    """Return a band's scale and offset, which are 1 and 0 if it declares none."""
    return band.GetScale() or 1.0, band.GetOffset() or 0.0


def gdal_type(dtype: Any) -> int:
    """Return GDAL's code for a numpy type. Before GDAL 3.7 a signed byte is a Byte."""
    return getattr(gdal, f"GDT_{TYPE_NAMES[np.dtype(dtype).name]}", gdal.GDT_Byte)


def numpy_type(code: int) -> str | None:
    """Name the numpy type for a GDAL type, or return None for complex numbers.

    It goes by code, since GDAL 3.13 also calls a Byte UInt8.
    """
    names = {**{name: dtype for dtype, name in TYPE_NAMES.items()}, "Float16": "float32"}
    return next((names[name] for name in names if getattr(gdal, f"GDT_{name}", None) == code), None)


def read_window(band: Any, window: tuple[int, int, int, int], dtype: Any) -> Array:
    """Read a band's window through a buffer: osgeo.gdal_array breaks under any other numpy."""
    top, left, bottom, right = window
    data = band.ReadRaster(left, top, right - left, bottom - top, buf_type=gdal_type(dtype))
    return np.frombuffer(memoryview(data), dtype).reshape(bottom - top, right - left)


def read_together(
    dataset: Any, numbers: list[int], window: tuple[int, int, int, int], dtype: Any
) -> Array:
    """Read (bands, rows, columns), decompressing a block that holds all of them only once."""
    top, left, bottom, right = window
    size = right - left, bottom - top
    data = dataset.ReadRaster(left, top, *size, buf_type=gdal_type(dtype), band_list=numbers)
    return np.frombuffer(memoryview(data), dtype).reshape(len(numbers), *size[::-1])


def spatial_reference(wkt: str) -> Any:
    reference = osr.SpatialReference(wkt)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def wgs84() -> Any:
    """Return the CRS WGS 84, with longitude before latitude."""
    degrees = spatial_reference("")
    degrees.SetWellKnownGeogCS("WGS84")
    return degrees
