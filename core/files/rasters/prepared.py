"""What travels with a prepared satellite image: its mark, its scale, and its style for QGIS."""

from __future__ import annotations

from collections.abc import Sequence

from .... import __version__
from .metadata import is_computed, result_kind
from .picture_style import picture_style
from .source import RasterImage
from .writer import RasterOutput

MARK = "ATTRIBUTEPROFILES_PREPARED"
GAMMA = 1.6
"""The gamma of a prepared image's style. It brightens the dark tones, in which most land lies."""


def mark_prepared(output: RasterOutput, scale: float = 1.0) -> None:
    """Mark a raster as a result of Prepare Satellite Image, and declare its bands' scale."""
    with output.checked():
        output.dataset.SetMetadataItem(MARK, __version__)
        if scale != 1:
            for number in range(1, output.dataset.RasterCount + 1):
                output.dataset.GetRasterBand(number).SetScale(scale)
                output.dataset.GetRasterBand(number).SetOffset(0)


def is_prepared(image: RasterImage) -> bool:
    with image.dataset() as dataset:
        return dataset.GetMetadataItem(MARK) is not None


def is_our_output(image: RasterImage) -> bool:
    return is_prepared(image) or is_computed(image) or result_kind(image) is not None


def write_picture_style(
    output: RasterOutput, numbers: Sequence[int], ranges: Sequence[tuple[float, float]]
) -> None:
    """Write a style that stretches three bands as red, green and blue, or one as grey."""
    output.write_style(picture_style(numbers, ranges, GAMMA))
