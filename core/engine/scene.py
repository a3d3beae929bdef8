"""Bands of an image with what one pass over them finds: ranges, and where the valid pixels are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..coverage import Coverage, CoveredImage, boxes_round, coverage_of
from ..errors import Message, ProfileError
from ..features.channels import at_levels, compute_channels, needed_bands
from ..features.recipe import Stack
from ..image import Image, Pixels, Window
from ..progress import Progress
from .channel_cache import ChannelCache
from .runner import Runner

BLOCK_VALUES = 1 << 21
SUSPICIOUS_MAGNITUDE = 1e30


class Summary(NamedTuple):
    """The valid values of a band or channel."""

    low: float
    high: float
    total: float

    @staticmethod
    def of(pixels: Pixels) -> Summary:
        values = pixels.values if pixels.valid.all() else pixels.values[pixels.valid]
        if not values.size:
            return Summary(math.inf, -math.inf, 0.0)
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(values.sum(dtype=np.float64))
        return Summary(values.min().item(), values.max().item(), total)

    def merged(self, other: Summary) -> Summary:
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Summary(low, high, self.total + other.total)


@dataclass(frozen=True)
class SurveyedScene:
    """An image with the ranges of its surveyed bands, and the place of its valid pixels.

    A pixel is valid where all surveyed bands are, which reading `mask_bands` alone decides. `box`
    bounds the valid pixels. Samples and sums are laid out from its corner, so that a nodata collar
    changes nothing. `cache` has one stack's channels, which then are not computed again.
    """

    image: Image
    mask_bands: tuple[int, ...]
    box: Window
    valid_count: int
    summaries: tuple[Summary, ...]
    cache: ChannelCache | None = None

    @property
    def coverage(self) -> Coverage:
        """The windows that hold the valid pixels."""
        return coverage_of(self.image).within(self.box)

    def read_bands(self, window: Window, bands: Sequence[int]) -> tuple[list[Array], Array]:
        """Read a window: the bands' values, and which pixels are valid."""
        wanted = list(dict.fromkeys([*bands, *self.mask_bands]))
        pixels = dict(zip(wanted, self.image.read(window, wanted)))
        valid = np.ones(window.shape, bool)
        for band in self.mask_bands:
            valid &= pixels[band].valid
        return [pixels[band].values for band in bands], valid

    def label(self, band: int) -> str:
        return band_label(self.image, band)

    def valid_in(self, window: Window) -> Array:
        return self.read_bands(window, [])[1]

    def read_block(self, stack: Stack, chosen: list[int], block: Window) -> list[Pixels]:
        """Read the chosen channels of a window small enough to hold all input bands."""
        if self.cache and self.cache.holds(stack):
            planes, valid = self.cache.read(chosen, block)
            return [Pixels(values, valid) for values in at_levels(stack, chosen, planes, valid)]
        halo = stack.texture.halo if stack.texture else 0
        padded = block.grown(halo, halo, self.image.extent)
        bands, valid = self.read_bands(padded, needed_bands(stack, chosen))
        inner = block.inside(padded).slices
        channels = compute_channels(stack, chosen, bands, valid)
        return [Pixels(values[inner], valid[inner]) for values in channels]

    def depth(self, stack: Stack, chosen: list[int]) -> int:
        """Count the planes in memory while a block of the chosen channels is read."""
        depth = len(needed_bands(stack, chosen)) + len(self.mask_bands)
        return max(depth, len(stack.channels) if stack.transform else 0)


def band_label(image: Image, band: int) -> str:
    return image.bands[band].origin or f"Band {band + 1} ({image.bands[band].name})"


def blocks_of(window: Window, depth: int, coverage: Coverage | None = None) -> list[Window]:
    """Split a window into blocks in which `depth` bands take little memory, whatever the budget.

    With a `coverage`, they leave out as much as they can of what lies outside it.
    """
    rows = 256 if depth <= 32 else 64 if depth <= 512 else 16
    columns = max(BLOCK_VALUES // max(depth, 1) // rows // 256, 1) * 256
    if coverage is None:
        return list(window.split(rows, columns))
    return coverage.tight_pieces(window, rows, columns)


class NoValidPixelError(ProfileError):
    """A band, or a set of bands, is all nodata."""


def survey(runner: Runner, image: Image, bands: Sequence[int], progress: Progress) -> SurveyedScene:
    """Read the bands once. Refuses a band, or a set of bands, with no valid pixel."""
    blocks = blocks_of(image.extent, len(bands), coverage_of(image))
    mask_bands: set[int] = set()
    filled: set[int] = set()
    boxes, count = [], 0
    summaries = [Summary(math.inf, -math.inf, 0.0)] * len(bands)
    task, facts = partial(_survey_block, image, bands), ("survey", bands, blocks)
    for part in runner.map(task, blocks, len(blocks), progress, kept_as=facts):
        mask_bands.update(part.mask_bands)
        filled.update(part.filled_bands)
        boxes += part.boxes
        count += part.valid_count
        summaries = [old.merged(new) for old, new in zip(summaries, part.summaries)]
    for band, summary in zip(bands, summaries):
        label = band_label(image, band)
        if band not in filled:
            raise NoValidPixelError(
                f"{label} is all nodata.", "Leave it out, or correct its nodata value."
            )
        if count and max(-summary.low, summary.high) > SUSPICIOUS_MAGNITUDE:
            progress.warn(
                Message(
                    f"{label} runs from {summary.low:g} to {summary.high:g}.",
                    "If one of these marks missing data, add it to NODATA.",
                )
            )
    if not count:
        raise NoValidPixelError(
            "No pixel is valid in all bands at once.",
            "Check that the rasters overlap, and their nodata values.",
        )
    covered = CoveredImage(image, Coverage(boxes))
    if sum(block.size for block in blocks) < image.extent.size:  # No band has data between them.
        mask_bands.add(bands[0])
    return SurveyedScene(
        covered, tuple(sorted(mask_bands)), covered.coverage.box, count, tuple(summaries)
    )


class _BlockSurvey(NamedTuple):
    mask_bands: list[int]
    filled_bands: list[int]
    boxes: list[Window]
    valid_count: int
    summaries: list[Summary]


def _survey_block(image: Image, bands: Sequence[int], block: Window, _: Progress) -> _BlockSurvey:
    pixels = image.read(block, bands)
    valid, mask_bands = np.ones(block.shape, bool), []
    for band, item in zip(bands, pixels):
        if (valid > item.valid).any():
            valid &= item.valid
            mask_bands.append(band)
    return _BlockSurvey(
        mask_bands,
        [band for band, item in zip(bands, pixels) if item.valid.any()],
        boxes_round(valid, block),
        int(np.count_nonzero(valid)),
        [Summary.of(Pixels(item.values, valid)) for item in pixels],
    )
