import subprocess
import sys

from attributeprofiles.dependencies import missing_message
from attributeprofiles.dependencies.libraries import Library


def test_the_message_names_exactly_what_is_missing(qgis_site):
    qgis_site.add_installed("tinypresent", "1.0", "raise SystemExit('must not be imported')")
    (qgis_site.folder / "tinyleftover").mkdir()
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
