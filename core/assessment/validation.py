"""Scores a classifier by spatial cross-validation, or a map against independent samples."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..classifiers.kinds import Classifier, ClassifierSettings, train_classifier
from ..engine.scene import blocks_of
from ..errors import ProfileError
from ..features.channels import as_float32, valid_columns
from ..image import Window
from ..learning.training import Training
from ..progress import Progress
from ..samples.drawn import CONFLICTS, ON_NODATA
from ..samples.folds import NEVER_USED, Folds, spatial_folds
from ..samples.labels import CONFLICT, Labels, labelled_blocks
from ..samples.legend import Legend
from .accuracy import Confusion

FOLD_TREES = 100

Predictor = Callable[[Window, Array], Array]
"""The classes of the flagged pixels of a window."""


@dataclass(frozen=True)
class Validation:
    """`baseline` scores the bands alone on the same pixels, and `apart` those not trained on."""

    method: str
    confusion: Confusion
    baseline: Confusion | None = None
    apart: Confusion | None = None
    notes: Counter[str] = field(default_factory=Counter)

    def describe(self) -> str:
        scores = self.confusion
        if not scores.total:
            return f"{self.method}: there are too few samples to score the map."
        return (
            f"{self.method}: OA {scores.overall:.2%}, AA {scores.average:.2%}, "
            f"kappa {scores.kappa:.4f}, on {scores.total:,} pixels."
        )


@dataclass(frozen=True)
class Validator:
    """Scores a training and, `with_baseline`, the same classifier on the bands alone."""

    training: Training
    settings: ClassifierSettings
    threads: int
    with_baseline: bool

    def by_folds(self, progress: Progress) -> Validation:
        training = self.training
        folds = spatial_folds(training.samples, self.settings.seed)
        if folds.untested:
            progress.warn(
                "These classes have too few separate polygons to be validated, and the accuracy "
                f"leaves them out: {', '.join(folds.untested)}. Add polygons of them elsewhere."
            )
        method = f"No validation samples were given. {folds.method}"
        scores = self._cross_validate(
            training.table, training.model.classifier, folds, progress.part(0, 0.8)
        )
        if not self.with_baseline:
            return Validation(method, scores)
        classifier = self._baseline(progress.part(0.8, 0.85))
        bands = training.table[:, : training.band_count]
        return Validation(
            method, scores, self._cross_validate(bands, classifier, folds, progress.part(0.85, 1))
        )

    def against(
        self, class_map: Labels, reference: Labels, trained: Labels, progress: Progress
    ) -> Validation:
        if not self.with_baseline:
            return validate_map(class_map, reference, progress, trained)
        classifier = self._baseline(progress.part(0, 0.3))
        scene, bands = self.training.scene, self.training.model.recipe.stacks[0].bands

        def predict(window: Window, flagged: Array) -> Array:
            codes = np.zeros(window.shape, np.int32)
            for block in blocks_of(window, len(bands)):
                place = block.inside(window).slices
                if flagged[place].any():
                    columns = valid_columns(scene.read_bands(block, bands)[0], flagged[place])
                    codes[place][flagged[place]] = progress.call(
                        classifier.predict, as_float32(columns)
                    )
            return codes[flagged]

        return validate_map(class_map, reference, progress.part(0.3, 1), trained, predict)

    def _baseline(self, progress: Progress) -> Classifier:
        samples, bands = self.training.samples, self.training.table[:, : self.training.band_count]
        return train_classifier(
            bands, samples.codes, len(samples.counts), self.settings, self.threads, progress
        )

    def _cross_validate(
        self, table: Array, like: Classifier, folds: Folds, progress: Progress
    ) -> Confusion:
        trees = min(self.settings.trees, FOLD_TREES)
        settings = replace(self.settings, trees=trees, svm_parameters=like.svm_parameters)
        codes, names = self.training.samples.codes, self.training.samples.legend.names
        mapped, tested = np.zeros_like(codes), folds.fold >= 0
        numbers = np.unique(folds.fold[tested])
        for index, number in enumerate(numbers):
            held, used = folds.fold == number, ~np.isin(folds.fold, (number, NEVER_USED))
            share = progress.step(index, len(numbers))
            classifier = train_classifier(
                table[used], codes[used], len(names), settings, self.threads, share
            )
            mapped[held] = progress.call(classifier.predict, np.ascontiguousarray(table[held].T))
        return Confusion.of(names, codes[tested], mapped[tested])


def match_classes(
    legend: Legend, reference: Legend, source: str, progress: Progress
) -> tuple[list[str], Array]:
    """The names of both legends' classes, and where each reference class stands among them."""
    matches = legend.match(reference)
    if all(match is None for match in matches):
        raise ProfileError(
            f"No class of {source} ({_some(reference.names)}) is among the map's "
            f"({_some(legend.names)}). Classes match by value, or by name if either side is text: "
            "use the same kind of class field for both."
        )
    unknown = [name for name, match in zip(reference.names, matches) if match is None]
    if unknown:
        progress.warn(
            f"These classes of {source} are not in the map, so their pixels count as errors: "
            f"{', '.join(unknown)}."
        )
    added = iter(range(len(legend.classes), len(legend.classes) + len(unknown)))
    return legend.names + unknown, np.array([next(added) if at is None else at for at in matches])


def validate_map(
    class_map: Labels,
    reference: Labels,
    progress: Progress,
    training: Labels | None = None,
    baseline: Predictor | None = None,
) -> Validation:
    """Every reference pixel counts, a window at a time."""
    names, places = match_classes(class_map.legend, reference.legend, reference.name, progress)
    nothing = np.zeros(0, int)
    full = apart = alone = Confusion.of(names, nothing, nothing)
    notes = Counter(reference.notes)
    for window, block in labelled_blocks(reference, progress):
        notes[CONFLICTS] += int(np.count_nonzero(block.codes == CONFLICT))
        mapped = class_map.read(window)
        usable = (block.codes >= 0) & (mapped.codes >= 0 if mapped else False)
        notes[ON_NODATA] += int(np.count_nonzero(block.codes >= 0) - np.count_nonzero(usable))
        if mapped is None or not usable.any():
            continue
        truth, found = places[block.codes[usable]], mapped.codes[usable]
        full += Confusion.of(names, truth, found)
        trained = training.read(window) if training else None
        fresh = trained.codes[usable] < 0 if trained else slice(None)
        apart += Confusion.of(names, truth[fresh], found[fresh])
        if baseline:
            alone += Confusion.of(names, truth, baseline(window, usable))
    for note, count in (+notes).items():
        progress.warn(f"{reference.name}: {count:,} {note}.")
    if not full.total:
        raise ProfileError(
            f"No sample of {reference.name} lies on a mapped pixel. Check the layer and its CRS."
        )
    if shared := full.total - apart.total:
        without = (
            f" Without them the overall accuracy is {apart.overall:.2%}." if apart.total else ""
        )
        progress.warn(
            f"Validation overlaps training: {shared:,} of {full.total:,} validation pixels are "
            f"training pixels too, which flatters the map.{without}"
        )
    method = f"Validation samples ({reference.name})"
    return Validation(method, full, alone if baseline else None, apart if shared else None, +notes)


def _some(names: list[str]) -> str:
    return ", ".join(names[:6]) + (", ..." if names[6:] else "")
