"""Regenerates the tables of docs/whole-scenes.md: benchmarks/run scale DATA"""

from __future__ import annotations

import argparse
import hashlib
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import hardware
import numpy as np
from markdown import fill, table
from osgeo import gdal
from scenes import mirrored, mirrored_atlanta, open_scene, write_image
from speed_work import SCRIPTS

PAGE = "whole-scenes.md"
SENTINEL, MEDIUM = 10_980, 6_000
LARGER = {"40,000 x 40,000": 40_000**2, "100 gigapixels": 10**11}
LARGEST_TILE = 4096


class Measured(NamedTuple):
    label: str
    side: int
    budget: int
    seconds: float
    megabytes: float
    log: str

    @property
    def plan(self) -> str:
        return re.search(r"Plan: (.*?) on ", self.log)[1]

    def row(self) -> list[str]:
        size = f"{self.side:,} x {self.side:,}"
        return [
            self.label,
            size,
            f"{self.budget:,}",
            self.plan,
            f"{self.seconds:.0f} s",
            f"{self.megabytes:,.0f}",
        ]

    def boundary_row(self) -> list[str]:
        """Boundaries grow as the seams do: with the area, and inversely with the tile's side."""
        tile = int(re.search(r"tiles of (\d+)", self.log)[1])
        size = float(re.search(r"trees, ([\d,.]+) MB", self.log)[1].replace(",", ""))
        a_pixel = size / self.side**2 * tile / LARGEST_TILE
        larger = [
            f"{a_pixel * pixels / 1024:.2f} GB, "
            f"{self.seconds / self.side**2 * pixels * 2 / 3600:.1f} core-hours"
            for pixels in LARGER.values()
        ]
        return [self.label, f"{size:,.0f} MB in {self.plan}", *larger]


def measure(label: str, algorithm: str, side: int, budget: int, **parameters) -> Measured:
    words = [f"{name}={value}" for name, value in {**parameters, "MEMORY_MB": budget}.items()]
    command = [SCRIPTS / "qgis_process", "run", f"attributeprofiles:{algorithm}", "--", *words]
    started = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        log = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(log)
    result = Measured(
        label, side, budget, time.perf_counter() - started, usage.ru_maxrss / 1024, log
    )
    print(result.row(), flush=True)
    return result


def digest(path: Path) -> str:
    dataset, summed = gdal.Open(str(path)), hashlib.sha256()
    for number in range(1, dataset.RasterCount + 1):
        summed.update(dataset.GetRasterBand(number).ReadRaster())
    return summed.hexdigest()


def write_inputs(data: Path, folder: Path) -> None:
    for side in (MEDIUM, SENTINEL):
        write_image(folder / f"{side}.tif", mirrored_atlanta(data, side))
    scene = open_scene(data, "rachel_carson")
    bands = [
        band.values.astype(np.uint16) for band in scene.image.read(scene.image.extent, scene.bands)
    ]
    write_image(folder / "sentinel.tif", np.array([mirrored(band, SENTINEL) for band in bands]))
    codes = scene.training.read(scene.image.extent).codes.clip(-1) + 1
    write_image(
        folder / "labels.tif",
        np.pad(codes.astype(np.uint8), [(0, SENTINEL - n) for n in codes.shape]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of scenes")
    parser.add_argument("--prepare", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.prepare:
        write_inputs(arguments.data, arguments.prepare)
        return
    gdal.SetCacheMax(16 << 20)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, since a child's peak memory starts at its parent's.
        subprocess.run(
            [SCRIPTS / "python", __file__, arguments.data, "--prepare", folder], check=True
        )
        output, runs, ratios = folder / "output.tif", [], []
        for label, algorithm, small in (
            ("AP", "ap", 256),
            ("LFAP", "lfap", 1500),
            ("FP", "fp", 1500),
        ):
            digests = []
            for budget in (16_000, small):
                runs.append(
                    measure(
                        label,
                        algorithm,
                        MEDIUM,
                        budget,
                        INPUT=folder / f"{MEDIUM}.tif",
                        OUTPUT=output,
                    )
                )
                digests.append(digest(output))
            if digests[0] != digests[1]:
                raise SystemExit(f"{label} differs between the budgets.")
            ratios.append(f"{runs[-1].seconds / runs[-2].seconds:.2f} times as long for {label}")
        runs.append(
            measure("LFAP", "lfap", SENTINEL, 1500, INPUT=folder / f"{SENTINEL}.tif", OUTPUT=output)
        )
        files = {
            "INPUT": folder / "sentinel.tif",
            "TRAINING_RASTER": folder / "labels.tif",
            "OUTPUT": output,
        }
        runs.append(
            measure("Train and Classify, 4 bands", "trainclassify", SENTINEL, 1500, **files)
        )
    header = ["Work", "Pixels", "Budget (MB)", "Plan", "Time", "Peak memory (MB)"]
    summary = f"Both budgets give identical pixels. Tiles take {', '.join(ratios)}."
    fill(
        PAGE,
        "runs",
        f"{table(header, [run.row() for run in runs])}\n\n{summary}\n\n{hardware.describe()}",
    )
    fill(
        PAGE,
        "boundaries",
        table(["Work", "Measured boundaries", *LARGER], [run.boundary_row() for run in runs[-3:]]),
    )


if __name__ == "__main__":
    main()
