"""Which class of the samples is which class of the map."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Codes
from ..errors import Message, ProfileError, first_few
from ..progress import Progress
from ..samples.labels import Labels
from ..samples.legend import WHOLE_NUMBER, Legend
from .accuracy import Confusion

SUSPICIOUS_GAIN = 0.25
FEWEST_TO_SUSPECT = 20
ALMOST_WHOLE = 0.8


def match_classes(
    legend: Legend, reference: Legend, source: str, progress: Progress
) -> tuple[list[str], Codes]:
    """Match the reference's classes to the map's, and warn of doubtful matches.

    Returns the map's names, then those that only the reference has; and where each reference class
    stands among them.
    """
    matches = legend.match(reference)
    if all(match is None for match in matches):
        raise ProfileError(
            f"No class of {source} ({_some(reference.names)}) is among the map's "
            f"({_some(legend.names)}).",
            _why_none_match(legend, reference),
        )
    unknown = [name for name, match in zip(reference.names, matches) if match is None]
    check_no_numbers_for_names(legend, unknown, source)
    if unknown:
        progress.warn(
            f"These classes of {source} are not in the map, so their pixels count as errors: "
            f"{', '.join(unknown)}."
        )
    for name, match in zip(_given_names(reference), matches):
        if match is not None and name in legend.names and name != legend.names[match]:
            progress.warn(
                Message(
                    f"Classes are matched by number, and {name} in {source} has the number of the "
                    f"map's {legend.names[match]}.",
                    "To match them by name, use a text field.",
                )
            )
    added = iter(range(len(legend.classes), len(legend.classes) + len(unknown)))
    return legend.names + unknown, np.array([next(added) if at is None else at for at in matches])


def check_no_numbers_for_names(legend: Legend, unknown: list[str], source: str) -> None:
    """Refuse numbers among the samples' `unknown` classes if the map's classes are text."""
    if legend.textual and (numbers := list(filter(WHOLE_NUMBER.fullmatch, unknown))):
        raise ProfileError(
            f"{source} has numbers for some classes ({_some(numbers)}), but the map was made from "
            "text classes, and its numbers are only the sorted places of their names.",
            f"Write the names: {_some(legend.names)}.",
        )


def match_maps(first: Labels, second: Labels, progress: Progress) -> list[int | None]:
    """Find, for each class of the second map, the same class of the first.

    Two maps may number their classes in any way, so they match by name if both have names.
    """
    named = [has_names(class_map.legend) for class_map in (first, second)]
    if any(named) and not all(named):
        unnamed = second if named[0] else first
        progress.warn(
            Message(
                f"{unnamed.name} has no class names, so the two maps' classes are matched by "
                "number.",
                "Check that the numbers mean the same in both.",
            )
        )
    legend, other = (replace(item.legend, textual=all(named)) for item in (first, second))
    matches = legend.match(other)
    if all(match is None for match in matches):
        raise ProfileError(
            f"No class of {second.name} ({_some(other.names)}) is among those of {first.name} "
            f"({_some(legend.names)}).",
            "Name the classes alike in both layers' legends.",
        )
    return matches


def match_other_map(
    first: Labels, other: Labels, reference: Legend, places: Codes, progress: Progress
) -> Codes:
    """Code a second map's classes as `match_classes` has coded the first's and the reference's.

    `places` are the reference's codes. A class that neither has gets a code that no sample has.
    """
    count = len(first.legend.classes)
    added = {
        at: place for at, place in zip(other.legend.match(reference), places) if place >= count
    }
    spare = count + len(places)
    matches = enumerate(match_maps(first, other, progress))
    codes = np.array([added.get(at, spare) if match is None else match for at, match in matches])
    if unknown := [name for name, code in zip(other.legend.names, codes) if code == spare]:
        progress.warn(
            f"These classes of {other.name} are neither in {first.name} nor among the samples, so "
            f"they count as errors: {_some(unknown)}."
        )
    return codes


def warn_of_other_numbering(confusion: Confusion, source: str, progress: Progress) -> None:
    """Warn if samples that were matched by number would fit the map far better under others."""
    if found := better_numbering(confusion):
        pairs, agreement = found
        swaps = [f"{name} as the map's {mapped}" for name, mapped in pairs]
        progress.warn(
            Message(
                f"{source} and the map seem to number their classes differently: reading "
                f"{_some(swaps)} would give {agreement:.0%} instead of {confusion.overall:.0%}.",
                "Check what the numbers mean in each.",
            )
        )


def better_numbering(confusion: Confusion) -> tuple[list[tuple[str, str]], float] | None:
    """Find a pairing of rows and columns that agrees far better than the diagonal, if any does.

    Returns the names that it pairs anew, and its overall agreement. It must gain much overall, or
    move two classes almost whole: small classes that are swapped gain little.
    """
    from scipy import optimize  # Slow to import, and seldom needed.

    counts, names = confusion.counts, confusion.names
    if confusion.total < FEWEST_TO_SUSPECT:
        return None
    rows, columns = optimize.linear_sum_assignment(counts, maximize=True)
    agreed = counts[rows, columns]
    best = float(agreed.sum() / confusion.total)
    moved = (rows != columns) & (agreed > 0)
    sizes = np.maximum(counts.sum(axis=1)[rows], counts.sum(axis=0)[columns])
    moved_whole = moved & (agreed >= FEWEST_TO_SUSPECT) & (agreed >= ALMOST_WHOLE * sizes)
    if best <= max(confusion.overall + SUSPICIOUS_GAIN, 0.5) and moved_whole.sum() < 2:
        return None
    return [(names[row], names[column]) for row, column in zip(rows[moved], columns[moved])], best


def has_names(legend: Legend) -> bool:
    """Tell whether any class goes by more than its value."""
    return any(_given_names(legend))


def _why_none_match(legend: Legend, reference: Legend) -> str:
    if legend.textual and not has_names(reference):
        return (
            "The map was made from text classes, and its numbers are only the sorted places of "
            "their names. Choose a field that holds the names as the class field."
        )
    if reference.textual and not has_names(legend):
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
    """Return each class's name, or an empty text for one that goes by its number."""
    return ["" if item.name == str(item.value) else item.name for item in legend.classes]


def _some(names: list[str]) -> str:
    return first_few(names, 6)
