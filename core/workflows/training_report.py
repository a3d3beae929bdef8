"""The report of Train and Classify."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ... import __version__
from ..arrays import Array
from ..assessment.validation import Validation
from ..classifiers.kinds import ClassifierSettings, train_classifier
from ..learning.training import Training, TrainingSettings
from ..rasters.source import RasterSource
from ..reports import accuracy_report
from .run import Run


def training_report(
    run: Run,
    sources: Sequence[RasterSource],
    chosen: TrainingSettings,
    training: Training,
    validation: Validation,
    preview: Array,
) -> accuracy_report.AccuracyReport:
    model, samples, options = training.model, training.samples, chosen.classifier
    importance = model.classifier.importance
    note = "Each group's share of the forest's decrease in impurity."
    if importance is None:
        forest = ClassifierSettings(trees=50, seed=options.seed)
        importance = train_classifier(
            training.table,
            samples.codes,
            len(model.legend.classes),
            forest,
            run.runner.threads,
            run.progress.part(1, 1),
        ).importance
        note = "An SVM has no such measure: these are from a random forest on the same samples."
    recipe = model.source_recipe or model.recipe
    tables = [
        accuracy_report.samples_table(samples),
        accuracy_report.dropped_table({"Training": samples.notes, "Validation": validation.notes}),
        *accuracy_report.importance_tables(recipe.describe(), np.asarray(importance), note),
    ]
    search = model.classifier.svm_parameters
    settings = {
        "Image": " + ".join(source.path for source in sources),
        "Features": f"{recipe.band_count}: "
        + "; ".join(stack.summary() for stack in recipe.stacks),
        "Classifier": f"{options.kind}, "
        + ("C {:g}, gamma {:g}".format(*search) if search else f"{options.trees} trees"),
        "Classes balanced": "yes" if options.balance else "no",
        "Most samples a class": str(chosen.cap_for(len(model.legend.classes)) or "all"),
        "Seed": str(options.seed),
        "Attribute Profiles": __version__,
    }
    title = f"Classification of {Path(sources[0].path).name}"
    return accuracy_report.AccuracyReport(
        title, model.legend, preview, validation, run.warnings, tables, settings
    )
