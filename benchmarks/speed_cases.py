"""Who is timed against whom. As a script, it times one side and prints the figures as JSON."""

from __future__ import annotations

import json
import re
import resource
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import speed_learning as learning
import speed_work as work
from processes import SCRIPTS
from speed_work import AREAS, THREE

SECONDS_A_SIDE = 12


class Case(NamedTuple):
    ours: Callable
    peer: Callable
    peer_name: str
    threads: str


def tree(kind: str, dtype: str) -> Case:
    ours = partial(work.our_tree if kind in ("max", "shapes") else work.our_partition, kind, dtype)
    if dtype == "uint8":
        return Case(ours, partial(work.pylena_tree, kind), "pylena", "1 / 1")
    name = "higra, implicit graph" if kind == "max" else "higra"
    return Case(ours, partial(work.higra_tree, kind, dtype), name, "1 / 1")


def in_memory(thresholds: dict, output: str) -> Case:
    sides = (partial(side, thresholds, output) for side in (work.our_profile, work.sap_profile))
    return Case(*sides, "sap + SciPy" if output == "lfap" else "sap", "2 / 1")


def our_file(algorithm: str, thresholds: dict, **more) -> Callable:
    named = {name.upper(): values for name, values in thresholds.items()}
    return partial(work.our_file, algorithm, named | more)


def file_to_file(self_dual: bool) -> Case:
    ours = our_file("lfap", AREAS, TREE=int(self_dual))
    return Case(ours, partial(work.sap_file, "lfap", self_dual), "sap + SciPy + GDAL", "2 / 1")


def prediction(kind: str, threads: str) -> Case:
    sides = (partial(work.prediction, kind, ours) for ours in (True, False))
    return Case(*sides, "scikit-learn", threads)


def kernel_components(bands: int) -> Case:
    sides = (partial(learning.kernel_components, bands, ours) for ours in (True, False))
    return Case(*sides, "scikit-learn", "2 / 2")


def texture(name: str, peer_name: str) -> Case:
    def side(ours: bool, folder: Path) -> tuple:
        import speed_textures  # Only here, or its libraries would count in every row's memory.

        return getattr(speed_textures, name)(ours, folder)

    return Case(partial(side, True), partial(side, False), peer_name, "1 / 1")


def kernel_run(bands: int) -> Case:
    sides = (partial(work.extended_file, *settings, bands) for settings in ((1, 5), (0, 4)))
    return Case(*sides, "our PCA run", "2 / 2")


CASES = {
    "Max-tree, 16-bit": tree("max", "uint16"),
    "Max-tree, float32": tree("max", "float32"),
    "Max-tree, 8-bit": tree("max", "uint8"),
    "Tree of shapes, 16-bit": tree("shapes", "uint16"),
    "Tree of shapes, 8-bit": tree("shapes", "uint8"),
    "Alpha tree": tree("alpha", "uint16"),
    "Watershed tree": tree("watershed", "uint16"),
    "LFAP, 10 areas": in_memory(AREAS, "lfap"),
    "LFAP, 3 attributes": in_memory(THREE, "lfap"),
    "FP, 3 attributes": in_memory(THREE, "fp"),
    "LFAP, file to file": file_to_file(False),
    "LFSDAP, file to file": file_to_file(True),
    "AP in its own type, file to file": Case(
        our_file("ap", AREAS, OUTPUT_TYPE=1),
        partial(work.sap_file, "ap", False),
        "sap + GDAL",
        "2 / 1",
    ),
    "KPCA transform, 4 bands": kernel_components(4),
    "KPCA transform, 200 bands": kernel_components(200),
    "KPCA run, 4 bands": kernel_run(4),
    "KPCA run, 200 bands": kernel_run(200),
    "GLCM, 512 x 512": Case(work.our_glcm, work.otb_glcm, "Orfeo ToolBox", "2 / 2"),
    "Gabor, 512 x 512": texture("gabor", "scikit-image"),
    "LBP": texture("binary_patterns", "scikit-image + SciPy"),
    "SVM prediction": prediction("svm rbf", "2 / 1"),
    "Forest prediction": prediction("random forest", "2 / 2"),
    "Extra trees, growing": Case(
        *(partial(learning.extra_trees, ours) for ours in (True, False)), "scikit-learn", "1 / 1"
    ),
}

ALONE = {
    "Writing LFAP's 42 bands": partial(work.only_writing, "min-max"),
    "Writing LFSDAP's 22 bands": partial(work.only_writing, "shapes"),
    "Starting qgis_process": lambda _: work.command(
        [SCRIPTS / "qgis_process", "help", "attributeprofiles:lfap"], None
    ),
    "LFAP, 3 attributes, file to file": our_file("lfap", THREE),
    "FP, 3 attributes, file to file": our_file("fp", THREE),
}


def peak_megabytes() -> float:
    """Not this process's ru_maxrss, which starts at its parent's."""
    this_process = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return max(this_process, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024


def time_side(name: str, side: str, folder: Path) -> dict:
    """The median of up to five runs. A first run that may have compiled is not counted."""
    call, check = (ALONE[name] if side == "alone" else getattr(CASES[name], side))(folder)
    if side != "peer":
        call()
    seconds, result = [], None
    while len(seconds) < 5 and sum(seconds) < SECONDS_A_SIDE:
        result, started = None, time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - started)
    figures = {
        "seconds": statistics.median(seconds),
        "runs": len(seconds),
        "megabytes": peak_megabytes(),
    }
    np.save(folder / f"{side}.npy", check(result) if check else np.zeros(0))
    return figures


if __name__ == "__main__":
    print(json.dumps(time_side(sys.argv[1], sys.argv[2], Path(sys.argv[3]))))
