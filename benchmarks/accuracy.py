"""Regenerates the tables of docs/accuracy.md: benchmarks/run accuracy DATA"""

from __future__ import annotations

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import papers
from experiments import RUNS, Experiment, Memory
from markdown import fill, table

from attributeprofiles.api import Reduction, Texture, profile
from attributeprofiles.core.features.request import Request

PAGE = "accuracy.md"
RGB = (0, 1, 2)
NOTABLE_GAP = 2
FOREST = "random forest"


class Row(NamedTuple):
    """One figure of a paper, and what reproduces it. Rows of a `family` share a cause."""

    label: str
    family: str
    paper: float
    experiment: Experiment
    requests: tuple[Request, ...]
    options: dict

    def ours(self, requests=None) -> dict:
        return self.experiment.score(requests or self.requests, **self.options)

    @property
    def is_low(self) -> bool:
        return self.ours()["oa"] < self.paper - NOTABLE_GAP

    def cells(self, figure: str = "") -> list[str]:
        ours = self.ours()
        text = f"**{ours['oa']:.1f}**" if self.is_low else f"{ours['oa']:.1f}"
        extra = {
            "": "",
            "apart": f" ({ours['apart']:.1f})",
            "deviation": f" ± {ours['deviation']:.1f}",
        }
        return [f"{self.paper:.1f}", text + extra[figure]]


def named_profile(method: str, thresholds: dict, window: int = 7):
    name, _, bins = method.partition(" ")
    statistics = ["histogram"] if "H" in name else ["mean", "range"] if "LF" in name else []
    tree = "shapes" if "SD" in name else "min-max"
    return profile(
        **thresholds, statistics=statistics, bins=int(bins or 7), window=window, tree=tree
    )


def extended(of) -> tuple[Request, ...]:
    return (Request(RGB, of, Reduction(components=3), levels=256),)


def lfap_rows(open_experiment) -> list[Row]:
    pavia, rows, lines = open_experiment("pavia"), [], []
    entries = [("Components", "", papers.LFAP_COMPONENTS, extended(None))]
    for index, (attributes, thresholds) in enumerate(papers.PAVIA_ATTRIBUTES.items()):
        for method, figures in papers.LFAP_TABLE.items():
            entries.append(
                (method, attributes, figures[index], extended(named_profile(method, thresholds)))
            )
    for method, attributes, figures, requests in entries:
        kinds = FOREST, "svm intersection" if "H" in method else "svm rbf"
        family = f"Pavia, {requests[0].profile.tree}, {attributes}" if attributes else "Pavia"
        pair = [
            Row(f"{method}, {kind}", family, figure, pavia, requests, {"classifier": kind})
            for kind, figure in zip(kinds, figures)
        ]
        rows += pair
        lines.append(
            [
                method,
                attributes,
                pair[0].ours()["bands"],
                *pair[0].cells("apart"),
                *pair[1].cells("apart"),
            ]
        )
    fill(
        PAGE,
        "lfap",
        table(
            ["Method", "Attributes", "Bands", "Forest: paper", "Ours", "SVM: paper", "Ours"], lines
        ),
    )
    return rows


def fp_rows(open_experiment) -> list[Row]:
    pavia, rows, lines = open_experiment("pavia"), [], []
    for features, figures in papers.FP_TABLE.items():
        label = f"EFP {features}" if features else "EAP"
        line_rows = [
            Row(
                label,
                f"Pavia feature profiles, {name}",
                figure,
                pavia,
                extended(profile(**thresholds, features=features.split())),
                {"trees": 100},
            )
            for (name, thresholds), figure in zip(papers.FP_ATTRIBUTES.items(), figures)
        ]
        rows += line_rows
        lines.append([label, *(cell for row in line_rows for cell in row.cells("apart"))])
    header = [text for name in papers.FP_ATTRIBUTES for text in (f"{name.title()}: paper", "Ours")]
    fill(PAGE, "fp", table(["Method", *header], lines))
    return rows


def kpca_rows(open_experiment) -> list[Row]:
    rgb, cube = open_experiment("indian_pines_rgb"), open_experiment("indian_pines")
    rows, lines = [], {FOREST: [], "svm rbf": []}
    for method, figures in papers.KPCA_TABLE.items():
        experiment = cube if method == "Hyperspectral" else rgb
        request = Request(
            experiment.scene.bands, profile(**papers.EMAP) if "EMAP" in method else None
        )
        if "KPCA" in method:
            reduction = Reduction("kpca", 20, sigma=float(method.split()[-1]))
            request = replace(request, reduction=reduction, levels=1000 if request.profile else 0)
        for kind, line_figures in zip(lines, figures):
            line_rows = [
                Row(
                    f"{method}, {kind}, {percent}%",
                    f"Indian Pines, {method}",
                    figure,
                    experiment,
                    (request,),
                    {"classifier": kind, "percent": percent, "runs": RUNS},
                )
                for percent, figure in zip(papers.PERCENTS, line_figures)
            ]
            rows += line_rows
            lines[kind].append(
                [
                    method,
                    line_rows[0].ours()["bands"],
                    *(cell for row in line_rows for cell in row.cells("deviation")),
                ]
            )
    header = [text for percent in papers.PERCENTS for text in (f"{percent}%: paper", "Ours")]
    for kind, name in zip(lines, ("kpca-forest", "kpca-svm")):
        fill(PAGE, name, table(["Features", "Bands", *header], lines[kind]))
    return rows


def texture_request(method: str) -> Request:
    name, *words = method.replace(",", "").split()
    if name in ("GLCM", "Gabor"):
        return Request(texture=Texture(name.lower(), window=int(words[0])))
    if "on" not in words:
        return Request(profile=named_profile(method, papers.TEXTURE_ATTRIBUTES))
    texture = Texture() if words[1] == "GLCM" else Texture(measures=(words[1],))
    of = named_profile(name, papers.TEXTURE_ATTRIBUTES)
    return Request(profile=of, texture=texture, levels=256, components=20 * ("PCA" in words))


def texture_rows(open_experiment) -> list[Row]:
    brodatz = open_experiment("brodatz")
    rows = [
        Row(
            method, "Brodatz", figure, brodatz, tuple(map(texture_request, method.split(" + "))), {}
        )
        for method, figure in papers.TEXTURE_TABLE.items()
    ]
    lines = [[row.label, row.ours()["bands"], *row.cells()] for row in rows]
    fill(PAGE, "texture", table(["Method", "Bands", "Paper", "Ours"], lines))
    return rows


def windows(open_experiment) -> None:
    pavia, sizes = open_experiment("pavia"), range(3, 12, 2)
    thresholds = papers.PAVIA_ATTRIBUTES["area"]
    lines = [
        [
            method,
            *(
                f"{pavia.score(extended(named_profile(method, thresholds, size)))['oa']:.1f}"
                for size in sizes
            ),
        ]
        for method in ("ELFAP", "ELFSDAP", "EHAP 7", "EHSDAP 7")
    ]
    fill(PAGE, "windows", table(["Method", *sizes], lines))


def levels(open_experiment) -> None:
    pavia, counts = open_experiment("pavia"), (64, 128, 256, 500, 999, 1000, 1001, 65536)
    requests = extended(profile(area=papers.FP_AREAS, features=["mean", "std", "area"]))
    scores = (pavia.score(changed(requests, count), trees=100)["oa"] for count in counts)
    fill(PAGE, "levels", table(["Levels", *counts], [["OA", *(f"{oa:.1f}" for oa in scores)]]))


def automatic(open_experiment) -> None:
    pavia, pines = open_experiment("pavia"), open_experiment("indian_pines_rgb")
    hand, kernel = papers.PAVIA_ATTRIBUTES["area"]["area"], Reduction("kpca", 20)
    cases = [
        *(
            (
                f"Pavia, {name}",
                pavia,
                hand,
                {},
                lambda area, name=name: extended(named_profile(name, {"area": area})),
            )
            for name in ("EAP", "ELFAP", "ESDAP", "ELFSDAP")
        ),
        (
            "Indian Pines RGB 5%, AP",
            pines,
            "50:500:50",
            {"percent": 5},
            lambda area: (Request(RGB, profile(area=area)),),
        ),
        (
            "Indian Pines RGB 5%, EMAP on KPCA",
            pines,
            "50:500:50",
            {"percent": 5},
            lambda area: (
                Request(RGB, profile(**papers.EMAP | {"area": area}), kernel, levels=1000),
            ),
        ),
    ]
    lines = []
    for label, experiment, areas, options, make in cases:
        by_hand, auto = (
            experiment.score(make(area), runs=RUNS, **options)["oa"] for area in (areas, "auto")
        )
        lines.append(
            [label, f"`{areas}`", f"{by_hand:.1f}", f"{auto:.1f}", f"{auto - by_hand:+.1f}"]
        )
    fill(
        PAGE,
        "auto",
        table(
            ["Scene and method", "The paper's areas", "With those", "With `auto`", "Difference"],
            lines,
        ),
    )


def recommended(open_experiment) -> None:
    lines = []
    for name in ("pavia", "atlanta", "indian_pines", "indian_pines_rgb", "brodatz"):
        experiment = open_experiment(name)
        scores = experiment.score((Request(experiment.scene.bands),)), experiment.score_default()
        lines.append(
            [
                f"`{name}`",
                *(f"{item[figure]:.1f}" for figure in ("oa", "apart", "aa") for item in scores),
            ]
        )
    header = [text for name in ("OA", "OA apart", "AA") for text in (f"{name}: bands", "Default")]
    fill(PAGE, "recommended", table(["Scene", *header], lines))


def changed(requests, levels=None, **settings) -> tuple[Request, ...]:
    return tuple(
        replace(item, profile=replace(item.profile, **settings), levels=levels or item.levels)
        if item.profile
        else item
        for item in requests
    )


def gaps(rows: list[Row]) -> None:
    """For each family, the training pixels choose one change, by its row with the fewest bands."""
    lines = []
    for family in dict.fromkeys(row.family for row in rows if row.is_low):
        low = [row for row in rows if row.family == family and row.is_low]
        probe = min(low, key=lambda row: row.ours()["bands"])
        options = {"none": {}}
        for of in filter(None, (item.profile for item in probe.requests)):
            options |= {f"{count} levels": {"levels": count} for count in (64, 1000)}
            if of.tree == "min-max":
                options["8 neighbours"] = {"connectivity": 8}
            if {"std", "inertia"} & set(of.measures) - set(of.node_features):
                options |= {
                    f"{rule} rule": {"rule": rule} for rule in ("min", "max", "subtractive")
                }
        folds = {
            name: probe.experiment.cross_validate(changed(probe.requests, **option))
            for name, option in options.items()
        }
        best = max(folds, key=folds.get)
        after = [row.ours(changed(row.requests, **options[best]))["oa"] - row.paper for row in low]
        before = [row.ours()["oa"] - row.paper for row in low]
        still = sum(gap < -NOTABLE_GAP for gap in after)
        lines.append(
            [
                family,
                len(low),
                f"{sum(before) / len(low):+.1f}",
                best,
                f"{folds['none']:.1f} to {folds[best]:.1f}",
                f"{sum(after) / len(low):+.1f}",
                still,
            ]
        )
    header = [
        "Family",
        "Low figures",
        "Mean gap",
        "Change chosen",
        "Cross-validated OA",
        "Mean gap after",
        "Still low",
    ]
    fill(PAGE, "gaps", table(header, lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of scenes")
    parser.add_argument(
        "--resume", type=Path, help="a file that keeps finished scores between runs"
    )
    parts = {
        "default": recommended,
        "auto": automatic,
        "lfap": lfap_rows,
        "fp": fp_rows,
        "texture": texture_rows,
        "kpca": kpca_rows,
        "windows": windows,
        "levels": levels,
    }
    parser.add_argument("--only", nargs="+", choices=parts, help="just these tables")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        memory = Memory(arguments.resume or Path(folder) / "scores.json")

        def open_experiment(name: str) -> Experiment:
            return Experiment(arguments.data, name, memory)

        rows = []
        for name in arguments.only or parts:
            rows += parts[name](open_experiment) or []
        if not arguments.only:
            gaps(rows)


if __name__ == "__main__":
    main()
