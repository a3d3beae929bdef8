"""Compare Methods: the papers' experiment on the user's scene."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ... import __version__
from ..assessment.experiment import (
    Pool,
    Scores,
    Split,
    draw_splits,
    feature_table,
    fixed_split,
    score,
)
from ..assessment.methods import MethodSettings, Sampling
from ..assessment.validation import match_classes
from ..engine.fitting import check_fits
from ..engine.scene import survey
from ..errors import ProfileError
from ..features.profile import describe_filter
from ..image import Points
from ..learning.training import TrainingSettings
from ..progress import Progress
from ..rasters.source import RasterImage, RasterSource
from ..reports.comparison_report import THUMBNAIL_SIDE, ComparisonReport
from ..reports.preview import preview_step
from ..samples.drawn import check_two_classes, collect_samples
from ..samples.legend import Legend
from .run import AUTOMATIC, LabelSource, Resources, Run, running

POOL_PIXELS = 100_000
"""More labelled pixels than this are thinned at random."""


@dataclass(frozen=True)
class CompareJob:
    source: RasterSource
    training: LabelSource
    methods: tuple[str, ...]
    shared: MethodSettings
    sampling: Sampling
    bands: tuple[int, ...] = ()
    validation: LabelSource | None = None
    settings: TrainingSettings = field(default_factory=TrainingSettings)
    report: str = ""
    table: str = ""
    resources: Resources = AUTOMATIC


def compare(job: CompareJob, progress: Progress) -> dict[str, Scores]:
    with running(job.resources, progress) as run:
        progress, runner = run.progress, run.runner
        image = run.raster(job.source, job.bands)
        files = run.file_output(job.report), run.file_output(job.table)
        requests = {
            name: job.shared.requests(name, image.indices(job.bands)) for name in job.methods
        }
        for planned in requests.values():
            for request in planned:
                check_fits(runner, image.extent, request)
        legend, pool, splits = open_splits(run, job, image)
        step = preview_step(image.extent, THUMBNAIL_SIDE)
        rows, columns = np.mgrid[: image.extent.bottom : step, : image.extent.right : step]
        results = {}
        stages = progress.stages({f"Trying {name}": 1 for name in requests})
        for (name, own), stage in zip(requests.items(), stages):
            computing, scoring = stage.split(2, 3)
            table = feature_table(
                runner, image, own, pool, Points(rows.ravel(), columns.ravel()), computing
            )
            settings = settings_for(name, job.settings)
            results[name] = score(table, pool, splits, settings, runner.threads, scoring)
            progress.info(
                f"{name}: {results[name].dimension} features, OA "
                f"{results[name].percent('overall')[0]:.2f}%."
            )
        ComparisonReport(
            legend, pool.names, results, rows.shape, run.warnings, _described(job)
        ).write(*files)
    return results


def open_splits(run: Run, job: CompareJob, image: RasterImage) -> tuple[Legend, Pool, list[Split]]:
    quiet, seed = run.progress.still, job.settings.classifier.seed
    valid_in = survey(run.runner, image, image.indices(job.bands), quiet).valid_in
    labels = run.labels(job.training, image.grid)
    samples = collect_samples(labels, valid_in, seed, quiet, total_cap=POOL_PIXELS)
    check_two_classes(samples.legend, labels.name)
    if job.sampling.kind != "fixed":
        if job.sampling.kind != "polygons":
            quiet.warn(
                "Training and test pixels are neighbours, as in the papers, which flatters every "
                "method and the smoothest most. Hold whole polygons out for an honest figure."
            )
        splits = draw_splits(samples, job.sampling, seed)
        untested = np.setdiff1d(samples.codes, samples.codes[splits[0].test])
        if len(untested):
            names = ", ".join(samples.legend.names[code] for code in untested)
            quiet.warn(f"These classes have too few polygons or pixels to be tested: {names}.")
        return samples.legend, Pool(samples.points, samples.codes, samples.legend.names), splits
    if job.validation is None:
        raise ProfileError(
            "A fixed split needs VALIDATION or VALIDATION_RASTER. Give one, or choose another "
            "SAMPLING."
        )
    reference = run.labels(job.validation, image.grid)
    test = collect_samples(reference, valid_in, seed, quiet, total_cap=POOL_PIXELS)
    pool, split = fixed_split(
        samples, test, match_classes(samples.legend, test.legend, reference.name, quiet)
    )
    places = (pool.points.rows << 32) + pool.points.columns
    if shared := len(places) - len(np.unique(places)):
        quiet.warn(
            f"Validation overlaps training on {shared:,} pixels, which flatters every method."
        )
    return samples.legend, pool, [split] * job.sampling.runs


def settings_for(method: str, settings: TrainingSettings) -> TrainingSettings:
    """As in the papers, an SVM compares histograms by their intersection."""
    if method in ("HAP", "HSDAP") and settings.classifier.kind == "svm rbf":
        return replace(settings, classifier=replace(settings.classifier, kind="svm intersection"))
    return settings


def _described(job: CompareJob) -> dict[str, str]:
    shared, classifier = job.shared, job.settings.classifier
    details = {"svm rbf": " (intersection kernel for HAP and HSDAP)", "svm intersection": ""}
    return {
        "Image": job.source.path,
        "Sampling": f"{job.sampling.describe()}; {job.sampling.runs} run(s)",
        "Classifier": classifier.kind + details.get(classifier.kind, f", {classifier.trees} trees"),
        "Thresholds": "; ".join(map(describe_filter, shared.profile.filters)),
        "Components, levels": f"{shared.components}, {shared.levels}",
        "Window, bins, texture window": f"{shared.window}, {shared.bins}, {shared.texture.window}",
        "Seed": str(classifier.seed),
        "Attribute Profiles": __version__,
    }
