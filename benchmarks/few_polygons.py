"""The default map from a few small plots, beside Orfeo ToolBox and the bands alone."""

from __future__ import annotations

import argparse
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import markdown
import numpy as np
from hardware import describe
from osgeo import gdal, ogr
from processes import algorithm_command
from scenes import mirrored, write_image
from scipy import ndimage

from attributeprofiles.core.files.rasters.source import RasterSource
from attributeprofiles.core.learning.settings import TrainingSettings
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.workflows.steps.maps import MapPaths
from attributeprofiles.core.workflows.train_classify import TrainingJob, train_and_classify

FIGURES = ("OA", "AA", "At outlines")
DRAWS = (1, 2)
OUTLINE_WINDOW = 7
TIMED_SIDES = (775, 2000)
TIMED_RUNS = 3


def read(path: Path) -> np.ndarray:
    return gdal.Open(str(path)).ReadAsArray()


def scores(mapped: np.ndarray, test: np.ndarray, truth: np.ndarray) -> list[float]:
    """Overall, average and outline accuracy, in percent."""
    tested = test > 0
    right, classes = (mapped == test)[tested], test[tested]
    near = ndimage.maximum_filter(truth, OUTLINE_WINDOW) > ndimage.minimum_filter(
        truth, OUTLINE_WINDOW
    )
    average = np.mean([right[classes == value].mean() for value in np.unique(classes)])
    return [100 * right.mean(), 100 * average, 100 * right[near[tested]].mean()]


def polygons_of(labels: Path, path: Path) -> Path:
    raster = gdal.Open(str(labels))
    vectors = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = vectors.CreateLayer("plots", raster.GetSpatialRef(), ogr.wkbPolygon)
    layer.CreateField(ogr.FieldDefn("class", ogr.OFTInteger))
    layer.StartTransaction()
    gdal.Polygonize(raster.GetRasterBand(1), raster.GetRasterBand(1), layer, 0)
    layer.CommitTransaction()
    return path


def orfeo(image: Path, plots: Path, output: Path) -> None:
    """A random forest on the bands and a majority filter, as its users do it."""
    model, raw = output.with_suffix(".model"), output.with_suffix(".raw.tif")
    commands = {
        "TrainImagesClassifier": (
            *("-io.il", image, "-io.vd", plots, "-sample.vfn", "class", "-io.out", model),
            *("-sample.vtr", "0", "-sample.bm", "0", "-rand", "1"),
            *("-classifier", "rf", "-classifier.rf.max", "25"),
        ),
        "ImageClassifier": ("-in", image, "-model", model, "-out", raw),
        "ClassificationMapRegularization": ("-io.in", raw, "-io.out", output, "-ip.radius", "3"),
    }
    for name, arguments in commands.items():
        subprocess.run([f"otbcli_{name}", *arguments], check=True, capture_output=True)


def ours(image: Path, labels: Path, output: Path, profiles: str = "automatic", **settings) -> None:
    sources = RasterSource(str(image)), RasterSource(str(labels))
    job = TrainingJob(
        *sources, MapPaths(str(output)), profiles=profiles, settings=TrainingSettings(**settings)
    )
    train_and_classify(job, SILENT)


METHODS = {
    "Bands alone": lambda image, labels, out: ours(image, labels, out, "bands"),
    "Orfeo ToolBox": lambda image, labels, out: orfeo(
        image, polygons_of(labels, out.with_suffix(".gpkg")), out
    ),
    "Default": ours,
}
VARIANTS = {
    "Default": ours,
    "No network": partial(ours, learned=False),
    "Fine": partial(ours, detail="fine"),
    "Coarse": partial(ours, detail="coarse"),
}


@cache
def scene_scores(folder: Path, method: Callable) -> np.ndarray:
    found = []
    for draw in DRAWS:
        with TemporaryDirectory() as scratch:
            output = Path(scratch, "map.tif")
            method(folder / "image.tif", folder / f"train{draw}.tif", output)
            test, truth = read(folder / f"test{draw}.tif"), read(folder / "truth.tif")
            found.append(scores(read(output), test, truth))
    return np.mean(found, axis=0)


def accuracy_table(data: Path, methods: dict[str, Callable], figures=FIGURES) -> str:
    folders = sorted(filter(Path.is_dir, (data / "few_polygons").iterdir()))
    found = np.array(
        [[scene_scores(folder, run) for run in methods.values()] for folder in folders]
    )
    found = found[:, :, [FIGURES.index(figure) for figure in figures]]
    names = [*(f"`{folder.name}`" for folder in folders), "**Mean**"]
    rows = [
        [name, *(f"{value:.1f}" for value in of_scene.T.ravel())]
        for name, of_scene in zip(names, [*found, found.mean(axis=0)])
    ]
    header = [
        f"{figure}: {name}" if not at else name
        for figure in figures
        for at, name in enumerate(methods)
    ]
    return markdown.table(["Scene", *header], rows)


def timed_scene(data: Path, side: int, folder: Path) -> tuple[Path, Path]:
    """Vaihingen's three bands and their mean, mirrored out, with the plots of its first draw."""
    source = data / "few_polygons" / "vaihingen"
    bands = read(source / "image.tif").astype(np.uint16) * 16
    bands = [*bands, bands.mean(axis=0).astype(np.uint16) + bands[0, ::-1] // 16]
    image = write_image(folder / "image.tif", np.array([mirrored(band, side) for band in bands]))
    labels = read(source / "train1.tif")
    labels = np.pad(labels, [(0, side - length) for length in labels.shape])
    return image, polygons_of(write_image(folder / "plots.tif", labels), folder / "plots.gpkg")


def time_row(data: Path, side: int) -> list[str]:
    with TemporaryDirectory() as scratch:
        image, plots = timed_scene(data, side, Path(scratch))
        output = Path(scratch, "map.tif")
        words = [f"INPUT={image}", f"TRAINING={plots}", "CLASS_FIELD=class", f"OUTPUT={output}"]
        command = algorithm_command(["trainclassify", *words])
        sides = (
            lambda: subprocess.run(command, check=True, capture_output=True),
            lambda: orfeo(image, plots, output),
        )
        times: list[list[float]] = [[], []]
        for _ in range(TIMED_RUNS):
            for run, seconds in zip(sides, times):
                started = time.perf_counter()
                run()
                seconds.append(time.perf_counter() - started)
    our_time, peer_time = map(statistics.median, times)
    figures = f"{our_time:.1f} s", f"{peer_time:.1f} s", f"{our_time / peer_time:.2f}"
    return [f"{side**2 / 1e6:.1f}", *figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=("accuracy", "time", "default"))
    options = parser.parse_args()
    if options.only == "default":
        print(accuracy_table(options.data, {"Default": ours}))
        return
    if not shutil.which("otbcli_ImageClassifier"):
        raise SystemExit("Orfeo ToolBox is missing. Debian 12 has it; or pass --only default.")
    if options.only != "time":
        markdown.fill("accuracy.md", "few polygons", accuracy_table(options.data, METHODS))
        variants = accuracy_table(options.data, VARIANTS, ("OA", "At outlines"))
        markdown.fill("accuracy.md", "variants", variants)
    if options.only != "accuracy":
        header = ["Megapixels", "Train and Classify", "Orfeo ToolBox", "Ours over theirs"]
        rows = [time_row(options.data, side) for side in TIMED_SIDES]
        markdown.fill("performance.md", "map", f"{markdown.table(header, rows)}\n\n{describe()}")


if __name__ == "__main__":
    main()
