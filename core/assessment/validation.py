"""Scores a map against independent samples."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..errors import ProfileError
from ..image import Window
from ..progress import Progress
from ..samples.drawn import CONFLICTS, ON_NODATA
from ..samples.labels import CONFLICT, Labels, labelled_blocks
from ..samples.legend import Legend
from .accuracy import Confusion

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
