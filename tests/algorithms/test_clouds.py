"""A quality band masks its clouds and shadows and nothing else, or the user is told of a doubt."""

import numpy as np
import pytest

from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.files.products.cloud_codings import QUALITY_KINDS, parse_clear
from attributeprofiles.core.files.rasters.source import RasterSource
from attributeprofiles.core.workflows.steps.clouds import readings_to_choose

from support.geodata import scene, truth, write_raster

ROW, COLUMN = np.indices((60, 60))
THICK, THIN, SHADOW = ((row == ROW // 4) & (COLUMN < 36) for row in (3, 4, 8))
HIDDEN = THICK | THIN | SHADOW
CLOUDY = np.select(
    [THICK, THIN, SHADOW], [scene() + 900.0, scene() + 200.0, scene() * 0.3], scene()
)
CODES = {  # A band's name; and thick cloud, thin cloud, shadow, water and land.
    "scl": ("T32UNA_SCL_20m_clip", (9, 10, 3, 6, 4)),
    "qa_pixel": ("LC08_QA_PIXEL", (22280, 54596, 23888, 21952, 21824)),
    "hls": ("HLS.v2.0.Fmask", (66, 132, 72, 96, 64)),
    "fmask": ("cfmask", (4, 4, 2, 1, 0)),
    "flag": ("CLM", (1, 1, 1, 0, 0)),
    "python_fmask": ("scene_fmask", (2, 2, 3, 5, 1)),
    "omnicloudmask": ("ocm", (1, 2, 3, 0, 0)),
    "pixel_qa": ("pixel_qa", (480, 834, 328, 324, 322)),
    "bqa": ("LC08_BQA", (2800, 6816, 2976, 2720, 2720)),
    "udm2": ("3B_udm2_clip", (0, 0, 0, 1, 1)),
    "probability": ("cloud_probability", (0.97, 0.4, 0.6, 0.39, 0)),
    "percent": ("MSK_CLDPRB", (97, 40, 60, 39, 0)),
    "cloud_score": ("cs_cdf", (0.1, 0.6, 0.3, 0.61, 0.9)),
}


def coded(*values):
    dtype = np.float32 if isinstance(values[0], float) else np.uint16
    return np.select([THICK, THIN, SHADOW, truth() == 3], values[:4], values[4]).astype(dtype)


def missing(toolbox, **parameters):
    return np.isnan(toolbox.output("ap", AREA=9, **parameters)[0])


def stack(path, **bands):
    def name(dataset):
        for number, text in enumerate(["B2", "B3", "B4", *bands], 1):
            dataset.GetRasterBand(number).SetDescription(text)

    image = bands.pop("image", CLOUDY)
    return write_raster(path, np.float32([*image, *bands.values()]), edit=name)


@pytest.mark.parametrize("kind", CODES)
def test_a_coding_is_known_by_its_name_or_chosen(toolbox, tmp_path, kind):
    name, codes = CODES[kind]
    named, plain = (write_raster(tmp_path / f"{at}.tif", coded(*codes)) for at in (name, "a"))
    for given in {"QUALITY": named}, {"QUALITY": plain, "QUALITY_KIND": QUALITY_KINDS.index(kind)}:
        assert (missing(toolbox, **given) == HIDDEN).all()
        assert not toolbox.warnings
    assert readings_to_choose(RasterSource(named)) == []
    shares = {choice.kind: choice.share for choice in readings_to_choose(RasterSource(plain))}
    assert shares[kind] == pytest.approx(HIDDEN.mean())


@pytest.mark.parametrize(
    ("name", "codes", "taken", "other"),
    [
        ("a", (1, 2, 3, 0, 0), "OmniCloudMask", "3 for Fmask, which masks 4.0%"),
        ("cloud", (2, 2, 3, 5, 1), "python-fmask", "1 for Sentinel-2's SCL"),
        ("dry_fmask", (2, 2, 3, 1, 1), "python-fmask", "3 for Fmask, which masks 8.0%"),
        ("a_fmask", (4, 4, 2, 1, 0), "Fmask", "7 for python-fmask"),
        ("a", (0.9, 0.7, 0.6, 0, 0), "a cloud probability", "14 for Cloud Score+"),
    ],
)
def test_a_doubtful_band_is_read_the_likeliest_way_with_a_warning(
    toolbox, tmp_path, name, codes, taken, other
):
    path = write_raster(tmp_path / f"{name}.tif", coded(*codes))
    assert (missing(toolbox, QUALITY=path) == HIDDEN).all()
    assert f"is taken for {taken}." in toolbox.warnings
    assert f"{taken}, which masks 12.0%" in toolbox.warnings
    assert other in toolbox.warnings


@pytest.mark.parametrize(
    ("text", "clear"),
    [
        ("0; 1", [0, 1]),
        ("[0,1]", [0, 1]),
        (" 2 ", [2]),
        ("<0.4", [0]),
        ("<= 0,4", [0, 0.4]),
        ("\N{GREATER-THAN OR EQUAL TO}1", [1, 2]),
        ("> .4", [1, 2]),
    ],
)
def test_spellings_of_clear(text, clear):
    values = np.array([0, 0.4, 1, 2])
    assert values[parse_clear(text)(values)].tolist() == clear


@pytest.mark.parametrize("text", ["clear", "<", "1-4", "<40%", "<1; >2", "<1,000", "nan"])
def test_what_is_no_rule(text):
    with pytest.raises(ProfileError, match="CLEAR cannot be"):
        parse_clear(text)


def test_the_users_rule(toolbox, tmp_path):
    codes = write_raster(tmp_path / "a.tif", coded(70, 71, 90, 12, 11))
    for rule in "11; 12", [11, 12], "<50":
        assert (missing(toolbox, QUALITY=codes, CLEAR=rule) == HIDDEN).all()
    image = stack(tmp_path / "b.tif", SCL=coded(9, 10, 3, 6, 4) / 1e4, QA60=ROW * 0)
    assert (missing(toolbox, INPUT=image, CLEAR="4") == HIDDEN | (truth() == 3)).all()
    toolbox.refuses("ap", "CLEAR is given, but no quality band", CLEAR="1")
    toolbox.refuses("ap", "CLEAR cannot be 'sky'", CLEAR="sky")


def test_fractions_are_not_cut_to_zero(toolbox, tmp_path):
    path = write_raster(tmp_path / "a.tif", coded(0.97, 0.7, 0.6, 0, 0))
    assert (missing(toolbox, QUALITY=path, QUALITY_KIND=5) == HIDDEN).all()


def test_a_mask_is_known_by_a_name_in_the_middle(toolbox, tmp_path):
    path = write_raster(tmp_path / "T32UNA_SCL_20m_clip.tif", coded(9, 10, 3, 6, 4))
    assert ((toolbox.output("trainclassify", PROFILES=1, MASK=path) == 0) == HIDDEN).all()
    area = write_raster(tmp_path / "scl_area.tif", np.uint8(ROW > 9))
    assert ((toolbox.output("trainclassify", PROFILES=1, MASK=area) > 0) == (ROW > 9)).all()


def test_no_band_of_a_mask_file_is_a_feature(toolbox, tmp_path):
    path = write_raster(tmp_path / "a_udm2.tif", np.uint8([~HIDDEN, SHADOW, THIN, THICK]))
    assert (missing(toolbox, QUALITY=path) == HIDDEN).all()
    assert ((toolbox.output("trainclassify", PROFILES=1, EXTRA=[path]) == 0) == HIDDEN).all()
    assert "3 features" in toolbox.log


@pytest.mark.parametrize("given", [{}, {"QUALITY_BAND": 4}, {"QUALITY_KIND": 1}, {"BANDS": [1]}])
def test_an_empty_quality_band_is_left_out(toolbox, tmp_path, given):
    path = stack(tmp_path / "a.tif", SCL=coded(9, 10, 3, 6, 4), QA60=ROW * np.nan)
    assert (missing(toolbox, INPUT=path, **given) == HIDDEN).all()
    assert "Band 5 of a.tif is empty" in toolbox.log
    assert not toolbox.warnings


def test_a_gap_in_a_quality_band_masks_nothing(toolbox, tmp_path):
    path = stack(tmp_path / "a.tif", QA60=np.where(COLUMN > 40, np.nan, THICK * 1024))
    assert (missing(toolbox, INPUT=path) == THICK).all()
    assert "no value, on 32%" in toolbox.log


def test_a_gap_is_missing_data_in_classes_whose_kind_is_chosen(toolbox, tmp_path):
    path = stack(tmp_path / "a.tif", SCL=np.where(COLUMN > 40, np.nan, coded(9, 10, 3, 6, 4)))
    assert (missing(toolbox, INPUT=path) == HIDDEN).all()
    assert (missing(toolbox, INPUT=path, QUALITY_KIND=1) == HIDDEN | (COLUMN > 40)).all()


def test_a_composites_quality_band_means_nothing(toolbox, tmp_path):
    bands = {"image": scene(), "SCL": coded(8, 8, 3, 6, 4)}
    assert not missing(toolbox, INPUT=stack(tmp_path / "median_2024.tif", **bands)).any()
    assert "In a composite such a band means nothing" in toolbox.warnings
    unnamed = stack(tmp_path / "a.tif", **bands)
    assert (missing(toolbox, INPUT=unnamed) == HIDDEN).all()
    assert "set CLEAR to >=0" in toolbox.warnings
    assert not missing(toolbox, INPUT=unnamed, CLEAR=">=0").any()


@pytest.mark.parametrize("opaque", [255, 65535])
def test_an_unmarked_alpha_band_is_no_quality_band(toolbox, tmp_path, opaque):
    image = np.uint16([*scene(), (ROW > 5) * opaque])
    toolbox.run("ap", INPUT=write_raster(tmp_path / "a.tif", image), AREA=9)
    assert "looks like" not in toolbox.warnings


def test_a_chosen_band_is_not_warned_of_again(toolbox, tmp_path):
    image = write_raster(tmp_path / "a.tif", np.uint16([*CLOUDY, coded(9, 10, 3, 6, 4)]))
    files = {"INPUT": image, "MODEL": str(tmp_path / "m.apmodel")}
    toolbox.run("trainclassify", PROFILES=1, **files)
    assert "set QUALITY_BAND to 4" in toolbox.warnings
    toolbox.run("classify", QUALITY_BAND=4, QUALITY_KIND=1, **files)
    assert "set QUALITY_BAND" not in toolbox.warnings
