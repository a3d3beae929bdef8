"""What an analyst's corrections do to the default map, and what plots that were not needed do."""

from __future__ import annotations

import argparse
from pathlib import Path

import markdown
import numpy as np
from analyst import Analyst
from scipy import ndimage

from attributeprofiles.core.engine.runner import Runner

SCENES = (
    *("baker_lake", "denmark_crops", "dubai_3", "dubai_4"),
    *("flood_spain_s2", "gewata", "potsdam", "vaihingen"),
)
FIRST_PLOTS, CORRECTIONS, PLOT_REACH = 3, 12, 4
HEADER = [
    "First map",
    "Last map",
    "Broken by a correction",
    "Changed by a needless plot",
    "Worst fall",
]


def depth(ground: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """How far each pixel lies inside the `ground` of its class."""
    patches = (np.pad(ground & (truth == value), 1) for value in np.unique(truth[truth > 0]))
    return sum(ndimage.distance_transform_cdt(patch)[1:-1, 1:-1] for patch in patches)


def random_inside(depths: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A place where a whole plot fits, or else one of the deepest."""
    return random.choice(np.argwhere(depths >= min(PLOT_REACH + 1, depths.max())))


def play(analyst: Analyst, seed: int) -> list[float]:
    """The figures of HEADER, in percent of the labelled ground."""
    random, truth = np.random.default_rng(seed), analyst.truth
    labelled, plots = truth > 0, np.zeros_like(truth)
    for value in np.unique(truth[labelled]):
        inside = depth(truth == value, truth)
        plots = analyst.labelled(plots, [random_inside(inside, random) for _ in range(FIRST_PLOTS)])
    maps, changed = [analyst.round(plots, 0)[0]], []
    for step in range(CORRECTIONS):
        right, free = maps[-1] == truth, plots == 0
        if step % 3 == 0:  # The needless plot is taken back at once.
            needless = analyst.labelled(plots, [random_inside(depth(right & free, truth), random)])
            changed.append((analyst.round(needless, 0)[0] != maps[-1])[labelled].mean())
        deepest = np.unravel_index(depth(~right & free, truth).argmax(), truth.shape)
        plots = analyst.labelled(plots, [deepest])
        maps.append(analyst.round(plots, 0)[0])
    rights = np.array([(mapped == truth)[labelled] for mapped in maps])
    accuracy, broken = rights.mean(axis=1), (rights[:-1] & ~rights[1:]).mean()
    figures = accuracy[0], accuracy[-1], broken, np.mean(changed), max(-np.diff(accuracy).min(), 0)
    return [100 * figure for figure in figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--runs", type=int, default=3, help="with other first plots each")
    options, found = parser.parse_args(), {}
    for name in SCENES:
        with Runner() as runner:
            analyst = Analyst(runner, options.data / "few_polygons" / name)
            found[f"`{name}`"] = np.mean([play(analyst, seed) for seed in range(options.runs)], 0)
    found["**Mean**"] = np.mean(list(found.values()), axis=0)
    rows = [[name, *(f"{figure:.1f}" for figure in figures)] for name, figures in found.items()]
    markdown.fill("accuracy.md", "corrections", markdown.table(["Scene", *HEADER], rows))


if __name__ == "__main__":
    main()
