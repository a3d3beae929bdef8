"""Each profile algorithm in QGIS gives what the API gives for the same settings."""

import numpy as np
import pytest
from osgeo import gdal

from attributeprofiles import api
from attributeprofiles.api import Reduction, Texture, profile

from support import geodata

AREAS = "100 500 1000 5000"
EXTREMA = "1 3 9 27 81 243 729"


@pytest.mark.parametrize(
    ("name", "parameters", "settings"),
    [
        ("ap", {}, {"profile": profile(area=AREAS)}),
        (
            "ap",
            {
                "AREA": "",
                "STD": [5, 9],
                "INERTIA": "0,2; 0,3",
                "RULE": 3,
                "CONNECTIVITY": 1,
                "REPEAT_ORIGINAL": False,
            },
            {
                "profile": profile(
                    std="5 9",
                    inertia="0.2 0.3",
                    rule="subtractive",
                    connectivity=8,
                    repeat_original=False,
                )
            },
        ),
        (
            "ap",
            {"AREA": "auto", "DIAGONAL": 9, "TREE": 1, "DIFFERENTIAL": True, "LEVELS": 20},
            {
                "profile": profile(area="auto", diagonal=9, tree="shapes", differential=True),
                "levels": 20,
            },
        ),
        ("lfap", {}, {"profile": profile(area=AREAS, statistics=["mean", "range"])}),
        (
            "lfap",
            {"STATISTICS": "2,3,4", "WINDOW": 3, "BINS": 5, "TREE": 2},
            {
                "profile": profile(
                    area=AREAS,
                    statistics=["std", "variance", "histogram"],
                    window=3,
                    bins=5,
                    tree="alpha",
                )
            },
        ),
        (
            "fp",
            {"TREE": 3},
            {"profile": profile(area=AREAS, features=["mean", "std", "area"], tree="omega")},
        ),
        (
            "fp",
            {"FEATURES": [3, 4, 10], "TREE": 4},
            {
                "profile": profile(
                    area=AREAS, features=["inertia", "diagonal", "elongation"], tree="watershed"
                )
            },
        ),
        ("extended", {}, {"profile": profile(area=AREAS), "reduction": Reduction()}),
        (
            "extended",
            {
                "REDUCTION": 1,
                "COMPONENTS": 5,
                "SIGMA": 1,
                "KPCA_SAMPLES": 80,
                "PROFILE": 1,
                "SEED": 3,
            },
            {
                "profile": profile(area=AREAS, statistics=["mean", "range"]),
                "reduction": Reduction("kpca", 5, sigma=1, samples=80),
                "seed": 3,
            },
        ),
        (
            "extended",
            {"REDUCTION": 2, "VARIANCE": 70, "PROFILE": 2},
            {
                "profile": profile(area=AREAS, features=["mean", "std", "area"]),
                "reduction": Reduction("ica", variance=70),
            },
        ),
        *(
            (
                "extended",
                {"REDUCTION": index, "PROFILE": 3, "LEVELS": 0},
                {"reduction": Reduction(method), "labels": geodata.labels()},
            )
            for index, method in ((3, "dafe"), (4, "nwfe"))
        ),
        (
            "texture",
            {"MEASURES": [1, 3], "GREY_LEVELS": 16},
            {"texture": Texture(measures=("correlation", "homogeneity"), grey_levels=16)},
        ),
        ("texture", {"METHOD": 1, "TEXTURE_WINDOW": 9}, {"texture": Texture("gabor", window=9)}),
        ("texture", {"METHOD": 2}, {"texture": Texture("lbp")}),
        (
            "textureprofiles",
            {"MEASURES": [0]},
            {
                "profile": profile(area=AREAS, tree="shapes"),
                "texture": Texture(measures=("contrast",)),
            },
        ),
        (
            "extinction",
            {},
            {"profile": profile(extinction=True, area=EXTREMA, height=EXTREMA, volume=EXTREMA)},
        ),
        (
            "extinction",
            {"ATTRIBUTES": [3, 4], "EXTREMA": "2 5"},
            {"profile": profile(extinction=True, diagonal="2 5", std="2 5")},
        ),
    ],
)
def test_parameters_reach_the_core(toolbox, name, parameters, settings):
    path = toolbox.run(name, **toolbox.inputs, **parameters)["OUTPUT"]
    expected = api.compute(geodata.scene(), **settings)
    np.testing.assert_array_equal(geodata.read(path), expected.values)
    assert geodata.bands(path, "GetDescription") == expected.names


def test_pca_after_texture_profiles(toolbox):
    full = toolbox.output("textureprofiles", BANDS=[1], MEASURES=[3]).reshape(20, -1)
    reduced = toolbox.output("textureprofiles", BANDS=[1], MEASURES=[3], COMPONENTS=4).reshape(
        4, -1
    )
    np.testing.assert_allclose(
        reduced.var(axis=1), np.linalg.eigvalsh(np.cov(full, bias=True))[:-5:-1], 1e-4
    )


def test_the_output_is_a_tiled_compressed_geotiff_on_the_inputs_grid(toolbox):
    dataset = gdal.Open(toolbox.run("lfap", AREA="{500;100 100}")["OUTPUT"])
    assert dataset.GetGeoTransform() == geodata.TRANSFORM
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == str(geodata.EPSG)
    assert dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") in ("ZSTD", "DEFLATE")
    assert dataset.GetRasterBand(30).GetBlockSize() == [256, 256]
    assert np.isnan(dataset.GetRasterBand(30).GetNoDataValue())
    assert "AREA thresholds: 100, 500\n" in toolbox.log
    assert [path.name for path in toolbox.folder.iterdir()] == ["result.tif"]


@pytest.mark.parametrize("bands", [[3, 1], "3,1", "3;1", ["3", "1"]])
def test_chosen_bands(toolbox, bands):
    np.testing.assert_array_equal(
        toolbox.output("ap", BANDS=bands, AREA=9)[[1, 4]], geodata.scene()[[2, 0]]
    )


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("ap", {"INPUT": None}, "INPUT is missing"),
        ("ap", {"INPUT": "nowhere.tif"}, "nowhere.tif.*No such layer"),
        ("ap", {"OUTPUT": None}, "OUTPUT is missing"),
        ("ap", {"AREA": "big"}, "Cannot read the AREA thresholds 'big'"),
        ("ap", {"AREA": "1:1e9:1"}, "limit is 100"),
        ("ap", {"AREA": "none"}, "No attribute has thresholds"),
        ("ap", {"BANDS": [4]}, "no band 4"),
        ("ap", {"TREE": 9}, "TREE cannot be '9'.*1 Tree of shapes"),
        ("ap", {"LEVELS": 1}, "LEVELS"),
        ("ap", {"OUTPUT_TYPE": 2}, "OUTPUT_TYPE cannot be"),
        ("ap", {"TREE": 2, "MEMORY_MB": 1}, "Raise MEMORY_MB"),
        ("lfap", {"WINDOW": 6}, "WINDOW is 6.*must be odd"),
        ("lfap", {"WINDOW": 7.4}, "whole number"),
        ("lfap", {"WINDOW": 1001}, "from 3 to 255"),
        ("lfap", {"STATISTICS": [4], "BINS": 64, "AREA": "1:100:1"}, "limit is 10,000"),
        ("texture", {"TEXTURE_WINDOW": 4}, "TEXTURE_WINDOW is 4"),
        ("extended", {"COMPONENTS": 4}, "only 3 bands"),
        ("extended", {"REDUCTION": 3}, "Samples are missing"),
        ("extended", {"STD": "5%", "LEVELS": 0}, "mean of PC1 is 0"),
        ("extinction", {"EXTREMA": "2.5"}, "whole number"),
    ],
)
def test_mistakes_get_one_message_and_no_output(toolbox, name, parameters, message):
    toolbox.refuses(name, message, **parameters)
