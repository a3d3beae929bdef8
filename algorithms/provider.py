"""The provider: the algorithms and the example models, as the toolbox lists them."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..core.rasters.formats import DRIVERS
from .accuracy import AssessAccuracy
from .ap import AttributeProfiles
from .base import RESOURCES, icon_path, tr
from .classify import ClassifyWithModel
from .compare import CompareMethods
from .extended import ExtendedProfiles
from .extinction import ExtinctionProfiles
from .fp import FeatureProfiles
from .install import InstallDependencies
from .lfap import LocalFeatureProfiles
from .texture import TextureFeatures
from .texture_profiles import TextureProfiles
from .train_classify import TrainAndClassify

ALGORITHMS = (
    *(AttributeProfiles, LocalFeatureProfiles, FeatureProfiles, ExtendedProfiles),
    *(TextureFeatures, TextureProfiles, ExtinctionProfiles),
    *(TrainAndClassify, ClassifyWithModel, AssessAccuracy, CompareMethods, InstallDependencies),
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "attributeprofiles"

    def name(self) -> str:
        return tr("Attribute Profiles")

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("plugin")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(DRIVERS)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()):
            self._add_examples()

    def link_examples(self, provider_id: str) -> None:
        """A model finds its steps only if their providers are registered when it is read."""
        if provider_id == self.id():
            self._add_examples()
            self.algorithmsLoaded.emit()
        elif provider_id == "gdal":
            self.refreshAlgorithms()

    def _add_examples(self) -> None:
        for path in sorted((RESOURCES / "models").glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                self.addAlgorithm(model)
