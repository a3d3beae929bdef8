"""A cloud or quality band of a file: its name, its codes, and the mask that it gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import ProfileError
from ...image import Image, Window
from ...progress import Progress
from ..products.cloud_codings import Between, Rule, mask_file_bands, named_kinds
from ..products.cloud_masks import ClearFlags
from ..products.cloud_readings import CodeCounts, Reading, reading_by
from .preview import spread_windows
from .source import RasterImage

BLOCK, BLOCKS_A_SIDE = 256, 8
ALSO_CODES = (0, 1, 255)
"""A stack's nodata value is often one of these, which in its quality band are codes."""


def band_names(file: RasterImage, number: int) -> tuple[str, ...]:
    """The band's name and, if it stands for the file, the file's."""
    name = file.bands[file.numbers.index(number)].name if number in file.numbers else ""
    is_all = len(set(file.numbers)) == 1 or number in mask_file_bands(file.name)
    return (name, file.name) if is_all else (name,)


class QualityBand:
    """Band `number` of a file, with any others that are `also` read the same way.

    `named` are the codings that its name allows. `counts` are of all its pixels or, in a large
    file, of blocks spread over it.
    """

    def __init__(
        self, file: RasterImage, number: int, progress: Progress, also: Sequence[int] = ()
    ) -> None:
        if number not in (*file.numbers, *file.alpha_bands):
            raise ProfileError(
                f"{file.name} has no band {number}. Choose QUALITY_BAND from 1 to "
                f"{file.numbers[-1]}."
            )
        numbers = (number, *also)
        with file.dataset() as dataset:
            nodata = dataset.GetRasterBand(number).GetNoDataValue()
        ignored = numbers if nodata is None or nodata in ALSO_CODES else ()
        source = replace(file.source, nodata=(), extra_nodata={}, ignored_nodata=ignored)
        # GDAL takes the last of four byte bands for alpha, which in a file of masks it is not.
        data_bands = (*numbers, *(file.alpha_bands if mask_file_bands(file.name) else ()))
        self.file = RasterImage(source, data_bands=data_bands, raw=True)
        self.label = f"Band {number} of {file.name}"
        self.named = named_kinds(*band_names(file, number))
        self._bands, self._is_in_stack = self.file.indices(numbers), len(file.bands) > 1
        try:
            self.counts = self._counted(self.file.unscaled(), progress)
        finally:
            self.file.close()

    @property
    def is_empty(self) -> bool:
        return not len(self.counts.values)

    def reading_by(self, rule: Rule, progress: Progress) -> Reading:
        if isinstance(rule, Between) and self.file.scalings[self._bands[0]]:
            return reading_by(rule, self._counted(self.file, progress), ())
        return reading_by(rule, self.counts, self.named)

    def flags(self, reading: Reading, is_chosen: bool = False) -> ClearFlags:
        """Codes are the stored values, but a user's limit means those that QGIS shows.

        A gap in a band of a stack, or in a flag, says nothing about the sky. One in a file of
        classes is taken for the class "missing", as it is wherever the user has chosen their kind.
        """
        is_limit = not reading.kind and isinstance(reading.rule, Between)
        keep_gaps = (self._is_in_stack and not is_chosen) or reading.kind == "flag"
        image = self.file if is_limit else self.file.unscaled()
        return ClearFlags(image, self._bands, reading, keep_gaps)

    def _counted(self, image: Image, progress: Progress) -> CodeCounts:
        spread = [
            block for row in spread_windows(image.extent, BLOCK, BLOCKS_A_SIDE) for block in row
        ]
        counts = self._counted_in(image, spread, progress)
        if not len(counts.values) and sum(block.size for block in spread) < image.extent.size:
            return self._counted_in(image, list(image.extent.split(1024, 1024)), progress)
        return counts

    def _counted_in(self, image: Image, blocks: Sequence[Window], progress: Progress) -> CodeCounts:
        parts = []
        for block in blocks:
            progress.check()
            values, valid = image.read(block, self._bands[:1])[0]
            found = values[valid]
            if found.dtype.kind == "u" and found.itemsize <= 2:  # Counting beats sorting.
                counts = np.bincount(found)
                distinct, counts = np.flatnonzero(counts), counts[counts > 0]
            else:
                distinct, counts = np.unique(found, return_counts=True)
            parts.append(CodeCounts(distinct, counts, block.size - found.size))
        return CodeCounts.pooled(parts)
