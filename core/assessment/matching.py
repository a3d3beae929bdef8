"""Which class of the samples is which class of the map."""

from __future__ import annotations

import numpy as np

from ..arrays import Codes
from ..errors import ProfileError
from ..progress import Progress
from ..samples.legend import Legend
from .accuracy import Confusion

SUSPICIOUS_GAIN = 0.25
FEWEST_TO_SUSPECT = 20


def match_classes(
    legend: Legend, reference: Legend, source: str, progress: Progress
) -> tuple[list[str], Codes]:
    """The names of both legends' classes, and where each reference class stands among them."""
    matches = legend.match(reference)
    if all(match is None for match in matches):
        raise ProfileError(
            f"No class of {source} ({_some(reference.names)}) is among the map's "
            f"({_some(legend.names)}). {_why_none_match(legend, reference)}"
        )
    unknown = [name for name, match in zip(reference.names, matches) if match is None]
    if unknown:
        progress.warn(
            f"These classes of {source} are not in the map, so their pixels count as errors: "
            f"{', '.join(unknown)}."
        )
    for name, match in zip(_given_names(reference), matches):
        if match is not None and name in legend.names and name != legend.names[match]:
            progress.warn(
                f"Classes are matched by number, and {name} in {source} has the number of the "
                f"map's {legend.names[match]}. To match them by name, use a text field."
            )
    added = iter(range(len(legend.classes), len(legend.classes) + len(unknown)))
    return legend.names + unknown, np.array([next(added) if at is None else at for at in matches])


def warn_of_other_numbering(confusion: Confusion, source: str, progress: Progress) -> None:
    """For classes that were matched by number: the map may fit far better under other numbers."""
    from scipy import optimize  # Slow to import, and only needed with validation samples.

    rows, columns = optimize.linear_sum_assignment(confusion.counts, maximize=True)
    agreed = confusion.counts[rows, columns]
    best = agreed.sum() / confusion.total
    if confusion.total >= FEWEST_TO_SUSPECT and best > max(
        confusion.overall + SUSPICIOUS_GAIN, 0.5
    ):
        swaps = [
            f"{confusion.names[row]} as the map's {confusion.names[column]}"
            for row, column, count in zip(rows, columns, agreed)
            if row != column and count
        ]
        progress.warn(
            f"{source} and the map seem to number their classes differently: reading "
            f"{_some(swaps)} would give {best:.0%} instead of {confusion.overall:.0%}. Check what "
            "the numbers mean in each."
        )


def _why_none_match(legend: Legend, reference: Legend) -> str:
    if legend.textual and not any(_given_names(reference)):
        return (
            "The map was made from text classes, and its numbers are only the sorted places of "
            "their names. Choose a field that holds the names as the class field."
        )
    if reference.textual and not any(_given_names(legend)):
        return (
            "The map has numbers only. If it had names, it has lost them, as it does in GDAL's "
            "sieve and other tools: use Tidy Map instead, or load the first map's .qml style on "
            "this layer. Or choose a class field that holds the map's numbers."
        )
    return (
        "Classes match by value, or by name if either side is text: use the same kind of class "
        "field for both."
    )


def _given_names(legend: Legend) -> list[str]:
    """Empty for a class that goes by its number."""
    return ["" if item.name == str(item.value) else item.name for item in legend.classes]


def _some(names: list[str]) -> str:
    return ", ".join(names[:6]) + (", ..." if names[6:] else "")
