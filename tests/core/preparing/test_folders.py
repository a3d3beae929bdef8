"""Folders as users have them: their own names and masks, strays, and damage."""

from pathlib import Path

import numpy as np
import pytest

from attributeprofiles import api
from attributeprofiles.core.workflows.prepare import cloud_choices

from support import products
from support.products import CLEAR, CLOUD, COLUMN, SPECTRA, ground, packed, seen, write


def cut_short(path, share=0.6):
    data = Path(path).read_bytes()
    Path(path).write_bytes(data[: int(len(data) * share)])


@pytest.mark.parametrize(
    ("image", "mask"),
    [
        ("ndvi_{}.tif", "ndvi_{}_SCL.tif"),
        ("images/field_{}.TIFF", "SCL/field_{}.tif"),
        ("{}/cloud_free.tif", "{}/scl.tif"),
        ("S2_{}T1015_x.tif", "masks/{}_scl_clip.tif"),
    ],
)
def test_any_dated_rasters_with_their_masks(prepare, image, mask):
    for day, cloud in ("2023-06-01", CLOUD), ("2023-06-11", ~CLOUD):
        write(
            prepare.downloads / image.format(day),
            seen("nir", cloud),
            "float32",
            names=[f"clip {day}"],
        )
        write(prepare.downloads / mask.format(day), products.scl(cloud), "uint8")
    (found,) = prepare().values()
    np.testing.assert_allclose(found, ground("nir"), atol=1e-6)
    assert not prepare.warnings


@pytest.mark.parametrize("factor", [3, 10_000])
def test_a_scene_in_another_unit_is_warned_of(prepare, factor):
    for day, scale in ("0601", 1), ("0611", factor), ("0621", 1):
        write(prepare.downloads / f"ndvi_2023{day}.tif", ground("nir") * scale, "float32")
    prepare()
    assert ("0611.tif, the values are far larger" in prepare.warnings) == (factor == 10_000)


def test_files_of_one_day_are_bands_or_tiles_by_their_place(prepare):
    for place, left in ("west", 0), ("east", 60):
        for name, value in ("height", 1), ("wet", 2):
            write(prepare.downloads / f"{place}_{name}_20230601.tif", COLUMN + value, left=left)
    bands = prepare()
    assert list(bands) == ["height", "wet"]
    assert (bands["wet"] == np.tile(COLUMN + 2, 2)).all()
    assert "no cloud mask was found" in prepare.warnings


def test_a_stack_with_dates_in_its_bands_names(prepare):
    bands = {}
    for day, cloud in ("20230601", CLOUD), ("20230611", ~CLOUD):
        prefix = f"{day}T101559_{day}T102314_T32TPQ"
        bands[f"{prefix}_B4"], bands[f"{prefix}_SCL"] = (
            seen("red", cloud) * 1e4,
            products.scl(cloud),
        )
    write(prepare.downloads / "export.tif", list(bands.values()), names=bands)
    prepare.gives(["red"])


def test_a_mask_in_doubt_is_asked_about(prepare):
    for day, cloud in ("20230601", CLEAR), ("20230611", CLOUD):
        write(prepare.downloads / f"red_{day}.tif", seen("red", cloud), "float32")
        write(prepare.downloads / f"mask_{day}.tif", cloud * (1 + COLUMN % 3), "uint8")
    prepare.refuses("KIND: 8 for OmniCloudMask, which masks 10.0%; .*3 for Fmask, which masks 3.3%")
    first = cloud_choices([str(prepare.downloads)])[0]
    assert (first.option, first.share) == (8, pytest.approx(0.1))
    for answer in {"quality_kind": 8}, {"clear": "0"}:
        prepare.gives(["red"], **answer)
        assert "20% cloud" in prepare.log


def test_a_nameless_mask_inside_the_file(prepare):
    write(prepare.downloads / "20230601.tif", [COLUMN, COLUMN + 1, CLOUD * 7])
    bands = prepare(quality_band=3, clear="<5")
    np.testing.assert_equal(
        bands, {f"band{at + 1}": np.where(CLOUD, np.nan, COLUMN + at) for at in (0, 1)}
    )


def test_a_flag_called_cloud_is_taken_with_a_warning(prepare):
    write(prepare.downloads / "red_20230601.tif", seen("red"), "float32")
    write(prepare.downloads / "clouds_20230601.tif", CLOUD * 1, "uint8")
    prepare.gives(["red"], CLOUD)
    assert "set CLEAR to 1" in prepare.warnings


@pytest.mark.parametrize("name", ["cloudMask", "cloud_mask", "mask"])
def test_a_mask_of_0_and_1_may_be_either_way_round(prepare, name):
    write(prepare.downloads / "red_20230601.tif", seen("red"), "float32")
    write(prepare.downloads / f"{name}_20230601.tif", ~CLOUD * 1, "uint8")
    prepare.refuses("does not say how it marks clouds.*masks 80.0%.*masks 20.0%")
    prepare.gives(["red"], CLOUD, clear="1")


@pytest.mark.parametrize("pattern", ["{}_20230601_{}.tif", "2023-06-01/{}/{}.tif"])
def test_two_tiles_cut_to_one_area_keep_their_own_masks(prepare, pattern):
    for tile, cloud in ("32TPQ", CLOUD), ("32TQQ", ~CLOUD):
        write(prepare.downloads / pattern.format(tile, "B04"), seen("red", cloud) * 1e4)
        write(prepare.downloads / pattern.format(tile, "SCL"), products.scl(cloud), "uint8")
    prepare.gives(["red"])


def test_a_period_that_the_scenes_do_not_span(prepare):
    products.earth_search(prepare.downloads, "20230615", cloud=CLEAR)
    prepare(period="2023-05-20/2023-07-10", step=10, offset="removed")
    assert not prepare.warnings
    prepare(period="2023-01-01/2023-12-31", step=30)
    assert "11 of the 13 steps merely repeat" in prepare.warnings


def test_our_earlier_outputs_are_no_scenes(prepare):
    products.earth_search(prepare.downloads)
    prepare.output = prepare.downloads / "red_2023-06-20.tif"
    counts = prepare.downloads / "counts_2023-06-21.tif"
    prepare(clouds=False, clear_dates=counts)
    prepare.gives(SPECTRA, CLOUD, clear_dates=counts)
    assert "as this plugin made them: counts_2023-06-21.tif, red_2023-06-20.tif" in prepare.log


def test_a_scenes_file_is_never_the_output(prepare):
    prepare.output = products.earth_search(prepare.downloads) / "blue.tif"
    before = prepare.output.read_bytes()
    with pytest.raises(Exception, match="also an input"):
        prepare(bands="red")
    assert prepare.output.read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda at: cut_short(packed(products.safe(at), "zip")), "zip is empty or cut short"),
        (lambda at: cut_short(packed(products.landsat(at), "tar")), "tar.* Download it again"),
        (lambda at: cut_short(packed(products.landsat(at), "gztar")), "gz.* Download it again"),
        (lambda at: cut_short(products.earth_search(at) / "red.tif"), "Cannot read .*red.tif"),
        (lambda at: cut_short(products.earth_search(at) / "scl.tif", 0), "mask scl.tif cannot be"),
        (lambda at: write(at / "dem.tif", COLUMN), "no date in the name: dem.tif"),
        (lambda at: write(at / "20230601_SCL.tif", COLUMN), "no band of its scene was found"),
    ],
)
def test_what_is_damaged_is_refused_or_left_out(prepare, spoil, warning):
    spoil(prepare.downloads)
    prepare.refuses(f"There is no scene to use.*{warning}")
    products.earth_search(prepare.downloads, "20230625", cloud=CLEAR)
    prepare.gives(SPECTRA)
    assert "From 1 scene" in prepare.log
    assert prepare.warnings


def test_a_reason_is_whole_though_a_name_in_it_has_a_full_stop(prepare):
    products.earth_search(prepare.downloads, "20230601", cloud=CLEAR)
    write(prepare.downloads / "St. Moritz_20230615_B04.tif", seen("red") * 1e4)
    (prepare.downloads / "St. Moritz_20230615_SCL.tif").write_text("<html>")
    prepare.gives(SPECTRA)
    (note,) = (row["note"] for row in prepare.rows() if row["file"].endswith("B04.tif"))
    assert "as the mask St. Moritz_20230615_SCL.tif cannot be read" in note
    assert "Download" not in note


def test_warnings_name_a_few_and_the_log_names_all(prepare):
    products.earth_search(prepare.downloads, "20230601", cloud=CLEAR)
    for day in range(10, 20):
        write(prepare.downloads / f"2023-06-{day}/B04.tif", seen("red") * 1e4)
        write(prepare.downloads / f"2023-06-{day}/SCL.tif", products.scl(~CLEAR), "uint8")
        write(prepare.downloads / f"dem{day}.tif", COLUMN)
        (prepare.downloads / f"broken{day}.tif").write_text("<html>")
    prepare.gives(SPECTRA, offset="removed")
    warnings = prepare.warnings.splitlines()
    assert [" and 7 more" in warning for warning in warnings] == [True] * 3
    assert "2023-06-12/B04.tif (2023-06-12) and 7 more, as wholly cloudy" in warnings[2]
    assert all(name in prepare.log for name in ("dem19", "broken19", "2023-06-19/B04.tif"))


def test_a_download_folders_date_is_not_its_files(prepare):
    folder = prepare.downloads / "order 2024-01-05"
    for name in "a_20230601.tif", "dem.tif":
        write(folder / name, COLUMN + len(name))
    assert (prepare()["band1"] == COLUMN + 14).all()
    assert "no date in the name: dem.tif" in prepare.warnings


def test_the_cure_for_an_undated_height_stands_apart(prepare):
    products.safe(prepare.downloads)
    write(prepare.downloads / "dem.tif", COLUMN)
    warnings = []
    api.prepare_image(
        prepare.downloads, prepare.output, progress=api.Progress(warn=warnings.append)
    )
    assert warnings[0].cause == "Left out, with no date in the name: dem.tif."
    assert "set BANDS to" in warnings[0].cures[0]


def test_a_missing_band(prepare):
    products.earth_search(prepare.downloads, "20230601", cloud=CLEAR)
    (products.earth_search(prepare.downloads, "20230611") / "green.tif").unlink()
    prepare.gives([name for name in SPECTRA if name != "green"])
    assert "20230611_0_L2A, green is missing" in prepare.warnings
    prepare.gives(["green", "red"], bands="Green, red")
    assert "20230611_0_L2A (2023-06-11), as lacking green" in prepare.warnings
    prepare.refuses("'thermal' in BANDS is no band .* Choose from: blue, green", bands="thermal")


def test_a_band_that_the_only_product_lacks(prepare):
    next(products.landsat(prepare.downloads, cloud=CLEAR).glob("*SR_B4.TIF")).unlink()
    prepare.gives([name for name in SPECTRA if name != "red"])
    assert "red is missing" in prepare.warnings


@pytest.mark.parametrize(("name", "fill"), [("field", 0), ("S2", -9999)])
def test_an_undeclared_border_is_warned_of(prepare, name, fill):
    for day, missing in ("20230601", CLEAR), ("20230611", COLUMN < 10):
        bands = [np.where(missing, fill, ground(colour)) for colour in ("red", "nir")]
        write(prepare.downloads / f"{name}_{day}.tif", bands, "float32", names=["red", "nir"])
    prepare(clouds=False, offset="removed")
    assert prepare.warnings.startswith(f"In {name}_20230611.tif, part of the edge is {fill} in")
    prepare.gives(["red", "nir"], nodata=fill, clouds=False, offset="removed")
    assert not prepare.warnings


def test_foreign_values_hide_no_other_warning(prepare):
    scene = prepare.downloads / "S2A_32TPQ_20230615_0_L2A"
    write(scene / "red.tif", ground("red") * 1e4 + 40_000)
    write(scene / "QA60.tif", CLOUD * 1024)
    prepare()
    assert "are taken as they are stored" in prepare.warnings
    assert "misses small clouds" in prepare.warnings


def test_named_bands_of_an_unknown_scale_are_warned_of(prepare):
    stored = np.rint((ground("red") + 0.2) / 2.75e-5)
    write(prepare.downloads / "red_20230601.tif", stored)
    assert (prepare()["red"] == stored).all()
    assert "the scale and offset cannot be known" in prepare.warnings


@pytest.mark.parametrize(
    ("name", "dtype", "unit"),
    [
        ("S2_20230615_{}.tif", "uint16", 1e4),
        ("S2_20230615_{}.tif", "float32", 1),
        ("2023-06-15-00_00_2023-06-15-23_59_Sentinel-2_L2A_{}_(Raw).tiff", "uint16", 65535),
    ],
)
def test_water_that_its_host_clipped_to_0_is_kept(prepare, name, dtype, unit):
    expected = {colour: ground(colour) for colour in ("red", "nir")}
    expected["nir"][expected["nir"] < 0.02] = 0
    for band, values in zip(("B04", "B08"), expected.values()):
        write(prepare.downloads / name.format(band), values * unit * (COLUMN > 9), dtype)
    for colour, found in prepare().items():
        np.testing.assert_allclose(found, np.where(COLUMN > 9, expected[colour], np.nan), atol=1e-4)


def test_0_in_one_band_is_fill_where_the_values_have_an_offset(prepare):
    for band, colour, hidden in ("SR_B4", "red", CLOUD), ("SR_B5", "nir", CLEAR):
        stored = (ground(colour) + 0.2) / 2.75e-5 * ~hidden
        write(prepare.downloads / f"LC08_20230615_{band}.tif", stored, "float32")
    prepare.gives(["red", "nir"], CLOUD)


def test_a_products_own_names_for_bands(prepare):
    products.safe(prepare.downloads)
    prepare.gives(["red", "swir1"], CLOUD, bands="B04 b11")
    products.landsat(prepare.downloads)
    prepare.refuses("is no band", bands="B10")
    products.landsat(prepare.downloads, "LE07")
    prepare.refuses("'b4' in BANDS is another band in each sensor", bands="B4")


def test_two_levels_are_not_mixed(prepare):
    products.safe(prepare.downloads)
    products.safe(prepare.downloads, "20230620", level="L1C", brightness=2)
    prepare.gives(SPECTRA, CLOUD)
    assert "having top-of-atmosphere reflectance, while the others have surface" in prepare.warnings


def test_scenes_that_do_not_overlap(prepare):
    products.earth_search(prepare.downloads, "20230601")
    products.earth_search(prepare.downloads, "20230606", left=90_000)
    prepare.refuses("do not overlap.*Give the study area as MASK")
    products.earth_search(prepare.downloads, "20230611")
    prepare.gives(SPECTRA, CLOUD)
    assert "(2023-06-06), as apart from" in prepare.warnings


def test_nothing_to_use(prepare):
    prepare.refuses("There is no scene to use. Give satellite products")
    prepare.refuses("There is no file or folder", prepare.downloads / "typo")
    products.earth_search(prepare.downloads, cloud=~CLEAR)
    prepare.refuses("wholly cloudy.*turn CLOUDS off")
    prepare.refuses("PERIOD cannot be", period="June")
