"""The report of Train and Classify."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from ..arrays import Codes
from ..assessment.doubtful import Doubt
from ..assessment.validation import Validation
from ..classifiers.kinds import ClassifierSettings, train_classifier
from ..learning.settings import TrainingSettings
from ..learning.training import Training
from ..rasters.source import RasterSource
from ..reports import tables
from ..reports.accuracy_report import AccuracyReport
from ..reports.page import Table
from ..reports.preview import Picture
from .run import Run


def training_report(
    run: Run,
    sources: Sequence[RasterSource],
    chosen: TrainingSettings,
    training: Training,
    validation: Validation,
    preview: Codes,
    areas: Sequence[Table] = (),
    image: Picture | None = None,
    doubts: Sequence[Doubt] = (),
) -> AccuracyReport:
    model, samples, options = training.model, training.samples, chosen.classifier
    importance = model.classifier.importance
    note = "Each group's share of the forest's decrease in impurity."
    if importance is None:
        forest = ClassifierSettings(trees=50, seed=options.seed)
        importance = train_classifier(
            training.learner.table,
            samples.codes,
            len(model.legend.classes),
            forest,
            run.runner.threads,
            run.progress.still,
        ).importance
        note = "An SVM has no such measure: these are from a random forest on the same samples."
    recipe = model.source_recipe or model.recipe
    more = [
        tables.samples_table(samples),
        tables.dropped_table({"Training": samples.notes, "Validation": validation.notes}),
        *tables.importance_tables(recipe.describe(), np.asarray(importance), note),
    ]
    search = model.classifier.svm_parameters
    settings = {
        "Image": " + ".join(source.shown for source in sources),
        "Features": f"{recipe.band_count}: "
        + "; ".join(stack.summary() for stack in recipe.stacks),
        "Classifier": f"{model.classifier.kind}, "
        + ("C {:g}, gamma {:g}".format(*search) if search else f"{options.trees} trees"),
        "Smoothing": "along the image's edges" if model.smoothing else "none",
        "Classes balanced": "yes" if options.balance else "no",
        "Most samples a class": str(chosen.cap_for(len(model.legend.classes)) or "all"),
        "Seed": str(options.seed),
    }
    title = f"Classification of {PurePath(sources[0].shown).name}"
    return AccuracyReport(
        title,
        run.warnings,
        settings,
        model.legend,
        preview,
        validation,
        areas,
        more,
        image,
        None,
        doubts,
    )
