import shutil
import subprocess
import sys

import pytest

from attributeprofiles.dependencies import missing_message
from attributeprofiles.dependencies.libraries import Library


def test_the_message_names_exactly_what_is_missing(qgis_site):
    qgis_site.add_installed("tinypresent", "1.0", "raise SystemExit('must not be imported')")
    (qgis_site.folder / "tinyleftover").mkdir()
    record = qgis_site.folder / "tinypresent-1.0.dist-info"
    record.rename(record.with_name("pip_present-1.0.dist-info"))
    libraries = [Library(f"pip-{n}", f"tiny{n}", "1") for n in ("absent", "present", "leftover")]
    message = missing_message(libraries)
    assert "installed: pip-absent, pip-leftover. " in message
    assert "qgis_process run attributeprofiles:installdependencies" in message


def test_the_package_imports_nothing_heavy():
    code = (
        "import sys, attributeprofiles.dependencies.installer\n"
        "from attributeprofiles.dependencies import missing_message\n"
        "print(missing_message(), {'numpy', 'numba', 'qgis', 'osgeo'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "None set()\n"


@pytest.mark.parametrize(
    ("recorded", "real", "refused"),
    [("1.9", "1.9", True), (None, "1.9", True), ("1.9", "1.24", False), (None, "2.0rc1", False)],
)
def test_a_library_is_too_old_by_its_real_version(qgis_site, recorded, real, refused):
    qgis_site.add_installed("tiny", recorded or "0", f"__version__ = '{real}'")
    if not recorded:
        shutil.rmtree(qgis_site.folder / "tiny-0.dist-info")
    message = missing_message([Library("tiny", "tiny", "1.22")])
    assert "tiny 1.9, but 1.22 or later" in message if refused else message is None
