"""How results look when they are loaded."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsContrastEnhancement, QgsRasterLayer, QgsSingleBandGrayRenderer

from ...core.files.qml import style_of

Styler = Callable[[Any], None]
"""Styles a raster or a vector layer."""

STRETCH = QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum
SAMPLED_PIXELS = 250_000


def show_saved_style(layer: QgsRasterLayer) -> None:
    """Apply the style that the run wrote beside the layer's file."""
    layer.loadNamedStyle(str(style_of(Path(layer.source()))))


def show_band(layer: QgsRasterLayer, band: int) -> None:
    """Show one band in grey, stretched from its 2nd to its 98th percentile."""
    limits = layer.dataProvider().cumulativeCut(band, 0.02, 0.98, layer.extent(), SAMPLED_PIXELS)
    _show_grey(layer, band, *limits)


def show_share(layer: QgsRasterLayer) -> None:
    """Show the first band from black at 0 to white at 1."""
    _show_grey(layer, 1, 0, 1)


def _show_grey(layer: QgsRasterLayer, band: int, black: float, white: float) -> None:
    renderer = QgsSingleBandGrayRenderer(layer.dataProvider(), band)
    stretch = QgsContrastEnhancement(layer.dataProvider().dataType(band))
    stretch.setContrastEnhancementAlgorithm(STRETCH)
    stretch.setMinimumValue(black)
    stretch.setMaximumValue(white)
    renderer.setContrastEnhancement(stretch)
    layer.setRenderer(renderer)
