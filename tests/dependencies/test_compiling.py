"""The warm-up, in a real process of its own."""

from attributeprofiles.core.progress import Progress
from attributeprofiles.dependencies.compiling import compile_default


def test_the_default_is_warmed_up_to_its_end(tmp_path):
    warnings, fractions = [], []
    compile_default(tmp_path, Progress(warn=warnings.append, show=fractions.append))
    assert warnings == []
    assert fractions[-1] == 1


def test_cancelling_is_no_failure_of_the_installation(tmp_path):
    lines = []
    compile_default(tmp_path, Progress(lines.append, is_cancelled=lambda: True))
    assert "The first run will compile" in lines[-1]
