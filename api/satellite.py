"""From downloaded satellite products to one image. GDAL is imported when this is called."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from ..core.features.thresholds import threshold_text
from ..core.progress import Progress
from .inputs import PathLike, nodata_values
from .warning import WARNINGS_ONLY


def prepare_image(
    inputs: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    bands: str | Sequence[str] = (),
    time: str = "automatic",
    step: int = 0,
    period: str = "",
    mask: PathLike = "",
    resolution: float = 0,
    clouds: bool = True,
    quality_band: int = 0,
    quality_kind: str | int = "automatic",
    clear: str | Sequence[float] = "",
    offset: str = "automatic",
    nodata: Sequence[float] = (),
    clear_dates: PathLike = "",
    memory_mb: int = 0,
    scheduler: str = "",
    haze: bool = True,
    scene_table: PathLike = "",
    catalogue: str = "",
    collection: str = "",
    max_cloud: float = 100,
    progress: Progress = WARNINGS_ONLY,
) -> list[str]:
    """Write one cloud-free composite or series of satellite scenes. See docs/satellite.md.

    Parameters
    ----------
    inputs : str, os.PathLike, or a sequence of them
        Folders, archives and files: products as downloaded, or rasters with a date in their names.
        Also scene tables, whose cells are obeyed, and STAC items as JSON. With a `catalogue` it
        may be empty.
    output : str or os.PathLike
        The raster to write. A failure leaves an earlier file as it was.
    bands : sequence of str, optional
        Names, such as 'red' and 'nir'. By default the land bands that all scenes have.
    time : {'automatic', 'composite', 'series'}, optional
        'automatic' makes a series if the dates span more than 60 days, or if `step` is given.
    step : int, optional
        The days between a series' steps. 0 chooses them from the dates.
    period : str, optional
        The first and the last day to use, such as '2024-03-01/2024-10-31'.
    mask : str or os.PathLike, optional
        The study area: a file of polygons, or a raster that is neither 0 nor nodata in it.
    resolution : float, optional
        The pixel size in metres. 0 is that of the finest band.
    clouds : bool, optional
        Whether to mask clouds and their shadows.
    quality_band : int, optional
        The number of a nameless cloud mask among each file's bands.
    quality_kind : str or int, optional
        The masks' coding, where their name does not tell: 'scl', 'fmask' and so on, or its number.
    clear : str or sequence of float, optional
        Your own rule for the masks: the clear values, or a limit such as '<0.4'.
    offset : {'automatic', 'removed', 'present'}, optional
        Whether Sentinel-2's offset is still in the values of scenes without their MTD file.
    nodata : sequence of float, optional
        More values that mark missing data, where all bands of a file hold one.
    clear_dates : str or os.PathLike, optional
        Where to write each pixel's number of clear dates.
    memory_mb : int, optional
        The run's budget. 0 is half of the machine's memory.
    scheduler : str, optional
        The address of a Dask scheduler. By default the work is done in this process.
    haze : bool, optional
        Whether to also leave out the haze and clouds' rims that the masks miss, where another date
        is clear.
    scene_table : str or os.PathLike, optional
        Where to write the CSV with a row for each band. By default NAME_scenes.csv beside `output`.
    catalogue : str, optional
        'earth-search', 'planetary-computer', or a STAC API's address, to be searched for `mask`
        and `period`. By default nothing is contacted. See docs/catalogues.md.
    collection : str, optional
        The catalogue's collection, or several apart by semicolons. By default Sentinel-2.
    max_cloud : float, optional
        The most cloud that the catalogue may state for a scene, in percent.
    progress : Progress, optional
        Receives the list of scenes, warnings and the fraction done, and can cancel.

    Returns
    -------
    names : list of str
        What each band holds. The file has them as its bands' descriptions.

    Examples
    --------
    >>> import shutil
    >>> may = shutil.copy("scene.tif", "2024-05-01.tif")
    >>> june = shutil.copy("next.tif", "2024-06-01.tif")
    >>> api.prepare_image([may, june], "series.tif", bands=["band1"], step=30)
    ['band1 2024-04-30', 'band1 2024-05-30']
    """
    from ..core.files.products.cloud_codings import QUALITY_KINDS, parse_clear
    from ..core.files.rasters.source import Quality
    from ..core.preparing.selection import parse_bands
    from ..core.preparing.timeline import parse_period
    from ..core.workflows.prepare import PrepareJob, prepare
    from ..core.workflows.steps.run import Resources

    paths = [inputs] if isinstance(inputs, (str, os.PathLike)) else inputs
    kind = next((name for at, name in enumerate(QUALITY_KINDS) if at == quality_kind), quality_kind)
    area, area_crs = _study_area(os.fspath(mask))
    job = PrepareJob(
        inputs=tuple(os.fspath(path) for path in paths if path),
        output=os.fspath(output),
        clear_dates=os.fspath(clear_dates),
        bands=parse_bands(threshold_text(bands)),
        time=time,
        step=step,
        period=parse_period(period),
        clouds=clouds,
        quality=Quality(None, quality_band, str(kind), parse_clear(threshold_text(clear))),
        mask=area,
        mask_crs=area_crs,
        resolution=resolution,
        offset=offset,
        nodata=nodata_values(nodata),
        resources=Resources(memory_mb, scheduler),
        haze=haze,
        scene_table=os.fspath(scene_table),
        catalogue=catalogue.strip(),
        collection=collection,
        max_cloud=max_cloud,
    )
    return prepare(job, progress).names


def _study_area(path: str) -> tuple[Any, str]:
    """Open a mask as a source of labels, with the CRS of its features if it has any."""
    from ..core.files.rasters.source import RasterSource
    from ..core.files.vectors.outlines import vector_crs
    from ..core.files.vectors.sample_files import CHOICE, read_shapes

    crs = vector_crs(path.partition(CHOICE)[0]) if path else None
    if crs is None:
        return RasterSource(path) if path else None, ""
    return lambda _: read_shapes(path, None, crs), crs
