"""What changed between two class maps: the area of each pair of classes, and a class for it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Codes
from ..errors import Message
from ..limits import MAX_CLASSES
from ..progress import Progress
from ..samples.labels import Labels
from ..samples.legend import UNLABELLED, Legend, MapClass, free_colour
from .matching import match_maps

REST = "other changes"
PALE = 0.7
"""How much white is mixed into the colour of ground that stayed as it was."""


@dataclass(frozen=True)
class SharedClasses:
    """The classes of both maps, once for each name, and where each map's stand among them."""

    classes: list[MapClass]
    of_earlier: Codes
    of_later: Codes

    @staticmethod
    def of(earlier: Labels, later: Labels, progress: Progress) -> SharedClasses:
        by_name = {item.name: item for item in earlier.legend.classes}
        matches, later_names = match_maps(earlier, later, progress), []
        for item, match in zip(later.legend.classes, matches):
            later_names.append(item.name if match is None else earlier.legend.names[match])
            colour = free_colour(item.colour, by_name.values())
            by_name.setdefault(later_names[-1], MapClass(item.value, item.name, colour))
        names = list(by_name)
        gone = [name for name in earlier.legend.names if name not in later_names]
        if gone and (new := [name for name in names if name not in earlier.legend.names]):
            progress.warn(
                Message(
                    f"Only {earlier.name} has {', '.join(gone)}, and only {later.name} has "
                    f"{', '.join(new)}, so all of their ground counts as changed.",
                    "If some are the same class, name them alike in both layers' legends.",
                )
            )
        places = (
            np.array(list(map(names.index, listed)))
            for listed in (earlier.legend.names, later_names)
        )
        return SharedClasses(list(by_name.values()), *places)

    def pairs(self, earlier: Codes, later: Codes) -> Array:
        """Code each pixel as its earlier class times the number of classes, plus its later one.

        It is UNLABELLED where either map has no class.
        """
        pairs = self.of_earlier[earlier] * len(self.classes) + self.of_later[later]
        return np.where((earlier >= 0) & (later >= 0), pairs, UNLABELLED)

    def as_drawn(self, earlier: Legend, later: Legend) -> list[Legend]:
        """Return the two maps' legends, with one colour for a class in both."""
        return [
            Legend(
                tuple(
                    replace(item, colour=self.classes[place].colour)
                    for item, place in zip(legend.classes, places)
                )
            )
            for legend, places in ((earlier, self.of_earlier), (later, self.of_later))
        ]

    def change_legend(self, areas: Array, progress: Progress) -> tuple[Legend, Codes]:
        """Make the legend of the map of changes, and find each pair's code in it.

        A pair gets a class if it has some of `areas[earlier, later]`. One more code at the end
        lets UNLABELLED look itself up.
        """
        occurring = kept = np.flatnonzero(areas)
        if len(occurring) > MAX_CLASSES:
            kept = np.sort(np.argsort(-areas.ravel(), kind="stable")[: MAX_CLASSES - 1])
            progress.warn(
                f"{len(occurring):,} pairs of classes occur, and a map holds {MAX_CLASSES}. The "
                f"smallest are mapped together as {REST!r}. The table has them all."
            )
        entries = [self._entry(int(pair), areas) for pair in kept]
        if len(kept) < len(occurring):
            entries.append((REST, "#000000"))
        codes = np.full(areas.size + 1, UNLABELLED, np.int16)
        codes[occurring], codes[kept] = len(kept), np.arange(len(kept))
        classes = (MapClass(value, *entry) for value, entry in enumerate(entries, 1))
        return Legend(tuple(classes), textual=True), codes

    def _entry(self, pair: int, areas: Array) -> tuple[str, str]:
        """Return the name and the colour of a pair of classes.

        A change has its new class's colour, the darker the smaller it is among such changes.
        """
        earlier, later = divmod(pair, len(self.classes))
        before, after = self.classes[earlier], self.classes[later]
        rgb = np.array(after.rgb, float)
        if earlier == later:
            rgb += PALE * (255 - rgb)
        else:
            gains = np.delete(areas[:, later], later)
            larger = np.count_nonzero(gains > areas[earlier, later])
            rgb *= 1 - 0.6 * larger / np.count_nonzero(gains)
        return f"{before.name} to {after.name}", "#" + bytes(map(round, rgb)).hex()
