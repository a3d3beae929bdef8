"""What the algorithm passes to the installer, in a QGIS of its own with a proxy configured."""

import json
import os
import subprocess
import sys

from attributeprofiles.dependencies.libraries import NETWORK_WEIGHTS, STAC_CLIENT

from support.platforms import needs_qgis

pytestmark = needs_qgis

SETTINGS = """[proxy]
proxyEnabled=true
proxyType=HttpProxy
proxyHost=127.0.0.1
proxyPort=3128
proxyUser=ann
proxyPassword=s3cret word
"""

SCRIPT = """
import json, os, sys
sys.modules.update(dict.fromkeys(["numpy", "scipy", "numba", "sklearn"]))  # They are missing.
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication
from attributeprofiles.algorithms.install import InstallDependencies
from attributeprofiles.core.errors import ProfileError
from attributeprofiles.dependencies import compiling, installer

def install(profile, libraries, wheels, proxy, progress, optional):
    calls.append([libraries[-1].name, wheels and str(wheels), proxy, *optional])
    if wheels:
        raise ProfileError("The cause.")
    return installer.Installation(profile, ["tiny-1.0"], True)

QCoreApplication.setOrganizationName("QGIS")
QCoreApplication.setApplicationName("QGIS3")
application = QgsApplication([], False)
application.initQgis()
compiling.SCRIPT = "print(0.5); raise SystemExit('no compiler')"
installer.install, calls, runs = install, [], []
for parameters in ({}, {"DASK": True, "WHEELS": "/wheels", "PROXY": "127.0.0.1:8080"}):
    feedback = QgsProcessingFeedback()
    results, _ = InstallDependencies().create().run(parameters, QgsProcessingContext(), feedback)
    runs.append([results, feedback.textLog()])
print(json.dumps([calls, runs]), flush=True)
os._exit(0)
"""


def test_parameters_proxy_settings_and_messages(tmp_path):
    profile = tmp_path / "profiles" / "default"
    (profile / "QGIS").mkdir(parents=True)
    (profile / "QGIS" / "QGIS3.ini").write_text(SETTINGS)
    environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment)
    calls, ((results, log), (_, failed_log)) = json.loads(output)

    optional = NETWORK_WEIGHTS, STAC_CLIENT
    assert calls == [
        ["threadpoolctl", None, "http://ann:s3cret%20word@127.0.0.1:3128", *optional],
        ["distributed", "/wheels", "127.0.0.1:8080", *optional],
    ]
    assert results == {"FOLDER": str(profile), "RESTART": True}
    assert "Restart QGIS" in log
    assert "Compiling Train and Classify" in log
    assert "Compiling did not finish (no compiler)" in log
    assert "s3cret" not in log
    assert "Nothing was changed. The cause." in failed_log
    assert "Traceback" not in failed_log
