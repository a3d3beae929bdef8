"""From files to files, for scenes of any size. GDAL is imported when one of these is called."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..core.classifiers.kinds import ClassifierSettings
from ..core.features.profile import Profile
from ..core.features.request import Reduction, Texture
from ..core.learning.favour import parse_favour
from ..core.learning.settings import TrainingSettings
from ..core.progress import Progress
from .inputs import PathLike, Thresholds, nodata_values, stack_request
from .warning import WARNINGS_ONLY


class Accuracy(NamedTuple):
    """The accuracy of a map, as fractions. `train_and_classify_file` returns it.

    Attributes
    ----------
    overall : float
        The share of the held-out pixels that got their class.
    average : float
        The mean of that share over the classes.
    kappa : float
        Cohen's kappa.

    Examples
    --------
    >>> f"{api.Accuracy(overall=0.9, average=0.85, kappa=0.8).overall:.0%}"
    '90%'
    """

    overall: float
    average: float
    kappa: float


def write_profiles(
    image: PathLike,
    output: PathLike,
    profile: Profile | None = None,
    *,
    reduction: Reduction | None = None,
    texture: Texture | None = None,
    levels: int | None = None,
    regions: Thresholds = None,
    bands: Sequence[int] = (),
    nodata: Sequence[float] = (),
    output_type: str = "float",
    seed: int = 0,
    memory_mb: int = 0,
    scheduler: str = "",
    progress: Progress = WARNINGS_ONLY,
) -> list[str]:
    """Compute profiles from a raster file into a GeoTIFF, within a memory budget.

    Parameters
    ----------
    image : str or os.PathLike
        Any raster that GDAL reads.
    output : str or os.PathLike
        The raster to write, on the image's grid. A failure leaves an earlier file as it was.
    profile, reduction, texture, levels, regions : optional
        As for `compute`.
    bands : sequence of int, optional
        The bands to use, counted from 1. By default all but an alpha band.
    nodata : sequence of float, optional
        More values that mark missing data, where all bands hold one.
    output_type : {'float', 'smallest'}, optional
        'smallest' writes an integer type where one is sure to hold every value exactly.
    seed : int, optional
        As for `compute`.
    memory_mb : int, optional
        The run's budget. 0 is half of the machine's memory.
    scheduler : str, optional
        The address of a Dask scheduler. By default the work is done in this process.
    progress : Progress, optional
        Receives messages and the fraction done, and can cancel.

    Returns
    -------
    names : list of str
        What each band holds. The file has them as its bands' descriptions.

    Examples
    --------
    >>> api.write_profiles("scene.tif", "ap.tif", api.profile(area=100), bands=[2])
    ['B2 thickening area>=100', 'B2 original', 'B2 thinning area>=100']
    """
    from ..core.workflows import profiles
    from ..core.workflows.steps import run

    request = stack_request(profile, reduction, texture, levels, regions, seed)
    resources = run.Resources(memory_mb, scheduler)
    job = profiles.ProfileJob(
        _source(image, nodata),
        tuple(bands),
        request,
        os.fspath(output),
        resources=resources,
        output_type=output_type,
    )
    return profiles.write_profiles(job, progress).band_names


def train_and_classify_file(
    image: PathLike,
    samples: PathLike,
    output: PathLike,
    *,
    class_field: str = "",
    nodata: Sequence[float] = (),
    classifier: str = "automatic",
    smoothing: str = "automatic",
    learned: bool = True,
    detail: str = "automatic",
    favour: str = "",
    trees: int = 200,
    seed: int = 0,
    model: PathLike = "",
    report: PathLike = "",
    memory_mb: int = 0,
    scheduler: str = "",
    progress: Progress = WARNINGS_ONLY,
) -> Accuracy:
    """Train on a raster file and its samples, and write its class map.

    Parameters
    ----------
    image : str or os.PathLike
        Any raster that GDAL reads. The recommended profiles are added, unless `write_profiles`
        or the plugin computed it.
    samples : str or os.PathLike
        A vector file if `class_field` is given, and otherwise a label raster.
    output : str or os.PathLike
        The class map to write. A failure leaves earlier files as they were.
    class_field : str, optional
        The field that holds each feature's class, as a number or a text.
    nodata : sequence of float, optional
        As for `write_profiles`.
    classifier, smoothing, learned, detail, favour, trees, seed : optional
        As for `train`.
    model : str or os.PathLike, optional
        Where to save the model.
    report : str or os.PathLike, optional
        Where to write the HTML report.
    memory_mb : int, optional
        The run's budget. 0 is half of the machine's memory.
    scheduler : str, optional
        The address of a Dask scheduler. By default the work is done in this process.
    progress : Progress, optional
        Receives messages and the fraction done, and can cancel.

    Returns
    -------
    accuracy : Accuracy
        By spatial cross-validation, which holds out whole patches of samples.

    Examples
    --------
    >>> accuracy = api.train_and_classify_file(
    ...     "scene.tif", "training.gpkg", "map.tif", class_field="class", trees=20
    ... )
    >>> print(accuracy.overall > 0.7)
    True
    """
    from ..core.files.rasters.source import RasterImage
    from ..core.files.vectors.sample_files import read_shapes
    from ..core.workflows import train_classify
    from ..core.workflows.steps import maps, run

    source, labels = _source(image, nodata), _source(samples)
    if class_field:
        shapes = read_shapes(os.fspath(samples), class_field, RasterImage(source).grid.crs)
        labels = lambda _: shapes  # noqa: E731
    job = train_classify.TrainingJob(
        source,
        labels,
        maps.MapPaths(os.fspath(output)),
        settings=TrainingSettings(
            ClassifierSettings(classifier, trees, seed),
            smoothing=smoothing,
            learned=learned,
            detail=detail,
            favour=parse_favour(favour),
        ),
        model=os.fspath(model),
        report=os.fspath(report),
        resources=run.Resources(memory_mb, scheduler),
    )
    scores = train_classify.train_and_classify(job, progress).confusion
    return Accuracy(scores.overall, scores.average, scores.kappa)


def classify_file(
    image: PathLike,
    model: PathLike,
    output: PathLike,
    *,
    nodata: Sequence[float] = (),
    match: bool = False,
    favour: str = "",
    memory_mb: int = 0,
    scheduler: str = "",
    progress: Progress = WARNINGS_ONLY,
) -> None:
    """Write the class map that a saved model makes of a raster file.

    Parameters
    ----------
    image : str or os.PathLike
        With the bands that the model was trained on, in the same order and units.
    model : str or os.PathLike
        A model file.
    output : str or os.PathLike
        The class map to write. A failure leaves an earlier file as it was.
    nodata : sequence of float, optional
        As for `write_profiles`.
    match, favour : optional
        As for `classify`.
    memory_mb : int, optional
        The run's budget. 0 is half of the machine's memory.
    scheduler : str, optional
        The address of a Dask scheduler. By default the work is done in this process.
    progress : Progress, optional
        Receives messages and the fraction done, and can cancel.

    Examples
    --------
    >>> _ = api.train_and_classify_file(
    ...     "scene.tif", "training.gpkg", "map.tif", class_field="class", model="scene.apmodel"
    ... )
    >>> api.classify_file("next.tif", "scene.apmodel", "next_map.tif")
    """
    from ..core.workflows import classify
    from ..core.workflows.steps import maps, run

    paths, resources = maps.MapPaths(os.fspath(output)), run.Resources(memory_mb, scheduler)
    classify.classify(
        classify.ClassifyJob(
            _source(image, nodata),
            os.fspath(model),
            paths,
            resources=resources,
            match=match,
            favour=parse_favour(favour),
        ),
        progress,
    )


def _source(path: PathLike, nodata: Sequence[float] = ()) -> Any:
    from ..core.files.rasters.source import RasterSource

    return RasterSource(os.fspath(path), nodata=nodata_values(nodata))
