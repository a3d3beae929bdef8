"""OUTPUT_TYPE changes a file's type, and nothing that is read from it."""

import numpy as np
import pytest
from osgeo import gdal

from support import geodata


def masked(path):
    dataset = gdal.Open(path)
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    values = [
        np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray(), np.nan) for band in bands
    ]
    return np.array(values), [band.GetDescription() for band in bands]


@pytest.mark.parametrize(
    ("name", "parameters", "dtype", "span", "nodata", "expected"),
    [
        ("ap", {}, "uint8", (0, 255), None, "uint8"),
        ("ap", {}, "uint8", (1, 255), 0, "uint8"),
        ("ap", {}, "uint8", (0, 255), 77, "uint16"),
        ("ap", {}, "uint16", (0, 200), 65535, "uint8"),
        ("ap", {}, "uint16", (0, 65535), 77, "float32"),
        ("ap", {"INERTIA": 0.3, "RULE": 3}, "int16", (-900, 900), -32768, "int16"),
        ("ap", {"DIFFERENTIAL": True, "STD": 9, "RULE": 3}, "int16", (-100, 100), 7, "uint8"),
        ("ap", {}, "int32", (-(2**30), 2**30), 7, "int32"),
        ("ap", {}, "float32", (0, 9), None, "float32"),
        ("ap", {"LEVELS": 256}, "float32", (0, 9), None, "uint8"),
        ("ap", {"TREE": 1}, "uint8", (0, 99), 7, "float32"),
        ("lfap", {}, "uint8", (0, 99), None, "float32"),
        ("lfap", {"STATISTICS": [1]}, "uint8", (0, 99), 7, "uint8"),
        ("fp", {"FEATURES": [2, 8], "TREE": 1}, "uint8", (0, 99), 7, "uint16"),
        ("extended", {"COMPONENTS": 2}, "uint8", (0, 99), 7, "uint16"),
        ("extinction", {"EXTREMA": "1 9"}, "uint8", (0, 99), 7, "uint8"),
        ("texture", {"BANDS": [1]}, "uint8", (0, 99), 7, "float32"),
        ("regions", {"AREA": "16"}, "uint8", (0, 99), 7, "float32"),
    ],
)
def test_every_value_and_nodata_are_kept(
    toolbox, tmp_path, name, parameters, dtype, span, nodata, expected
):
    values = np.random.default_rng(0).uniform(*span, (2, 20, 30)).astype(dtype)
    values[:, 0, :2] = span
    if nodata is not None:
        values[:, 9:12, 4:20] = nodata
    parameters = {**parameters, "INPUT": geodata.write_raster(tmp_path / "in.tif", values, nodata)}
    usual = masked(toolbox.run(name, **parameters)["OUTPUT"])
    smallest = toolbox.run(name, **parameters, OUTPUT_TYPE=1)["OUTPUT"]
    assert geodata.read(smallest).dtype == expected
    assert np.isnan(usual[0]).any() == (nodata is not None)
    np.testing.assert_equal(masked(smallest), usual)


def test_training_and_saved_models_see_no_difference(toolbox, tmp_path):
    values = geodata.scene()
    values[:, 28:31, :9] = 0
    image = geodata.write_raster(tmp_path / "in.tif", values, 0)
    files = [str(tmp_path / f"{kind}.tif") for kind in range(2)]
    models = [str(tmp_path / f"{kind}.apmodel") for kind in range(2)]
    results = []
    for kind, (file, model) in enumerate(zip(files, models)):
        toolbox.run("ap", INPUT=image, AREA="9 99", OUTPUT=file, OUTPUT_TYPE=kind)
        results.append((toolbox.output("trainclassify", INPUT=file, MODEL=model), toolbox.warnings))
    assert geodata.read(files[1]).dtype.kind == "u"
    np.testing.assert_equal(*results)
    for model in models:
        for file in (*files, image):
            mapped = toolbox.output("classify", INPUT=file, MODEL=model)
            np.testing.assert_array_equal(mapped, results[0][0])
            assert not toolbox.warnings
