"""Joins many tiles into one image. GDAL is imported when this is called."""

from __future__ import annotations

import os
from collections.abc import Sequence

from ..core.progress import Progress
from .inputs import PathLike, nodata_values
from .warning import WARNINGS_ONLY


def join_tiles(
    inputs: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    nodata: float | Sequence[float] = (),
    progress: Progress = WARNINGS_ONLY,
) -> list[str]:
    """Write a virtual raster that joins tiles into one image. See docs/tiles.md.

    Parameters
    ----------
    inputs : str, os.PathLike, or a sequence of them
        Rasters, and folders to search with all below them. Later tiles lie on top of earlier ones.
    output : str or os.PathLike
        The .vrt file to write. It copies no pixel, and is nodata where no tile lies.
    nodata : float or sequence of float, optional
        More values that mark missing data, where all bands of a tile hold one.
    progress : Progress, optional
        Receives the names of the files that are left out, other warnings and the fraction done.

    Returns
    -------
    paths : list of str
        The tiles that were joined.

    Examples
    --------
    >>> len(api.join_tiles(["scene.tif", "next.tif"], "joined.vrt"))
    2
    """
    from ..core.files.rasters.source import RasterSource
    from ..core.workflows import mosaic

    paths = [inputs] if isinstance(inputs, (str, os.PathLike)) else inputs
    job = mosaic.MosaicJob(
        tuple(RasterSource(os.fspath(path)) for path in paths),
        os.fspath(output),
        nodata_values(nodata),
    )
    return mosaic.join_tiles(job, progress)
