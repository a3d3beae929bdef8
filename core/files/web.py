"""GeoTIFFs that a catalogue names on the web: GDAL's name for one, and how it is opened.

The catalogue is not trusted. Whatever its address holds is read as a GeoTIFF or not at all, since
a VRT, for one, could name files on this computer.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from ..errors import ProfileError
from .bindings import attempt, gdal, settings
from .secrets import short_name

ASSET_PREFIX = "/vsicurl?empty_dir=yes&max_retry=4&retry_delay=0.5&"
"""The start of GDAL's name for a catalogue's file.

GDAL then retries, and asks for no file beside it.
"""

READING = {
    "GDAL_HTTP_CONNECTTIMEOUT": "30",
    "GDAL_HTTP_LOW_SPEED_TIME": "30",
    "GDAL_HTTP_LOW_SPEED_LIMIT": "1",
    # Ranges that are fetched side by side are not retried.
    "GDAL_HTTP_MULTIRANGE": "SERIAL",
}
FIRST_GDAL_THAT_SIGNS = 3_05_02_00

_proxy: tuple[str, tuple[str, ...]] = ("", ())


def use_proxy(address: str, exceptions: Sequence[str] = ()) -> None:
    """Send this process's catalogue requests through a proxy, but for addresses that start so.

    With an empty address, the environment's `https_proxy` decides.
    """
    global _proxy
    _proxy = address, tuple(filter(None, exceptions))


def proxy_for(url: str) -> str:
    """Return the proxy that `use_proxy` has set for an address, or "" for none."""
    address, exceptions = _proxy
    return "" if url.startswith(exceptions) else address


def is_web_address(text: str) -> bool:
    """Tell whether a text is an HTTP or HTTPS address, and nothing else."""
    try:
        has_host = bool(urlsplit(text).hostname)
    except ValueError:
        return False
    return has_host and text.isprintable() and bool(re.match("https?://", text))


def asset_name(url: str, signed_for: str = "") -> str:
    """Return GDAL's name for a GeoTIFF at a web address.

    With `signed_for`, a collection of the Planetary Computer, GDAL fetches and renews its token.
    So the name holds none, and can be saved.
    """
    if signed_for and int(gdal.VersionInfo()) < FIRST_GDAL_THAT_SIGNS:
        raise ProfileError(
            f"The Planetary Computer's files need GDAL 3.5.2, and this is {gdal.__version__}.",
            "Update QGIS, or choose earth-search as CATALOGUE.",
        )
    signing = f"pc_url_signing=yes&pc_collection={quote(signed_for, '')}&" if signed_for else ""
    # Quoted, the address cannot add options of its own.
    return f"{ASSET_PREFIX}{signing}url={quote(url.replace(' ', '%20'), ':/@')}"


def web_settings(path: str) -> AbstractContextManager[None]:
    """Give this thread the time limits and the proxy for an asset. Other paths need none."""
    if not path.startswith(ASSET_PREFIX):
        return nullcontext()
    proxy = proxy_for(unquote(path.partition("&url=")[2]))
    proxies = dict.fromkeys(["GDAL_HTTP_PROXY", "GDAL_HTTPS_PROXY"], proxy) if proxy else {}
    return settings(READING | proxies)


def open_raster(path: str, options: Sequence[str]) -> Any:
    """Open any raster for reading, and an asset as a GeoTIFF only. Call it within `checked`."""
    flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
    if not path.startswith(ASSET_PREFIX):
        return gdal.OpenEx(path, flags, open_options=list(options))
    dataset = None
    try:
        dataset = gdal.OpenEx(path, flags, allowed_drivers=["GTiff"], open_options=list(options))
    finally:
        if dataset is None:  # Or GDAL would remember the failure until QGIS ends.
            gdal.VSICurlPartialClearCache(path)
    if dataset and dataset.GetMetadataItem("OVERVIEW_FILE", "OVERVIEWS"):
        raise ProfileError(
            f"{short_name(path)} names another file as its overviews, which a file from a "
            "catalogue may not.",
            "If you trust it, download it.",
        )
    return dataset


def file_size(path: str) -> int:
    """Return an asset's size in bytes, which GDAL knows from opening it, or else 0."""
    with web_settings(path), suppress(AttributeError), attempt():
        return int(gdal.VSIStatL(path).size)
    return 0
