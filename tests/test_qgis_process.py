"""The real qgis_process, through the checkout's script."""

import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr

from attributeprofiles.core.files.rasters.source import RasterSource
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.workflows.classify import ClassifyJob, classify
from attributeprofiles.core.workflows.steps.maps import MapPaths

from support import geodata

SCRIPTS = Path(__file__).resolve().parents[1] / "scripts"


def command(name, **parameters):
    words = [f"{key}={value}" for key, value in parameters.items()]
    return [SCRIPTS / "qgis_process", "--json", "run", f"attributeprofiles:{name}", "--", *words]


def run(name, **parameters):
    return json.loads(subprocess.check_output(command(name, **parameters)))["results"]


@pytest.fixture
def scene(tmp_path):
    return {
        "INPUT": geodata.write_raster(tmp_path / "scène.tif", geodata.scene()),
        "TRAINING": geodata.write_vector(
            tmp_path / "training.gpkg", geodata.polygons(geodata.NAMES)
        ),
        "CLASS_FIELD": "class",
    }


def is_sensible(path):
    return (geodata.read(path) == geodata.truth()).mean() > 0.7


def test_a_chain(scene, tmp_path):
    settings = {"BANDS": "1,3", "AREA": "50:150:50", "STATISTICS": "0,2", "PROFILE": 1}
    profiles = run("extended", INPUT=scene["INPUT"], **settings, OUTPUT=tmp_path / "p.tif")[
        "OUTPUT"
    ]
    assert len(geodata.read(profiles)) == 2 * 2 * 7
    trained = run(
        "trainclassify",
        **scene | {"INPUT": profiles},
        TREES=20,
        OUTPUT=tmp_path / "a.tif",
        MODEL=tmp_path / "m.apmodel",
    )
    assert 0.5 < trained["OA"] <= 1
    again = run("classify", INPUT=scene["INPUT"], MODEL=trained["MODEL"], OUTPUT=tmp_path / "b.tif")
    assert (geodata.read(again["OUTPUT"]) == geodata.read(trained["OUTPUT"])).all()
    assert is_sensible(again["OUTPUT"])


def test_qgis_and_plain_python_give_the_same_probabilities(scene, tmp_path):
    """Inside QGIS, numpy can have another BLAS than on a Dask worker."""
    model, there, here = (str(tmp_path / name) for name in ("m.apmodel", "p.tif", "q.tif"))
    run("trainclassify", **scene, OUTPUT=tmp_path / "a.tif", MODEL=model, PROBABILITIES=there)
    maps = MapPaths(str(tmp_path / "b.tif"), probabilities=here)
    classify(ClassifyJob(RasterSource(scene["INPUT"]), model, maps), SILENT)
    np.testing.assert_array_equal(geodata.read(here), geodata.read(there))


@pytest.mark.parametrize(
    ("name", "mistake", "message"),
    [("lfap", {"WINDOW": 4}, "must be odd"), ("trainclassify", {"CLASS_FIELD": "x"}, "no field")],
)
def test_a_mistake_fails_without_a_traceback(scene, tmp_path, name, mistake, message):
    arguments = command(name, **scene | mistake, OUTPUT=tmp_path / "a.tif")
    finished = subprocess.run([arguments[0], *arguments[2:]], capture_output=True, text=True)
    assert finished.returncode != 0
    assert message in finished.stdout + finished.stderr
    assert "Traceback" not in finished.stdout + finished.stderr
    assert not list(tmp_path.glob("a.*"))


def test_a_killed_run_leaves_nothing_that_looks_finished(tmp_path):
    image = geodata.write_raster(tmp_path / "in.tif", np.tile(geodata.scene(), (30, 30)))
    (output := tmp_path / "out.tif").write_bytes(b"the previous output")
    with subprocess.Popen(
        command("lfap", INPUT=image, OUTPUT=output), stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("*.partial/*")):
            time.sleep(0.02)
        process.kill()
    assert output.read_bytes() == b"the previous output"
    assert {
        path.suffix for path in tmp_path.rglob("*") if path.name not in ("in.tif", "out.tif")
    } == {".partial"}


def outputs_of(model, folder, **extensions):
    """QGIS releases name a model's outputs differently."""
    described = json.loads(
        subprocess.check_output(
            [SCRIPTS / "qgis_process", "--json", "help", f"attributeprofiles:{model}"]
        )
    )
    return {
        key: folder / f"{name}.{end}"
        for name, end in extensions.items()
        for key in described["parameters"]
        if key.split(":")[-1] == name
    }


def test_the_lfap_example(scene, tmp_path):
    run("LFAP map", **scene, **outputs_of("LFAP map", tmp_path, map="tif", report="html"))
    assert is_sensible(tmp_path / "map.tif")
    assert "Confusion matrix" in (tmp_path / "report.html").read_text()


def test_the_kpca_example(scene, tmp_path):
    run("KPCA polygons", **scene, **outputs_of("KPCA polygons", tmp_path, polygons="gpkg"))
    polygons = ogr.Open(str(tmp_path / "polygons.gpkg"))
    features = list(polygons.GetLayer(0))
    assert {feature["class"] for feature in features} == {1, 2, 3}
    assert {feature["name"] for feature in features} == {"field", "forest", "water"}
    assert sum(feature.geometry().Area() for feature in features) == 120 * 120


def test_the_example_of_polygons_and_points(scene, tmp_path):
    name = "Polygons and validation points"
    run(
        name,
        **scene,
        **outputs_of(name, tmp_path, map="tif", polygons="gpkg", points="gpkg", report="html"),
    )
    polygons, points = (ogr.Open(str(tmp_path / f"{name}.gpkg")) for name in ("polygons", "points"))
    assert sum(feature["hectares"] for feature in polygons.GetLayer(0)) == pytest.approx(1.44)
    assert 246 <= points.GetLayer(0).GetFeatureCount() <= 249
    assert is_sensible(tmp_path / "map.tif")


def test_the_texture_example(scene, tmp_path):
    name, validation = "Texture map with accuracy", geodata.polygons(geodata.NAMES, offset=11)
    scene["VALIDATION"] = geodata.write_vector(tmp_path / "validation.gpkg", validation)
    run(name, **scene, **outputs_of(name, tmp_path, map="tif", report="html"))
    assert set(np.unique(geodata.read(tmp_path / "map.tif"))) == {1, 2, 3}
    assert "Area-adjusted" in (tmp_path / "report.html").read_text()


def test_the_demo(tmp_path):
    printed = subprocess.check_output([SCRIPTS / "demo", tmp_path], text=True)
    plain, ours = (
        float(line.split(":")[1].split("%")[0])
        for line in printed.splitlines()
        if line.startswith("Overall")
    )
    assert ours > plain + 20
    assert (tmp_path / "comparison.png").stat().st_size > 10_000
