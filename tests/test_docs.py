"""The examples of the manual and of the API's docstrings run, and links lead somewhere."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from attributeprofiles import api

from support import geodata

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)


@pytest.fixture
def example_files(tmp_path, monkeypatch):
    geodata.write_raster(tmp_path / "scene.tif", geodata.scene())
    geodata.write_raster(tmp_path / "next.tif", geodata.scene(1))
    geodata.write_vector(tmp_path / "training.gpkg", geodata.polygons())
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", EXAMPLES, ids=range(len(EXAMPLES)))
def test_a_python_example_prints_what_it_says(code, example_files):
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.splitlines() == re.findall(r"print\(.*  # (.*)", code) != []


@pytest.mark.parametrize("name", api.__all__)
def test_a_docstring_names_each_parameter_and_its_example_runs(name, example_files):
    item = getattr(api, name)
    text = inspect.getdoc(item)
    if inspect.isfunction(item):
        described = ", ".join(re.findall(r"(?m)^\**(\w[\w, ]*) : ", text)).split(", ")
        assert set(inspect.signature(item).parameters) <= set(described)
    example = doctest.DocTestParser().get_doctest(text, {"api": api, "np": np}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert not failed
    assert attempted


def test_links():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
            assert (page.parent / name).exists(), (page.name, name)
            if anchor:
                heading = "(?im)^#+ " + anchor.replace("-", " ") + "$"
                assert re.search(heading, (page.parent / name).read_text()), (page.name, anchor)
