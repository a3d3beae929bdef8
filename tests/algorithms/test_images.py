"""What is not the ground stays out of the result, or is pointed out: fill, clouds, bad bands."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from attributeprofiles import api
from attributeprofiles.algorithms.provider import ALGORITHMS
from attributeprofiles.core.files.rasters.nodata import parse_nodata
from attributeprofiles.core.files.rasters.source import RasterImage, RasterSource
from attributeprofiles.core.image import Window

from support import geodata
from support.geodata import scene, write_raster

ROW, COLUMN = np.indices((60, 60))
CLOUD = (abs(ROW - 15) < 3) & (abs(COLUMN - 30) < 20)
BORDERS = {
    "left": COLUMN < 3,
    "right": COLUMN > 57,
    "top": ROW < 1,
    "bottom": ROW > 55 + COLUMN // 12,
    "corner": ROW + COLUMN > 106,
}
CODES = {  # Two kinds of clear pixel, and two of cloud or shadow.
    "SCL": (4, 6, 9, 3),
    "QA_PIXEL": (21824, 21952, 22280, 23888),
    "Fmask": (0, 1, 4, 2),
    "HLS.v2.0.Fmask": (64, 96, 66, 72),
    "QA60": (0, 0, 1024, 2048),
}


def missing(toolbox, **parameters):
    return np.isnan(toolbox.output("ap", AREA=9, **parameters)[0])


def mapped(toolbox, **parameters):
    return toolbox.output("trainclassify", PROFILES=1, **parameters)


def quality(kind):
    return np.array(CODES[kind], np.uint16)[CLOUD * 2 + (COLUMN > 30)]


def test_every_algorithm_that_reads_an_image_has_nodata(plugin):
    for algorithm in (kind().create() for kind in ALGORITHMS):
        image = algorithm.parameterDefinition("INPUT")
        if image and image.description() == "Image":
            assert algorithm.parameterDefinition("NODATA"), algorithm.name()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0; -9999", (0, -9999)),
        ("0,-9999", (0, -9999)),
        ("[0, 255]", (0, 255)),
        ("0,1,2", (0, 1, 2)),
        ("-0,5; nan", (-0.5,)),
        ("-3,4e+38", (-3.4e38,)),
        (" ", ()),
    ],
)
def test_spellings_of_nodata(text, values):
    assert parse_nodata(text) == values


def test_unclear_nodata(toolbox):
    toolbox.refuses("ap", "Write 0.255, 0255 or 0; 255", NODATA="0,255")
    toolbox.refuses("ap", "NODATA cannot be 'black'", NODATA="black")


@pytest.mark.parametrize("side", BORDERS)
def test_a_border_is_pointed_out_until_nodata_names_it(toolbox, tmp_path, side):
    value = 255 if side == "top" else 0
    image = np.where(BORDERS[side], value, scene()).astype(np.uint8)
    image[0, 30, 30] = value  # One band alone is data.
    source = write_raster(tmp_path / "a.tif", image)
    assert not missing(toolbox, INPUT=source).any()
    assert f"set NODATA to {value}." in toolbox.warnings
    assert (
        missing(toolbox, INPUT=source, NODATA=f"{value}; -9999", BANDS=[1]) == BORDERS[side]
    ).all()
    assert not toolbox.warnings


def test_nodata_and_borders_in_the_classifiers_and_their_extra_files(toolbox, tmp_path):
    edge = write_raster(tmp_path / "e.tif", np.where(BORDERS["left"], -9999.0, scene()[0]))
    files = {"EXTRA": [edge], "MODEL": str(tmp_path / "m.apmodel")}
    for name in ("trainclassify", "classify"):
        toolbox.run(name, PROFILES=1, **files)
        assert "edge is -9999 in every band of e.tif" in toolbox.warnings
        result = toolbox.output(name, PROFILES=1, NODATA=-9999, **files)
        assert ((result == 0) == BORDERS["left"]).all()


def test_a_border_within_a_declared_one(toolbox, tmp_path):
    image = np.where(BORDERS["left"], 255, scene()).astype(np.int16)
    warped = np.pad(image, ((0, 0), (8, 8), (8, 8)), constant_values=-9999)
    toolbox.run("ap", INPUT=write_raster(tmp_path / "a.tif", warped, -9999))
    assert "set NODATA to 255." in toolbox.warnings


def test_scattered_dark_pixels_are_no_border(toolbox, tmp_path):
    toolbox.run("ap", INPUT=write_raster(tmp_path / "a.tif", scene() * ((ROW + COLUMN) % 3 > 0)))
    assert not toolbox.warnings


def test_a_border_of_a_large_image(toolbox, tmp_path):
    image = np.tile(scene()[0], (6, 6))
    image[100:, -5:] = 0
    toolbox.run("ap", INPUT=write_raster(tmp_path / "a.tif", image), AREA=9)
    assert "set NODATA to 0" in toolbox.warnings


def test_a_products_own_fill_value(toolbox, tmp_path):
    source = write_raster(
        tmp_path / "a.tif",
        (scene() * ~CLOUD).astype(np.uint16),
        edit=lambda dataset: dataset.SetMetadataItem("SPECIAL_VALUE_NODATA", "0"),
    )
    assert (missing(toolbox, INPUT=source) == CLOUD).all()


@pytest.mark.parametrize(
    ("held", "declared"),
    [(np.finfo("f4").min, -3.40282e38), (-9999.001, -9999), (1e20, 1e20), (-3e38, -2e38)],
)
def test_nodata_is_where_gdals_mask_has_it(toolbox, tmp_path, held, declared):
    source = write_raster(
        tmp_path / "a.tif", np.where(CLOUD, held, scene()[0]).astype("f4"), declared
    )
    dataset = gdal.Open(source)
    expected = dataset.GetRasterBand(1).GetMaskBand().ReadAsArray() == 0
    assert (missing(toolbox, INPUT=source) == expected).all()


def test_nodata_as_qgis_shows_it(toolbox, tmp_path):
    lowest = np.where(CLOUD, np.finfo("f4").min, scene()[0]).astype("f4")
    source = write_raster(tmp_path / "a.tif", lowest)
    assert (missing(toolbox, INPUT=source, NODATA="-3.40282e+38") == CLOUD).all()

    def scaled(dataset):
        dataset.GetRasterBand(1).SetScale(0.0001)
        dataset.GetRasterBand(1).SetOffset(-0.1)

    source = write_raster(tmp_path / "b.tif", scene()[0] * ~CLOUD, edit=scaled)
    for typed in ("0", "-0.1"):
        assert (missing(toolbox, INPUT=source, NODATA=typed) == CLOUD).all()


def test_bad_and_empty_bands_are_left_out_unless_chosen(toolbox, tmp_path):
    noise = np.random.default_rng(0).integers(1, 30000, (1, 60, 60))
    cube = np.vstack([scene()[:1], noise, scene()[1:], noise * 0]).astype(np.int16)
    path, model = str(tmp_path / "a.bsq"), str(tmp_path / "m.apmodel")
    gdal.Translate(path, write_raster(tmp_path / "a.tif", cube, 0), format="ENVI")
    (tmp_path / "a.bsq.aux.xml").unlink(missing_ok=True)
    with (tmp_path / "a.hdr").open("a") as header:
        header.write("bbl = {1, 0.0,\n 1, 1, 1}\n")
    expected = mapped(toolbox)
    assert (mapped(toolbox, INPUT=path, MODEL=model) == expected).all()
    assert "marks them as bad: band 2 of a.bsq" in toolbox.log
    assert "all is nodata: band 5 of a.bsq" in toolbox.log
    assert (toolbox.output("classify", INPUT=path, MODEL=model) == expected).all()
    assert (toolbox.output("ap", INPUT=path, BANDS=[2], AREA=9)[1] == noise[0]).all()


def test_a_cube_stored_pixel_by_pixel(tmp_path):
    cube = np.random.default_rng(0).integers(1, 99, (40, 60, 60)).astype(np.int16) * ~CLOUD
    cube[:39, 0, 0] = 0
    path = write_raster(tmp_path / "a.tif", cube, options=["INTERLEAVE=PIXEL", "COMPRESS=LZW"])
    window, bands = Window(0, 0, 50, 45), list(range(39, 5, -1))
    read = RasterImage(RasterSource(path, nodata=(0,))).read(window, bands)
    assert (np.array([pixels.values for pixels in read]) == cube[bands, :50, :45]).all()
    assert all((pixels.valid == ~CLOUD[window.slices]).all() for pixels in read)


def test_a_band_with_gaps_is_named_with_its_cost(toolbox, tmp_path):
    image = scene()
    image[1, 24:] = 0
    toolbox.run("ap", INPUT=write_raster(tmp_path / "a.tif", image, 0))
    assert "Nodata in band 2 of a.tif empties 60% of the result" in toolbox.warnings
    empty = write_raster(tmp_path / "e.tif", image[0] * 0, 0)
    toolbox.refuses("trainclassify", "All is nodata in band 1 of e.tif", EXTRA=[empty])


def test_a_finer_file_is_coarsened_with_a_word(toolbox, tmp_path):
    coarse = str(tmp_path / "coarse.tif")
    gdal.Translate(coarse, toolbox.inputs["INPUT"], width=30, height=30)
    mapped(toolbox, EXTRA=[coarse])
    assert "coarsened" not in toolbox.warnings
    mapped(toolbox, INPUT=coarse, EXTRA=[toolbox.inputs["INPUT"]])
    assert (
        "scene.tif is coarsened to the grid of INPUT, whose pixels are 2 times" in toolbox.warnings
    )


@pytest.mark.parametrize("kind", CODES)
def test_a_quality_file_is_a_mask_wherever_it_is_given(toolbox, tmp_path, kind):
    clouds = write_raster(tmp_path / f"T32_{kind}.tif", quality(kind))
    expected = mapped(toolbox) * ~CLOUD
    for given in {"EXTRA": [clouds]}, {"MASK": clouds}, {"QUALITY": clouds}:
        assert ((mapped(toolbox, **given) == 0) == CLOUD).all()
        assert "serves as a mask" in toolbox.log
        assert (geodata.read(toolbox.folder / "result.tif") == expected).mean() > 0.98


@pytest.mark.parametrize("kind", ["SCL", "QA_PIXEL", "Fmask"])
def test_a_quality_band_of_the_image(toolbox, tmp_path, kind):
    stack = np.vstack([scene(), [quality(kind)]])
    expected = api.compute(np.ma.masked_array(scene(), [CLOUD] * 3), api.profile(area=9)).values
    unnamed = write_raster(tmp_path / "a.tif", stack, 0)
    named = write_raster(
        tmp_path / "b.tif", stack, edit=lambda data: data.GetRasterBand(4).SetDescription(kind)
    )
    for given in {"INPUT": named}, {"INPUT": unnamed, "QUALITY_BAND": 4}:
        np.testing.assert_array_equal(toolbox.output("ap", AREA=9, **given), expected)
    for given in {"BANDS": [1, 2, 3, 4]}, {"QUALITY_KIND": 6}:
        assert np.isfinite(toolbox.output("ap", INPUT=named, AREA=9, **given)[11]).all()
    toolbox.run("ap", INPUT=write_raster(tmp_path / "c.tif", stack))
    assert "set QUALITY_BAND to 4" in toolbox.warnings


def test_a_model_keeps_the_bands_that_it_was_trained_on(toolbox, tmp_path):
    clouds, model = write_raster(tmp_path / "SCL.tif", quality("SCL")), str(tmp_path / "m.apmodel")
    for kind in (0, 6):
        expected = mapped(toolbox, EXTRA=[clouds], MODEL=model, QUALITY_KIND=kind)
        assert (toolbox.output("classify", EXTRA=[clouds], MODEL=model) == expected).all()
        assert expected.all() == (kind == 6)


def test_clouds_that_a_model_was_spared_are_pointed_out(toolbox, tmp_path):
    clear = write_raster(tmp_path / "a.tif", np.vstack([scene(), [CLOUD * 0]]))
    cloudy = write_raster(tmp_path / "b.tif", np.vstack([scene(), [quality("Fmask")]]))
    model = str(tmp_path / "m.apmodel")
    assert mapped(toolbox, INPUT=clear, QUALITY_BAND=4, MODEL=model).all()
    assert toolbox.output("classify", INPUT=cloudy, MODEL=model).all()
    assert "set QUALITY_BAND to 4" in toolbox.warnings
    result = toolbox.output("classify", INPUT=cloudy, MODEL=model, QUALITY_BAND=4)
    assert ((result == 0) == CLOUD).all()


def test_a_model_of_profiles_and_extras_skips_the_same_bands_of_the_source(toolbox, tmp_path):
    profiles = toolbox.run("ap", AREA=9, OUTPUT=str(tmp_path / "p.tif"))["OUTPUT"]
    extras = [
        write_raster(tmp_path / "SCL.tif", quality("SCL")),
        write_raster(tmp_path / "h.tif", scene(1)[0]),
    ]
    for given in extras, extras[:1]:
        files = {"EXTRA": given, "MODEL": str(tmp_path / "m.apmodel")}
        expected = toolbox.output("trainclassify", INPUT=profiles, **files)
        assert (toolbox.output("classify", **files) == expected)[ROW > 25].all()


def test_a_quality_band_that_is_unclear(toolbox, tmp_path):
    flags = write_raster(tmp_path / "clouds.tif", CLOUD.astype(np.uint8))
    assert (missing(toolbox, QUALITY=flags) == CLOUD).all()
    assert "is taken for a cloud flag" in toolbox.warnings
    noise = write_raster(tmp_path / "noise.tif", scene()[0])
    toolbox.refuses("ap", "clear values as CLEAR, or choose QUALITY_KIND", QUALITY=noise)
    assert (missing(toolbox, QUALITY=flags, QUALITY_KIND=5) == CLOUD).all()
    toolbox.refuses("ap", "calls no pixel clear", QUALITY=flags, QUALITY_KIND=1)
    toolbox.refuses("ap", "no band 9", QUALITY_BAND=9)
    toolbox.refuses("ap", "Say in QUALITY_BAND", QUALITY=toolbox.inputs["INPUT"])
    toolbox.refuses("ap", "no quality band was found", QUALITY_KIND=1)
    assert mapped(toolbox, EXTRA=[write_raster(tmp_path / "red_fmask.tif", scene()[0])]).all()


def test_our_results_are_no_image(toolbox, tmp_path):
    paths = {
        name: str(tmp_path / f"{name}.tif") for name in ("OUTPUT", "CONFIDENCE", "PROBABILITIES")
    }
    mapped(toolbox, **paths)
    for path in paths.values():
        for name in ("trainclassify", "lfap"):
            toolbox.refuses(name, "that this plugin made, not an image", INPUT=path)
    with pytest.raises(QgsProcessingException, match="not an image"):
        toolbox.run("compare", INPUT=paths["OUTPUT"], TABLE=str(tmp_path / "t.csv"))
    mapped(toolbox, EXTRA=[paths["OUTPUT"]])
    assert "take it out of EXTRA" in toolbox.warnings


def test_another_tools_map_is_warned_of(toolbox, tmp_path):
    mapped(toolbox, INPUT=write_raster(tmp_path / "a.tif", geodata.truth()))
    assert "a.tif looks like a class map" in toolbox.warnings
    shares = np.random.default_rng(0).dirichlet([1, 1, 1], (60, 60)).T.astype(np.float32)
    mapped(toolbox, INPUT=write_raster(tmp_path / "b.tif", shares))
    assert "b.tif looks like class probabilities" in toolbox.warnings
    mapped(toolbox)
    assert "looks like" not in toolbox.warnings
