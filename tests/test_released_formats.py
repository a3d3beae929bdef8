"""Files that a release wrote still open, and give the maps that they gave then.

A fixture is never rewritten. A new format version gets a new folder.
"""

from pathlib import Path

import pytest

from attributeprofiles import api
from attributeprofiles.core.features.recipe import RECIPE_VERSION
from attributeprofiles.core.learning.model import MODEL_VERSION
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.rasters.metadata import read_origin, read_styles
from attributeprofiles.core.rasters.source import RasterImage, RasterSource

from support.geodata import bands, read

FIXTURES = Path(__file__).parent / "fixtures"
FOLDERS = [
    FIXTURES / f"format-{version + 1}" for version in range(max(MODEL_VERSION, RECIPE_VERSION))
]
each_version = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@each_version
@pytest.mark.parametrize("name", ["forest", "rbf-kpca", "intersection-histogram", "extra-texture"])
def test_a_model_repeats_its_map(folder, name, tmp_path):
    api.classify_file(folder / "scene.tif", folder / f"{name}.apmodel", tmp_path / "map.tif")
    # Another processor may round a kernel component, and so a pixel, the other way.
    assert (read(tmp_path / "map.tif") == read(folder / f"{name}.tif")).mean() >= (
        0.99 if "kpca" in name else 1
    )
    then, now = (
        read_styles(RasterImage(RasterSource(str(path)), raw=True))
        for path in (folder / f"{name}.tif", tmp_path / "map.tif")
    )
    assert then[2] == now[2]
    assert now[2].name == "forest"


@each_version
def test_a_rasters_recipe_opens_whole(folder):
    recipe = read_origin(RasterImage(RasterSource(str(folder / "profiles.tif"))), SILENT).recipe
    assert recipe.band_names == bands(folder / "profiles.tif", "GetDescription")
    assert recipe.to_json() == api.load_model(folder / "rbf-kpca.apmodel").source_recipe.to_json()
