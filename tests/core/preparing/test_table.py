"""The scene table: saved with each result or refusal, and obeyed when it is given back."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from attributeprofiles import api

from support import products
from support.products import CLEAR, CLOUD, COLUMN, SPECTRA, ground, seen, write

FIXTURE = Path(__file__).parents[2] / "fixtures" / "scene-table-1" / "scenes.csv"


def typed(prepare, *lines, header="date,file,name"):
    table = prepare.downloads / "typed.csv"
    table.write_text("\n".join([header, *lines]), encoding="utf-8")
    return table


def test_the_stored_table_is_still_obeyed(prepare):
    """The fixture is never rewritten. It has every kind of cell."""
    june = prepare.downloads / "june"
    stack = [(seen(name) * 1e4 + 1000) * (COLUMN < 55) for name in ("red", "nir")]
    write(june / "stack.tif", [*stack, products.scl() / 1e4, COLUMN * 0], "float32")
    for name in "red", "nir":
        stored = (seen(name, COLUMN > 57) + 0.2) / 2.75e-5
        write(june / f"{name}.tif", np.where(COLUMN < 5, -9999, stored), "int32")
    write(june / "score.tif", (COLUMN > 57) * 0.9, "float32")
    write(prepare.downloads / "dem.tif", COLUMN + 300)
    table = shutil.copy(FIXTURE, prepare.downloads)
    prepare.gives(["red", "nir", "dem"], COLUMN > 57, table)
    assert (products.result(prepare.output)["dem"] == COLUMN + 300).all()
    prepare.repeats_from_its_table()


def test_every_band_of_every_file_has_a_row(prepare):
    products.safe(prepare.downloads)
    products.earth_engine(prepare.downloads / "S2_20230620.tif")
    prepare(bands="nir red")
    expected = {
        (str(file), str(number + 1))
        for file in prepare.downloads.rglob("*.tif")
        for number in range(gdal.Open(str(file)).RasterCount)
    }
    assert sorted((row["file"], row["band"]) for row in prepare.rows()) == sorted(expected)
    assert [row["name"] for row in prepare.rows() if row["name"]] == ["nir", "red", "mask"] * 2
    prepare.repeats_from_its_table()


def test_an_edited_table_is_obeyed_without_a_guess(prepare):
    products.safe(prepare.downloads)
    prepare(bands="red")

    def change(row):
        if row["name"] == "red":
            return {"offset": "0", "name": "Bright Red"}
        if row["name"] == "mask":
            return {"clear": "4; 9"}
        return {"name": "nir"} if row["file"].endswith("B08_10m.tif") else {}

    bands = prepare(prepare.edit(change), offset="present", clear="6")
    water = products.scl() == 6
    np.testing.assert_allclose(
        bands["bright_red"], np.where(water, np.nan, seen("red") + 0.1), atol=1e-4
    )
    np.testing.assert_allclose(bands["nir"], np.where(water, np.nan, seen("nir")), atol=1e-4)


def test_three_columns_are_enough(prepare):
    for name, cloud in ("a", CLOUD), ("b", ~CLOUD):
        write(prepare.downloads / f"{name}.tif", seen("red", cloud) * 1e4)
        write(prepare.downloads / f"{name}_SCL.tif", products.scl(cloud), "uint8")
    lines = [
        f"{day},{name}{end}.tif,{band}"
        for day, name in (("2023-06-01", "a"), ("2023-06-11", "b"))
        for end, band in (("", "red"), ("_SCL", "mask"))
    ]
    np.testing.assert_allclose(
        prepare(typed(prepare, *lines))["red"], ground("red") * 1e4, atol=0.5
    )
    assert not prepare.warnings
    assert [row["clear"] for row in prepare.rows()] == ["", "scl"] * 2


def test_values_beyond_reflectance_are_not_cut_to_16_bits(prepare):
    write(prepare.downloads / "a.tif", COLUMN + 2000)
    table = typed(prepare, "2023-06-01,a.tif,red,1,-1000", header="date,file,name,scale,offset")
    assert (prepare(table)["red"] == COLUMN + 1000).all()


def test_tiles_of_one_date_need_no_scene(prepare):
    lines = []
    for tile, left, cloud in ("west", 0, CLOUD), ("east", 60, CLEAR):
        write(prepare.downloads / f"{tile}.tif", COLUMN, left=left)
        write(prepare.downloads / f"{tile}_scl.tif", products.scl(cloud), "uint8", left=left)
        lines += [f"2023-06-01,{tile}.tif,wet", f"2023-06-01,{tile}_scl.tif,mask"]
    expected = np.hstack([np.where(CLOUD, np.nan, COLUMN), COLUMN])
    np.testing.assert_equal(prepare(typed(prepare, *lines))["wet"], expected)
    prepare.repeats_from_its_table()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Date;File;Name;Scale\r\n14.06.2023;é.tif;Red;0,0001\r\n;;;\r\n", "cp1252"),
        ("My scenes\nname\tscale\tfile\tdate\n red \t1E-04\t.\\é.tif\t6/14/2023\n", "utf-16"),
        (
            '"date","file","name","scale"\n"2023-06-14 00:00:00","é.tif","red","1,00E-04"',
            "utf-8-sig",
        ),
    ],
)
def test_a_table_as_spreadsheets_save_it(prepare, text, encoding):
    write(prepare.downloads / "é.tif", ground("red") * 1e4)
    (table := prepare.downloads / "saved.csv").write_bytes(text.encode(encoding))
    prepare.gives(["red"], inputs=table)
    assert prepare.rows()[0]["date"] == "2023-06-14"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            ["01/02/2023,a.tif,red,,,"],
            "row 1 below typed.csv's header, '01/02/2023' can be two days",
        ),
        (["June,a.tif,red,,,"], "'June' is no date"),
        (["2023-06-01,,red,,,"], "the file is missing"),
        (["2023-06-01,a.tif,red,1.5,,"], "the band is '1.5'"),
        (["2023-06-01,a.tif,red,2,,"], "a.tif has no band 2"),
        (['2023-06-01,a.tif,red,,"1,000",'], "the scale cannot be '1,000'"),
        (["2023-06-01,a.tif,red,,0,"], "the scale is 0"),
        (["2023-06-01,a.tif,mask,,,sunny"], "clear cannot be 'sunny'.*one of: scl"),
        (["2023-06-01,lost.tif,red,,,"], "Cannot read .*lost.tif"),
        (["2023-06-01,a.tif,red,,,"] * 2, "gives red twice for one place, date and scene"),
        (["2023-06-01,a.tif,red,,,", ",a.tif,red,,,"], "Some rows of red .* have a date"),
        (["2023-06-01,a.tif,,,,"], "no scene to use.*a scene table with named rows"),
    ],
)
def test_a_wrong_cell_is_named(prepare, lines, message):
    write(prepare.downloads / "a.tif", COLUMN)
    prepare.refuses(message, typed(prepare, *lines, header="date,file,name,band,scale,clear"))


def test_cloud_polygons_that_fit_no_one_tile_are_warned_of(prepare):
    (polygons,) = products.safe(prepare.downloads, "20190615", 2, "L1C").rglob("*.gml")
    for place, left in ("west", 0), ("east", 60):
        write(prepare.downloads / f"{place}.tif", seen("red"), "float32", left=left)
    lines = "2019-06-15,west.tif,red", "2019-06-15,east.tif,red", f"2019-06-15,{polygons},mask"
    prepare(typed(prepare, *lines))
    assert "cloud polygons of west.tif (2019-06-15) are not used" in prepare.warnings


def test_another_table_is_refused(prepare):
    prepare.refuses("is no scene table.*columns are: x, y", typed(prepare, "1,2", header="x,y"))


def test_cells_stay_text(prepare):
    write(prepare.downloads / "=1+1 20230601.tif", [COLUMN] * 2, names=["@sum(a1)", "+b"])
    prepare()
    cells = [(row["scene"], row["name"]) for row in prepare.rows()]
    assert cells == [("'=1+1 20230601.tif", "'@sum(a1)"), ("'=1+1 20230601.tif", "'+b")]
    prepare.repeats_from_its_table()


def test_a_question_saves_a_table_that_lacks_only_its_answer(prepare):
    write(prepare.downloads / "S2_20230601_B04.tif", seen("red") * 1e4)
    write(prepare.downloads / "S2_20230601_mask.tif", CLOUD * 3, "uint8")
    prepare.refuses(
        "does not say how it marks clouds.*saved as far as it got, as .*image_scenes.csv"
    )
    answered = prepare.edit(lambda row: {"clear": "0"} if row["name"] == "mask" else {})
    prepare.gives(["red"], CLOUD, answered)


def test_undated_files_need_only_their_dates(prepare):
    for name, value in ("spring", 1), ("autumn", 3):
        write(prepare.downloads / f"ndvi_{name}.tif", COLUMN * 0 + value)
    prepare.refuses("no date in the name.*give its date in the scene table")
    dated = prepare.edit(
        lambda row: {"date": "2023-03-02" if "spring" in row["file"] else "2023-10-28"}
    )
    series = prepare(dated, step=120)
    assert {name: band[0, 0] for name, band in series.items()} == pytest.approx(
        {"ndvi 2023-05-01": 1.5, "ndvi 2023-08-29": 2.5, "ndvi 2023-12-27": 3}
    )


def test_a_refusal_spares_an_earlier_table(prepare):
    products.earth_search(prepare.downloads)
    prepare()
    earlier = prepare.table.read_bytes()
    for _ in range(2):
        prepare.refuses("as .*image_scenes-2.csv", bands="thermal")
    assert prepare.table.read_bytes() == earlier
    assert len(list(prepare.output.parent.glob("*.csv"))) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_edited_table_outlasts_the_same_command(prepare, encoding):
    products.earth_search(prepare.downloads)
    prepare()
    prepare(bands="red")
    assert len(list(prepare.output.parent.glob("*.csv"))) == 1
    edited = prepare.table.read_text("utf-8-sig").replace(",red,", ",rouge,").encode(encoding)
    prepare.table.write_bytes(edited)
    assert list(prepare(prepare.table)) == ["rouge"]
    for _ in range(2):
        assert list(prepare(bands="red")) == ["red"]
        assert "image_scenes.csv was edited. It is kept, but not obeyed" in prepare.warnings
    assert prepare.table.read_bytes() == edited
    assert len(list(prepare.output.parent.glob("*.csv"))) == 2


def test_bands_of_a_stack_need_their_numbers(prepare):
    write(prepare.downloads / "a.tif", [COLUMN, COLUMN + 1])
    lines = "2023-06-01,a.tif,wet", "2023-06-01,a.tif,dry"
    prepare.refuses("both wet and dry from a.tif.*in a column band", typed(prepare, *lines))
    prepare(typed(prepare, lines[0]))
    assert "a.tif holds more bands than the table lists" in prepare.warnings
    named = prepare.edit(lambda row: {"name": row["name"] or "dry"})
    assert (prepare(named)["dry"] == COLUMN + 1).all()


@pytest.mark.parametrize("day", ["6/5/2023", "05/06/2023", "6/5/23", "05.06.23"])
def test_a_spreadsheets_date_is_settled_by_the_files_name(prepare, day):
    write(prepare.downloads / "a_20230605.tif", COLUMN)
    write(prepare.downloads / "a_20230607.tif", COLUMN)
    prepare(typed(prepare, f"{day},a_20230605.tif,wet"))
    assert prepare.rows()[0]["date"] == "2023-06-05"
    prepare.refuses("Write dates year first", typed(prepare, f"{day},a_20230607.tif,wet"))


def test_a_path_may_be_pasted_with_its_quotes(prepare):
    path = write(prepare.downloads / "a.tif", COLUMN)
    assert (prepare(typed(prepare, f'2023-06-01,"""{path}""",wet'))["wet"] == COLUMN).all()


def test_a_mistyped_name_in_a_series_is_warned_of(prepare):
    lines = []
    for day, name in ("01", "wet"), ("11", "wte"), ("21", "wet"):
        write(prepare.downloads / f"{day}.tif", COLUMN)
        lines.append(f"2023-06-{day},{day}.tif,{name}")
    prepare(typed(prepare, *lines), step=10)
    assert "Only 2023-06-11 has wte" in prepare.warnings


def test_a_table_goes_before_the_folder_that_it_lists(prepare):
    products.earth_search(prepare.downloads, cloud=CLEAR)
    chosen = prepare.output.with_name("chosen.csv")
    prepare(scene_table=chosen)
    assert not prepare.table.exists()
    prepare.gives(SPECTRA, inputs=[chosen, prepare.downloads])
    assert "From 1 scene" in prepare.log


def test_nodata_is_of_all_a_stacks_bands_whichever_are_used(prepare):
    write(prepare.downloads / "20230601.tif", [COLUMN * (COLUMN > 20), COLUMN * (COLUMN > 9)])
    assert (np.isnan(prepare(nodata=0, bands="band1")["band1"]) == (COLUMN <= 9)).all()
    prepare.repeats_from_its_table()


def test_a_scene_that_fails_midway_is_left_out(prepare):
    noise = np.random.default_rng(0).integers(1, 100, (1100, 600))
    write(prepare.downloads / "a_20230601.tif", noise)
    damaged = prepare.downloads / "a_20230611.tif"
    plain = write(prepare.output.with_name("plain.tif"), noise + 500)
    gdal.Translate(str(damaged), str(plain), creationOptions=["TILED=YES", "COMPRESS=DEFLATE"])
    band = (dataset := gdal.Open(str(damaged))).GetRasterBand(1)
    start = int(band.GetMetadataItem("BLOCK_OFFSET_0_3", "TIFF"))
    del band, dataset
    with damaged.open("r+b") as file:
        file.seek(start)
        file.write(bytes(500))
    lines = [f"2023-06-{day},a_202306{day}.tif,wet" for day in ("01", "11")]
    assert (prepare(typed(prepare, *lines))["wet"] == noise).all()
    assert "a_20230611.tif (2023-06-11), as damaged" in prepare.warnings
    assert [row["name"] for row in prepare.rows()] == ["wet", ""]


def test_the_api_warns_of_a_scene_that_it_leaves_out(prepare):
    products.safe(prepare.downloads, cloud=CLEAR)
    (prepare.downloads / "20230620.tif").write_text("<html>")
    with pytest.warns(UserWarning, match="Left out: 20230620.tif"):
        api.prepare_image(prepare.downloads, prepare.output)
