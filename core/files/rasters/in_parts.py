"""Writes a raster in parts: GeoTIFFs in the folder NAME.parts, and last a VRT of them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from ...coverage import Coverage
from ...engine.destination import Destination
from ...engine.records import fingerprint
from ...errors import ProfileError
from ...image import Window
from ...progress import Progress
from ..bindings import gdal, gdal_type, scaling_of
from ..disk import delete
from ..gdal_xml import vrt_text
from ..outputs import Outputs
from . import vrt
from .geotiff import describe
from .overviews import write_overview_file
from .parts import OVERVIEW_STEPS, Part, PartWriter
from .writer import RasterOutput

RUN_DIGITS = 4
"""The digits that a part's key shares with its run's, by which a run knows its own files."""


class PartsOutput(RasterOutput):
    """A raster written in parts. It reuses the undamaged parts that the same job wrote before."""

    def __init__(self, outputs: Outputs, path: str) -> None:
        self._outputs, self._folder = outputs, outputs.parts_folder(path)
        super().__init__(outputs, path)

    def destination(self) -> Destination:
        layout, found, dataset = self._layout, list(self._parts), self.dataset
        writer = PartWriter(
            self._folder.path,
            self._folder.key,
            layout.grid,
            [_info_of(dataset.GetRasterBand(at + 1)) for at in range(dataset.RasterCount)],
            layout.nodata,
            layout.classes,
            dataset.GetMetadata(),
        )

        @cache
        def finished(band: int) -> Coverage:
            return Coverage(part.window for part in found if band in part.bands)

        def has(window: Window, bands: range) -> bool:
            wanted = list(layout.coverage.within(window))
            return all(finished(band).fills(box) for band in bands for box in wanted)

        return Destination(writer, has, in_parts=True)

    def take(self, result: Part | None) -> None:
        if result:
            self._parts[result] = None

    def finish(self, progress: Progress) -> None:
        """Write the VRT, and overviews of the whole raster so that no view opens many parts."""
        coverage, overviews = Coverage(part.window for part in self._parts), f"{self.staged}.ovr"
        with self.checked():
            step = OVERVIEW_STEPS[-1]
            write_overview_file(gdal.Open(str(self.working)), coverage, step, overviews, progress)
        self.staged.write_text(self._document(is_relative=True), "utf-8", "surrogateescape")
        delete(self.working)
        self._folder.wanted = {part.name for part in self._parts}

    @contextmanager
    def _open(self, threads: int) -> Iterator[None]:
        layout = self._layout
        run_key = self._outputs.key
        facts = layout.grid, layout.names, layout.dtype, layout.nodata, layout.facts
        self._folder.key = run_key[:RUN_DIGITS] + fingerprint(run_key, facts)[RUN_DIGITS:]
        self._parts = dict.fromkeys(self._whole_parts())
        with self.checked():
            size = *layout.grid.extent.shape[::-1], len(layout.names)
            self.dataset = gdal.GetDriverByName("VRT").Create("", *size, gdal_type(layout.dtype))
            describe(self.dataset, layout.grid, layout.names, layout.nodata)
        try:
            yield
            self._without_sources: str = vrt_text(self.dataset)
        finally:
            self.dataset = None
        if lost := {part.name for part in self._parts} - set(os.listdir(self._folder.path)):
            raise ProfileError(
                f"{len(lost):,} finished part(s) are not in {self._folder.path}.",
                "Leave that folder alone during the run, and on a cluster let all workers share "
                "it. Then run the same command again.",
            )
        self.working.write_text(self._document(is_relative=False), "utf-8", "surrogateescape")

    def _whole_parts(self) -> list[Part]:
        """Find the parts that are finished already. Damaged ones are left out."""
        named = (Part.named(file.name, self._folder.key) for file in self._folder.files())
        parts, progress = list(filter(None, named)), self._progress
        checks = progress.map(lambda part: part.is_whole_in(self._folder.path), parts, 2)
        whole = [part for part, is_whole in zip(parts, checks) if is_whole]
        if whole:
            progress.info(f"{self.staged.name}: {len(whole):,} finished part(s) are kept.")
        if damaged := len(parts) - len(whole):
            progress.warn(f"{self.staged.name}: {damaged:,} damaged part(s) are made again.")
        return whole

    def _written_bytes(self) -> int:
        prefix, files = self._outputs.key[:RUN_DIGITS], self._folder.files()
        return sum(file.stat().st_size for file in files if file.name.startswith(prefix))

    def _document(self, is_relative: bool) -> str:
        """Write the VRT's XML, which names the parts by relative or by absolute paths."""
        folder = self._folder.path
        sources: list[list[str]] = [[] for _ in self._layout.names]
        for name, bands, window in sorted(self._parts, key=lambda part: (part.window, part.name)):
            attributes = {"relativeToVRT": int(is_relative)}
            path = f"./{folder.name}/{name}" if is_relative else folder / name
            file = vrt.text_element("SourceFilename", path, **attributes)
            for number, band in enumerate(bands, 1):
                sources[band].append(
                    vrt.source_element(file, number, window.inside(window), window)
                )
        return vrt.with_sources(self._without_sources, sources)


def _info_of(band: Any) -> vrt.BandMetadata:
    return vrt.BandMetadata(
        band.GetDescription(), scaling=scaling_of(band), metadata=band.GetMetadata()
    )
