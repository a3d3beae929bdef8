"""What twenty more plots gain, placed at random or where Suggest Samples says."""

from __future__ import annotations

import argparse
from pathlib import Path

import markdown
import numpy as np
from few_polygons import DRAWS, read
from scipy import ndimage

from attributeprofiles.core.classifiers.kinds import ClassifierSettings
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.engine.scene import survey
from attributeprofiles.core.image import ArrayImage, Window
from attributeprofiles.core.learning.feature_set import fit_features
from attributeprofiles.core.learning.prediction import prediction
from attributeprofiles.core.learning.settings import TrainingSettings
from attributeprofiles.core.learning.training import learn
from attributeprofiles.core.live.suggestions import Ground, suggest
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.samples.drawn import collect_samples
from attributeprofiles.core.samples.labels import ImageLabels

PLOTS, ROUNDS, RANDOM_RUNS, REPEATS = 20, 2, 2, 3
SMALL_PIXELS = 100_000


class Analyst:
    """Knows a scene's truth, and labels a plot wherever asked. The features are made once."""

    def __init__(self, runner: Runner, folder: Path) -> None:
        self.runner, settings = runner, TrainingSettings()
        self.truth, image = read(folder / "truth.tif"), ArrayImage(read(folder / "image.tif"))
        self.bands = tuple(range(len(image.bands)))
        self.scene = survey(runner, image, self.bands, SILENT)
        self.fitted = fit_features(runner, self.scene, self.bands, settings, SILENT)
        self.features = self.fitted.prepared(runner, SILENT, 2 + int(self.truth.max()))
        self.reach = 2 if self.truth.size < SMALL_PIXELS else 4

    def labelled(self, plots: np.ndarray, places) -> np.ndarray:
        """The pixels of each plot that have the class of its middle."""
        plots = plots.copy()
        for row, column, *_ in places:
            middle = Window(row, column, row + 1, column + 1)
            box = middle.grown(self.reach, self.reach, self.scene.image.extent).slices
            plots[box][self.truth[box] == self.truth[row, column]] = self.truth[row, column]
        return plots

    def round(self, plots: np.ndarray, seed: int):
        """The map, and a function from a count to suggestions."""
        settings = TrainingSettings(ClassifierSettings(seed=seed))
        labels = ImageLabels(ArrayImage(plots[None]), "plots", False, SILENT)
        samples = collect_samples(labels, None, 0, SILENT, settings.class_cap)
        table, threads = self.features.sample(samples.points, SILENT)[0], self.runner.threads
        model = learn(self.fitted, self.features, table, samples, settings, threads, SILENT).model
        pieces = list(self.features.map(prediction(model, probabilities=True), SILENT))
        mapped, known = np.zeros_like(plots), self.truth > 0
        for window, planes in pieces:
            mapped[window.slices] = model.legend.values_of(planes[0])
        ground = Ground(
            self.scene, self.bands, known.sum(), labels, lambda window: known[window.slices]
        )
        return mapped, lambda count: suggest(ground, pieces, count, seed)


def accuracies(analyst: Analyst, start: np.ndarray, test: np.ndarray, seed: int) -> list[float]:
    """At the start, with random plots, and with suggested ones, on pixels that none labelled."""
    first, ask = analyst.round(start, seed)
    free = np.argwhere(
        (analyst.truth > 0) & ~ndimage.maximum_filter(start > 0, 4 * analyst.reach + 1)
    )
    generator, plots = np.random.default_rng(seed), start
    drawn = [
        analyst.labelled(start, generator.choice(free, PLOTS, False)) for _ in range(RANDOM_RUNS)
    ]
    for _ in range(ROUNDS):
        plots = analyst.labelled(plots, ask(PLOTS // ROUNDS))
        last, ask = analyst.round(plots, seed)
    tested = (test > 0) & ~np.any([plots, *drawn], axis=0)
    maps = first, last, *(analyst.round(labels, seed)[0] for labels in drawn)
    before, suggested, *random = (100 * (mapped == test)[tested].mean() for mapped in maps)
    return [before, np.mean(random), suggested, suggested - np.mean(random)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    found = {}
    with Runner() as runner:
        for folder in sorted(
            filter(Path.is_dir, (parser.parse_args().data / "few_polygons").iterdir())
        ):
            analyst = Analyst(runner, folder)
            files = [(read(folder / f"train{n}.tif"), read(folder / f"test{n}.tif")) for n in DRAWS]
            runs = [accuracies(analyst, *draw, seed) for seed, draw in enumerate(files * REPEATS)]
            found[f"`{folder.name}`"] = np.mean(runs, axis=0)
    found["**Mean**"] = np.mean(list(found.values()), axis=0)
    rows = [
        [name, *(f"{x:.1f}" for x in figures[:3]), f"{figures[3]:+.1f}"]
        for name, figures in found.items()
    ]
    header = ["Scene", "At the start", "20 random plots", "20 suggested plots", "Difference"]
    markdown.fill("panel.md", "suggestions", markdown.table(header, rows))


if __name__ == "__main__":
    main()
