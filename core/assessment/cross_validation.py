"""Scores a training by holding its samples out in turn, and beside its simpler parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Codes, Columns, Indices, Mask
from ..classifiers.committee import Committee
from ..classifiers.committee_training import View
from ..classifiers.kinds import Classifier
from ..engine.scene import blocks_of
from ..errors import Message
from ..features.columns import as_float32, valid_columns
from ..image import Points, Window
from ..learning.learner import Learner
from ..learning.model import Model
from ..learning.prediction import favoured, prediction
from ..learning.training import Training
from ..progress import SILENT, Progress
from ..samples.drawn import collect_samples
from ..samples.folds import Folds
from ..samples.labels import Labels, codes_at, is_labelled, points_of
from ..samples.legend import Legend
from .accuracy import Confusion
from .clusters import Clusters
from .matching import match_classes
from .validation import Predictor, Validation

MOST_COMPARED_PIXELS = 300_000


class UntestedClasses(Message):
    """A warning that concerns only the cross-validated accuracy, and not the map."""


class HeldOut(NamedTuple):
    """The tested samples' positions among all, and the class that cross-validation gave each.

    `without_network` has the classes that the same committees give without that member.
    """

    rows: Indices
    mapped: Codes
    without_network: Codes | None = None


def hold_out(training: Training, progress: Progress, compared: bool = False) -> HeldOut:
    """Classify each fold by a classifier that never saw it, and smooth it as the final map is.

    With `compared` it is also mapped without the network, if there is one. Wall-to-wall labels are
    judged unsmoothed, or all of their ground would be mapped again for each fold.
    """
    folds, learner, model = training.folds, training.learner, training.model
    fitting, mapping = progress.split(3, 1)
    classifiers = learner.fit_folds(folds, model.classifier, fitting)
    rows = np.flatnonzero(folds.tested)
    is_plain = model.smoothing is None and not learner.views
    if is_plain or not len(rows) or training.samples.wall_to_wall.any():
        return HeldOut(rows, _from_table(learner, folds, classifiers, model.favour, mapping))
    models = [replace(model, classifier=classifier) for classifier in classifiers]
    if compared:
        models += filter(None, [_without_network(item) for item in models])
    # All in one pass, since a large image's tiles are built anew for each.
    passes = np.arange(len(models) // folds.number)
    which = np.add.outer(passes * folds.number, folds.fold[rows]).ravel()
    points = training.samples.points.chosen(np.tile(rows, len(passes)))
    mapped = training.features.evaluate(list(map(prediction, models)), points, which, mapping)
    return HeldOut(rows, *mapped.astype(np.int32).reshape(len(passes), -1))


def score_without_network(
    training: Training,
    class_map: Labels,
    reference: Labels | None,
    validation: Validation,
    held: HeldOut | None,
    progress: Progress,
) -> Confusion | None:
    """Score the model without its network, or return None if it has none or cannot do without.

    It is scored on the `reference`, or else on the samples that were `held` out.
    """
    model, samples = _without_network(training.model), training.samples
    if model and reference:
        drawing, mapping = progress.split(1, 5)
        quiet = replace(drawing, info=SILENT.info, warn=SILENT.warn)
        pixels, codes, legend = _scored_samples(class_map, reference, validation, quiet)
        names, places = match_classes(model.legend, legend, reference.name, quiet)
        first = np.zeros(len(codes), int)
        mapped = training.features.evaluate([prediction(model)], pixels, first, mapping)
        return Confusion.of(names, np.asarray(places)[codes], mapped.astype(np.int32))
    if held and held.without_network is not None:
        return Confusion.of(samples.legend.names, samples.codes[held.rows], held.without_network)
    return None


def _scored_samples(
    class_map: Labels, reference: Labels, validation: Validation, progress: Progress
) -> tuple[Points, Codes, Legend]:
    """Return the samples that `validation` counted: all points, or pixels drawn up to a cap."""
    if points := points_of(reference):
        codes = validation.designed.reference if validation.designed else points.codes
        counted = (codes >= 0) & (codes_at(class_map, points.pixels, progress) >= 0)
        return points.pixels.chosen(counted), points.codes[counted], reference.legend
    is_mapped = partial(is_labelled, class_map)
    drawn = collect_samples(reference, is_mapped, 0, progress, total_cap=MOST_COMPARED_PIXELS)
    return drawn.points, drawn.codes, drawn.legend


def _without_network(model: Model) -> Model | None:
    recipe, committee = model.recipe, model.classifier
    if not (recipe.stacks[-1].network and isinstance(committee, Committee)):
        return None
    if committee.perceptron:  # It has learned to rely on the network, and cannot do without.
        return None
    return replace(model, classifier=committee.before(recipe.spans[-1].start))


def cross_validation(
    training: Training, held: HeldOut, baseline: bool, progress: Progress
) -> Validation:
    """Score the held-out samples.

    With `baseline`, the bands alone are scored on the same folds, and as much favoured.
    """
    folds, samples = training.folds, training.samples
    if folds.untested:
        progress.warn(
            UntestedClasses(
                "These classes have too few separate polygons to be validated, and the accuracy "
                f"leaves them out: {', '.join(folds.untested)}.",
                "Add polygons of them elsewhere.",
            )
        )
    truth, names, alone = samples.codes[held.rows], samples.legend.names, None
    if baseline:
        learner, (fitting, folding) = _bands_alone(training), progress.split(1, 3)
        classifiers = learner.fit_folds(folds, learner.fit(fitting), folding)
        mapped = _from_table(learner, folds, classifiers, training.model.favour, progress)
        alone = Confusion.of(names, truth, mapped)
    return Validation(
        f"No validation samples were given. {folds.method}",
        Confusion.of(names, truth, held.mapped),
        alone,
        clusters=Clusters.of(folds.patch[held.rows], truth, held.mapped) if len(truth) else None,
        crossed=True,
    )


def bands_alone_predictor(training: Training, progress: Progress) -> Predictor:
    """Train on the bands alone, and return the function that classifies with them.

    It has the map's FAVOUR, whose effect would otherwise count as that of the profiles.
    """
    classifier, favour = _bands_alone(training).fit(progress), training.model.favour
    scene, bands = training.feature_set.scene, training.model.recipe.stacks[0].bands

    def predict(window: Window, flagged: Mask) -> Codes:
        codes = np.zeros(window.shape, np.int32)
        for block in blocks_of(window, len(bands)):
            place = block.inside(window).slices
            if flagged[place].any():
                columns = valid_columns(scene.read_bands(block, bands)[0], flagged[place])
                codes[place][flagged[place]] = progress.call(
                    _favoured_classes, classifier, favour, as_float32(columns)
                )
        return codes[flagged]

    return predict


def _bands_alone(training: Training) -> Learner:
    """Return the learner of the bands alone. A committee becomes one forest of extra trees."""
    learner, count = training.learner, training.model.recipe.stacks[0].band_count
    views = [View("the bands alone", np.arange(count), 1, trees=0.25)] if learner.views else []
    return replace(learner, table=learner.table[:, :count], views=views, perceptron_weight=0)


def _from_table(
    learner: Learner,
    folds: Folds,
    classifiers: list[Classifier],
    favour: Sequence[float],
    progress: Progress,
) -> Codes:
    mapped = np.zeros_like(learner.samples.codes)
    for number, classifier in enumerate(classifiers):
        held = folds.fold == number
        features = np.ascontiguousarray(learner.table[held].T)
        mapped[held] = progress.call(_favoured_classes, classifier, favour, features)
    return mapped[folds.tested]


def _favoured_classes(classifier: Classifier, favour: Sequence[float], features: Columns) -> Codes:
    if not favour:
        return classifier.predict(features)
    return favoured(classifier.probabilities(features), favour).argmax(axis=0)
