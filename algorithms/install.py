"""Install Dependencies: the one algorithm that runs without them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputString,
)

from ..core.errors import Message, ProfileError, prefixed
from ..core.progress import Progress
from ..dependencies.libraries import DASK, OPTIONAL, REQUIRED
from .support.base import Algorithm, Results, Work, tr
from .support.network import qgis_proxy
from .support.parameters import Parameter, advanced, flag, folder_input, text
from .support.values import Values


class InstallDependencies(Algorithm):
    ID = "installdependencies"
    GROUP = "setup"
    ICON = "setup"

    def displayName(self) -> str:
        return tr("Install Dependencies")

    def tags(self) -> list[str]:
        return tr("install,setup,dependencies,libraries,missing,pip,numba,dask").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Installs the Python libraries that the other algorithms need.\n"
            "Run this once after installing the plugin, and again when an algorithm says that a "
            "library is missing. The defaults suit most computers.\n"
            "It downloads numba, scikit-learn and what they need (about 100 MB), the "
            "weights of the network that Train and Classify uses (17 MB), and pystac-client, "
            "which searches catalogues of satellite scenes, into a "
            "folder of your QGIS profile. It needs no administrator rights, and never changes "
            "QGIS's own numpy, SciPy or GDAL.\n"
            "The libraries are tested before they replace an earlier installation, so a failed or "
            "cancelled run changes nothing. It then compiles Train and Classify for this computer, "
            "which its first run would otherwise do."
        )

    def parameters(self) -> list[Parameter]:
        return [
            flag(
                "DASK",
                tr("Include Dask, for clusters"),
                False,
                tr(
                    "Needed only to send work to a Dask cluster. On one computer the plugin uses "
                    "all cores without it."
                ),
            ),
            *advanced(
                folder_input(
                    "WHEELS",
                    tr("Folder of wheels (install offline)"),
                    tr(
                        "For a computer without internet access: a folder of .whl files, made "
                        "elsewhere with 'pip download'. Nothing is downloaded then."
                    ),
                ),
                text(
                    "PROXY",
                    tr("Proxy"),
                    None,
                    tr(
                        "As http://host:port. Leave it empty to use the proxy in QGIS's network "
                        "options, or else the system's. Set a proxy with a password in those "
                        "options: QGIS keeps what you type here in its log and history."
                    ),
                ),
            ),
        ]

    def outputs(self) -> list[Any]:
        return [
            QgsProcessingOutputString("FOLDER", tr("Folder of the libraries")),
            QgsProcessingOutputBoolean("RESTART", tr("QGIS must be restarted")),
        ]

    def missing_libraries(self) -> None:
        """Report no library as missing, since this algorithm runs without them."""

    def prepare_work(self, values: Values) -> Work:
        from ..dependencies.compiling import compile_default
        from ..dependencies.installer import install

        profile = Path(QgsApplication.qgisSettingsDirPath())
        libraries = (*REQUIRED, DASK) if values.flag("DASK") else REQUIRED
        wheels = Path(values.get("File", "WHEELS")) if values.given("WHEELS") else None
        proxy = values.text("PROXY").strip() or qgis_proxy()

        def work(progress: Progress) -> Results:
            installing, compiling = progress.stages({"Installing": 1, "Compiling": 1})
            try:
                result = install(profile, libraries, wheels, proxy, installing, OPTIONAL)
            except ProfileError as error:
                raise ProfileError(prefixed(tr("Nothing was changed. "), error.message)) from None
            if result.added:
                progress.info(tr("Installed: {names}").format(names=", ".join(result.added)))
            else:
                progress.info(tr("QGIS already has every library."))
            compile_default(result.folder, compiling)
            if result.needs_restart:
                progress.warn(
                    Message(
                        tr("The earlier libraries are in use."),
                        tr("Restart QGIS to use the new ones."),
                    )
                )
            else:
                progress.info(tr("Attribute Profiles is ready to use."))
            return {"FOLDER": str(result.folder), "RESTART": result.needs_restart}

        return work
