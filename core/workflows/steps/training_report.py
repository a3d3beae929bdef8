"""The report of Train and Classify."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...assessment.accuracy import Confusion
from ...assessment.doubtful import DoubtfulSample
from ...assessment.validation import Validation
from ...classifiers.kinds import ClassifierSettings, train_classifier
from ...coverage import CoveredImage, coverage_of
from ...features.recipe import Recipe
from ...files.rasters.display_bands import display_bands
from ...learning.settings import TrainingSettings
from ...learning.training import Training
from ...progress import Progress
from ...reports import tables
from ...reports.accuracy_report import AccuracyReport
from ...reports.area_tables import mapped_areas_table
from ...reports.page import Table
from ...reports.preview import PREVIEW_SIDE, Thinning, Thumbnail
from ...samples.labels import Labels
from ...samples.weighing import describe_weighing
from .images import OpenImage
from .map_survey import survey_map


def training_report(
    image: OpenImage,
    class_map: Labels,
    chosen: TrainingSettings,
    training: Training,
    validation: Validation,
    without_network: Confusion | None,
    doubts: Sequence[DoubtfulSample],
    warnings: Sequence[str],
    progress: Progress,
) -> AccuracyReport:
    surveying, picturing = progress.split(1, 1)
    survey = survey_map(class_map, image.grid, PREVIEW_SIDE, surveying)
    bands, mapped = display_bands(image.files, image.bands), coverage_of(class_map)
    thinning = Thinning.to_fit(PREVIEW_SIDE, class_map.extent, mapped)
    shown = CoveredImage(image.pixels, coverage_of(image.pixels) & mapped)
    legend, samples = training.model.legend, training.samples
    return AccuracyReport(
        title=f"Classification of {image.files[0].name}",
        warnings=warnings,
        settings=_described(image, chosen, training),
        legend=legend,
        preview=survey.preview,
        validation=validation,
        areas=[mapped_areas_table(legend, survey.areas, survey.unit)],
        more=[
            *tables.parts_tables(validation, without_network),
            tables.samples_table(samples),
            tables.dropped_table({"Training": samples.notes, "Validation": validation.notes}),
            *_importance_tables(training, progress.still),
        ],
        image=Thumbnail.of(shown, bands, thinning, picturing),
        doubts=doubts,
    )


def _importance_tables(training: Training, progress: Progress) -> Iterator[Table]:
    importance, learner = training.model.classifier.importance, training.learner
    note = "Each group's share of the forest's decrease in impurity."
    if learner.views:
        note = (
            "Each member's weight in the committee. A forest's is divided by its decrease in "
            "impurity, and a regression's evenly among its features."
        )
    if learner.perceptron_weight:
        note += " The perceptron sees all features, and is not counted."
    if importance is None:
        forest, samples = ClassifierSettings(trees=50, seed=learner.settings.seed), learner.samples
        importance = train_classifier(
            learner.table, samples.codes, len(samples.counts), forest, learner.threads, progress
        ).importance
        note = "An SVM has no such measure: these are from a random forest on the same samples."
    return tables.importance_tables(_recipe(training).describe(), np.asarray(importance), note)


def _described(image: OpenImage, chosen: TrainingSettings, training: Training) -> dict[str, str]:
    recipe, model = _recipe(training), training.model
    favoured = zip(model.legend.names, model.favour)
    if weighing := training.samples.weighing:
        picking = {"Labels taken as": describe_weighing(weighing)}
    else:
        picking = {"Most samples a class": str(chosen.cap_for(len(model.legend.classes)) or "all")}
    return {
        "Image": " + ".join(file.source.shown for file in image.files),
        "Features": f"{recipe.band_count}: "
        + "; ".join(stack.summary() for stack in recipe.stacks),
        "Classifier": _classifier(training),
        "Smoothing": "along the image's edges" if model.smoothing else "none",
        "Detail": model.detail,
        "Favoured": "; ".join(f"{name} {factor:g}" for name, factor in favoured if factor != 1)
        or "no class",
        "Classes balanced": "yes" if chosen.classifier.balance else "no",
        **picking,
        "Seed": str(chosen.classifier.seed),
    }


def _classifier(training: Training) -> str:
    classifier, learner = training.model.classifier, training.learner
    if classifier.svm_parameters:
        return "{}, C {:g}, gamma {:g}".format(classifier.kind, *classifier.svm_parameters)
    if not learner.views:
        return f"{classifier.kind}, {learner.settings.trees} trees"
    share = (1 - learner.perceptron_weight) / sum(view.weight for view in learner.views)
    members = [f"{view.method} on {view.name} {view.weight * share:.0%}" for view in learner.views]
    if learner.perceptron_weight:
        members.append(f"a perceptron on all of them {learner.perceptron_weight:.0%}")
    return f"a weighted mean of {', '.join(members)}"


def _recipe(training: Training) -> Recipe:
    return training.model.source_recipe or training.model.recipe
