"""Join Tiles."""

import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRasterRange

from attributeprofiles import api
from attributeprofiles.core.files.rasters.source import RasterImage, RasterSource

from support import geodata

GROUND = np.random.default_rng(0).integers(1, 255, (3, 60, 90)).astype(np.uint8)


def at(top, left, size=2):
    return (500_000 + 2 * left, size, 0, 5_000_000 - 2 * top, 0, -size)


@pytest.fixture
def tiles(tmp_path):
    (tmp_path / "project" / "tiles").mkdir(parents=True)
    return tmp_path / "project" / "tiles"


def tile(path, top, left, values=None, **options):
    values = GROUND[:, top : top + 30, left : left + 30] if values is None else values
    return geodata.write_raster(path, values, transform=at(top, left), **options)


def converted(path, suffix, **options):
    """The tile in another format, with no .aux.xml file to help."""
    copy = path.removesuffix(".tif") + suffix
    gdal.Translate(copy, path, **options)
    gdal.Unlink(path)
    if gdal.VSIStatL(f"{copy}.aux.xml"):
        gdal.Unlink(f"{copy}.aux.xml")


def masked(path):
    """As GDAL alone reads it."""
    dataset = gdal.Open(str(path))
    bands = [dataset.GetRasterBand(n + 1) for n in range(dataset.RasterCount)]
    return np.ma.array(
        [band.ReadAsArray() for band in bands],
        mask=[band.GetMaskBand().ReadAsArray() == 0 for band in bands],
    )


def join(toolbox, tiles, **parameters):
    """The joined pixels, read after all of the project has moved."""
    toolbox.run("mosaic", FOLDER=str(tiles), OUTPUT=str(tiles.parent / "all.vrt"), **parameters)
    moved = tiles.parent.rename(tiles.parent.with_name("moved"))
    pixels = masked(moved / "all.vrt")
    moved.rename(tiles.parent)
    return pixels


def test_tiles_of_any_format_and_name_give_their_image(toolbox, tiles):
    (tiles / "more").mkdir()
    tile(tiles / "a & <b> \"c\" 'd'.tif", 0, 0)
    tile(tiles / " Zürich 東京 100%.tif", 0, 30)
    tile(tiles / "more" / "&amp;.tif", 0, 60)
    tile(tiles / "]]>.tif", 30, 60)
    converted(tile(tiles / "p.tif", 30, 0), ".png", creationOptions=["WORLDFILE=YES"])
    converted(
        tile(tiles / "j.tif", 30, 30), ".jp2", creationOptions=["REVERSIBLE=YES", "QUALITY=100"]
    )
    pixels = join(toolbox, tiles)
    assert pixels.dtype == np.uint8
    assert pixels.tolist() == GROUND.tolist()
    assert "No CRS is given for p.png" in toolbox.warnings
    assert "Left out" not in toolbox.warnings
    assert gdal.Open(str(tiles.parent / "all.vrt")).GetGeoTransform() == at(0, 0)
    assert sorted(path.name for path in tiles.parent.iterdir()) == ["all.vrt", "tiles"]


@pytest.mark.parametrize(
    ("dtype", "data", "joined_as"),
    [("uint8", [0], "uint8"), ("uint8", [0, 255], "uint16"), ("float32", [0], "float32")],
)
def test_gaps_are_nodata_and_zeros_are_not(toolbox, tiles, dtype, data, joined_as):
    values = GROUND[:, :30, :30].astype(dtype)
    values[:, 9, 9 : 9 + len(data)] = data
    tile(tiles / "a.tif", 0, 0, values)
    tile(tiles / "b.tif", 0, 60, values)
    pixels = join(toolbox, tiles)
    assert pixels.dtype == joined_as
    assert pixels.mask[:, :, 30:60].all()
    assert pixels[:, :, :30].tolist() == pixels[:, :, 60:].tolist() == values.tolist()


def with_collar(path, kind, left=20):
    """A tile of GROUND whose first 15 columns are missing."""
    values = GROUND[:, :30, left : left + 40].copy()
    values[:, :, :15] = 255 if kind == "nodata" else 0
    shown = np.broadcast_to(np.arange(40) >= 15, (30, 40)).astype(np.uint8) * 255

    def mask(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(shown)

    options = {"nodata": {"nodata": 255}, "mask": {"edit": mask}}.get(kind, {})
    if kind == "alpha":
        values, options = np.vstack([values, shown[None]]), {"options": ["ALPHA=YES"]}
        options["edit"] = lambda dataset: [
            dataset.GetRasterBand(n).SetColorInterpretation(colour)
            for n, colour in ((2, gdal.GCI_Undefined), (4, gdal.GCI_AlphaBand))
        ]
    return tile(path, 0, left, values, **options)


@pytest.mark.parametrize("kind", ["nodata", "alpha", "mask", "typed", "undeclared"])
def test_a_collar_never_hides_the_neighbour(toolbox, tiles, kind):
    tile(tiles / "a.tif", 0, 0, nodata=0 if kind == "nodata" else None)
    with_collar(tiles / "b.tif", kind)
    pixels = join(toolbox, tiles, NODATA="0" if kind == "typed" else None)
    expected = np.ma.array(GROUND[:, :30, :60], copy=True)
    expected[:, :, 30:35] = 0 if kind == "undeclared" else np.ma.masked
    assert pixels.tolist() == expected.tolist()
    assert ("set NODATA to 0" in toolbox.warnings) == (kind == "undeclared")


def test_typing_one_collars_value_does_not_let_another_hide_the_neighbour(toolbox, tiles):
    tile(tiles / "a.tif", 0, 0)
    with_collar(tiles / "b.tif", "undeclared")
    pixels = join(toolbox, tiles, NODATA="255")
    assert pixels[:, :, :30].tolist() == GROUND[:, :30, :30].tolist()
    assert "set NODATA to 0" in toolbox.warnings


def test_typed_nodata_spares_a_pixel_that_has_it_in_one_band(toolbox, tiles):
    values = GROUND[:, :30, :30].copy()
    values[:, :, :5] = values[0, 9, 9] = 0
    tile(tiles / "a.tif", 0, 0, values)
    pixels = join(toolbox, tiles, NODATA="0")
    assert pixels.mask[:, :, :5].all()
    assert pixels[:, :, 5:].tolist() == values[:, :, 5:].tolist()


@pytest.mark.parametrize("nodata", ["0", None])
def test_the_noise_of_a_jpegs_collar_is_collar_too(toolbox, tiles, nodata):
    values = np.random.default_rng(1).integers(90, 200, (3, 96, 96)).astype(np.uint8)
    collar = np.add(*np.indices((96, 96))) < 70
    tile(tiles / "a.tif", 0, 0, np.full_like(values, 77))
    path = tile(tiles / "b.tif", 0, 0, values * ~collar)
    converted(path, ".jpg", creationOptions=["WORLDFILE=YES", "QUALITY=75"])
    stored = geodata.read(tiles / "b.jpg")
    assert stored[:, collar].max() > 10
    pixels = join(toolbox, tiles, NODATA=nodata)
    assert (pixels[:, collar] == 77).all()
    ground = np.add(*np.indices((96, 96))) > 73
    assert (pixels[:, ground] == stored[:, ground]).all()


def lossy_with_alpha(path, values):
    options = "-co COMPRESS=JPEG -colorinterp red,green,blue,alpha"
    converted(tile(path, 0, 0, values), ".tiff", options=options)
    return path.with_suffix(".tiff")


def test_the_specks_of_a_lossy_alpha_band_do_not_hide_the_neighbour(toolbox, tiles):
    collar = np.add(*np.indices((96, 96))) < 70
    values = np.full((4, 96, 96), 255, np.uint8) * ~collar
    values[:3] = 180
    tile(tiles / "a.tif", 0, 0, np.full_like(values[:3], 77))
    path = lossy_with_alpha(tiles / "b.tif", values)
    assert geodata.read(path)[3, collar].any()
    pixels = join(toolbox, tiles)
    assert (pixels[:, collar] == 77).all()
    assert (pixels[:, ~collar] > 170).all()
    assert "looks like data" not in toolbox.warnings


def test_near_infrared_that_is_marked_as_alpha_hides_nothing_and_is_warned_of(toolbox, tiles):
    values = np.vstack([GROUND, 60 + GROUND[:1] // 2])
    lossy_with_alpha(tiles / "a.tif", values)
    assert not join(toolbox, tiles).mask.any()
    assert "The alpha band of a.tiff looks like data" in toolbox.warnings


def paletted(path, left, colours):
    def edit(dataset):
        table = gdal.ColorTable()
        for index, colour in enumerate(colours):
            table.SetColorEntry(index, colour)
        dataset.GetRasterBand(1).SetColorTable(table)

    tile(path, 0, left, GROUND[0, :30, :30] % 2, edit=edit)


@pytest.mark.parametrize("are_equal", [True, False])
def test_palettes_are_kept_if_equal_and_else_looked_up(toolbox, tiles, are_equal):
    colours = [(10, 20, 30), (200, 100, 50)]
    paletted(tiles / "a.tif", 0, colours)
    paletted(tiles / "b.tif", 30, colours if are_equal else colours[::-1])
    pixels, indices = join(toolbox, tiles), GROUND[0, :30, :30] % 2
    if are_equal:
        assert pixels[0].tolist() == np.hstack([indices, indices]).tolist()
        dataset = gdal.Open(str(tiles.parent / "all.vrt"))
        assert dataset.GetRasterBand(1).GetColorTable().GetColorEntry(1) == (200, 100, 50, 255)
    else:
        assert pixels.tolist() == np.array(colours).T[:, np.hstack([indices, 1 - indices])].tolist()


@pytest.mark.parametrize("kind", ["nodata", "alpha", "mask", "typed"])
def test_another_crs_or_pixel_size_is_warped(toolbox, tiles, tmp_path, kind):
    tile(tiles / "a.tif", 0, 0)
    tile(tiles / "b.tif", 30, 0)
    source = with_collar(tmp_path / "source.tif", kind)
    gdal.Translate(str(tiles / "c.tif"), source, xRes=1, yRes=1)
    plain = tile(tmp_path / "plain.tif", 30, 60, np.full((3, 30, 30), 99, np.uint8))
    gdal.Warp(str(tiles / "d.tif"), plain, dstSRS="EPSG:32633", dstAlpha=True)
    pixels = join(toolbox, tiles, NODATA="0" if kind == "typed" else None)
    expected = np.ma.array(GROUND[:, :30, :60], copy=True)
    expected[:, :, 30:35] = np.ma.masked
    assert pixels[:, :30, :59].tolist()[0][:25] == expected[:, :, :59].tolist()[0][:25]
    assert set(pixels[:, 31:, 31:].compressed()) == {99}
    assert pixels[0, 30:, 60:].count() == pytest.approx(900, abs=40)
    assert "pixel size or angle: c.tif, d.tif" in toolbox.log


def test_it_names_what_it_leaves_out_and_what_differs(toolbox, tiles):
    def name_bands(*names):
        return lambda data: [data.GetRasterBand(n + 1).SetDescription(names[n]) for n in range(3)]

    def halve(dataset):
        name_bands(*"rgb")(dataset)
        for number in 1, 2, 3:
            dataset.GetRasterBand(number).SetScale(0.5)

    for left in 0, 30:
        tile(tiles / f"good{left}.tif", 0, left, edit=name_bands(*"rgb"))
    tile(tiles / "turned.tif", 0, 60, GROUND[::-1, :30, 60:], edit=name_bands(*"bgr"))
    tile(tiles / "scaled.tif", 30, 0, 2 * GROUND[:, 30:, :30].astype(np.uint16), edit=halve)
    tile(tiles / "grey.tif", 30, 30, GROUND[0, :30, :30])
    tile(tiles / "empty.tif", 30, 30, GROUND[:, :9, :9] * 0, nodata=0, edit=name_bands(*"rgb"))
    geodata.write_raster(tiles / "nowhere.tif", GROUND, transform=None)
    (tiles / "notes.txt").write_text("flown in May")
    (tiles / "cut.tif").write_bytes((tiles / "good0.tif").read_bytes()[:-500])
    gdal.BuildVRT(str(tiles / "old.vrt"), [str(tiles / "good0.tif")]).FlushCache()
    pixels = join(toolbox, tiles)
    assert pixels[:, :30].tolist() == GROUND[:, :30].tolist()
    assert pixels[:, 30:, :30].tolist() == GROUND[:, 30:, :30].tolist()
    left_out = "".join(line for line in toolbox.warnings.split("\n") if line.startswith("Left"))
    for name in "grey.tif", "empty.tif", "nowhere.tif", "notes.txt", "cut.tif", "old.vrt":
        assert name in left_out
    assert "band names: turned.tif" in toolbox.warnings
    assert "scale and offset: scaled.tif" in toolbox.warnings


def test_undeclared_units_are_warned_of(toolbox, tiles):
    for left, factor in (0, 1), (30, 1), (60, 1e-4):
        tile(tiles / f"{left}.tif", 0, left, (GROUND[:, :30, :30] * factor).astype(np.float32))
    join(toolbox, tiles)
    assert "The values of 60.tif are far from" in toolbox.warnings


def test_a_hidden_tile_is_warned_of_in_the_words_of_another_dialog(toolbox, tiles):
    for name in "april.tif", "may.tif":
        tile(tiles / name, 0, 0)
    toolbox.at(0, lambda: None)  # Its feedback has the warnings with the dialogs' labels.
    feedback = toolbox.feedback
    join(toolbox, tiles)
    (warning,) = feedback.warnings
    assert warning.startswith("Hidden by a later tile of the same ground: april.tif")
    assert '" (INPUT) and the rest as "' in warning
    assert '" (EXTRA), as Train and Classify takes them.' in warning


def test_layers_bring_their_own_nodata_and_the_last_is_on_top(toolbox, tiles):
    values = np.full((30, 30), 7, np.uint8)
    values[:, 10:] = 8
    top = QgsRasterLayer(tile(tiles / "a.tif", 0, 0, values))
    top.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7, 7)])
    below = tile(tiles / "b.tif", 0, 0, values * 0 + 5)
    path = toolbox.run("mosaic", INPUTS=[below, top], OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert path.endswith(".vrt")
    assert masked(path)[0, 0].tolist() == [5] * 10 + [8] * 20


def test_sites_far_apart_get_small_overviews(tiles):
    for name, corner in ("a", 0), ("b", 60_000):
        tile(tiles / f"{name}.tif", corner, corner, np.full((3, 512, 512), 9, np.uint8))
    output = tiles / "all.vrt"
    for _ in range(2):  # The second run finds the first one's files in the folder.
        assert len(api.join_tiles(tiles, output)) == 2
    assert (tiles / "all.vrt.ovr").stat().st_size < 300_000
    dataset = gdal.Open(str(output))
    band = dataset.GetRasterBand(3)
    smallest = band.GetOverview(band.GetOverviewCount() - 1).ReadAsArray()
    assert smallest.shape == (473, 473)
    assert set(np.unique(smallest)) == {band.GetNoDataValue(), 9}
    assert (smallest == 9).sum() == 2 * 4 * 4


@pytest.mark.parametrize("bands", [1, 2, 3])
def test_sites_far_apart_are_not_drawn_black(tiles, bands):
    values = 40 * GROUND[:bands].astype(np.uint16)
    for name, corner in ("a", 0), ("b", 150_013):
        tile(tiles / f"{name}.tif", corner, -corner, values)
    for _ in range(2):
        assert len(api.join_tiles(tiles, tiles / "all.vrt")) == 2
    layer = QgsRasterLayer(str(tiles / "all.vrt"))
    renderer = layer.renderer()
    stretch = renderer.redContrastEnhancement() if bands == 3 else renderer.contrastEnhancement()
    found = stretch.minimumValue(), stretch.maximumValue()
    assert found == pytest.approx(np.percentile(values, (2, 98)), abs=100)


def test_it_still_moves_after_gdal_has_rewritten_it(toolbox, tiles):
    with_collar(tiles / "a.tif", "alpha")
    before = join(toolbox, tiles)
    gdal.Info(str(tiles.parent / "all.vrt"), stats=True)
    assert "STATISTICS_MEAN" in (tiles.parent / "all.vrt").read_text()
    moved = shutil.move(tiles.parent, tiles.parent.with_name("elsewhere"))
    assert masked(f"{moved}/all.vrt").tolist() == before.tolist()


def test_many_tiles_are_read_without_their_georeferencing(toolbox, tiles, tmp_path):
    for top in range(0, 60, 5):
        for left in range(0, 50, 5):
            tile(tiles / f"{top}_{left}.tif", top, left, GROUND[:, top : top + 5, left : left + 5])
    gdal.Translate(
        str(tiles / "fine.tif"), with_collar(tmp_path / "a.tif", "alpha", 35), xRes=1, yRes=1
    )
    expected = join(toolbox, tiles)
    assert expected[:, :30, :75].tolist() == GROUND[:, :30, :75].tolist()
    image = RasterImage(RasterSource(str(tiles.parent / "all.vrt")))
    found = [
        np.ma.array(values, mask=~valid).tolist()
        for values, valid in image.read(image.extent, range(3))
    ]
    assert found == expected.tolist()


def test_a_masked_tile_is_never_overwritten(toolbox, tiles):
    path = with_collar(tiles / "a.tif", "alpha")
    join(toolbox, tiles)
    toolbox.refuses("ap", "also an input", INPUT=str(tiles.parent / "all.vrt"), OUTPUT=path)


@pytest.mark.parametrize("overlap", [0, 3])
def test_tiles_given_as_extra_are_sent_here(toolbox, tiles, overlap):
    neighbour = tile(tiles / "east.tif", 0, 60 - overlap, geodata.scene())
    with pytest.raises(QgsProcessingException) as refusal:
        toolbox.run("trainclassify", EXTRA=[neighbour])
    assert "Join Tiles" in f"{refusal.value} {toolbox.warnings}"


def test_refusals(toolbox, tiles):
    output = str(toolbox.folder / "all.vrt")
    toolbox.refuses("mosaic", "tiles are missing", OUTPUT=output)
    (tiles / "notes.txt").write_text("none yet")
    toolbox.refuses("mosaic", "no tile to join.*notes.txt", FOLDER=str(tiles), OUTPUT=output)
    path = tile(tiles / "a.tif", 0, 0)
    toolbox.refuses("mosaic", "must end in .vrt", INPUTS=[path])
    toolbox.run("mosaic", INPUTS=[path], OUTPUT=output)
    toolbox.refuses("mosaic", "also an input", INPUTS=[output], OUTPUT=output)
