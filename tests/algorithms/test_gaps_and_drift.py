"""Gaps that cost much of a map, and images that differ from a model's, are named."""

import re

import numpy as np

from support.geodata import scene, truth, write_raster

ROW, COLUMN = np.indices((60, 60))


def mapped(toolbox, **parameters):
    return toolbox.output("trainclassify", PROFILES=1, **parameters) > 0


def test_small_gaps_of_many_dates_add_up(toolbox, tmp_path):
    dates = np.vstack([scene(date) * (5 * date != COLUMN) for date in range(12)])
    assert mapped(toolbox, INPUT=write_raster(tmp_path / "a.tif", dates, 0)).mean() == 0.8
    assert re.search("empties 20% of the result.*Prepare Satellite Image", toolbox.warnings)
    dates = np.vstack([scene(date) * (date != COLUMN // 10) for date in range(6)])
    source = write_raster(tmp_path / "b.tif", dates, 0)
    toolbox.refuses("trainclassify", "empties 100%.*Prepare Satellite Image", INPUT=source)


def test_gaps_that_lie_apart_in_each_band(toolbox, tmp_path):
    filled = np.array([(ROW + band) % 20 >= 4 for band in range(3)])
    given = {"INPUT": write_raster(tmp_path / "a.tif", scene() * filled), "NODATA": "0"}
    assert (mapped(toolbox, **given) == filled.any(axis=0)).all()
    assert re.search("About 22% .* turn NODATA_ANY_BAND on", toolbox.warnings)
    assert (mapped(toolbox, NODATA_ANY_BAND=True, **given) == filled.all(axis=0)).all()
    assert "NODATA_ANY_BAND" not in toolbox.warnings


def test_nodata_can_spare_the_other_files(toolbox, tmp_path):
    given = {
        "INPUT": write_raster(tmp_path / "a.tif", scene() * (COLUMN > 2)),
        "EXTRA": [
            write_raster(tmp_path / "slope.tif", scene(1)[0] * (truth() != 3 - (ROW < 7) * 9))
        ],
        "NODATA": "0",
    }
    assert mapped(toolbox, **given).mean() < 0.75
    assert "set EXTRA_NODATA to none" in toolbox.warnings
    assert (mapped(toolbox, EXTRA_NODATA="none", **given) == (COLUMN > 2)).all()
    assert not toolbox.warnings


def test_a_height_of_zero_is_no_border(toolbox, tmp_path):
    trees = (ROW // 8 % 2 == 1) & (COLUMN // 8 % 2 == 1) | ((ROW + COLUMN) % 23 == 0) & (ROW > 9)
    heights = write_raster(tmp_path / "a.tif", np.float32(trees * scene()[0] / 7))
    wood = write_raster(tmp_path / "b.tif", np.float32((COLUMN > 30) * scene()[0] / 7))
    for given in {"INPUT": heights}, {"EXTRA": [heights]}, {"EXTRA": [wood]}:
        mapped(toolbox, **given)
        assert "NODATA" not in toolbox.warnings


def test_match_does_not_hide_another_order(toolbox, tmp_path):
    image, model = scene() + np.arange(3)[:, None, None] * 300.0, str(tmp_path / "m.apmodel")

    def files(year, order):
        paths = [write_raster(tmp_path / f"{year}_B0{at + 2}.tif", image[at]) for at in order]
        return {"INPUT": paths[0], "EXTRA": paths[1:], "MODEL": model}

    mapped(toolbox, **files(2023, (0, 1, 2)))
    toolbox.run("classify", MATCH=True, **files(2024, (0, 1, 2)))
    assert not toolbox.warnings
    toolbox.run("classify", MATCH=True, **files(2024, (0, 2, 1)))
    assert "Give them in the order b2, b3, b4" in toolbox.warnings
    nameless = write_raster(tmp_path / "a.tif", image[[0, 2, 1]])
    toolbox.run("classify", MATCH=True, INPUT=nameless, MODEL=model)
    assert "Band 3 of a.tif has the values that the model expects in place 2" in toolbox.warnings


def test_match_on_another_mix_of_classes_is_warned_of(toolbox, tmp_path):
    model = str(tmp_path / "m.apmodel")
    mapped(toolbox, MODEL=model)
    lake = write_raster(tmp_path / "lake.tif", np.tile(scene(1)[:, :20, 35:], (3, 2)))
    toolbox.run("classify", INPUT=lake, MODEL=model)
    assert not toolbox.warnings
    toolbox.run("classify", INPUT=lake, MODEL=model, MATCH=True)
    assert "turn MATCH off" in toolbox.warnings
