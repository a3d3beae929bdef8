"""The panel, driven by the mouse and the keyboard in a real QGIS window."""

from pathlib import Path

import pytest

from support import desktop

SCENARIOS = desktop.Scenarios(*sorted(Path(__file__).parent.glob("panel*_scenarios.py")))


@pytest.mark.parametrize("name", SCENARIOS.names)
def test_in_the_desktop(name, tmp_path_factory):
    SCENARIOS.check(name, tmp_path_factory)
