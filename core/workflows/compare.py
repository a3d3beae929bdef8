"""Compare Methods: the papers' experiment on the user's scene."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Indices
from ..assessment.experiment import (
    Pool,
    Scores,
    Split,
    draw_splits,
    feature_table,
    fixed_split,
    score,
    score_default,
)
from ..assessment.matching import match_classes
from ..assessment.methods import MethodSettings, Sampling
from ..assessment.ranking import gaps
from ..classifiers.kinds import AUTOMATIC as AUTOMATIC_KIND
from ..coverage import coverage_of
from ..engine.fitting.stacks import check_fits
from ..engine.scene import survey
from ..errors import Message, ProfileError
from ..features.profile import describe_filter
from ..files.rasters.display_bands import display_bands
from ..files.rasters.source import RasterSource
from ..image import Points, Window
from ..learning.settings import TrainingSettings
from ..progress import Progress
from ..reports.comparison_report import ComparisonReport
from ..reports.preview import PREVIEW_SIDE, Thinning, Thumbnail, preview_step
from ..samples.drawn import check_two_classes, collect_samples
from ..samples.folds import patches
from ..samples.legend import Legend
from .steps.images import OpenImage, open_image
from .steps.references import open_reference
from .steps.run import AUTOMATIC, LabelSource, Resources, Run, running

POOL_PIXELS = 100_000
"""The most labelled pixels of a comparison. More are thinned at random."""

MAP_PIXELS = 40_000, 250_000
BYTES_A_MAP_PIXEL = 16_000
"""The budget for each pixel of a method's map, whose features are all held at once."""


class Experiment(NamedTuple):
    """The samples and splits of a comparison. `units` has each pooled pixel's polygon or patch."""

    legend: Legend
    pool: Pool
    splits: list[Split]
    units: Indices


@dataclass(frozen=True)
class CompareJob:
    source: RasterSource
    training: LabelSource
    methods: tuple[str, ...]
    shared: MethodSettings
    sampling: Sampling
    bands: tuple[int, ...] = ()
    extras: tuple[RasterSource, ...] = ()
    validation: LabelSource | None = None
    settings: TrainingSettings = field(default_factory=TrainingSettings)
    report: str = ""
    table: str = ""
    resources: Resources = AUTOMATIC


def compare(job: CompareJob, progress: Progress) -> dict[str, Scores]:
    with running(job.resources, progress) as run:
        progress, runner = run.progress, run.runner
        image = open_image(run, job.source, job.bands, job.extras)
        files, extent = (run.file_output(job.report), run.file_output(job.table)), image.grid.extent
        requests = {name: job.shared.requests(name, image.bands) for name in job.methods}
        for planned in requests.values():
            for request in planned:
                check_fits(runner, extent, request, coverage=coverage_of(image.pixels))
        legend, pool, splits, units = open_splits(run, job, image)
        step = _map_step(extent, runner.budget) if job.report else max(extent.shape)
        rows, columns = np.mgrid[: extent.bottom : step, : extent.right : step]
        preview, results = Points(rows.ravel(), columns.ravel()), {}
        stages = progress.stages({f"Trying {name}": 1 for name in requests})
        for (name, planned), stage in zip(requests.items(), stages):
            settings = settings_for(name, job.settings)
            if name == "Recommended":
                results[name] = score_default(
                    runner, image.pixels, image.bands, pool, preview, splits, settings, stage
                )
            else:
                computing, scoring = stage.split(2, 3)
                table = feature_table(runner, image.pixels, planned, pool, preview, computing)
                results[name] = score(table, pool, splits, settings, runner.threads, scoring)
            progress.info(
                f"{name}: {results[name].dimension} features, OA "
                f"{results[name].percent('overall')[0]:.2f}%."
            )
        right = {
            name: [mapped == pool.codes[split.test] for mapped, split in zip(scores.mapped, splits)]
            for name, scores in results.items()
        }
        best, behind = gaps(right, [units[split.test] for split in splits])
        shown = display_bands(image.files, image.bands)
        report = ComparisonReport(
            title=f"Comparison of methods on {image.files[0].name}",
            warnings=run.warnings,
            settings=_described(job),
            legend=legend,
            names=pool.names,
            results=results,
            best=best,
            gaps=behind,
            image=Thumbnail.of(image.pixels, shown, Thinning.every(step, extent), progress.still),
        )
        progress.info(" ".join(report.verdict()))
        report.write(*files)
    return results


def open_splits(run: Run, job: CompareJob, image: OpenImage) -> Experiment:
    quiet, seed = run.progress.still, job.settings.classifier.seed
    valid_in = survey(run.runner, image.pixels, image.bands, quiet).valid_in
    labels = run.labels(job.training, image.grid)
    samples = collect_samples(labels, valid_in, seed, quiet, total_cap=POOL_PIXELS)
    check_two_classes(samples.legend, labels.name)
    if job.sampling.kind != "fixed":
        if job.sampling.kind != "polygons":
            quiet.warn(
                Message(
                    "Training and test pixels are neighbours, as in the papers, which flatters "
                    "every method and the smoothest most.",
                    "Hold whole polygons out for an honest figure.",
                )
            )
        splits = draw_splits(samples, job.sampling, seed)
        untested = np.setdiff1d(samples.codes, samples.codes[splits[0].test])
        if len(untested):
            names = ", ".join(samples.legend.names[code] for code in untested)
            quiet.warn(f"These classes have too few polygons or pixels to be tested: {names}.")
        pool = Pool(samples.points, samples.codes, samples.legend.names, samples)
        return Experiment(samples.legend, pool, splits, patches(samples))
    if job.validation is None:
        raise ProfileError(
            "A fixed split needs VALIDATION or VALIDATION_RASTER.",
            "Give one, or choose another SAMPLING.",
        )
    reference = open_reference(run, job.validation, image.grid, samples.legend)
    test = collect_samples(reference, valid_in, seed, quiet, total_cap=POOL_PIXELS)
    pool, split = fixed_split(
        samples, test, match_classes(samples.legend, test.legend, reference.name, quiet)
    )
    places = pool.points.places()
    if shared := len(places) - len(np.unique(places)):
        quiet.warn(
            f"Validation overlaps training on {shared:,} pixels, which flatters every method."
        )
    units = np.r_[np.full(len(samples.codes), -1), patches(test)]
    return Experiment(samples.legend, pool, [split] * job.sampling.runs, units)


def _map_step(extent: Window, budget: int) -> int:
    pixels = np.clip(budget // BYTES_A_MAP_PIXEL, *MAP_PIXELS)
    return max(preview_step(extent, PREVIEW_SIDE), int(np.ceil(np.sqrt(extent.size / pixels))))


def settings_for(method: str, settings: TrainingSettings) -> TrainingSettings:
    """Adapt the settings to a method: as in the papers, an SVM intersects histograms."""
    if method in ("HAP", "HSDAP") and settings.classifier.kind == "svm rbf":
        return replace(settings, classifier=replace(settings.classifier, kind="svm intersection"))
    return settings


def _described(job: CompareJob) -> dict[str, str]:
    shared, classifier = job.shared, job.settings.classifier
    trees = f"{classifier.trees} trees"
    kinds = {
        "svm rbf": "svm rbf (intersection kernel for HAP and HSDAP)",
        "svm intersection": "svm intersection",
        AUTOMATIC_KIND: f"a random forest of {trees}, but weighted forests for Recommended",
    }
    smoothed = "Recommended" in job.methods and job.settings.smooths
    return {
        "Image": " + ".join(source.shown for source in (job.source, *job.extras)),
        "Sampling": f"{job.sampling.describe()}; {job.sampling.runs} run(s)",
        "Classifier": kinds.get(classifier.kind, f"{classifier.kind}, {trees}"),
        "Smoothing": "along the image's edges, for Recommended only" if smoothed else "none",
        "Thresholds": "; ".join(map(describe_filter, shared.profile.filters)),
        "Components, levels": f"{shared.components}, {shared.levels}",
        "Window, bins, texture window": f"{shared.window}, {shared.bins}, {shared.texture.window}",
        "Seed": str(classifier.seed),
    }
