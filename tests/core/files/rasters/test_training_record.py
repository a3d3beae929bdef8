import json

import numpy as np
import pytest

from attributeprofiles.core.files.grid import Grid
from attributeprofiles.core.files.rasters import training_record
from attributeprofiles.core.files.rasters.training_record import TrainedPixels
from attributeprofiles.core.image import ArrayImage, Window
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.samples.labels import ImageLabels

GRID = Grid(Window(0, 0, 30, 1100), (5, 2, 0, 9, 0, -2), "")
VALUES = np.random.default_rng(0).integers(0, 3, GRID.extent.shape)


def record():
    labels = ImageLabels(ArrayImage(VALUES[None]), "labels", False, SILENT)
    return TrainedPixels.of(labels, GRID, SILENT).to_json()


def test_the_record_gives_back_every_pixel():
    pixels = TrainedPixels.from_json(record(), GRID)
    for window in GRID.extent.split(7, 333):
        assert (pixels.flags(window) == (VALUES[window.slices] > 0)).all()


def test_of_countless_runs_a_share_is_kept(monkeypatch):
    monkeypatch.setattr(training_record, "MOST_RUNS", 1000)
    pixels = TrainedPixels.from_json(record(), GRID)
    flags = pixels.flags(GRID.extent)
    assert VALUES[flags].all()
    assert flags.sum() / np.count_nonzero(VALUES) == pytest.approx(pixels.share, 0.15)
    assert 500 < len(pixels.starts) <= 1000


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"version": 2}, "newer"),
        ({"shape": [30, 1000]}, "cut or resampled"),
        ({"transform": [7, 2, 0, 9, 0, -2]}, "cut or resampled"),
        ({"runs": "AAAA"}, "damaged"),
        ({"shape": None}, "damaged"),
    ],
)
def test_a_record_that_does_not_fit_is_not_used(change, reason):
    with pytest.raises(ValueError, match=reason):
        TrainedPixels.from_json(json.dumps(json.loads(record()) | change), GRID)
