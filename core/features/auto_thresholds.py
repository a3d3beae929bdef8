"""Thresholds read off the trees themselves, with no labels.

Removing a node changes the image by its area times its contrast: its volume. Summed in the order
of an attribute, volumes give the pattern spectrum, and thresholds cut that into fixed shares.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..image import Pixels
from ..trees.builders.kinds import build_tree
from ..trees.measures import Measures, contrast, measure_nodes
from ..trees.tree import Tree
from .profile import Profile

Spectrum = tuple[Array, Array]

LARGEST_SHARE = 0.05
"""The share of the window above which a region is background, and is left out."""


def spectra(profile: Profile, pixels: Pixels, origin: int) -> dict[str, list[Spectrum]]:
    """Compute the pattern spectra of a window: for each automatic attribute, one for each tree."""
    names = [item.attribute for item in profile.filters if item.unit == "auto"]
    found: dict[str, list[Spectrum]] = {name: [] for name in names}
    for kind in profile.trees:
        tree = build_tree(kind, pixels, profile.connectivity)
        measures = measure_nodes(tree, ["area", *names], origin)
        for name in names:
            found[name].append(spectrum(tree, measures, name, int(pixels.valid.sum()), origin))
    return found


def spectrum(tree: Tree, measures: Measures, name: str, pixels: int, origin: int = 0) -> Spectrum:
    """Return a tree's pattern spectrum: the attribute and volume of each node that counts.

    `pixels` is the number of valid pixels in the tree.
    """
    area = measures["area"]
    volume = area * contrast(tree, origin)
    used = (volume > 0) & (area > 1) & (area <= max(LARGEST_SHARE * pixels, 16))
    return measures[name][used], volume[used]


def thresholds_from(
    attribute: str, parts: list[Spectrum], shares: tuple[float, ...]
) -> tuple[float, ...]:
    """Choose rising thresholds, of three digits, that remove these shares of the volume."""
    values, volumes = (np.concatenate(arrays) for arrays in zip(*parts))
    order = np.argsort(values, kind="stable")
    removed = np.cumsum(volumes[order])
    thresholds: list[float] = []
    for share in shares:
        value = values[order[np.searchsorted(removed, share * removed[-1])]] if len(order) else 0
        value = float(f"{value:.3g}")
        # A flat or tiny image has too few distinct values: start low, and go on by doubling.
        if thresholds and value <= thresholds[-1]:
            value = 2 * thresholds[-1]
        elif value <= 0:
            value = 2.0 if attribute == "area" else 1.0
        thresholds.append(value)
    return tuple(thresholds)
