"""What a user asks for, before anything is fitted to an image. Imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import ProfileError
from ..limits import (
    MAX_BANDS,
    MAX_GREY_LEVELS,
    MAX_KPCA_SAMPLES,
    MAX_LEVELS,
    check_choice,
    check_range,
    check_window,
)
from .profile import Profile

# The positions in these tuples are the algorithms' enum indices: add at the end only.
REDUCTIONS = ("pca", "kpca", "ica", "dafe", "nwfe")
TEXTURES = ("glcm", "gabor", "lbp")
GLCM_MEASURES = ("contrast", "correlation", "energy", "homogeneity", "entropy")

SUPERVISED = ("dafe", "nwfe")
DERIVED_LEVELS = 1000
"""The default LEVELS for components and textures."""


@dataclass(frozen=True)
class Reduction:
    """A reduction to fit. With no `components`, as many as reach `variance` percent are kept."""

    method: str = "pca"
    components: int = 0
    variance: float = 99.0
    sigma: float = 1.5
    samples: int = 2000
    standardise: bool = False

    def __post_init__(self) -> None:
        check_choice("REDUCTION", self.method, REDUCTIONS)
        check_range("COMPONENTS", self.components, 0, MAX_BANDS)
        check_range("VARIANCE", self.variance, 1, 100)
        check_range("SIGMA", self.sigma, 0.01, 100)
        check_range("KPCA_SAMPLES", self.samples, 10, MAX_KPCA_SAMPLES)


@dataclass(frozen=True)
class Texture:
    """Dense texture features. `measures` and `grey_levels` are for GLCM."""

    method: str = "glcm"
    measures: tuple[str, ...] = GLCM_MEASURES
    window: int = 15
    grey_levels: int = 8

    def __post_init__(self) -> None:
        check_choice("METHOD", self.method, TEXTURES)
        check_window("TEXTURE_WINDOW", self.window)
        check_range("GREY_LEVELS", self.grey_levels, 2, MAX_GREY_LEVELS)
        if not 0 < len(self.measures) == len(set(self.measures)):
            raise ProfileError("MEASURES is empty or repeats itself. Choose each measure once.")
        for measure in self.measures:
            check_choice("MEASURES", measure, GLCM_MEASURES)


@dataclass(frozen=True)
class Request:
    """One stack of features to fit: bands -> reduction or texture -> levels -> profile -> PCA.

    Every step is optional. `bands` count from 0, and `components` is the size of the last PCA.
    """

    bands: tuple[int, ...] = (0,)
    profile: Profile | None = None
    reduction: Reduction | None = None
    texture: Texture | None = None
    levels: int = 0
    components: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        check_levels(self.levels)
        check_range("COMPONENTS", self.components, 0, MAX_BANDS)
        check_range("The number of bands", len(self.bands), 1, MAX_BANDS)
        if self.reduction and self.texture:
            raise ProfileError("A reduction and a texture exclude each other. Choose one.")
        if self.profile:
            check_band_count(self.profile.band_count * self.least_channels)

    @property
    def least_channels(self) -> int:
        """The channels to be profiled, as far as that is known before fitting."""
        return max(self.reduction.components, 1) if self.reduction else len(self.bands)


def check_levels(levels: int) -> None:
    if levels:
        check_range("LEVELS, unless 0,", levels, 2, MAX_LEVELS)


def check_band_count(count: int) -> None:
    if count > MAX_BANDS:
        raise ProfileError(
            f"These settings make {count:,} bands, and the limit is {MAX_BANDS:,}. "
            "Use fewer bands or thresholds, or reduce the bands with PCA first."
        )
