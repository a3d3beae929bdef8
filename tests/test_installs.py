"""Each way to install runs the main job outside the checkout.

Each copy compiles its kernels anew, so the clone leaves the profiles out.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from zipfile import ZipFile

import pytest

from support import geodata

ROOT = Path(__file__).resolve().parents[1]

API_JOB = """
import sys; sys.modules["qgis"] = None
from attributeprofiles import api
assert api.__file__.startswith(sys.argv[1])
api.train_and_classify_file("scene.tif", "samples.gpkg", "map.tif", class_field="class", trees=10)
"""


@pytest.fixture
def job(tmp_path):
    geodata.write_raster(tmp_path / "scene.tif", geodata.scene())
    geodata.write_vector(tmp_path / "samples.gpkg", geodata.polygons())
    yield
    assert (geodata.read(tmp_path / "map.tif") == geodata.truth()).mean() > 0.7


@pytest.mark.parametrize("how", ["zip", "clone"])
def test_in_a_clean_profile(how, dist, job, tmp_path):
    plugins = tmp_path / "profiles/default/python/plugins"
    if how == "zip":
        with ZipFile(next(dist.glob("*.zip"))) as archive:
            archive.extractall(plugins)
        # A file in the place of each cache folder makes it unwritable, even for root.
        for package in plugins.rglob("__init__.py"):
            package.with_name("__pycache__").touch()
    else:
        subprocess.run(["git", "clone", "--quiet", ROOT, plugins / "attributeprofiles"], check=True)
    settings = {
        "QGIS_CUSTOM_CONFIG_PATH": tmp_path,
        "PYTHONPATH": sysconfig.get_path("purelib"),
        "XDG_CACHE_HOME": tmp_path / "cache",
    }

    def qgis_process(*arguments):
        program = shutil.which("qgis_process.bin") or "qgis_process"
        return subprocess.check_output(
            [program, *arguments], env=os.environ | settings, cwd=tmp_path
        )

    qgis_process("plugins", "enable", "attributeprofiles")
    values = (
        "INPUT=scene.tif",
        "TRAINING=samples.gpkg",
        "CLASS_FIELD=class",
        "TREES=10",
        f"PROFILES={int(how == 'clone')}",
        "OUTPUT=map.tif",
    )
    log = json.loads(
        qgis_process("--json", "run", "attributeprofiles:trainclassify", "--", *values)
    )["log"]
    assert sum("Compiling" in line for line in log["info"]) == 1
    if how == "zip":
        assert b"Compiling" not in qgis_process(
            "run", "attributeprofiles:trainclassify", "--", *values
        )


def test_the_wheels_example_needs_no_optional_library(installed_wheel, tmp_path):
    example = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text())[1]
    absent = ["qgis", "osgeo", "higra", "dask", "distributed", "skimage", "rasterio", "xarray"]
    code = f"import sys; sys.modules.update(dict.fromkeys({absent}))\n{example}"
    environment = os.environ | {"PYTHONPATH": installed_wheel}
    command = [sys.executable, "-c", code + "print(api.__file__)"]
    printed = subprocess.check_output(command, env=environment, cwd=tmp_path, text=True)
    shown, source = printed.splitlines()
    assert f"  # {shown}\n" in example
    assert Path(source).is_relative_to(installed_wheel)


def test_the_wheel_makes_a_map(installed_wheel, job, tmp_path):
    environment = os.environ | {"PYTHONPATH": installed_wheel}
    command = [sys.executable, "-c", API_JOB, installed_wheel]
    subprocess.run(command, env=environment, cwd=tmp_path, check=True)


def test_pip_installs_the_wheels_files_from_git(installed_wheel, tmp_path):
    options = "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", tmp_path
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, f"git+file://{ROOT}"], check=True
    )

    def files(folder):
        found = folder.glob("attributeprofiles/**/*.*")
        return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}

    assert files(tmp_path) == files(installed_wheel) != set()
