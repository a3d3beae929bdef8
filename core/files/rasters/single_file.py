"""Writes a raster as a single file, a window at a time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ...engine.destination import CALLER, Destination, Piece
from ...errors import ProfileError
from ...progress import Progress
from ..bindings import driver, gdal, gdal_type, progress_callback
from ..disk import delete, move
from ..formats import DRIVERS
from ..outputs import Outputs
from .geotiff import BLOCK, close, creation_options, describe, should_be_sparse
from .overviews import FEATURE_STEP, Thinned, build_class_overviews, build_overviews, factors
from .writer import RasterOutput

CHUNK_PIXELS = 1 << 22
"""The most pixels that are written between two checks for cancelling."""


class FileOutput(RasterOutput):
    """A raster in one file, which is a GeoTIFF until `finish`. Only the caller's thread writes."""

    def __init__(self, outputs: Outputs, path: str) -> None:
        self._driver = DRIVERS.get(Path(path).suffix.lower().lstrip("."))
        if self._driver is None:
            raise ProfileError(
                f"Cannot write {path}: that format does not keep every value, band name and "
                "nodata.",
                f"Use one of: .{', .'.join(DRIVERS)}.",
            )
        driver(self._driver, path)
        super().__init__(outputs, path)
        self._thinned: Thinned | None = None

    @contextmanager
    def _open(self, threads: int) -> Iterator[None]:
        grid, names, dtype, nodata, classes, coverage, _ = self._layout
        rows, columns = grid.extent.shape
        is_sparse = should_be_sparse(coverage, grid.extent)
        try:
            with self.checked():
                self.dataset = gdal.GetDriverByName("GTiff").Create(
                    str(self.working),
                    columns,
                    rows,
                    len(names),
                    gdal_type(dtype),
                    [*creation_options(threads, classes), f"SPARSE_OK={is_sparse}"],
                )
                describe(self.dataset, grid, names, nodata)
                large = factors((rows, columns), FEATURE_STEP)
                if large and self._driver == "GTiff" and not classes:
                    self._thinned = Thinned(self.staged.with_name("thinned.partial"), self.dataset)
            yield
            with self.checked():
                self.dataset.FlushCache()
                if self._thinned:
                    self._thinned.copy_to(self.dataset, coverage, self._progress)
                    self.dataset.FlushCache()
                self._close()
                # An old GDAL's errors while closing cannot be caught, but they leave their mark.
                gdal.OpenEx(str(self.working), gdal.OF_VERBOSE_ERROR).GetRasterBand(len(names))
        finally:
            with suppress(ProfileError), self.checked():
                self._close()

    def destination(self) -> Destination:
        return CALLER

    def take(self, result: Piece) -> None:
        first, window, values = result
        rows = max(CHUNK_PIXELS // window.shape[1] // BLOCK, 1) * BLOCK
        for number, plane in enumerate(values, first + 1):
            for part in window.split_on_grid(rows, window.right):
                self._progress.check()
                data = np.ascontiguousarray(plane[part.inside(window).slices])
                with self.checked():
                    self.dataset.WriteRaster(
                        part.left,
                        part.top,
                        part.shape[1],
                        part.shape[0],
                        data.data,
                        buf_type=gdal_type(data.dtype),
                        band_list=[number],
                    )
                    # Now, so that closing is quick and the cache stays free for the input.
                    self.dataset.GetRasterBand(number).FlushCache()
                    if self._thinned:
                        self._thinned.keep(number, part, data)

    def finish(self, progress: Progress) -> None:
        if self._driver == "GTiff":
            if self._layout.classes:
                with self.checked():
                    written = gdal.Open(str(self.working), gdal.GA_Update)
                    build_class_overviews(written, self._layout.coverage, progress)
                    del written
            for end in ("", ".aux.xml"):
                with suppress(FileNotFoundError):
                    move(Path(f"{self.working}{end}"), Path(f"{self.staged}{end}"))
            return
        with self.checked():
            source = gdal.Open(str(self.working))
            with progress_callback(progress.still) as callback:
                copy = gdal.GetDriverByName(self._driver).CreateCopy(
                    str(self.staged), source, callback=callback
                )
            for domain in set(source.GetMetadataDomainList()) - {
                "IMAGE_STRUCTURE",
                "DERIVED_SUBDATASETS",
            }:
                copy.SetMetadata(source.GetMetadata(domain), domain)
            copy.FlushCache()
            # GDAL finds an .img's overviews by the band's name, and mixes up names that are alike.
            if self._driver != "HFA" or copy.RasterCount == 1:
                build_overviews(copy, self._layout.classes, progress)
            del copy, source
        for leftover in self.working.parent.glob(self.working.name + "*"):
            delete(leftover)

    def _close(self) -> None:
        dataset, self.dataset = self.dataset, None
        thinned, self._thinned = self._thinned, None
        if thinned:
            thinned.discard()
        close(dataset)
