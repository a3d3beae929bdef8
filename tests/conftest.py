"""The built packages, for the tests that run them outside the checkout."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([ROOT / "scripts" / "package", folder], check=True)
    return folder


@pytest.fixture(scope="session")
def installed_wheel(dist, tmp_path_factory):
    """A folder for PYTHONPATH."""
    folder = tmp_path_factory.mktemp("wheel")
    options = "--quiet", "--no-deps", "--no-index", "--target", folder
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, *dist.glob("*.whl")], check=True
    )
    return folder
