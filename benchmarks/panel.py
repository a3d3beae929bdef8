"""How quickly the panel answers on a large scene, in a real QGIS window under Xvfb."""

from __future__ import annotations

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
SIDE, VIEW, CORNER = 10_980, (1000, 800), 5120
"""The corner is that of a copy of the scene that is not mirrored, so its plots lie right."""

ROUNDS, HOVERS, POINTS, TICK_MS = 7, 150, 100, 5
FOLDER = "PANEL_BENCHMARK"


def write_scene(data: Path, folder: Path) -> None:
    """With the plots of Vaihingen's first draw: half in the view, and half all over the scene."""
    from few_polygons import polygons_of, read
    from osgeo import gdal, ogr
    from scenes import mirrored, write_image

    source = data / "few_polygons" / "vaihingen"
    bands = read(source / "image.tif").astype(np.uint16) * 16
    bands = [*bands, bands.mean(axis=0).astype(np.uint16) + bands[0, ::-1] // 16]
    write_image(folder / "small.tif", np.array(bands))
    write_image(folder / "large.tif", np.array([mirrored(band, SIDE) for band in bands]))
    strata = {"bandList": [1], "width": SIDE // 10, "scaleParams": [[0, 4096, 1, 3]]}
    gdal.Translate(str(folder / "strata.tif"), str(folder / "large.tif"), **strata)
    labels = write_image(folder / "plots.tif", read(source / "train1.tif"))
    polygons_of(labels, folder / "small.gpkg")
    vectors = ogr.Open(str(polygons_of(labels, folder / "large.gpkg")), 1)
    layer, size = vectors.GetLayer(0), gdal.Open(str(labels)).GetGeoTransform()[1]
    period, generator = 2 * len(bands[0]), np.random.default_rng(0)
    for feature in list(layer):
        far = period * generator.integers(SIDE // period, size=2)
        shift = (far if feature.GetFID() % 2 else CORNER) * np.array([size, -size])
        ring = feature.geometry().GetGeometryRef(0)
        for index, point in enumerate(ring.GetPoints()):
            ring.SetPoint_2D(index, *(point + shift))
        layer.SetFeature(feature)


def measure(window):
    """Inside QGIS."""
    from qgis.core import QgsPointXY, QgsRectangle
    from qgis.gui import QgsMapMouseEvent
    from qgis.PyQt.QtCore import QEvent, Qt, QTimer

    from support.panel import Panel

    folder, iface, panel = Path(os.environ[FOLDER]), window.iface, Panel(window)
    work, pipeline, canvas = panel.work, panel.work.pipeline, panel.canvas
    ticks, maps, generator = [], [], np.random.default_rng(0)
    pipeline.mapped.connect(lambda: pipeline.map and maps.append(time.perf_counter()))

    def until_mapped(action):
        maps.clear()
        started = time.perf_counter()
        action()
        window.wait(lambda: maps)
        return maps[0] - started

    def start(name):
        image = iface.addRasterLayer(str(folder / f"{name}.tif"), name)
        samples = iface.addVectorLayer(str(folder / f"{name}.gpkg"), name, "ogr")
        window.settle()
        work.inputs.choose_image(None)
        box, size = image.extent(), image.rasterUnitsPerPixelX()
        x, y = box.xMinimum() + CORNER * size, box.yMaximum() - CORNER * size
        # The same pixels of the image, whatever the size of the screen.
        canvas.setFixedSize(VIEW[0] // 2 + 2, VIEW[1] // 2 + 2)
        window.settle()
        canvas.setExtent(QgsRectangle(x, y - VIEW[1] * size, x + VIEW[0] * size, y))
        canvas.refresh()
        window.settle()
        work.inputs.choose_samples(samples)
        return lambda: work.inputs.choose_image(image)

    def event(kind):
        point = QgsPointXY(*panel.place(*(CORNER + generator.integers(VIEW)).tolist()))
        return QgsMapMouseEvent(canvas, kind, window.on_map(*point), Qt.MouseButton.LeftButton)

    until_mapped(start("small"))  # Compiles what no earlier run has.
    window.project.clear()
    choose, tool = start("large"), work.tools.region
    timer = QTimer(interval=TICK_MS, timeout=lambda: ticks.append(time.perf_counter()))
    timer.start()
    began = time.perf_counter()
    first, rounds, hovers = until_mapped(choose), [], []
    shape, draft = pipeline.area.shape, read_live(work)
    work.tools.take_up()
    for _ in range(ROUNDS):
        window.settle()
        release = event(QEvent.Type.MouseButtonRelease)
        rounds.append(until_mapped(lambda release=release: tool.canvasReleaseEvent(release)))
    for number in range(HOVERS):
        tool.level, move = number % tool.LEVELS, event(QEvent.Type.MouseMove)
        started = time.perf_counter()
        tool.canvasMoveEvent(move)
        canvas.viewport().repaint()
        hovers.append(time.perf_counter() - started)
        window.wait(lambda: True)
    tool.forget()
    panel.samples.undoStack().setIndex(0)
    blocked = max(later - earlier for earlier, later in pairwise(ticks))
    figures = {"shape": shape, "first": first, "rounds": rounds, "hovers": hovers}
    if json.loads(os.environ[f"{FOLDER}_WHOLE"]):
        window.wait(lambda: not pipeline.session.is_draft and work.is_idle, 800)
        figures["exact"] = time.perf_counter() - began
        figures["agreement"] = (read_live(work) == draft).mean()
        blocked = max(later - earlier for earlier, later in pairwise(ticks))
    draw_points(panel, folder)
    window.wait(lambda: True)
    ticks.clear()
    label_points(panel)
    scored = []
    for _ in range(ROUNDS):
        started, release = time.perf_counter(), event(QEvent.Type.MouseButtonRelease)
        earlier = pipeline.accuracy
        tool.canvasReleaseEvent(release)
        window.wait(lambda earlier=earlier: pipeline.accuracy is not earlier)
        scored.append(time.perf_counter() - started)
    panel.samples.undoStack().setIndex(0)
    timer.stop()
    blocked = max(blocked, *(later - earlier for earlier, later in pairwise(ticks)))
    return figures | {"blocked": blocked, "scored": scored}


def draw_points(panel, folder: Path) -> None:
    """On a coarse stand-in for the whole map, which would take far longer than all the rest."""
    import processing
    from qgis.core import QgsVectorLayer

    points = {"INPUT": str(folder / "strata.tif"), "OUTPUT": str(folder / "points.gpkg")}
    processing.run("attributeprofiles:validationpoints", points | {"COUNT": POINTS})
    layer = panel.window.project.addMapLayer(QgsVectorLayer(points["OUTPUT"]))
    panel.work.inputs.choose(points=layer.id())


def label_points(panel) -> None:
    """All alike, as only the time matters."""
    panel.press(panel.to_check)
    while panel.work.checking.current is not None:
        panel.keys("1")
    panel.press(panel.region)
    panel.window.wait(lambda: panel.work.is_idle, 800)


def read_live(work) -> np.ndarray:
    from osgeo import gdal

    return gdal.Open(work.pipeline.map.path).ReadAsArray()[0]


def measured(checkout: Path, folder: Path) -> dict:
    """By a checkout's own `measure`, in a QGIS of its own, with a copy of the samples."""
    run = folder / f"run-{len(list(folder.iterdir()))}"
    run.mkdir()
    for file in folder.glob("*.tif"):
        os.link(file, run / file.name)
    for file in folder.glob("*.gpkg"):
        shutil.copy(file, run)
    code = (
        "import json, pathlib, sys; sys.path.insert(0, 'tests'); from support import desktop;"
        "paths = map(pathlib.Path, sys.argv[1:]);"
        "print(json.dumps(desktop.run(next(paths), ['measure'], next(paths))['measure']))"
    )
    command = [sys.executable, "-c", code, checkout / "benchmarks" / "panel.py", run]
    printed = subprocess.check_output(command, cwd=checkout, env=os.environ | {FOLDER: str(run)})
    result = json.loads(printed)
    if result["error"]:
        raise SystemExit(result["error"])
    if abs(np.prod(result["value"]["shape"]) / np.prod(VIEW) - 1) > 0.02:
        raise SystemExit(f"The view has {result['value']['shape']} pixels.")
    return result["value"]


def rows_of(found: dict) -> list[list[str]]:
    def spread(times: list[float], unit: float, digits: int) -> list[str]:
        name = "ms" if unit > 1 else "s"
        return [
            f"{unit * statistic(times):.{digits}f} {name}" for statistic in (statistics.median, max)
        ]

    rows = [
        [
            f"The outline under the cursor, at all sizes ({HOVERS} times)",
            *spread(found["hovers"], 1000, 0),
        ],
        ["The first map", f"{found['first']:.1f} s", ""],
        [f"From a new sample to the new map ({ROUNDS} times)", *spread(found["rounds"], 1, 1)],
        [f"And to its accuracy on {POINTS} points", *spread(found["scored"], 1, 1)],
        ["The window is blocked", "", f"{1000 * found['blocked']:.0f} ms"],
    ]
    if "exact" in found:
        rows.append(["Until the draft has become the final map", f"{found['exact']:.0f} s", ""])
        rows.append(["The draft's pixels that stay", f"{found['agreement']:.1%}", ""])
    return rows


def main() -> None:
    import markdown
    from hardware import describe

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--whole", action="store_true", help="also wait for the draft's end")
    parser.add_argument("--peer", type=Path, help="a checkout of another version, to compare with")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        write_scene(options.data, Path(scratch))
        os.environ[f"{FOLDER}_WHOLE"] = "false"
        peer = options.peer and measured(options.peer.resolve(), Path(scratch))
        os.environ[f"{FOLDER}_WHOLE"] = json.dumps(options.whole)
        found = measured(ROOT, Path(scratch))
    if peer:
        ours, theirs = (statistics.median(figures["rounds"]) for figures in (found, peer))
        print(f"A new map takes {ours:.2f} s, {ours / theirs:.2f} of the peer's {theirs:.2f} s.")
    table = markdown.table(["Step", "Median", "Longest"], rows_of(found))
    markdown.fill("panel.md", "speed", f"{table}\n\n{describe()}")


if __name__ == "__main__":
    main()
