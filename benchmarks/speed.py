"""Regenerates the tables of docs/performance.md: benchmarks/run speed DATA [--only NAME...]"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import hardware
import numpy as np
import speed_cases
import speed_work
from markdown import fill, table
from scenes import mirrored, mirrored_atlanta, open_scene, raster, write_image
from speed_rows import chosen, parser_for, put_row

from attributeprofiles import api
from attributeprofiles.core.features.local import statistics as local

PAGE = "performance.md"
SIDE = 2048
LOADING, COMPILING = "Loading the plugin into QGIS", "Compiling, on LFAP's first run"
TABLES = {
    "peers": list(speed_cases.CASES),
    "alone": [*speed_cases.ALONE, LOADING, COMPILING],
    "windows": ["Windows"],
    "growth": ["Growth"],
}

PLUGIN_START = """
import os, time
from qgis.core import QgsApplication
application = QgsApplication([], False); application.initQgis()
started = time.perf_counter()
import attributeprofiles
plugin = attributeprofiles.classFactory(None); plugin.initProcessing()
print(time.perf_counter() - started, flush=True); os._exit(0)
"""


def write_inputs(data: Path, folder: Path) -> None:
    image = mirrored_atlanta(data, SIDE)
    low, high = np.percentile(image, (0.1, 99.9))
    kinds = {
        "uint16": image,
        "uint8": np.clip((image - low) / (high - low) * 255, 0, 255).astype(np.uint8),
        "float32": (image + np.random.default_rng(0).random(image.shape)).astype(np.float32),
    }
    for name, file in ("pavia", "pc123.tif"), ("pavia labels", "train.tif"):
        source = raster(data / "pavia" / file)
        kinds[name] = np.array(
            [band.values for band in source.read(source.extent, source.indices(()))]
        )
    for name, side in ("rachel_carson", SIDE), ("indian_pines", 512):
        scene = open_scene(data, name)
        bands = scene.image.read(scene.image.extent, scene.bands)
        values = np.array([mirrored(band.values.astype(np.uint16), side) for band in bands])
        kinds[f"{len(bands)} bands"] = values
        write_image(folder / f"{len(bands)} bands.tif", values)
    for name, values in kinds.items():
        np.save(folder / f"{name}.npy", values)
    write_image(folder / "uint16.tif", image)
    write_image(folder / "crop.tif", kinds["uint8"][:512, :512])


def timed(name: str, side: str, folder: Path) -> dict:
    command = [sys.executable, speed_cases.__file__, name, side, folder]
    output = subprocess.run(command, capture_output=True, text=True)
    if output.returncode:
        raise SystemExit(f"{name} ({side}) failed:\n{output.stderr[-2000:]}")
    print(name, side, output.stdout.strip(), file=sys.stderr)
    return json.loads(output.stdout)


def agreement(name: str, folder: Path) -> str:
    ours, peer = (np.load(folder / f"{side}.npy") for side in ("ours", "peer"))
    if not ours.size or not peer.size:
        return "not compared"
    different = int((~np.isclose(ours, peer, 1e-5, 1e-3)).sum())
    if different > ours.size * 1e-3 * ("SVM" in name):
        raise SystemExit(f"{name}: {different} of {ours.size} values differ from the peer's.")
    return f"{different} of {ours.size:,} differ" if different else "equal"


def against_peer(name: str, folder: Path) -> list[str]:
    ours, peer = (timed(name, side, folder) for side in ("ours", "peer"))
    sides = [f"{side['seconds']:.2f} s, {side['megabytes']:,.0f} MB" for side in (ours, peer)]
    ratio = f"**{peer['seconds'] / ours['seconds']:.1f}x**"
    return [name, *speed_cases.CASES[name][2:], *sides, ratio, agreement(name, folder)]


def alone(name: str, folder: Path) -> str:
    if name == LOADING:
        command = [sys.executable, "-c", PLUGIN_START]
        return f"{np.median([float(subprocess.check_output(command)) for _ in range(5)]):.3f} s"
    if name == COMPILING:
        call, _ = speed_work.our_file("lfap", {}, folder, "crop")
        cold = partial(call, env={**os.environ, "NUMBA_CACHE_DIR": str(folder / "empty cache")})
        return f"{seconds(cold, 1) - seconds(call, 3):.1f} s"
    figures = timed(name, "alone", folder)
    memory = f", {figures['megabytes']:,.0f} MB" if "file to file" in name else ""
    return f"{figures['seconds']:.2f} s{memory}"


def seconds(call, runs: int = 5) -> float:
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def windows(folder: Path) -> str:
    plane, sizes = np.load(folder / "uint16.npy").astype(np.float32), (7, 15, 31, 63, 127, 255)
    out = np.empty_like(plane)
    functions = {
        "Mean": local.local_mean,
        "Range": local.local_range,
        "Standard deviation": local.local_deviation,
    }
    rows = [
        [name, *(f"{1000 * seconds(partial(function, plane, size, out)):.0f}" for size in sizes)]
        for name, function in functions.items()
    ]
    return table(["ms for window", *sizes], rows)


def growth(data: Path) -> str:
    images = {
        "Atlanta": partial(mirrored_atlanta, data),
        "Noise": lambda side: np.random.default_rng(0).integers(
            0, 1 << 16, (side, side), np.uint16
        ),
        "Ramp": lambda side: np.add.outer(np.arange(side), np.arange(side)).astype(np.uint16),
        "Flat": lambda side: np.ones((side, side), np.uint16),
    }
    rows = []
    for name, make in images.items():
        rows.append([name])
        for tree in ("min-max", "shapes"):
            profile = api.profile(**speed_work.AREAS, statistics=["mean", "range"], tree=tree)
            small, large = (
                seconds(partial(api.compute, make(side), profile), 3) for side in (1024, 3238)
            )
            rows[-1].append(f"{small:.2f} s to {large:.2f} s: {large / small:.1f}x")
    return table(["Image", "LFAP", "LFSDAP"], rows)


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    data, wanted = arguments.data, chosen(TABLES, arguments)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(data, folder)
        fill(
            PAGE,
            "hardware",
            hardware.describe("scikit-learn", "scikit-image", "higra", "sap", "pylena"),
        )
        header = ["Work", "Peer", "Threads", "Ours", "The peer's", "Ratio", "Results"]
        for row in wanted.get("peers", ()):
            if "GLCM" not in row or shutil.which("otbcli_HaralickTextureExtraction"):
                put_row(PAGE, "peers", header, TABLES["peers"], against_peer(row, folder))
        for row in wanted.get("alone", ()):
            put_row(PAGE, "alone", ["Work", "Ours"], TABLES["alone"], [row, alone(row, folder)])
        if "windows" in wanted:
            fill(PAGE, "windows", windows(folder))
        if "growth" in wanted:
            fill(PAGE, "growth", growth(data))


if __name__ == "__main__":
    main()
