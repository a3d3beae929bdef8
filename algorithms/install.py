"""Install Dependencies: the one algorithm that runs without them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsNetworkAccessManager,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtNetwork import QNetworkProxy

from ..core.errors import Cancelled, ProfileError
from ..core.progress import Progress
from ..dependencies.libraries import DASK, REQUIRED
from ..dependencies.proxy import proxy_address

ICON = Path(__file__).parents[1] / "resources" / "icons" / "setup.svg"


class InstallDependencies(QgsProcessingAlgorithm):
    """Installs the Python libraries that QGIS lacks into the user's profile."""

    def createInstance(self) -> InstallDependencies:
        return InstallDependencies()

    def tr(self, text: str) -> str:
        return QCoreApplication.translate("InstallDependencies", text)

    def name(self) -> str:
        return "installdependencies"

    def displayName(self) -> str:
        return self.tr("Install Dependencies")

    def groupId(self) -> str:
        return "setup"

    def group(self) -> str:
        return self.tr("Set-up")

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def tags(self) -> list[str]:
        return self.tr("install,setup,dependencies,libraries,missing,pip,numba,dask").split(",")

    def shortDescription(self) -> str:
        return self.tr("Installs the Python libraries that the other algorithms need.")

    def shortHelpString(self) -> str:
        return self.tr(
            "Run this once after installing the plugin, and again when an algorithm says that a "
            "library is missing. The defaults suit most computers.\n"
            "It downloads numba, scikit-learn, higra and what they need (about 100 MB) into a "
            "folder of your QGIS profile. It needs no administrator rights, and never changes "
            "QGIS's own numpy, SciPy or GDAL.\n"
            "The libraries are tested before they replace an earlier installation, so a failed or "
            "cancelled run changes nothing."
        )

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        self._add(
            QgsProcessingParameterBoolean("DASK", self.tr("Include Dask, for clusters"), False),
            self.tr(
                "Needed only to send work to a Dask cluster. On one computer the plugin uses "
                "all cores without it."
            ),
        )
        self._add(
            QgsProcessingParameterFile(
                "WHEELS",
                self.tr("Folder of wheels (install offline)"),
                behavior=QgsProcessingParameterFile.Behavior.Folder,
                optional=True,
            ),
            self.tr(
                "For a computer without internet access: a folder of .whl files, made elsewhere "
                "with 'pip download'. Nothing is downloaded then."
            ),
            advanced=True,
        )
        self._add(
            QgsProcessingParameterString("PROXY", self.tr("Proxy"), optional=True),
            self.tr(
                "As http://host:port. Leave it empty to use the proxy in QGIS's network options, "
                "or else the system's. Set a proxy with a password in those options: QGIS keeps "
                "what you type here in its log and history."
            ),
            advanced=True,
        )
        self.addOutput(QgsProcessingOutputString("FOLDER", self.tr("Folder of the libraries")))
        self.addOutput(QgsProcessingOutputBoolean("RESTART", self.tr("QGIS must be restarted")))

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        self._proxy = self.parameterAsString(parameters, "PROXY", context).strip() or _qgis_proxy()
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        from ..dependencies.installer import install  # Here, to keep QGIS's start quick.

        with_dask = self.parameterAsBoolean(parameters, "DASK", context)
        wheels = self.parameterAsFile(parameters, "WHEELS", context)
        progress = Progress(
            info=feedback.pushInfo,
            show=lambda fraction: feedback.setProgress(100 * fraction),
            is_cancelled=feedback.isCanceled,
        )
        try:
            result = install(
                Path(QgsApplication.qgisSettingsDirPath()),
                (*REQUIRED, DASK) if with_dask else REQUIRED,
                Path(wheels) if wheels else None,
                self._proxy,
                progress,
            )
        except Cancelled:
            raise QgsProcessingException(self.tr("Cancelled. Nothing was changed.")) from None
        except ProfileError as error:
            message = self.tr("Nothing was changed. {cause}").format(cause=error)
            raise QgsProcessingException(message) from None

        if result.added:
            feedback.pushInfo(self.tr("Installed: {names}").format(names=", ".join(result.added)))
        else:
            feedback.pushInfo(self.tr("QGIS already has every library."))
        if result.needs_restart:
            feedback.pushWarning(
                self.tr("The earlier libraries are in use. Restart QGIS to use the new ones.")
            )
        else:
            feedback.pushInfo(self.tr("Attribute Profiles is ready to use."))
        return {"FOLDER": str(result.folder), "RESTART": result.needs_restart}

    def _add(
        self, parameter: QgsProcessingParameterDefinition, help_text: str, advanced: bool = False
    ) -> None:
        parameter.setHelp(help_text)
        if advanced:
            parameter.setFlags(
                parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )
        self.addParameter(parameter)


def _qgis_proxy() -> str:
    """The proxy in QGIS's network options, with any stored login; empty if there is none."""
    proxy = QgsNetworkAccessManager.instance().fallbackProxy()
    kinds = QNetworkProxy.ProxyType
    schemes = {
        kinds.HttpProxy: "http",
        kinds.HttpCachingProxy: "http",
        kinds.Socks5Proxy: "socks5h",
    }
    if proxy.type() not in schemes or not proxy.hostName():
        return ""
    return proxy_address(
        schemes[proxy.type()], proxy.hostName(), proxy.port(), proxy.user(), proxy.password()
    )
