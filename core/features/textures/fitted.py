"""A texture fitted to an image's bands, and its channels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Columns, Mask, Plane
from ...errors import ProfileError
from ...image import Pixels
from ..request import Texture
from .gabor import ORIENTATIONS, gabor_features, wavelengths
from .glcm import ANGLES, glcm_features
from .lbp import PATTERNS, lbp_features

PERCENTILES = (1, 99)


@dataclass(frozen=True)
class FittedTexture:
    """A texture's settings, with each band's robust range, which GLCM cuts into grey levels."""

    settings: Texture
    lows: tuple[float, ...]
    highs: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.lows) != len(self.highs):
            raise ProfileError("a texture's ranges disagree")

    @staticmethod
    def fit(settings: Texture, pixels: Columns) -> FittedTexture:
        """Measure each band's range on a (bands, n) sample of pixels."""
        return FittedTexture(settings, *percentile_ranges(pixels, PERCENTILES))

    @property
    def inputs(self) -> int:
        return len(self.lows)

    @property
    def outputs(self) -> int:
        return self.inputs * len(texture_labels(self.settings))

    @property
    def halo(self) -> int:
        return self.settings.window // 2 + (1 if self.settings.method == "lbp" else 0)

    def apply(self, bands: list[Plane], valid: Mask, chosen: list[int]) -> list[Plane]:
        """Compute the chosen texture channels, as float32."""
        each = len(texture_labels(self.settings))
        channels: dict[int, Plane] = {}
        for band in {channel // each for channel in chosen}:
            wanted = [channel % each for channel in chosen if channel // each == band]
            planes = self._of_band(band, Pixels(bands[band], valid), wanted)
            channels.update(zip((band * each + index for index in wanted), planes))
        return [channels[channel] for channel in chosen]

    def _of_band(self, band: int, pixels: Pixels, wanted: list[int]) -> list[Plane]:
        window = self.settings.window
        if self.settings.method == "glcm":
            pairs = [divmod(index, len(ANGLES)) for index in wanted]
            used = sorted({measure for measure, _ in pairs})
            names = [self.settings.measures[measure] for measure in used]
            grey = self._grey(band, pixels)
            planes = glcm_features(grey, self.settings.grey_levels, window, names)
            return [planes[used.index(measure), angle] for measure, angle in pairs]
        plane = pixels.values.astype(np.result_type(pixels.values.dtype, np.float32))
        plane[~pixels.valid] = np.nan
        features = gabor_features if self.settings.method == "gabor" else lbp_features
        planes = features(plane, window).reshape(-1, *plane.shape)
        return [planes[index] for index in wanted]

    def _grey(self, band: int, pixels: Pixels) -> Plane:
        """Cut a band's range into the GLCM's grey levels, with -1 at nodata."""
        low, high, levels = self.lows[band], self.highs[band], self.settings.grey_levels
        values = np.where(pixels.valid, pixels.values.astype(np.float64), low)
        span = (high - low) or 1
        grey = np.clip((values - low) / span * levels, 0, levels - 1).astype(np.int16)
        grey[~pixels.valid] = -1
        return grey


def percentile_ranges(
    pixels: Columns, percentiles: tuple[int, int]
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Each band's two percentiles or, where they are equal, its minimum and maximum."""
    least, low, high, most = np.percentile(
        pixels.astype(np.float64), (0, *percentiles, 100), axis=1
    )
    flat = low == high
    lows, highs = np.where(flat, (least, most), (low, high))
    return tuple(map(float, lows)), tuple(map(float, highs))


def texture_labels(texture: Texture) -> list[str]:
    """Name the texture channels that each band gives."""
    window = texture.window
    if texture.method == "glcm":
        return [f"{measure}{window} {angle}deg" for measure in texture.measures for angle in ANGLES]
    if texture.method == "gabor":
        lengths = wavelengths(window)
        return [
            f"gabor{window} {length:.3g}px {angle}deg"
            for length in lengths
            for angle in ORIENTATIONS
        ]
    return [f"lbp{window} pattern{pattern}" for pattern in range(PATTERNS)]
