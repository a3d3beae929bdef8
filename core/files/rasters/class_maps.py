"""A raster of classes from any tool, opened with all that it knows of itself."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Codes
from ...image import Window
from ...limits import MAX_CLASSES
from ...progress import Progress
from ...samples.labels import ImageLabels
from ...samples.legend import UNLABELLED, Legend
from .metadata import read_styles
from .source import RasterImage
from .training_record import TrainedPixels, read_trained

COMMON_TYPES = ("uint8", "uint16", "int16", "uint32", "int32", "float32", "float64")
"""Those that every GDAL can write."""


@dataclass(frozen=True)
class KeptLegend(Legend):
    """For a map that keeps another's type and nodata value."""

    kept_dtype: str = ""
    kept_nodata: float | None = None

    @property
    def dtype(self) -> str:
        return self.kept_dtype or super().dtype

    @property
    def nodata(self) -> int:
        return super().nodata if self.kept_nodata is None else self.kept_nodata  # type: ignore[return-value]


@dataclass(frozen=True)
class ClassMap:
    """The legend of `labels` also has the classes that the map names but does not show.

    `shown` are the codes of the others. `nodata` is the file's value, if it serves as that.
    """

    image: RasterImage
    labels: ImageLabels
    shown: list[int]
    trained: TrainedPixels | None
    nodata: float | None

    @staticmethod
    def of(image: RasterImage, progress: Progress) -> ClassMap:
        styles = read_styles(image)
        shown = ImageLabels(image, image.name, True, progress, styles).legend
        with image.dataset() as dataset:
            band = dataset.GetRasterBand(1)
            nodata, textual = band.GetNoDataValue(), band.GetMetadataItem("CLASSES_ARE") == "names"
        values, dtype = {item.value for item in shown.classes}, image.bands[0].dtype
        named = {
            value
            for value, style in styles.items()
            if style.name and isinstance(value, int) and value != nodata and _holds(dtype, value)
        }
        if len(values | named) <= MAX_CLASSES:
            values |= named
        legend = replace(Legend.of(values, styles, image.name, progress), textual=textual)
        labels = ImageLabels(image, image.name, True, progress, legend=legend)
        usable = nodata is not None and nodata not in values and _holds(dtype, nodata)
        present = [sorted(values).index(item.value) for item in shown.classes]
        return ClassMap(
            image, labels, present, read_trained(image, progress), nodata if usable else None
        )

    @property
    def legend(self) -> Legend:
        return self.labels.legend

    def codes(self, window: Window) -> Codes:
        block = self.labels.read(window)
        return block.codes if block else np.full(window.shape, UNLABELLED, np.int16)

    def kept_legend(self) -> KeptLegend:
        dtype = self.image.bands[0].dtype
        if dtype not in COMMON_TYPES:
            dtype = "int32"
        spare = self.legend.nodata if self.nodata is None else self.nodata
        if not _holds(dtype, spare):
            return KeptLegend(self.legend.classes, self.legend.textual)
        return KeptLegend(self.legend.classes, self.legend.textual, dtype, self.nodata)


def _holds(dtype: str, value: float) -> bool:
    if np.dtype(dtype).kind == "f":
        return True
    return bool(np.iinfo(dtype).min <= value <= np.iinfo(dtype).max and value == int(value))
