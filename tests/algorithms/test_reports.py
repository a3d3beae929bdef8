"""The reports on a map and on several methods."""

import csv
import re

import numpy as np
import pytest

from support import geodata
from support.geodata import polygons, truth, write_raster, write_vector


def figures(path):
    with open(path, encoding="utf-8-sig") as file:
        return {
            (row["table"], row["row"], row["column"]): row["value"] for row in csv.DictReader(file)
        }


def test_the_report_and_its_csv(toolbox, tmp_path):
    training = write_vector(
        tmp_path / "a.gpkg", polygons({1: "<script>x</script>", 2: "=1+1", 3: 'a,"b"'})
    )
    results = toolbox.run("trainclassify", TRAINING=training, REPORT=str(toolbox.folder / "r.html"))
    page, table = (toolbox.folder / "r.html").read_text(), figures(results["TABLE"])
    for text in (
        "Reference class",
        "Mapped class",
        "F1",
        "Gain over the bands",
        "importance by scale",
        "importance by attribute",
        "dropped",
        "Seed",
        "whole polygons",
        "What to do next",
        "95% interval",
        "flatter a map",
        "weighted mean of extra trees",
    ):
        assert text in page
    assert "<script" not in page
    assert re.search(r"[+-][0-9.]+ points</td>", page)
    assert float(table["Class areas", "Total", "Mapped area (ha)"]) == pytest.approx(1.44)
    assert [source[:15] for source in re.findall(r'(?:src|href)="([^"]*)', page)] == [
        "data:image/png;"
    ] * 2
    assert float(
        table["Accuracy from plain counts", "Overall accuracy (OA)", "This map"]
    ) == pytest.approx(results["OA"])
    assert (
        table["Confusion matrix", "'=1+1", "Total"]
        == table["Confusion matrix", 'a,"b"', "Total"]
        == "108"
    )


def test_assess_accuracy_of_any_map(toolbox, tmp_path):
    mapped = truth().astype(np.int16) * 100
    mapped[:10, :20] = 200
    labels = write_raster(tmp_path / "v.tif", geodata.labels().astype(np.int16) * 100)
    results = toolbox.run(
        "accuracy",
        INPUT=write_raster(tmp_path / "m.tif", mapped),
        VALIDATION_RASTER=labels,
        REPORT=str(toolbox.folder / "r.html"),
    )
    table = figures(results["TABLE"])
    assert results["OA"] == pytest.approx(8 / 9)
    assert float(
        table["Area-adjusted figures by class", "200", "Mapped area (ha)"]
    ) == pytest.approx(0.56)
    assert float(
        table["Area-adjusted figures by class", "200", "Adjusted area (ha)"]
    ) == pytest.approx(0.42)
    assert float(table["Area-adjusted accuracy", "Overall accuracy", "Estimate"]) == pytest.approx(
        1.3 / 1.44
    )
    toolbox.refuses("accuracy", "has 3 bands", VALIDATION_RASTER=labels)


@pytest.mark.parametrize(
    "sampling",
    [
        {},
        {"SAMPLING": 1, "PERCENT": 10},
        {"SAMPLING": 2, "COUNT": 5, "CLASSIFIER": 1},
        {"SAMPLING": 0},
    ],
)
def test_compare_methods(toolbox, tmp_path, sampling):
    if sampling == {"SAMPLING": 0}:
        toolbox.refuses(
            "compare",
            "Samples are missing.*VALIDATION",
            REPORT=str(toolbox.folder / "r.html"),
            **sampling,
        )
        sampling = {"VALIDATION": write_vector(tmp_path / "v.gpkg", polygons(offset=11))}
    results = toolbox.run(
        "compare", METHODS=[0, 4, 7, 13], RUNS=2, REPORT=str(toolbox.folder / "r.html"), **sampling
    )
    with open(results["TABLE"], encoding="utf-8-sig") as file:
        rows = {row["method"]: row for row in csv.DictReader(file)}
    assert {name: row["dimension"] for name, row in rows.items()} == {
        "Bands": "3",
        "HAP": "189",
        "LFSDAP": "30",
        "SDAP + GLCM": "35",
    }
    assert float(rows["LFSDAP"]["OA_mean"]) > float(rows["Bands"]["OA_mean"])
    assert max(float(row["OA_deviation"]) for row in rows.values()) > 0
    page, best = (
        (toolbox.folder / "r.html").read_text(),
        max(rows, key=lambda name: float(rows[name]["OA_mean"])),
    )
    assert page.count('width="500"') == 5
    assert re.search(
        rf"{re.escape(best)} is best.*points, is (beyond|within) the noise", page, re.S
    )
    gap = float(rows["Bands"]["OA_mean"]) - float(rows[best]["OA_mean"])
    assert float(rows["Bands"]["OA_against_best"]) == pytest.approx(gap)
    assert float(rows["Bands"]["OA_against_best_margin_95"]) > 0


def test_compare_methods_on_separate_band_files(toolbox, tmp_path):
    def scores(**image):
        path = toolbox.run("compare", METHODS=[0, 2], TABLE=str(tmp_path / "t.csv"), **image)[
            "TABLE"
        ]
        with open(path, encoding="utf-8-sig") as file:
            return [(row["dimension"], row["OA_mean"]) for row in csv.DictReader(file)]

    bands = geodata.scene()
    bands[:, :6] = 0
    first, *others = (write_raster(tmp_path / f"B{at}.tif", band) for at, band in enumerate(bands))
    stacked = scores(INPUT=write_raster(tmp_path / "all.tif", bands, nodata=0))
    assert scores(INPUT=first, EXTRA=others, NODATA="0") == stacked
    assert "36 pixels on nodata" in toolbox.warnings


def test_every_method_can_be_compared(toolbox):
    results = toolbox.run(
        "compare", METHODS=list(range(18)), RUNS=1, AREA=50, TABLE=str(toolbox.folder / "t.csv")
    )
    with open(results["TABLE"], encoding="utf-8-sig") as file:
        assert [float(row["OA_mean"]) > 0.15 for row in csv.DictReader(file)] == [True] * 18
