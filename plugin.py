"""Registers the Processing provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication

from . import dependencies
from .algorithms.provider import Provider


class AttributeProfilesPlugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        """qgis_process calls this and never initGui."""
        if self._provider is not None:
            return
        dependencies.activate(Path(QgsApplication.qgisSettingsDirPath()))
        self._provider = Provider()
        registry = QgsApplication.processingRegistry()
        registry.providerAdded.connect(self._provider.link_examples)
        registry.addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            registry = QgsApplication.processingRegistry()
            registry.providerAdded.disconnect(self._provider.link_examples)
            registry.removeProvider(self._provider)
            self._provider = None
