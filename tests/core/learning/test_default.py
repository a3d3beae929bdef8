"""The default map: outlines, rare extremes, any budget, any place, and images unlike its own."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from attributeprofiles import api
from attributeprofiles.core.engine import blocks
from attributeprofiles.core.engine.features import Features
from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.engine.scene import survey
from attributeprofiles.core.engine.tiling.plan import Plan, make_plan
from attributeprofiles.core.image import ArrayImage, Points, Window
from attributeprofiles.core.learning.feature_set import fit_features
from attributeprofiles.core.learning.prediction import prediction
from attributeprofiles.core.learning.settings import TrainingSettings
from attributeprofiles.core.progress import SILENT

from support import geodata

IMAGE, TRUTH, LABELS = geodata.scene().astype(np.float32), geodata.truth(), geodata.labels()


@pytest.fixture(scope="module")
def model():
    return api.train(IMAGE, LABELS, trees=40)


def accuracy(image, model=None, **options):
    model = model or api.train(image, LABELS, trees=40, **options)
    return (api.classify(image, model) == TRUTH).mean()


def warnings_of(image, model, **options):
    said = []
    mapped = api.classify(image, model, progress=api.Progress(warn=said.append), **options)
    return " ".join(said), mapped


def test_each_part_helps(model):
    smoothed = accuracy(IMAGE, profiles=False, smoothing="edges")
    assert accuracy(IMAGE, profiles=False) + 0.1 < smoothed
    assert accuracy(IMAGE, smoothing="none") < accuracy(IMAGE, model) > 0.95


def test_a_small_bright_object_keeps_its_outline():
    image, labels = IMAGE.copy(), LABELS.copy()
    objects = np.zeros(TRUTH.shape, bool)
    for row, column in (14, 14), (34, 13), (13, 53), (54, 33):
        objects[row : row + 5, column : column + 5] = True
    image[:, objects] += 120
    labels[:40][objects[:40]] = 4
    found = api.classify(image, api.train(image, labels, learned=False)) == 4
    assert found[objects].all()
    assert found[~objects].sum() < 0.1 * objects.sum()
    # The network's cells are wider than the objects, and no sample lies beside them.
    found = api.classify(image, api.train(image, labels)) == 4
    assert found[objects].all()
    assert not found[~ndimage.binary_dilation(objects, np.ones((5, 5)))].any()


@pytest.mark.parametrize("bands", [1, 3])
@pytest.mark.parametrize("value", [-9999, 65535, 3e38])
def test_rare_extremes_rule_nothing(bands, value):
    spoilt = IMAGE[:bands].copy()
    spoilt[0, 0, :3] = value
    assert accuracy(spoilt) > accuracy(IMAGE[:bands]) - 0.015


@pytest.mark.parametrize("bands", [1, 3])
def test_a_patch_of_the_lowest_float64_is_refused_as_undeclared_nodata(bands):
    spoilt = IMAGE[:bands].astype(np.float64)
    spoilt[:, 20:30, 20:30] = np.finfo(np.float64).min
    with pytest.raises(api.ProfileError, match="declare them as the raster's nodata"):
        api.train(spoilt, LABELS)


def test_extremes_enter_no_component_or_threshold_and_min_to_max_warns():
    spoilt, said = IMAGE.copy(), []
    spoilt[1, 0, :3] = 65535
    clean, found = (
        api.compute(x, reduction=api.Reduction(components=2))[0] for x in (IMAGE, spoilt)
    )
    np.testing.assert_allclose(found[:, 1:], clean[:, 1:], atol=0.5)
    names = [api.compute(x[1], api.profile(area="auto")).names for x in (IMAGE, spoilt)]
    largest = [float(band_names[0].split("=")[1]) for band_names in names]
    assert largest[1] == pytest.approx(largest[0], rel=0.1)
    api.compute(spoilt, api.profile(area=9), levels=256, progress=api.Progress(warn=said.append))
    assert "Band 2 (B2) reaches 65535" in said[0]


def test_what_a_mask_excludes_enters_nothing_fitted():
    def fitted(values):
        with Runner() as runner:
            scene = survey(runner, ArrayImage(values), (0, 1, 2), SILENT)
            inside = lambda window: TRUTH[window.slices] > 1  # noqa: E731
            found = fit_features(runner, scene, (0, 1, 2), TrainingSettings(), SILENT, inside)
        return [stack.fitted_parts() for stack in found.recipe.stacks], found.image.bands

    assert fitted(np.where(TRUTH > 1, IMAGE, IMAGE * 3)) == fitted(IMAGE)


@pytest.mark.parametrize(
    ("side", "piece_values"),
    [(13, blocks.PIECE_VALUES), (24, blocks.PIECE_VALUES), (60, 1 << 14)],
    ids=["tiles of 13", "tiles of 24", "pieces as small as for very many classes"],
)
def test_tiles_and_single_points_give_the_whole_images_map(model, side, piece_values, monkeypatch):
    valid = np.ones(IMAGE.shape, bool)
    valid[:, 20:24, 5:40] = False
    stacks, results = model.recipe.stacks, []
    with Runner() as runner:
        scenes = [survey(runner, ArrayImage(IMAGE, valid), (0, 1, 2), SILENT)] * len(stacks)
        for plan in None, Plan(side, 3, 2, 0, 1 << 30):
            features = Features(runner, scenes, stacks, SILENT, plan=plan, margin=model.margin)
            results.append(np.zeros((5, 60, 60), np.float32))
            for window, values in features.map(prediction(model, True, True), SILENT):
                results[-1][(slice(None), *window.slices)] = values
            monkeypatch.setattr(blocks, "PIECE_VALUES", piece_values)
        points = Points(*np.random.default_rng(0).integers(60, size=(2, 30)))
        functions = [prediction(model)] * 2
        single = features.evaluate(functions, points, np.arange(30) % 2, SILENT)
    np.testing.assert_array_equal(*results)
    np.testing.assert_array_equal(single, results[0][0][points])


def test_the_same_ground_gets_the_same_classes_anywhere(model):
    scene = np.full((3, 330, 300), np.nan, np.float32)
    in_step, out_of_step = [(0, 0), (240, 224)], [(71, 233), (229, 13)]
    for row, column in in_step + out_of_step:
        scene[:, row : row + 60, column : column + 60] = IMAGE
    mapped, alone = api.classify(scene, model, memory_mb=40), api.classify(IMAGE, model)
    for row, column in in_step + out_of_step:
        same = (mapped[row : row + 60, column : column + 60] == alone).mean()
        assert same >= (1 if (row, column) in in_step else 0.97)  # The network's cells are 16 wide.


def test_a_collar_of_nodata_changes_nothing(model):
    framed = np.pad(IMAGE, ((0, 0), (7, 2), (13, 21)), constant_values=np.nan)
    np.testing.assert_array_equal(
        api.classify(framed, model)[7:67, 13:73], api.classify(IMAGE, model)
    )


@pytest.mark.parametrize(
    "image",
    [np.ones((2, 60, 60)), TRUTH, TRUTH * 1e30, np.repeat(IMAGE, 5, axis=0), IMAGE > 110],
    ids=["flat", "noiseless", "huge", "repeated bands", "bits"],
)
def test_degenerate_images_give_a_map_and_a_model(image, tmp_path):
    trained = api.train(image, LABELS, trees=8)
    api.save_model(trained, tmp_path / "a.apmodel")
    said, mapped = warnings_of(image, api.load_model(tmp_path / "a.apmodel"))
    assert "differs" not in said
    np.testing.assert_array_equal(mapped, api.classify(image, trained))
    assert np.ptp(image * 1) == 0 or (mapped == TRUTH).mean() > 0.85


def test_another_mix_of_the_same_classes_is_no_alarm(model):
    assert warnings_of(geodata.scene(5), model)[0] == ""
    assert warnings_of(geodata.scene(6)[:, :20, :20], model)[0] == ""


def test_an_offset_is_named_and_can_be_matched(model):
    shifted = IMAGE + np.float32([0, 1000, 0])[:, None, None]
    assert (
        "Band 2 (B2) has a median of 1110 against 110, a shift of +1000"
        in (warnings_of(shifted, model)[0])
    )
    said, mapped = warnings_of(shifted * 0.01, model, match=True)
    assert said == ""
    assert (mapped == api.classify(IMAGE, model)).mean() > 0.995


def test_bands_that_keep_their_ranges_but_not_their_relation_are_noticed():
    light = np.random.default_rng(0).uniform(50, 150, TRUTH.shape)
    image = np.stack([light, light + 3 * TRUTH])
    said, _ = warnings_of(np.stack([light, image[1].T]), api.train(image, LABELS, trees=8))
    assert "differs from the training image" in said


def test_named_bands_in_another_order_and_another_pixel_size(tmp_path):
    def write(name, order, size=2):
        def describe(dataset):
            for number, band in enumerate(order, 1):
                dataset.GetRasterBand(number).SetDescription(["red", "green", "nir"][band])

        transform = (500_000, size, 0, 5_000_000, 0, -size)
        return geodata.write_raster(tmp_path / name, IMAGE[order], None, transform, edit=describe)

    def said(image):
        found = []
        api.classify_file(
            image, saved, tmp_path / "b.tif", progress=api.Progress(warn=found.append)
        )
        return " ".join(found)

    image, saved = write("own.tif", [0, 1, 2]), tmp_path / "a.apmodel"
    labels = geodata.write_raster(tmp_path / "labels.tif", LABELS)
    api.train_and_classify_file(image, labels, tmp_path / "a.tif", trees=8, model=saved)
    assert said(image) == ""
    assert "band 1 is nir here, and was red" in said(write("swapped.tif", [2, 1, 0]))
    assert "is 6 m, and the training image's was 2 m" in said(write("coarse.tif", [0, 1, 2], 6))


def test_an_earlier_model_cannot_be_matched(model):
    with pytest.raises(api.ProfileError, match="turn MATCH off"):
        api.classify(IMAGE, replace(model, trained_on=None), match=True)


def test_where_seams_would_outgrow_the_budget_tiles_are_larger_and_threads_fewer(model):
    def plan(side):
        runner = Runner(256)
        runner.threads = 2
        found = make_plan(runner, Window(0, 0, side, side), model.recipe.stacks, 2, model.margin)
        return found.side, found.threads

    assert [plan(2000), plan(6000)] == [(256, 2), (512, 1)]


def test_the_plan_leaves_room_for_a_large_table_of_samples():
    said = []
    with Runner(300) as runner:
        scene = survey(runner, ArrayImage(np.tile(IMAGE, (1, 5, 5))), (0, 1, 2), SILENT)
        fitted = fit_features(runner, scene, (0, 1, 2), TrainingSettings(learned=False), SILENT)
        for table_mb in 100, 320:
            samples = (table_mb << 20) // (4 * fitted.recipe.band_count)
            fitted.prepared(runner, api.Progress(info=said.append), samples=samples)
    assert ["the whole image" in line for line in said if "Plan" in line] == [True, False]


def test_a_class_of_one_small_sample_is_mapped_among_large_ones():
    image, labels = IMAGE.copy(), TRUTH.copy()
    image[0, 8:13, 28:33] += 60
    labels[5:16, 25:36], labels[9:12, 29:32] = 0, 4
    assert (api.classify(image, api.train(image, labels))[labels == 4] == 4).all()
